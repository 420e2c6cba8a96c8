"""`elqrelay eloqua export` and `elqrelay eloqua report`."""

import re
import sys
from collections.abc import Generator, Iterable, Mapping, Sequence
from contextlib import closing
from itertools import chain, islice
from pathlib import Path
from typing import Annotated, Literal

import typer

from elqrelay.eloqua import (
    EXTERNAL_ACTIVITIES,
    Eloqua,
    Entity,
    Field,
    FieldNames,
    activities,
    definitions,
    filters,
)
from elqrelay_tools.cli.eloqua_access import (
    EntityName,
    Install,
    Since,
    Until,
    connect,
    entity_named,
    explained,
    field_names,
)
from elqrelay_tools.cli.stack import DEFAULT_STACK, StackName
from elqrelay_tools.cli.terminal import AsJson, CommandError, err, print_json, progress_bar
from elqrelay_tools.tables import write_csv, write_json_lines

Output = Annotated[Path, typer.Option("--output", "-o", help="A .csv or .jsonl file, or -.")]
Format = Annotated[
    Literal["csv", "jsonl"] | None, typer.Option("--format", help="By default, from the file name.")
]
Raw = Annotated[
    bool, typer.Option("--raw", help="Leave cells that look like formulas as they are.")
]

STANDARD_OUTPUT = Path("-")
_SUFFIXES = {".csv": "csv", ".jsonl": "jsonl", ".ndjson": "jsonl", "": "csv"}


def export(
    entity_name: EntityName,
    output: Output,
    wanted: Annotated[
        list[str] | None,
        typer.Option("--field", metavar="[HEADING=]FIELD", help="By default, every field."),
    ] = None,
    where: Annotated[
        list[str] | None, typer.Option(metavar="TEST", help="Such as 'Country=CA'. All must hold.")
    ] = None,
    filter: Annotated[str | None, typer.Option(help="In Eloqua's expression language.")] = None,
    since: Since = None,
    until: Until = None,
    utc: Annotated[bool, typer.Option("--utc", help="System times in UTC, not Eastern.")] = False,
    resume: Annotated[
        str | None, typer.Option(metavar="SYNC", help="Fetch an interrupted export's rows.")
    ] = None,
    format: Format = None,
    raw: Raw = False,
    install: Install = None,
    stack: StackName = DEFAULT_STACK,
    as_json: AsJson = False,
) -> None:
    """Export records to a file, which appears only once it is complete."""
    with explained():
        entity = entity_named(entity_name)
        entity = activities("ExternalActivity") if entity == EXTERNAL_ACTIVITIES else entity
        definitions.require(entity, "exports")
        kind = _kind(output, format, as_json)
        client = connect(stack, install)
        syncs: list[str] = []
        if resume:
            syncs.append(resume)
            fields = _resumed_fields(client, entity, resume)
            rows = client.bulk.resume_export(resume)
        else:
            listed = client.bulk.fields(entity)
            names = field_names(entity, listed)
            fields = _chosen(names, wanted) if wanted else _every(listed)
            rows = client.bulk.export_rows(
                entity,
                fields,
                filter=_filter(names, where or (), filter),
                since=since,
                until=until,
                utc=utc,
                on_sync=syncs.append,
            )
        try:
            with closing(_shown(client, rows, syncs, output)) as shown:  # Ends the progress bar.
                count = _write(output, kind, list(fields), shown, raw)
        except BaseException as error:
            if not syncs and isinstance(error, KeyboardInterrupt):
                err.print("Stopped before there was a sync to resume. No file was written.")
            elif syncs and entity.activity_type:
                err.print("An export of activities cannot resume, so run it again.")
            elif syncs:
                err.print(f"If the sync did not fail, add --resume {syncs[0]} to use its rows.")
            raise
    _summarise(count, output, as_json)


def report(
    name: Annotated[str, typer.Argument(help="Such as campaignAnalysis/emailActivities.")],
    select: Annotated[list[str] | None, typer.Option(metavar="PROPERTY", help="A column.")] = None,
    filter: Annotated[str | None, typer.Option(help="An OData filter.")] = None,
    order_by: Annotated[str | None, typer.Option(help="Such as 'dateHour desc'.")] = None,
    limit: Annotated[int | None, typer.Option(min=1, help="At most this many rows.")] = None,
    output: Output = STANDARD_OUTPUT,
    format: Format = None,
    raw: Raw = False,
    install: Install = None,
    stack: StackName = DEFAULT_STACK,
    as_json: AsJson = False,
) -> None:
    """Query the Reporting API. The Eloqua user needs an Analyzer licence."""
    with explained():
        kind = _kind(output, format, as_json)
        columns = [column.strip() for text in select or () for column in text.split(",")]
        rows = connect(stack, install).reporting.query(
            name, filter=filter, select=columns, order_by=order_by, limit=limit
        )
        first = list(islice(rows, 1))
        header = list(first[0]) if first else columns
        count = _write(output, kind, header, chain(first, rows), raw)
    _summarise(count, output, as_json)


