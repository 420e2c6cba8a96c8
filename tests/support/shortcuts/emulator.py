"""The emulator as the tests run it, with workers that start quickly.

The tests start hundreds of workers, and most of a start goes on libraries that are the same for
all. So a worker is forked from a process that has imported those. Our own code is still imported
by each worker, from what was deployed.
"""

import io
import os
import signal
import socket
import subprocess
import sys
import tempfile
import zipfile
from contextlib import suppress
from functools import cache, partialmethod
from itertools import cycle
from multiprocessing import Pipe
from pathlib import Path
from types import SimpleNamespace

from libraries import quicken_dynamodb
from ministack.core import lambda_runtime

from elqrelay_tools.local import emulator_main

SERVERS = 2  # a server's workers share its hash seed, and no code may count on that


def start_server():
    ours, theirs = socket.socketpair()
    with theirs:
        subprocess.Popen([sys.executable, Path(__file__).with_name("fork_server.py")], stdin=theirs)
    return ours


class Forked:
    """As much of `subprocess.Popen` as MiniStack uses of a worker."""

    def __init__(self, server, command, *, cwd, env, **_):
        self._line, line = Pipe()
        (stdin, to_stdin), (from_stdout, stdout), (from_stderr, stderr) = (os.pipe() for _ in "012")
        with line:
            socket.send_fds(server, [b"."], [line.fileno(), stdin, stdout, stderr])
        for theirs in (stdin, stdout, stderr):
            os.close(theirs)
        self.stdin = os.fdopen(to_stdin, "w")
        self.stdout, self.stderr = os.fdopen(from_stdout), os.fdopen(from_stderr)
        self._line.send((command[-1], cwd, env))
        self.pid = self._line.recv()

    def poll(self):
        return 1 if self._line.poll() else None

    def wait(self, timeout):
        if not self._line.poll(timeout):
            raise subprocess.TimeoutExpired("worker", timeout)

    def send_signal(self, number):
        with suppress(ProcessLookupError):
            os.kill(self.pid, number)

    terminate = partialmethod(send_signal, signal.SIGTERM)
    kill = partialmethod(send_signal, signal.SIGKILL)


class SharingLayers(lambda_runtime.Worker):
    """MiniStack unzips every layer anew for each worker."""

    def __init__(self, name, config, code):
        from ministack.services.lambda_svc import _resolve_layer_zip

        folders = [unzipped(_resolve_layer_zip(layer)) for layer in config.get("Layers", [])]
        variables = config.get("Environment", {}).get("Variables", {})
        variables = variables | {"_LAMBDA_LAYERS_DIRS": os.pathsep.join(folders)}
        super().__init__(
            name, config | {"Layers": [], "Environment": {"Variables": variables}}, code
        )


@cache
def unzipped(layer):
    folder = tempfile.mkdtemp(prefix="layer-")
    zipfile.ZipFile(io.BytesIO(layer)).extractall(folder)
    return folder


def main():
    servers = cycle([start_server() for _ in range(SERVERS)])
    lambda_runtime.Worker = SharingLayers
    lambda_runtime.subprocess = SimpleNamespace(
        PIPE=subprocess.PIPE, Popen=lambda command, **how: Forked(next(servers), command, **how)
    )
    quicken_dynamodb()
    emulator_main.main()


if __name__ == "__main__":
    main()
