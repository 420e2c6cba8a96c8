import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import requests

from tests.harness import eventually


def processes_using(folder):
    found = []
    for environ in Path("/proc").glob("[0-9]*/environ"):
        try:
            found += [environ.parent.name] * (str(folder).encode() in environ.read_bytes())
        except OSError:
            continue
    return found


@pytest.mark.skipif(sys.platform != "linux", reason="it looks for processes in /proc")
def test_local_runs_until_it_is_stopped_and_leaves_nothing(tmp_path):
    ready, scratch = tmp_path / "ready.json", tmp_path / "scratch"
    scratch.mkdir()
    command = [sys.executable, "-c", "from elqrelay_tools.cli import main; main()", "local"]
    command += ["--ready-file", ready, "--client-id", "mine", "--time-scale", "0.1"]
    with subprocess.Popen(command, env=os.environ | {"TMPDIR": str(scratch)}) as process:
        try:
            eventually(lambda: ready.exists() or process.poll() is not None)
            described = json.loads(ready.read_text())
            assert requests.get(described["base_url"] + "/app/status").status_code == 401
            assert requests.get(described["eloqua_url"]).ok
            assert len(processes_using(scratch)) > 2
        finally:
            process.send_signal(signal.SIGTERM)
    assert process.returncode == 0
    assert described["client_id"] == "mine"
    assert list(described) == [
        *("base_url", "aws_endpoint_url", "stack_name", "client_id", "client_secret"),
        *("eloqua_url", "responsys_url"),
    ]
    eventually(lambda: not processes_using(scratch), timeout=10)
    assert not list(scratch.iterdir())
