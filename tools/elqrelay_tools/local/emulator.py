"""MiniStack, in a process group and a temporary folder of its own."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Self

import requests

COMMAND = [sys.executable, "-m", "elqrelay_tools.local.emulator_main"]
START_TIMEOUT = 60


class Emulator:
    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="elqrelay-"))
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self._port = probe.getsockname()[1]
        self.url = f"http://127.0.0.1:{self._port}"
        self.log = self.folder / "emulator.log"

    @property
    def aws_environment(self) -> dict[str, str]:
        """Points any AWS client here, and keeps it from finding real credentials."""
        return {
            "AWS_ENDPOINT_URL": self.url,
            "AWS_ACCESS_KEY_ID": "test",
            "AWS_SECRET_ACCESS_KEY": "test",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
            "NO_PROXY": "127.0.0.1,localhost",
            "no_proxy": "127.0.0.1,localhost",
        }

    def __enter__(self) -> Self:
        inherited = ("PATH", "LANG", "LD_LIBRARY_PATH", "PYTHONPATH")
        environment = {
            **{name: os.environ[name] for name in inherited if name in os.environ},
            **self.aws_environment,
            "BIND_HOST": "127.0.0.1",
            "MINISTACK_HOST": "127.0.0.1",
            "GATEWAY_PORT": str(self._port),
            "IOT_MTLS_ENABLED": "0",
            "SFTP_ENABLED": "0",
            "LAMBDA_EXECUTOR": "local",
            "AUTH": "true",  # each function gets only what its role allows
            "LOG_LEVEL": "WARNING",
            "HOME": str(self.folder),
            "TMPDIR": str(self.folder),
            "DOCKER_HOST": f"unix://{self.folder}/no-docker.sock",
        }
        with self.log.open("wb") as log:
            self._process = subprocess.Popen(
                COMMAND,
                env=environment,
                cwd=self.folder,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        try:
            self._wait_until_healthy()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        # Its Lambda workers would outlive it, so the whole group goes.
        with suppress(ProcessLookupError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.communicate()
        for _ in range(20):  # a worker that is dying may still be writing
            shutil.rmtree(self.folder, ignore_errors=True)
            if not self.folder.exists():
                break
            time.sleep(0.05)

    def _wait_until_healthy(self) -> None:
        give_up = time.monotonic() + START_TIMEOUT
        with requests.Session() as session:
            session.trust_env = False
            while self._process.poll() is None and time.monotonic() < give_up:
                with suppress(requests.RequestException):
                    if session.get(f"{self.url}/_ministack/health", timeout=2).ok:
                        return
                time.sleep(0.05)
        raise RuntimeError(f"The AWS emulator did not start:\n{self.log.read_text()[-2000:]}")
