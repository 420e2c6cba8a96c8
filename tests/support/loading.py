"""Registers extra services for a while, without leaving them in the app that other tests see."""

from contextlib import contextmanager
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from unittest import mock

from elqrelay_services import app

ROOT = Path(__file__).parents[2]
EXAMPLES = sorted(set((ROOT / "examples").glob("*.py")) - set((ROOT / "examples").glob("test_*")))


@contextmanager
def registered(paths=()):
    with mock.patch.dict(app._services):
        for service in list(app):  # the guide has its reader copy the examples in
            if service.function.__module__.rpartition(".")[2] in {each.stem for each in EXAMPLES}:
                del app._services[service.name]
        for path in paths:
            spec = spec_from_file_location(path.stem, path)
            spec.loader.exec_module(module_from_spec(spec))
        yield app
