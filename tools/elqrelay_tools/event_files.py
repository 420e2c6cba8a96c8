"""Reads event files from this machine into an install, as its scheduled function would."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from secrets import token_hex

from elqrelay.errors import Throttled
from elqrelay.intake.feedback import loads
from elqrelay.intake.feedback.loading import Busy, Loader, holding
from elqrelay.intake.feedback.names import FileName
from elqrelay.intake.feedback.rows import BadFile
from elqrelay.store import Store
from elqrelay.store.feeds import EventFile, Feed, Stage
from elqrelay.store.instances import BOUNCES, UNSUBSCRIBES
from elqrelay_tools.errors import CommandError

Say = Callable[[str], None]
NAMING = "Its name does not give its type. Keep Responsys's, such as 1234_OPEN_20190103_130532.txt"


@dataclass(frozen=True)
class Outcome:
    file: str
    result: str
    rows: int = 0
    own: int | None = None  # not counted, unless the file was read
    corrupt: int = 0
    problem: str = ""


@dataclass(frozen=True)
class Loaded:
    files: list[Outcome]
    unsubscribes: int
    bounces: int
    passed_over: dict[str, int]
    is_held: bool
    waits_for: str  # a file of the same run


def load_files(
    store: Store,
    install: str,
    paths: Sequence[Path],
    *,
    by: str,
    dry_run: bool = False,
    again: bool = False,
    say: Say = lambda text: None,
) -> Loaded:
    if missing := [path for path in paths if not path.is_file()]:
        raise CommandError(f"There is no file {missing[0]}")
    what = f"{len(paths):,} event files"
    noting = store.audit.if_cut_short(install, f"Began to load {what}", by=by)
    with _feed(store, install, dry_run) as feed, nullcontext() if dry_run else noting:
        loader = Loader(store, feed, dry_run=dry_run)
        outcomes, files = _sort_out(loader, paths, again=again)
        for _, file in files:  # so that one that is cut short leaves a gap, with those after it
            if not ((known := loader.files.get(file.name)) and known.is_read):
                loader.save(file)
        outcomes += [_read(store, loader, path, file, say) for path, file in files]
        counts = dict(loader.gatherer.counts)
        unsubscribes, bounces = counts.pop(UNSUBSCRIBES, 0), counts.pop(BOUNCES, 0)
        if dry_run:
            is_held = unsubscribes > loads.usual(store, install, loader.settings, unsubscribes)
            lacks = ""
        else:
            _patiently(store, lambda: loader.finish(stop_at=math.inf), say)
            own = [each for each in store.feeds.loads(install) if each.id in loader.gatherer.loads]
            is_held = any(each.stage == Stage.HELD for each in own)
            lacks = max((each.lacks for each in own), default="")
    if not dry_run:
        store.audit.add(install, f"Loaded {what}", by=by)
    return Loaded(outcomes, unsubscribes, bounces, counts, is_held, lacks)


def skip_files(store: Store, install: str, names: Sequence[str]) -> None:
    """Take them as read, and as having nothing more in them."""
    with _feed(store, install, dry_run=False) as feed:
        loader = Loader(store, feed)
        for name in names:
            if name not in loader.files or not loader.needs_reading(loader.files[name]):
                raise CommandError(f"No file named {name} is waiting to be read")
        for name in names:
            loader.save(replace(loader.files[name], is_read=True, problem="", others=[]))
        _patiently(store, lambda: loader.finish(stop_at=math.inf), lambda text: None)


@contextmanager
def _feed(store: Store, install: str, dry_run: bool) -> Iterator[Feed]:
    give_up = time.time() + 2 * store.env.worker_timeout
    with ExitStack() as entered:
        feed = store.feeds.get(install) if dry_run else None
        while feed is None:
            try:
                feed = entered.enter_context(holding(store, install, token_hex(8)))
            except Busy:
                if time.time() > give_up:
                    raise CommandError("Other files are being read. Try again later") from None
                time.sleep(0.5)
        try:
            yield feed
        except Busy:
            raise CommandError("Something else is now reading the files. Run this again") from None


def _sort_out(
    loader: Loader, paths: Sequence[Path], *, again: bool
) -> tuple[list[Outcome], list[tuple[Path, EventFile]]]:
    """What is not to be read, and the rest in the order to read them in."""
    outcomes, wanted = [], []
    read = {} if again else {each.stem: each for each in loader.files.values() if each.is_read}
    for path in {path.name: path for path in paths}.values():
        name, stat = FileName.parse(path.name), path.stat()
        if name is None:
            outcomes.append(Outcome(path.name, "refused", problem=NAMING))
        elif not name.type:
            outcomes.append(Outcome(path.name, "a type that the app does not use"))
        elif name.extension and not name.is_data:
            outcomes.append(Outcome(path.name, "not a .txt, .csv or .zip file"))
        else:
            file = loader.file(path.name, stat.st_size, stat.st_mtime, again=again)
            if (twin := read.get(file.stem)) and twin.name != file.name and name.time:
                file = twin
            wanted.append((name.order, path, file))
    return outcomes, [(path, file) for _, path, file in sorted(wanted, key=lambda each: each[0])]


def _read(store: Store, loader: Loader, path: Path, file: EventFile, say: Say) -> Outcome:
    if not loader.needs_reading(file):
        return Outcome(path.name, "read before", file.rows, corrupt=file.corrupt)
    own_before, said_at = loader.own.total(), time.time()

    def show_progress() -> bool:
        nonlocal said_at
        if time.time() > said_at + 10:
            said_at = time.time()
            say(f"{file.name}: {file.rows:,} rows so far")
        return True

    def read() -> None:
        with path.open("rb") as data:
            loader.read(file, data, show_progress)

    try:
        _patiently(store, read, say)
    except (BadFile, OSError) as error:
        problem = str(getattr(error, "strerror", error))
        name, known = FileName.parse(file.name), loader.files.get(file.name)
        if not (known and known.is_read):  # or else a bad copy changes nothing
            loader.refuse(file, problem)
            if not (file.place or (name and name.time)):  # it may be no event file at all
                loader.forget(file)
        return Outcome(path.name, "refused", file.rows, 0, file.corrupt, problem)
    return Outcome(path.name, "read", file.rows, loader.own.total() - own_before, file.corrupt)


def _patiently(store: Store, work: Callable[[], None], say: Say) -> None:
    while True:
        try:
            return work()
        except Throttled:
            say("Waiting for Responsys's allowance")
            time.sleep(store.env.scaled(30))
