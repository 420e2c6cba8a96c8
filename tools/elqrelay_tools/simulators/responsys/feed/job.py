"""The Export Feed Data job, and the folder that it writes to."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from . import keys
from .derived import DerivedEvents
from .formats import Format
from .layouts import ACCOUNT_ID, COLUMNS, Event
from .recipients import Recipients
from .source import Source

FOLDER = "download"

_FROM_LAUNCHES = ("SENT", "SKIPPED", "FAIL", "SMS_SENT")


class Feed(Recipients):
    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self.files: dict[str, bytes | Path] = {}
        self.modified: dict[str, float] = {}
        self.reads: list[str] = []
        self.tampering: list[str] = []
        self._derived = DerivedEvents(source)
        self._exported = dict.fromkeys(COLUMNS, 0)  # how many of each type's events
        self._launched = dict.fromkeys(_FROM_LAUNCHES, 0)  # how many are in a launch's row
        self._seconds_taken: set[int] = set()
        self._without_rows: set[str] = set()
        self._keys: keys.KeyPair | None = None

    @property
    def private_key(self) -> str:
        with self._source.lock:
            self._keys = self._keys or keys.generate()
            return self._keys.private

    def accepts(self, public_key: str) -> bool:
        return self._keys is not None and self._keys.public == public_key

    def put(self, name: str, data: bytes | Path) -> None:
        """Write or replace a file. A path is served from disk."""
        with self._source.lock:
            self.modified[name] = time.time()
            self.files[name] = data
            self._without_rows.discard(name)

    def export(self, *types: str, again: bool = False, **options: Any) -> dict[str, bytes]:
        """Run the job once, for these types or for all. `options` are the fields of `Format`."""
        format = Format(**options)
        if unknown := set(types).difference(COLUMNS):
            raise ValueError(f"{min(unknown)} is not one of {', '.join(COLUMNS)}")
        written: dict[str, bytes] = {}
        with self._source.lock:
            for event in self._derived.read():
                self._events[event.type].append(event)
            if not types or "LAUNCH_STATE" in types:
                self._events["LAUNCH_STATE"] += self._new_launches()
            stamp = self._free_stamp()
            for type in dict.fromkeys(types or COLUMNS):
                events = self._events[type][0 if again else self._exported[type] :]
                if type == "SMS_SENT" and not events:
                    continue
                files = format.files(f"{ACCOUNT_ID}_{type}_{stamp}", type, events)
                for name, data in files.items():
                    self.put(name, data)
                if not events:
                    self._without_rows.update(files)
                self._exported[type] = len(self._events[type])
                written |= files
        return written

    @contextmanager
    def scheduled(self, seconds: float, *, keep: int = 300) -> Iterator[None]:
        """Run the job at this interval of real time, and keep so many files."""
        stopped = threading.Event()

        def run() -> None:
            while not stopped.wait(seconds):
                with self._source.lock:
                    self._prune(keep, latest=self.export())

        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        try:
            yield
        finally:
            stopped.set()
            thread.join()

    def _new_launches(self) -> list[Event]:
        launches = {}
        for type, start in self._launched.items():
            for event in self._events[type][start:]:
                if (campaign := event.campaign) and campaign.name not in launches:
                    launches[campaign.name] = Event(
                        "LAUNCH_STATE", event.captured, event.stored, campaign, campaign.list
                    )
            self._launched[type] = len(self._events[type])
        return list(launches.values())

    def _free_stamp(self) -> str:
        second = int(time.time())
        while second in self._seconds_taken:
            second += 1
        self._seconds_taken.add(second)
        return time.strftime("%Y%m%d_%H%M%S", time.gmtime(second))

    def _prune(self, keep: int, latest: dict[str, bytes]) -> None:
        """Old files with no rows go first, or idle runs would push out events yet to be read."""
        spent = self._without_rows.difference(latest)
        first_to_go = sorted(self.files, key=lambda name: name not in spent)
        for name in first_to_go[: max(0, len(first_to_go) - keep)]:
            del self.files[name]
            self.modified.pop(name, None)
            self._without_rows.discard(name)
