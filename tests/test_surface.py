"""Pins what users' programs may rely on. A line of surface.txt may be added, but never removed.

After a deliberate addition, run `python -m tests.test_surface`.
"""

import inspect
from dataclasses import fields, is_dataclass
from enum import Enum
from importlib import import_module
from pathlib import Path

from typer.main import get_command

from elqrelay.sdk.registry import App, Options
from elqrelay_services import app
from elqrelay_tools.cli import cli
from elqrelay_tools.local.deployment import read_template

PINNED = Path(__file__).with_name("surface.txt")
MODULES = [
    "elqrelay",
    "elqrelay.errors",
    "elqrelay.testing",
    "elqrelay.eloqua",
    "elqrelay.eloqua.filters",
    "elqrelay.eloqua.markup",
    "elqrelay.responsys",
    "elqrelay.responsys.columns",
]
# Classes that users reach through a client, and never import.
REACHED = [
    "elqrelay.eloqua.application.Application",
    "elqrelay.eloqua.bulk.Bulk",
    "elqrelay.eloqua.cloud.Cloud",
    "elqrelay.eloqua.reporting.Reporting",
    "elqrelay.hosts.TrustedHosts",
    "elqrelay.http.Http",
    "elqrelay.responsys.bulk.Run",
    "elqrelay.responsys.reports.Reports",
    "elqrelay.responsys.soap.Soap",
]
# Attributes that one module of a client uses on another's classes.
INTERNAL = {
    *("announcing", "body", "fixed_fields", "groups", "host", "list_of", "parse", "split", "until")
}


def signature(name, function):
    """Positional parameters in order, and each keyword on its own line, so that more can come."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    shown = {p: p.name + ("" if p.default is p.empty else "=") for p in parameters}
    yield f"{name}({', '.join(shown[p] for p in parameters if p.kind != p.KEYWORD_ONLY)})"
    yield from (f"{name}(*, {shown[p]})" for p in parameters if p.kind == p.KEYWORD_ONLY)


def is_public(attribute):
    return not attribute.startswith(("_", "model_")) and attribute not in INTERNAL


def members(name, value):
    if inspect.isfunction(value):
        yield from signature(name, value)
        return
    yield name
    if not inspect.isclass(value):
        return
    if issubclass(value, Enum):
        yield from (f"{name}.{each.name}" for each in value)
        return
    if is_dataclass(value):
        yield from (f"{name}.{each.name}" for each in fields(value) if is_public(each.name))
    elif "__init__" in vars(value) and not getattr(value, "_is_protocol", False):
        yield from signature(name, value.__init__)
    ours = [base for base in value.__mro__ if base.__module__.startswith("elqrelay")]
    for attribute, member in {k: v for base in ours[::-1] for k, v in vars(base).items()}.items():
        if is_public(attribute):
            is_method = inspect.isfunction(member)
            yield from members(f"{name}.{attribute}", member if is_method else None)


def names():
    for module in map(import_module, MODULES):
        public = getattr(module, "__all__", None) or [n for n in vars(module) if n[0] != "_"]
        for name in public:
            yield from members(f"{module.__name__}.{name}", getattr(module, name))
    for path in REACHED:
        module, _, name = path.rpartition(".")
        found = members(path, getattr(import_module(module), name))
        yield from (
            line for line in found if module.count(".") < 2 or not line.startswith(f"{path}(")
        )
    decorators = ("action", "send", "decision", "content", "feeder", "menu", "listener")
    for name in decorators:
        yield from signature(f"elqrelay.app.{name}", getattr(App, name))
    yield from (f"elqrelay.app options: {name}" for name in Options.__annotations__)


def commands(name, command):
    yield from (f"{name} {option}" for parameter in command.params for option in parameter.opts)
    for child, subcommand in getattr(command, "commands", {}).items():
        yield f"{name} {child}"
        yield from commands(f"{name} {child}", subcommand)


def surface():
    template = read_template()
    yield from (f"python {line}" for line in names())
    yield from commands("command elqrelay", get_command(cli))
    yield from (f"parameter {name}" for name in template["Parameters"])
    yield from (f"output {name}" for name in template["Outputs"])
    for resource in template["Resources"].values():
        for event in resource.get("Properties", {}).get("Events", {}).values():
            if event["Type"] == "HttpApi":
                yield "route {Method} {Path}".format_map(event["Properties"])
    for service in app:
        if service.function.__module__.startswith("elqrelay_services."):
            yield f"service {service.name} {service.kind}"
            yield from (f"service {service.name} {key}=" for key in service.settings.model_fields)


def pinned():
    return set(PINNED.read_text().splitlines())


def test_nothing_that_was_released_has_gone():
    assert sorted(pinned() - set(surface())) == []


def test_nothing_has_become_public_by_accident():
    ours = {line for line in surface() if not line.startswith("service ")}  # users add services
    assert sorted(ours - pinned()) == []


if __name__ == "__main__":
    PINNED.write_text("\n".join(sorted(pinned() | set(surface()))) + "\n")
