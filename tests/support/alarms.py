"""The template's alarms, and as much of CloudWatch as it takes to set one off."""

import json
import operator

from samtranslator.yaml_helper import yaml_parse

from elqrelay_tools import sources
from elqrelay_tools.local.deployment import read_template

STATISTICS = {"Sum": sum, "Maximum": max}
COMPARISONS = {"GreaterThanThreshold": operator.gt, "GreaterThanOrEqualToThreshold": operator.ge}


def alarms():
    """Each alarm's properties, with what template.yaml passes in place of each parameter."""
    found = {}
    for parent, stack in read_template()["Resources"].items():
        if stack["Type"] == "AWS::CloudFormation::Stack":
            nested = yaml_parse((sources.ROOT / stack["Properties"]["TemplateURL"]).read_text())
            given = stack["Properties"]["Parameters"]
            assert given.keys() == nested["Parameters"].keys()
            for name, alarm in nested["Resources"].items():
                found[f"{parent}.{name}"] = _filled(alarm["Properties"], given)
    return found


def _filled(value, parameters):
    if isinstance(value, list):
        return [_filled(each, parameters) for each in value]
    if not isinstance(value, dict):
        return value
    return parameters.get(value.get("Ref")) or {k: _filled(v, parameters) for k, v in value.items()}


def data_points(output):
    """What CloudWatch takes from a function's output: (namespace, metric, dimensions, value)."""
    for line in (json.loads(each) for each in output.splitlines() if '"_aws"' in each):
        for group in line["_aws"]["CloudWatchMetrics"]:
            for names in group["Dimensions"]:
                for metric in (each["Name"] for each in group["Metrics"]):
                    dimensions = {name: line[name] for name in names}
                    yield from ((group["Namespace"], metric, dimensions, v) for v in line[metric])


def goes_off(alarm, points, stack_name):
    """Over one period that holds all the points."""
    named = {d["Name"]: d["Value"] for d in alarm["Dimensions"]}
    dimensions = {k: stack_name if v == {"Ref": "AWS::StackName"} else v for k, v in named.items()}
    wanted = [alarm["Namespace"], alarm["MetricName"], dimensions]
    if not (values := [value for *metric, value in points if metric == wanted]):
        return alarm["TreatMissingData"] == "breaching"
    statistic = STATISTICS[alarm["Statistic"]](values)
    return COMPARISONS[alarm["ComparisonOperator"]](statistic, alarm["Threshold"])
