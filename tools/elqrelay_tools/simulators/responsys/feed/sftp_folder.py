"""What an SFTP user sees: one folder, which can be read and not changed."""

import io
import os
import posixpath
import stat
import time
from collections.abc import Callable
from pathlib import Path

from paramiko import ServerInterface, SFTPAttributes, SFTPHandle, SFTPServerInterface
from paramiko.sftp import SFTP_NO_SUCH_FILE, SFTP_PERMISSION_DENIED

from .job import FOLDER, Feed

_CHANGES = os.O_WRONLY | os.O_RDWR | os.O_APPEND | os.O_CREAT | os.O_TRUNC


class ReadOnlyFolder(SFTPServerInterface):
    def __init__(self, server: ServerInterface, feed_of_user: Callable[[], Feed]) -> None:
        super().__init__(server)
        self._feed = feed_of_user()

    def canonicalize(self, path: str) -> str:
        return posixpath.normpath("/" + path.lstrip("/"))

    def list_folder(self, path: str) -> list[SFTPAttributes] | int:
        path = self.canonicalize(path)
        if path == "/":
            return [_folder(FOLDER)]
        if path == f"/{FOLDER}":
            return [self._describe(*file) for file in self._feed.files.copy().items()]
        return SFTP_NO_SUCH_FILE

    def stat(self, path: str) -> SFTPAttributes | int:
        if self.canonicalize(path) in ("/", f"/{FOLDER}"):
            return _folder(path)
        file = self._find(path)
        return self._describe(*file) if file else SFTP_NO_SUCH_FILE

    lstat = stat

    def open(self, path: str, flags: int, attr: SFTPAttributes) -> SFTPHandle | int:
        if flags & _CHANGES:
            return _refuse(self._feed, "write", path)
        if not (file := self._find(path)):
            return SFTP_NO_SUCH_FILE
        name, content = file
        self._feed.reads.append(name)
        return _OpenFile(self._feed, path, content, self._describe(name, content))

    def remove(self, path: str) -> int:
        return _refuse(self._feed, "remove", path)

    def rename(self, oldpath: str, newpath: str) -> int:
        return _refuse(self._feed, "rename", oldpath)

    posix_rename = rename

    def mkdir(self, path: str, attr: SFTPAttributes) -> int:
        return _refuse(self._feed, "mkdir", path)

    def rmdir(self, path: str) -> int:
        return _refuse(self._feed, "rmdir", path)

    def chattr(self, path: str, attr: SFTPAttributes) -> int:
        return _refuse(self._feed, "chattr", path)

    def symlink(self, target_path: str, path: str) -> int:
        return _refuse(self._feed, "symlink", path)

    def _find(self, path: str) -> tuple[str, bytes | Path] | None:
        folder, name = posixpath.split(self.canonicalize(path))
        content = self._feed.files.get(name) if folder == f"/{FOLDER}" else None
        return None if content is None else (name, content)

    def _describe(self, name: str, content: bytes | Path) -> SFTPAttributes:
        size = content.stat().st_size if isinstance(content, Path) else len(content)
        modified = self._feed.modified.setdefault(name, time.time())
        return _attributes(name, stat.S_IFREG | 0o444, size, modified)


class _OpenFile(SFTPHandle):
    def __init__(
        self, feed: Feed, path: str, content: bytes | Path, attributes: SFTPAttributes
    ) -> None:
        super().__init__()
        self._feed, self._path, self._attributes = feed, path, attributes
        # paramiko reads ranges from an attribute of this name, and closes it.
        self.readfile = content.open("rb") if isinstance(content, Path) else io.BytesIO(content)

    def stat(self) -> SFTPAttributes:
        return self._attributes

    def write(self, offset: int, data: object) -> int:
        return _refuse(self._feed, "write", self._path)

    def chattr(self, attr: SFTPAttributes) -> int:
        return _refuse(self._feed, "chattr", self._path)


def _refuse(feed: Feed, operation: str, path: str) -> int:
    feed.tampering.append(f"{operation} {path}")
    return SFTP_PERMISSION_DENIED


def _folder(name: str) -> SFTPAttributes:
    return _attributes(name, stat.S_IFDIR | 0o555, 0, time.time())


def _attributes(name: str, mode: int, size: int, modified: float) -> SFTPAttributes:
    attributes = SFTPAttributes()
    attributes.filename, attributes.st_mode, attributes.st_size = name, mode, size
    attributes.st_atime = attributes.st_mtime = int(modified)
    return attributes
