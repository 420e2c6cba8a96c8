"""Builds a layer for Lambda on any host, with no Docker. `sam build` runs it, by the Makefiles.

Usage: build.py LAYER ARCHITECTURE DESTINATION
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from runpy import run_path

LAYERS = Path(__file__).resolve().parent
# Only to try the layers under an interpreter other than Lambda's.
PYTHON = os.environ.get("ELQRELAY_LAYER_PYTHON", "3.13")
MACHINES = {"arm64": "aarch64", "x86_64": "x86_64"}
GLIBC = 34  # the minor version in Amazon Linux 2023


def build(layer: Path, architecture: str, target: Path) -> None:
    install(layer / "requirements.txt", MACHINES[architecture], target)
    shutil.rmtree(target / "bin", ignore_errors=True)
    for marker in layer.glob("*/__init__.py"):
        copy_package(marker.parent, target)
    compile_bytecode(target)


def copy_package(package: Path, target: Path) -> None:
    # The Python that runs this need not have the project installed.
    deployed_files = run_path(str(LAYERS / "shared/elqrelay/layer_files.py"))["deployed_files"]
    for path in deployed_files(package):
        copy = target / path.relative_to(package.parent)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(path, copy)


def install(requirements: Path, machine: str, target: Path) -> None:
    """Wheels alone, since anything compiled here would be for this host and not for Lambda."""
    tags = ["manylinux2014", *(f"manylinux_2_{minor}" for minor in range(GLIBC, 16, -1))]
    command = [
        *(sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"),
        *("--requirement", str(requirements), "--target", str(target), "--no-compile"),
        # Both layers unpack into one folder, so they must agree on what they share.
        *("--constraint", str(LAYERS / "shared" / "requirements.txt")),
        *("--only-binary", ":all:", "--implementation", "cp", "--python-version", PYTHON),
        *(f"--platform={tag}_{machine}" for tag in tags),
    ]
    if subprocess.run(command, check=False).returncode:
        sys.exit(
            f"pip could not install {requirements} for Python {PYTHON} on {machine} Linux. "
            "Each requirement needs a wheel for it, and must agree with layers/shared's pins."
        )


def compile_bytecode(target: Path) -> None:
    """Lambda cannot write bytecode to a layer, so without it every cold start compiles anew."""
    chosen = {**os.environ, "PYENV_VERSION": PYTHON}  # pyenv offers only the version in force
    for python in filter(shutil.which, (sys.executable, f"python{PYTHON}")):
        answer = subprocess.run([python, "-V"], env=chosen, capture_output=True, check=False)
        if answer.stdout.startswith(f"Python {PYTHON}.".encode()):
            # Zipping changes files' times, which is what bytecode is usually checked against.
            options = ["-q", "--invalidation-mode=unchecked-hash", "-d", "/opt/python", str(target)]
            subprocess.run([python, "-m", "compileall", *options], env=chosen, check=True)
            return
    print(f"There is no python{PYTHON} here, so the layer has no bytecode and will start slower.")


if __name__ == "__main__":
    name, architecture, destination = sys.argv[1:]
    build(LAYERS / name, architecture, Path(destination) / "python")
