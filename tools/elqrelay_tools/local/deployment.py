"""Deploys template.yaml to the emulator, doing the part of SAM's command line."""

import io
import json
import py_compile
import tempfile
import time
import zipfile
from collections.abc import Mapping, Sequence
from hashlib import sha256
from importlib.util import cache_from_source, find_spec
from pathlib import Path
from typing import Any

import boto3
from samtranslator.yaml_helper import yaml_parse

from elqrelay.layer_files import deployed_files
from elqrelay_tools import sources
from elqrelay_tools.local.emulator import Emulator
from elqrelay_tools.local.workspace import VARIABLE, Workspace
from elqrelay_tools.stack import Stack

ARTIFACTS = "elqrelay-artifacts"
CAPABILITIES: Any = ["CAPABILITY_IAM", "CAPABILITY_AUTO_EXPAND"]
LAYERS = {"layers/shared": "elqrelay", "layers/services": "elqrelay_services"}


def read_template(project: Path | None = None) -> dict[str, Any]:
    path = project / sources.TEMPLATE.name if project else sources.TEMPLATE
    return dict(yaml_parse(path.read_text()))  # type: ignore[no-untyped-call]


def deploy(
    emulator: Emulator,
    name: str,
    parameters: Mapping[str, str],
    *,
    additions: Mapping[str, Sequence[Path]],
    project: Path | None = None,
    is_update: bool = False,
    workspace: Workspace | None = None,
) -> None:
    """`additions` names more files to put in a layer's package, such as services to try out.

    `project` is the folder of another version to deploy, in place of this one.
    With a `workspace`, each function runs inside the handler that shows output and reloads.
    """
    boto3.client("s3").create_bucket(Bucket=ARTIFACTS)
    template, root = read_template(project), project or sources.ROOT
    if workspace:
        defaults = template["Globals"]["Function"]
        defaults["Handler"] = f"{__package__}.worker.handler"
        defaults["Environment"]["Variables"][VARIABLE] = str(workspace.folder)
    for logical_id, resource in template["Resources"].items():
        properties = resource.setdefault("Properties", {})
        if "CodeUri" in properties:
            files = {"app.py": root / properties["CodeUri"] / "app.py"}
            properties["CodeUri"] = _upload(logical_id, _zip(files))
        elif "ContentUri" in properties:
            package = LAYERS[properties["ContentUri"]]
            folder = project / properties["ContentUri"] / package if project else _folder(package)
            files = _layer(folder, additions.get(package, ()))
            properties["ContentUri"] = _upload(logical_id, _zip(files))
        elif "DefinitionUri" in properties:
            definition = (root / properties["DefinitionUri"]).read_bytes()
            properties["DefinitionUri"] = _upload(logical_id, definition)
        elif "TemplateURL" in properties:
            nested = _upload(logical_id, (root / properties["TemplateURL"]).read_bytes())
            properties["TemplateURL"] = f"{emulator.url}/{nested.removeprefix('s3://')}"
    cloudformation = boto3.client("cloudformation")
    (cloudformation.update_stack if is_update else cloudformation.create_stack)(
        StackName=name,
        TemplateBody=json.dumps(template, separators=(",", ":")),
        Parameters=[{"ParameterKey": k, "ParameterValue": v} for k, v in parameters.items()],
        Capabilities=CAPABILITIES,
    )
    _settle(emulator, name)


def open_api(emulator: Emulator, name: str) -> None:
    """Give a stack's API its routes, and tell the stack the address at which they are."""
    resources = Stack(name).resources
    _add_routes(resources)
    url = f"{emulator.url}/_aws/execute-api/{resources['Api']}/$default"
    set_parameters(emulator, name, PublicUrl=url)


def set_parameters(emulator: Emulator, name: str, **values: str) -> None:
    (stack,) = boto3.client("cloudformation").describe_stacks(StackName=name)["Stacks"]
    kept = {each["ParameterKey"] for each in stack["Parameters"]} - values.keys()
    parameters: Any = [{"ParameterKey": key, "UsePreviousValue": True} for key in kept]
    parameters += [{"ParameterKey": k, "ParameterValue": v} for k, v in values.items()]
    boto3.client("cloudformation").update_stack(
        StackName=name, UsePreviousTemplate=True, Parameters=parameters, Capabilities=CAPABILITIES
    )
    _settle(emulator, name)


def _settle(emulator: Emulator, name: str) -> None:
    cloudformation = boto3.client("cloudformation")
    status = "IN_PROGRESS"
    while status.endswith("IN_PROGRESS"):
        time.sleep(0.05)
        status = cloudformation.describe_stacks(StackName=name)["Stacks"][0]["StackStatus"]
    if status not in ("CREATE_COMPLETE", "UPDATE_COMPLETE"):
        raise RuntimeError(f"The template did not deploy:\n{emulator.log.read_text()[-2000:]}")


def _add_routes(resources: Mapping[str, str]) -> None:
    """The emulator makes an HttpApi with no routes, so make those that the template asks for."""
    gateway, functions = boto3.client("apigatewayv2"), boto3.client("lambda")
    for logical_id, resource in read_template()["Resources"].items():
        events = resource.get("Properties", {}).get("Events", {}).values()
        if not (routes := [each["Properties"] for each in events if each["Type"] == "HttpApi"]):
            continue
        function = functions.get_function_configuration(FunctionName=resources[logical_id])
        integration = gateway.create_integration(
            ApiId=resources["Api"],
            IntegrationType="AWS_PROXY",
            IntegrationUri=function["FunctionArn"],
            PayloadFormatVersion="2.0",
        )
        for route in routes:
            gateway.create_route(
                ApiId=resources["Api"],
                RouteKey=f"{route['Method']} {route['Path']}",
                Target=f"integrations/{integration['IntegrationId']}",
            )


def _folder(package: str) -> Path:
    spec = find_spec(package)
    assert spec is not None
    return Path(spec.origin or "").parent


def _layer(folder: Path, additions: Sequence[Path]) -> dict[str, Path]:
    """Only our own code: the emulator's workers see the packages of this interpreter."""
    package = folder.name
    own = deployed_files(folder)
    files = {f"python/{package}/{path.relative_to(folder)}": path for path in own}
    return files | {f"python/{package}/{path.name}": path for path in additions}


def _zip(files: Mapping[str, Path]) -> bytes:
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as zipped, tempfile.TemporaryDirectory() as scratch:
        for name, path in files.items():
            zipped.writestr(name, path.read_bytes())
            if name.endswith(".py"):  # or every new worker compiles it again
                unchecked = py_compile.PycInvalidationMode.UNCHECKED_HASH
                compiled = f"{scratch}/module.pyc"
                py_compile.compile(str(path), compiled, doraise=True, invalidation_mode=unchecked)
                zipped.write(compiled, cache_from_source(name))
    return archive.getvalue()


def _upload(name: str, data: bytes) -> str:
    key = f"{name}-{sha256(data).hexdigest()[:16]}"  # CloudFormation updates only what is renamed
    boto3.client("s3").put_object(Bucket=ARTIFACTS, Key=key, Body=data)
    return f"s3://{ARTIFACTS}/{key}"
