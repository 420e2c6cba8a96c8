"""Imports every handler and module from a SAM build alone, so no missing dependency can hide.

Usage: python -I -S import_layers.py BUILD BOTO3, where BOTO3 is a folder that holds only boto3.
"""

import ast
import platform
import runpy
import sys
from importlib import import_module
from importlib.util import cache_from_source
from pathlib import Path

MAX_MEGABYTES = 60
MACHINES = {"Arm": "aarch64", "X86": "x86_64"}

build, boto3 = map(Path, sys.argv[1:])
here = "X86" if platform.machine() == "x86_64" else "Arm"

for suffix, machine in MACHINES.items():
    files = [path for path in build.glob(f"*Layer{suffix}/**/*") if path.is_file()]
    megabytes = sum(path.stat().st_size for path in files) / 1e6
    print(f"The layers for {machine} hold {megabytes:.0f} MB")
    assert megabytes < MAX_MEGABYTES
    compiled = [path.name for path in files if ".cpython-" in path.name and path.suffix == ".so"]
    assert compiled
    assert all(machine in name for name in compiled), compiled
    assert not (build / f"SharedLayer{suffix}/python/botocore").exists()

layers = sorted(build.glob(f"*Layer{here}/python"))
sys.path += map(str, [*layers, boto3])

handlers = sorted(build.glob("*/app.py"))
assert handlers
for handler in handlers:
    assert callable(runpy.run_path(str(handler))["handler"])

modules = [(layer, file) for layer in layers for file in layer.glob("elqrelay*/**/*.py")]
for layer, file in modules:
    import_module(".".join(file.relative_to(layer).with_suffix("").parts).removesuffix(".__init__"))
    for node in ast.walk(ast.parse(file.read_bytes())):  # those inside functions too
        if isinstance(node, ast.Import):
            for alias in node.names:
                import_module(alias.name)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            import_module(node.module)
    flags = Path(cache_from_source(str(file))).read_bytes()[4]
    assert flags == 1, f"{file}'s bytecode would not outlast zipping"

version = platform.python_version()
print(f"Imported {len(handlers)} handlers and {len(modules)} modules under Python {version}")
