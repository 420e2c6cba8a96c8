import gc
import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from elqrelay_tools.local import emulator
from tests.support.shortcuts import libraries

pytest_plugins = [
    "tests.support.chromium",
    "tests.support.inprocess.fixtures",
    "tests.support.local_stacks",
    "tests.support.scheduling",
    "tests.support.sender",
]

gc.set_threshold(50_000)  # the simulators hold much, and searching it often is slow

os.environ.pop("AWS_ENDPOINT_URL", None)  # as `elqrelay local` has its user export

libraries.quicken_botocore()
libraries.quicken_deploying()
libraries.quicken_flask()
libraries.quicken_typer()
if sys.platform == "linux":  # on macOS, a forked process may crash in the system's libraries
    emulator.COMMAND = [
        sys.executable,
        str(Path(libraries.__file__).with_name("emulator.py")),
    ]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

RECORDED = Path(os.environ.get("ELQRELAY_RECORDED", Path(__file__).parents[2] / "shared/recorded"))


@pytest.fixture(scope="session")
def recorded():
    """The folder of real vendor traffic, which is not part of this repository."""
    if not RECORDED.is_dir():
        reason = "the vendor recordings are absent; set ELQRELAY_RECORDED to their folder"
        if os.environ.get("ELQRELAY_REQUIRE_RECORDED"):
            pytest.fail(reason)
        pytest.skip(reason)
    return RECORDED