def _chosen(names: FieldNames, wanted: Sequence[str]) -> dict[str, str]:
    fields: dict[str, str] = {}
    for text in wanted:
        heading, _, name = ("", "", text) if names.matches(text) else text.rpartition("=")
        heading, statement = heading.strip() or name.strip("{} "), names.find(name).statement
        if fields.setdefault(heading, statement) != statement:
            raise CommandError(f"Two fields are both headed {heading!r}.")
    return fields


def _every(listed: Sequence[Field]) -> dict[str, str]:
    fields: dict[str, str] = {}
    for field in listed:
        if not field.statement.startswith("{{Activity.Contact.Field"):  # Only ten are allowed.
            heading = field.statement.strip("{}") if field.name in fields else field.name
            fields[heading] = field.statement
    if len(fields) > definitions.MAX_FIELDS["exports"]:
        raise CommandError(f"{len(fields)} fields are too many to export: choose with --field.")
    return fields


def _filter(names: FieldNames, tests: Sequence[str], written: str | None) -> str | None:
    parts = []
    for test in tests:
        match = re.fullmatch(r"(.+?)(!=|>=|<=|[=<>~])(.*)", test, re.S)
        if not match:
            raise CommandError(f"--where takes a test such as 'Country=CA', not {test!r}.")
        parts.append(str(filters.where(names.find(match[1]).statement, match[2], match[3].strip())))
    if written is not None:
        filters.check(written)
        try:
            filters.check(" AND ".join([*parts, written]))
        except ValueError:
            written = f"({written})"  # It is a list of alternatives.
        parts.append(written)
    return " AND ".join(parts) or None


def _resumed_fields(client: Eloqua, entity: Entity, sync_uri: str) -> dict[str, str]:
    if entity.activity_type:
        raise CommandError("An export of activities can span several syncs, so it cannot resume.")
    uri = client.bulk.sync(sync_uri).definition
    if not uri.lower().startswith(f"{entity.path}/exports/".lower()):
        raise CommandError(f"{sync_uri} is not an export of {entity.name}.")
    return dict(client.bulk.definition(uri)["fields"])


def _shown(
    client: Eloqua, rows: Iterable[dict[str, str]], syncs: Sequence[str], output: Path
) -> Generator[dict[str, str], None, None]:
    if output == STANDARD_OUTPUT:  # A bar would be drawn over the rows.
        yield from rows
        return
    with progress_bar() as bar:
        task = bar.add_task("Exporting", total=None)
        done, counted = 0, ""
        for row in rows:
            if syncs[-1] != counted:
                counted = syncs[-1]
                bar.update(task, total=done + client.bulk.count(counted))
            yield row
            done += 1
            if done % 1000 == 0:
                bar.update(task, completed=done)
        bar.update(task, completed=done, total=done)


def _kind(output: Path, chosen: str | None, as_json: bool) -> str:
    if output.is_dir():
        raise CommandError(f"{output} is a folder. Give --output a file's name.")
    if as_json and output == STANDARD_OUTPUT:
        return chosen or "jsonl"
    if kind := chosen or _SUFFIXES.get(output.suffix.lower()):
        return kind
    raise CommandError(f"Name the file .csv or .jsonl, not {output.suffix}, or pass --format.")


def _write(
    output: Path, kind: str, header: Sequence[str], rows: Iterable[Mapping[str, object]], raw: bool
) -> int:
    if output == STANDARD_OUTPUT and hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8", newline="")  # The same bytes as a file gets.
    target = sys.stdout if output == STANDARD_OUTPUT else output
    if kind == "jsonl":
        return write_json_lines(target, rows)
    return write_csv(target, header, ([row.get(key) for key in header] for row in rows), raw=raw)


def _summarise(count: int, output: Path, as_json: bool) -> None:
    if output == STANDARD_OUTPUT:
        return
    if as_json:
        print_json({"rows": count, "output": str(output)})
    else:
        print(f"Wrote {count:,} rows to {output}.")
