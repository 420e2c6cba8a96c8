"""`elqrelay eloqua import` on large files, against a script that loads them with pyeloqua.

Each import has a process of its own. The simulator keeps no contacts here, since five million
would take gigabytes: it parses each upload and counts its rows.
"""

import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any
from unittest import mock

from benchmarks.bulk_api import LATENCY, POLL, Login, peak_megabytes
from benchmarks.figures import Figure, ratio

if TYPE_CHECKING:
    from elqrelay_tools.simulators.eloqua import Site

ROWS = 500_000
MANY_ROWS = 5_000_000
MAX_MEGABYTES = 150
PYELOQUA_UPLOAD = 50_000  # It does not split uploads, and this many rows are under 32 MB.
OWN_FIELDS = {"C_Joined": "date", "C_Score": "number"} | {f"C_Text{n}": "text" for n in range(14)}
NAMES = ("C_EmailAddress", "C_FirstName", "C_LastName", "C_City", *OWN_FIELDS)
FORMATS = {"CSV": "csv", "JSON Lines": "jsonl"}


def measure() -> list[Figure]:
    figures = []
    for name, suffix in FORMATS.items():
        with _file(suffix, ROWS) as file:
            ours, theirs = (_import(client, file, ROWS) for client in ("elqrelay", "pyeloqua"))
        with _file(suffix, MANY_ROWS) as file:
            many = _import("elqrelay", file, MANY_ROWS)
        what = f"Import of a {name} file of 500,000 rows and 20 columns"
        figures += [
            ratio(what, ours["rate"], theirs["rate"], "rows/s", "pyeloqua"),
            Figure(
                "Its peak memory",
                f"{ours['peak']:.0f} MB",
                f"{theirs['peak']:,.0f} MB, pyeloqua",
                f"{MAX_MEGABYTES} MB",
                ours["peak"] <= MAX_MEGABYTES,
            ),
            ratio(
                "The same for five million rows",
                many["peak"],
                ours["peak"],
                "MB",
                "for 500,000",
                at_most=1.2,
            ),
        ]
    return figures


@contextmanager
def _file(suffix: str, rows: int) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"people.{suffix}")
        with path.open("w", encoding="utf-8", newline="") as file:
            people = map(_person, range(rows))
            if suffix == "csv":
                writer = csv.writer(file)
                writer.writerow(NAMES)
                writer.writerows(people)
            else:
                file.writelines(f"{json.dumps(dict(zip(NAMES, p, strict=True)))}\n" for p in people)
        yield path


def _person(n: int) -> tuple[object, ...]:
    joined = f"20{n % 25:02}-{n % 12 + 1:02}-{n % 28 + 1:02}"
    texts = [f"text {n % 9973}"] * 14
    return f"p{n}@example.com", "Chloé", "Ito", "Oslo", joined, n % 1000, *texts


@contextmanager
def _counting_site(counts: list[int]) -> Iterator["Site"]:
    from elqrelay_tools.simulators.eloqua import EloquaSimulator
    from elqrelay_tools.simulators.eloqua.bulk.uploads import Upload

    stage = Upload.stage

    def count(definition: Upload, rows: list[Any]) -> None:
        counts.append(len(rows))
        stage(definition, rows[:1])

    with (
        mock.patch.object(Upload, "stage", count),
        EloquaSimulator("client", "secret", time_scale=0.02, latency=LATENCY) as eloqua,
    ):
        site = eloqua.add_site("Bench")
        for name, kind in OWN_FIELDS.items():
            site.add_field(site.contacts, name, name, kind)
        yield site


def _import(client: str, file: Path, rows: int) -> dict[str, float]:
    counts: list[int] = []
    with _counting_site(counts) as site:
        login = {"url": site.url, "site": site.name, "user": site.user, "password": site.password}
        job = json.dumps({"client": client, "login": login, "file": str(file)})
        started = time.perf_counter()
        output = subprocess.check_output([sys.executable, "-m", __name__], input=job, text=True)
        seconds = time.perf_counter() - started
    if sum(counts) != rows:
        raise RuntimeError(f"{client} uploaded {sum(counts)} of {rows} rows")
    return {"rate": rows / seconds, "peak": float(output.splitlines()[-1])}


def _with_elqrelay(login: Login, file: str) -> None:
    from elqrelay_tools.cli import cli

    os.environ.pop("ELOQUA_ACCESS_TOKEN", None)
    os.environ.update(
        ELQRELAY_TRUSTED_HOSTS="127.0.0.1",
        ELOQUA_LOGIN_URL=login["url"],
        ELOQUA_SITE=login["site"],
        ELOQUA_USER=login["user"],
        ELOQUA_PASSWORD=login["password"],
    )
    with suppress(SystemExit):  # The count of uploaded rows shows whether it worked.
        cli(["eloqua", "import", "contacts", file])


def _with_pyeloqua(login: Login, file: str) -> None:
    from pyeloqua import Bulk  # type: ignore[import-untyped]

    with open(file, encoding="utf-8", newline="") as lines:
        people = list(csv.DictReader(lines) if file.endswith(".csv") else map(json.loads, lines))
    bulk = Bulk(test=True)  # Otherwise it calls Eloqua's own login host.
    bulk.bulk_base = f"{login['url']}/api/bulk/2.0"
    bulk.auth = (f"{login['site']}\\{login['user']}", login["password"])
    bulk.imports("contacts")
    bulk.job["fields"] = [
        {"name": n, "internalName": n, "statement": f"{{{{Contact.Field({n})}}}}"} for n in NAMES
    ]
    bulk.add_options(identifierFieldName=NAMES[0])
    bulk.create_def("bench")
    for start in range(0, len(people), PYELOQUA_UPLOAD):
        bulk.post_data(people[start : start + PYELOQUA_UPLOAD])
    bulk.sync(sleeptime=POLL)


if __name__ == "__main__":
    task = json.load(sys.stdin)
    {"elqrelay": _with_elqrelay, "pyeloqua": _with_pyeloqua}[task.pop("client")](**task)
    print(peak_megabytes())
