"""The first release, from git history."""

import io
import subprocess
import tarfile

from elqrelay_tools import sources

COMMIT = "d7df758"


def unpack_release(folder):
    """False if this clone does not reach back that far."""
    command = ["git", "archive", COMMIT, "template.yaml", "functions", "layers", "statemachines"]
    archive = subprocess.run(command, cwd=sources.ROOT, capture_output=True, check=False)
    if archive.returncode:
        return False
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return True
