"""Bulk export and import, against pyeloqua on the same simulator.

Each transfer has a process of its own, so that its peak memory is its own. Both clients poll a
sync at first every quarter of a second; pyeloqua's default of five seconds would flatter us.
"""

import json
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from benchmarks.figures import Figure, ratio

if TYPE_CHECKING:
    from elqrelay_tools.simulators.eloqua import Site

ROWS = 500_000
LATENCY = 0.1
POLL = 0.25
NAMES = ("C_EmailAddress", "C_FirstName", "C_LastName", "C_City", "C_MobilePhone")
FIELDS = {name: f"{{{{Contact.Field({name})}}}}" for name in NAMES}
PYELOQUA_UPLOAD = 200_000  # It does not split uploads, and this many rows are just under 32 MB.

Login = dict[str, str]


def measure() -> list[Figure]:
    ours, theirs = (_export(client, ROWS) for client in ("elqrelay", "pyeloqua"))
    small, large = (_export("elqrelay", count) for count in (100_000, 1_000_000))
    ours_in, theirs_in = (_import(client, ROWS) for client in ("elqrelay", "pyeloqua"))
    rate, other = "rows/s", "pyeloqua"
    return [
        ratio("Export of 500,000 rows", ours["rate"], theirs["rate"], rate, other, at_least=2),
        ratio("Its peak memory", ours["peak"], theirs["peak"], "MB", other, at_most=0.25),
        ratio(
            "Import of 500,000 rows", ours_in["rate"], theirs_in["rate"], rate, other, at_least=1
        ),
        ratio(
            "Peak memory of an export of a million rows",
            large["peak"],
            small["peak"],
            "MB",
            "for 100,000",
            at_most=1.2,
        ),
    ]


@contextmanager
def _site() -> Iterator["Site"]:
    from elqrelay_tools.simulators.eloqua import EloquaSimulator

    with EloquaSimulator("client", "secret", time_scale=0.02, latency=LATENCY) as eloqua:
        yield eloqua.add_site("Bench")


def _export(client: str, rows: int) -> dict[str, float]:
    with _site() as site:
        site.generate_contacts(rows)
        return _in_own_process(f"{client} export", site, rows)


def _import(client: str, rows: int) -> dict[str, float]:
    with _site() as site:
        result = _in_own_process(f"{client} import", site, rows)
        if len(site.contacts.ids()) != rows:
            raise RuntimeError(f"{client} imported {len(site.contacts.ids())} of {rows} rows")
        return result


def _in_own_process(transfer: str, site: "Site", rows: int) -> dict[str, float]:
    login = {"url": site.url, "site": site.name, "user": site.user, "password": site.password}
    job = json.dumps({"transfer": transfer, "login": login, "rows": rows})
    command = [sys.executable, "-m", __name__]
    return dict(json.loads(subprocess.check_output(command, input=job, text=True)))


def _transfer(transfer: str, login: Login, rows: int) -> dict[str, float]:
    client, direction = transfer.split()
    people = [_person(n) for n in range(rows)] if direction == "import" else []
    move = {"elqrelay": _with_elqrelay, "pyeloqua": _with_pyeloqua}[client](login, people)
    started = time.perf_counter()
    moved = move()
    seconds = time.perf_counter() - started
    if moved != rows:
        raise RuntimeError(f"{transfer} moved {moved} of {rows} rows")
    return {"rate": rows / seconds, "peak": peak_megabytes()}


def _person(n: int) -> dict[str, str]:
    return dict(zip(NAMES, (f"p{n}@example.com", "Chloé", "Ito", "Oslo", f"+{n}"), strict=True))


def peak_megabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # On Linux, getrusage starts from the parent's peak.
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024**2


def _with_elqrelay(login: Login, people: list[dict[str, str]]) -> Callable[[], int]:
    from elqrelay.eloqua import CONTACTS, BasicAuth, Eloqua
    from elqrelay.hosts import TrustedHosts
    from elqrelay.http import Http

    credentials = BasicAuth(login["site"], login["user"], login["password"])
    http = Http(TrustedHosts(("127.0.0.1",)))
    bulk = Eloqua(credentials, login_url=login["url"], base_url=login["url"], http=http).bulk
    if people:
        return lambda: bulk.import_rows(CONTACTS, FIELDS, people, identifier=NAMES[0]).rows
    return lambda: sum(1 for _ in bulk.export_rows(CONTACTS, FIELDS))


def _with_pyeloqua(login: Login, people: list[dict[str, str]]) -> Callable[[], int]:
    from pyeloqua import Bulk  # type: ignore[import-untyped]

    bulk = Bulk(test=True)  # Otherwise it calls Eloqua's own login host.
    bulk.bulk_base = f"{login['url']}/api/bulk/2.0"
    bulk.auth = (f"{login['site']}\\{login['user']}", login["password"])
    (bulk.imports if people else bulk.exports)("contacts")
    bulk.job["fields"] = [{"name": n, "internalName": n, "statement": FIELDS[n]} for n in NAMES]

    def export() -> int:
        bulk.create_def("bench")
        bulk.sync(sleeptime=POLL)
        return len(bulk.get_export_data())

    def load() -> int:
        bulk.add_options(identifierFieldName=NAMES[0])
        bulk.create_def("bench")
        for start in range(0, len(people), PYELOQUA_UPLOAD):
            bulk.post_data(people[start : start + PYELOQUA_UPLOAD])
        bulk.sync(sleeptime=POLL)
        return len(people)

    return load if people else export


if __name__ == "__main__":
    print(json.dumps(_transfer(**json.load(sys.stdin))))
