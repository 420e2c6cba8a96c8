"""network.yaml, deployed to moto, since the local stack's emulator has no NAT gateways."""

import re

import boto3
import pytest
from moto import mock_aws
from moto.core import DEFAULT_ACCOUNT_ID
from moto.ec2 import ec2_backends

from elqrelay_tools import sources
from elqrelay_tools.local.deployment import read_template


@pytest.fixture(scope="module")
def outputs():
    with pytest.MonkeyPatch.context() as patch, mock_aws():
        patch.setenv("AWS_DEFAULT_REGION", "eu-west-1")
        cloudformation = boto3.client("cloudformation")
        body = (sources.ROOT / "network.yaml").read_text()
        cloudformation.create_stack(StackName="network", TemplateBody=body)
        (stack,) = cloudformation.describe_stacks(StackName="network")["Stacks"]
        yield {each["OutputKey"]: each["OutputValue"] for each in stack["Outputs"]}


def route_table(subnet):
    # moto keeps the associations that CloudFormation makes, but does not describe them.
    associations = ec2_backends[DEFAULT_ACCOUNT_ID]["eu-west-1"].subnet_associations.values()
    ids = [each.route_table_id for each in associations if each.subnet_id == subnet]
    (table,) = boto3.client("ec2").describe_route_tables(RouteTableIds=ids)["RouteTables"]
    return table


def way_out(subnet):
    routes = route_table(subnet)["Routes"]
    (default,) = (each for each in routes if each.get("DestinationCidrBlock") == "0.0.0.0/0")
    return default


def test_each_subnet_leaves_by_the_one_address(outputs):
    ec2, subnets = boto3.client("ec2"), outputs["SubnetIds"].split(",")
    described = ec2.describe_subnets(SubnetIds=subnets)["Subnets"]
    assert len({each["AvailabilityZone"] for each in described}) == 2
    (gateway,) = {way_out(each)["NatGatewayId"] for each in subnets}
    (nat,) = ec2.describe_nat_gateways(NatGatewayIds=[gateway])["NatGateways"]
    assert [each["PublicIp"] for each in nat["NatGatewayAddresses"]] == [outputs["IpAddress"]]
    assert way_out(nat["SubnetId"])["GatewayId"].startswith("igw-")


def test_s3_and_dynamodb_are_reached_by_free_endpoints(outputs):
    endpoints = boto3.client("ec2").describe_vpc_endpoints()["VpcEndpoints"]
    for subnet in outputs["SubnetIds"].split(","):
        table = route_table(subnet)["RouteTableId"]
        reached = {
            (each["ServiceName"], each["VpcEndpointType"])
            for each in endpoints
            if table in each["RouteTableIds"]
        }
        assert reached == {(f"com.amazonaws.eu-west-1.{s}", "Gateway") for s in ("s3", "dynamodb")}


@pytest.mark.parametrize("name", ["SubnetIds", "SecurityGroupIds"])
def test_its_outputs_fit_the_apps_parameters(outputs, name):
    assert outputs[name]
    assert re.fullmatch(read_template()["Parameters"][name]["AllowedPattern"], outputs[name])
