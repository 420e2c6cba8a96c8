"""OpenSSH's own server on loopback, as a second opinion beside the simulator's."""

import os
import pwd
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import pytest

SSHD = Path("/usr/sbin/sshd")
CONFIG = """
ListenAddress 127.0.0.1:{port}
HostKey "{scratch}/host_ed25519"
HostKey "{scratch}/host_rsa"
AuthorizedKeysFile "{scratch}/authorized_keys"
AllowUsers {user}
AuthenticationMethods publickey
PidFile none
# The temporary folder's parent is writable by all.
StrictModes no
DisableForwarding yes
Subsystem sftp internal-sftp
ForceCommand internal-sftp
"""


class OpenSsh(NamedTuple):
    port: int
    user: str
    private_key: str
    folder: str
    rsa_host_key: Path


@contextmanager
def openssh_server(folder: Path):
    if not SSHD.exists():
        reason = f"{SSHD} is absent; install openssh-server"
        if os.environ.get("ELQRELAY_REQUIRE_SSHD") == "1":
            pytest.fail(reason)
        pytest.skip(reason)
    if os.geteuid() == 0:
        # Root's sshd insists on this empty folder, which the system's service would have made.
        Path("/run/sshd").mkdir(mode=0o755, exist_ok=True)
    user, port = pwd.getpwuid(os.geteuid()).pw_name, _free_port()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        _generate_key(scratch / "host_ed25519", "-t", "ed25519")
        _generate_key(scratch / "host_rsa", "-t", "rsa", "-b", "2048")
        _generate_key(scratch / "client", "-t", "ed25519")
        (scratch / "client.pub").rename(scratch / "authorized_keys")
        config, log = scratch / "sshd_config", scratch / "log"
        config.write_text(CONFIG.format(port=port, scratch=scratch, user=user))
        log.touch()
        with subprocess.Popen([SSHD, "-D", "-f", config, "-E", log]) as process:
            try:
                _wait_until_listening(process, port, log)
                key = (scratch / "client").read_text()
                yield OpenSsh(port, user, key, str(folder.resolve()), scratch / "host_rsa.pub")
            finally:
                process.terminate()


def _generate_key(path, *options):
    subprocess.run(["ssh-keygen", "-q", "-N", "", "-f", path, *options], check=True)


def _free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def _wait_until_listening(process, port, log):
    for _ in range(500):  # counted, since a test may have stopped the clock
        if process.poll() is not None:
            break
        with suppress(ConnectionRefusedError), socket.create_connection(("127.0.0.1", port)):
            return
        time.sleep(0.02)
    pytest.fail(f"sshd did not start: {log.read_text()}")
