"""One look at an install's SFTP folder, and the check of a server that is being connected."""

import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from elqrelay.consuming import Message
from elqrelay.errors import Refused, Throttled, VendorError
from elqrelay.hosts import TrustedHosts
from elqrelay.installs import feed_server
from elqrelay.installs.connections import WEB_TIMEOUT
from elqrelay.installs.feed_server import Server
from elqrelay.installs.responsys_access import WINDOW
from elqrelay.intake.feedback import sftp
from elqrelay.intake.feedback.identifying import FOR_ELOQUA
from elqrelay.intake.feedback.loading import Busy, Loader, holding
from elqrelay.intake.feedback.names import FileName
from elqrelay.intake.feedback.rows import BadFile
from elqrelay.store import Store
from elqrelay.store.environment import DAY
from elqrelay.store.feeds import EventFile, Feed
from elqrelay.store.formats import build
from elqrelay.telemetry import Event, describe, logger

STILL_FOR = 240  # seconds without growing, after which a file with no ready file is finished

Named = tuple[sftp.Listed, FileName]


def check(store: Store, message: Message) -> Event:
    """It is made here, since a server may let in only this function's address."""
    server = build(Server, message["server"])
    # A fingerprint does not say which of the server's keys it is for.
    types = sftp.HOST_KEY_TYPES if server.host_key.startswith("SHA256:") else ("",)
    problem = ""
    for type in types:
        asked = replace(server, host_key=f"{type} {server.host_key}".strip())
        try:
            with sftp.opened(asked, message["key"], _hosts(store), WEB_TIMEOUT / 2) as folder:
                files = [name for _, name in _named(folder.list(), server) if name.is_data]
                return {"host_key": folder.host_key, "files": len(files)}
        except sftp.OtherHostKey as error:
            problem = problem or str(error)
        except VendorError as error:
            return {"problem": str(error)}
    return {"problem": problem}


def fetch(store: Store, install: str, holder: str) -> None:
    logger.append_keys(install=install)
    if not store.installs.get(install):
        return
    try:
        with holding(store, install, holder) as feed:
            wait = _Round(store, feed).run()
    except Busy:
        return  # the sweep asks again
    if wait is not None:
        store.feedback_queue.send({"feed": install}, delay=store.env.delay(wait))


class _Round:
    def __init__(self, store: Store, feed: Feed) -> None:
        self._store = store
        self._feed = feed
        self._loader = Loader(store, feed)
        self._problem = ""
        self._stop_at = time.time() + store.env.worker_timeout / 3

    def run(self) -> float | None:
        """Returns how soon to go on, if that is before the sweep's next call."""
        store, feed = self._store, self._feed
        wait: float | None = None
        try:
            if server := Server.of(feed):
                key, timeout = feed_server.key(store, feed.install), store.env.worker_timeout / 6
                with sftp.opened(server, key, _hosts(store), timeout) as folder:
                    wait = None if self._read(folder, server) else 0
        except Throttled:
            wait = WINDOW
        except VendorError as error:
            logger.warning("The event files could not be read", error=describe(error))
            self._problem = str(error)[:500]
        try:
            until = max(time.time(), self._stop_at) + store.env.worker_timeout / 8
            self._loader.finish(until)
            wait = 0 if time.time() > until else wait
        except VendorError as error:
            self._problem = self._problem or str(error)[:500]
        if self._problem != feed.problem:
            store.feeds.update(feed, problem=self._problem)
        return wait

    def _read(self, folder: sftp.Folder, server: Server) -> bool:
        """False means that time ran out first."""
        loader, listed = self._loader, _named(folder.list(), server)
        files = self._note(listed)
        ready = {name.stem for _, name in listed if name.is_ready_file}
        after_ready = {
            file.name
            for before, file in pairwise(files)
            if before.type == file.type and before.stem in ready
        }
        for file in files:
            is_whole = file.stem in ready or self._is_still(file, file.name in after_ready)
            if is_whole and not file.problem and loader.needs_reading(file):
                self._read_one(folder, file)
            if time.time() > self._stop_at:
                return False
        return True

    def _read_one(self, folder: sftp.Folder, file: EventFile) -> None:
        try:
            with folder.open(file.name, file.size) as data:
                self._loader.read(file, data, lambda: time.time() < self._stop_at)
            self._store.feeds.update(self._feed, heard_at=int(time.time()))
        except BadFile as error:
            self._loader.refuse(file, str(error))
        except sftp.Withheld:
            self._problem = f"The SFTP server would not give {file.name}"

    def _note(self, listed: Sequence[Named]) -> list[EventFile]:
        """All are noted before any is read, so that none is taken to have been passed."""
        loader, files = self._loader, []
        read = {each.stem: each.name for each in loader.files.values() if each.is_read}
        for each, name in sorted(listed, key=lambda pair: pair[1].order):
            if name.is_data and read.get(name.stem, each.name) == each.name:
                file = loader.file(each.name, each.size, each.modified)
                if file is not loader.files.get(file.name):
                    file.is_remote = True
                    loader.save(file)
                if file.size == each.size:  # or else a mended copy has been read
                    files.append(file)
        self._note_absences(listed, readable={each.stem for each in files})
        return files

    def _note_absences(self, listed: Sequence[Named], readable: set[str]) -> None:
        loader = self._loader
        names, stems = {each.name for each, _ in listed}, {name.stem for _, name in listed}
        for file in [each for each in loader.files.values() if each.is_remote]:
            if file.is_read:
                # An archived copy of these, if it were read again, would repeat its unsubscribes.
                may_expire = file.stem not in stems and file.type not in FOR_ELOQUA
                if may_expire != bool(file.expires):
                    loader.save(file, may_expire=may_expire)
            elif file.name not in names and file.stem in readable:
                loader.forget(file)  # it has been packed, or renamed
            elif file.name not in names and not file.problem:
                file.modified = -1  # so that it is tried if it comes back
                loader.refuse(file, "It was taken off the server before it had been read")

    def _is_still(self, file: EventFile, expects_ready_file: bool) -> bool:
        """An empty file may only hold a place, since even one with no events has its header."""
        still_for = (time.time() - file.seen_at) / self._store.env.time_scale
        needed = DAY / 4 if expects_ready_file or not file.size else STILL_FOR
        return bool(file.place) or file.is_read or still_for >= needed


def _named(listed: Sequence[sftp.Listed], server: Server) -> list[Named]:
    """The files of types that the app uses. A folder can hold any system's."""
    parsed = ((each, FileName.parse(each.name)) for each in listed)
    named = [(each, name) for each, name in parsed if name and name.type and name.time]
    accounts = sorted({name.account for _, name in named} - {""})
    if len(accounts) > 1 and not server.account:
        listing = ", ".join(accounts[:5])
        raise Refused(f"The folder has the files of several accounts ({listing}). Name yours")
    return [(each, name) for each, name in named if server.account in ("", name.account)]


def _hosts(store: Store) -> TrustedHosts:
    return TrustedHosts.parse(store.env.elqrelay_trusted_hosts)
