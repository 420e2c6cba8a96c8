"""Reads a folder on an SFTP server, and changes nothing there. Only this module loads paramiko."""

import io
import logging
import socket
import stat
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import IO, Any, NamedTuple

import paramiko

from elqrelay.errors import NotAuthorised, Refused, Unavailable
from elqrelay.hosts import TrustedHosts
from elqrelay.installs.feed_server import Server

BLOCK = 4 * 1024**2
HOST_KEY_TYPES = ("ssh-ed25519", "ecdsa-sha2-nistp256", "ssh-rsa")
_KEYS = (paramiko.Ed25519Key, paramiko.ECDSAKey, paramiko.RSAKey)

logging.getLogger("paramiko").propagate = False  # it would log what servers say
logging.getLogger("paramiko").addHandler(logging.NullHandler())


class Withheld(Exception):
    """The server would not give this file, and may give others."""


class OtherHostKey(NotAuthorised):
    pass


class Listed(NamedTuple):
    name: str
    size: int
    modified: int


class Folder:
    """`host_key` is the server's own: its type, a space and its fingerprint."""

    def __init__(self, client: paramiko.SFTPClient, path: str, host_key: str) -> None:
        self.host_key = host_key
        self._client = client
        self._path = path

    def list(self) -> list[Listed]:
        try:
            found = self._client.listdir_attr(self._path)
        except (FileNotFoundError, PermissionError):
            raise Refused(f"The user has no folder {self._path} on the SFTP server") from None
        files = (each for each in found if not stat.S_ISDIR(each.st_mode or 0))
        return [Listed(each.filename, each.st_size or 0, each.st_mtime or 0) for each in files]

    @contextmanager
    def open(self, name: str, size: int) -> Iterator[IO[bytes]]:
        with _told_apart():
            file = self._client.open(f"{self._path}/{name}")
        with file:
            yield io.BufferedReader(_Blocks(file, size), BLOCK)


@contextmanager
def opened(server: Server, key: str, hosts: TrustedHosts, timeout: float) -> Iterator[Folder]:
    """With no `host_key` in `server`, this takes whichever the server has."""
    hosts.check_host(server.host)
    private_key = _private_key(key)
    try:
        connection = socket.create_connection((server.host, server.port), timeout)
        with closing(connection), closing(paramiko.Transport(connection)) as transport:
            transport.banner_timeout = transport.auth_timeout = transport.channel_timeout = timeout
            host_key = _shake_hands(transport, server, timeout)
            transport.auth_publickey(server.user, private_key)
            channel = transport.open_session()
            channel.settimeout(timeout)
            channel.invoke_subsystem("sftp")
            yield Folder(paramiko.SFTPClient(channel), server.folder, host_key)
    except paramiko.AuthenticationException:
        raise NotAuthorised(f"The SFTP server does not take this key for {server.user}") from None
    except (paramiko.SSHException, paramiko.SFTPError, OSError, EOFError) as error:
        cause = getattr(error, "strerror", None) or type(error).__name__
        where = f"{server.host}, port {server.port}"
        raise Unavailable(f"The SFTP connection to {where} failed", cause) from None


def _shake_hands(transport: paramiko.Transport, server: Server, timeout: float) -> str:
    """A server has a key of each type, and must be asked for the one that was pinned."""
    type, _, pinned = server.host_key.rpartition(" ")
    options = transport.get_security_options()
    family = "rsa" if type == "ssh-rsa" else type
    options.key_types = sorted(options.key_types, key=lambda each: family not in each)
    transport.start_client(timeout=timeout)
    theirs = transport.get_remote_server_key()
    if pinned and theirs.fingerprint != pinned:
        raise OtherHostKey(
            f"The SFTP server's host key is {theirs.fingerprint}, and not {pinned}. "
            "If its owner confirms that, connect again and give the new fingerprint"
        )
    return f"{theirs.get_name()} {theirs.fingerprint}"


def _private_key(text: str) -> paramiko.PKey:
    for kind in _KEYS:
        try:
            return kind.from_private_key(io.StringIO(text.strip() + "\n"))
        except paramiko.PasswordRequiredException:
            raise Refused("The private key has a passphrase. Give one that has none") from None
        except Exception:  # each kind fails in its own way on another kind's key
            continue
    raise Refused(
        "The private key is not an RSA, ECDSA or Ed25519 key in OpenSSH's form. "
        "`ssh-keygen -p -f FILE` rewrites a PKCS#8 key in that form"
    )


@contextmanager
def _told_apart() -> Iterator[None]:
    """zipfile would take any of these for a damaged file."""
    try:
        yield
    except (TimeoutError, EOFError) as error:
        raise paramiko.SSHException from error
    except OSError:
        raise Withheld from None


class _Blocks(io.RawIOBase):
    """Asks for a block's pieces together. paramiko's own read-ahead would hold the whole file."""

    def __init__(self, file: paramiko.SFTPFile, size: int) -> None:
        self._file = file
        self._size = size
        self._at = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._at = max(0, offset + (0, self._at, self._size)[whence])
        return self._at

    def readinto(self, buffer: Any) -> int:
        if (wanted := min(len(buffer), self._size - self._at)) <= 0:
            return 0
        with _told_apart():
            (data,) = self._file.readv([(self._at, wanted)])
        if len(data) < wanted:
            raise Withheld
        buffer[:wanted] = data
        self._at += wanted
        return wanted
