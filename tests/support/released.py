"""The first release, from git history."""

import io
import subprocess
import zipfile

from elqrelay_tools import sources

COMMIT = "d7df758"
DEPLOYED = ("template.yaml", "functions", "layers", "statemachines")


def unpack_release(folder):
    """False if this clone does not reach back that far."""
    command = ["git", "archive", "--format=zip", COMMIT, *DEPLOYED]
    archive = subprocess.run(command, cwd=sources.ROOT, capture_output=True, check=False)
    if archive.returncode:
        return False
    with zipfile.ZipFile(io.BytesIO(archive.stdout)) as files:
        files.extractall(folder)
    return True
