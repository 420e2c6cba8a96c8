"""`elqrelay eloqua import`."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Literal

import typer

from elqrelay.eloqua import (
    ACCOUNTS,
    CONTACTS,
    EMAIL_ADDRESSES,
    Eloqua,
    Entity,
    Link,
    SyncAction,
    definitions,
    markup,
)
from elqrelay.eloqua.definitions import ImportOptions
from elqrelay.eloqua.fields import FieldNames, fold
from elqrelay_tools.cli.eloqua_access import (
    EntityName,
    Install,
    connect,
    entity_named,
    explained,
    field_names,
    pair,
)
from elqrelay_tools.cli.eloqua_columns import (
    find_identifier,
    identifies,
    match_columns,
    places,
    settle_values,
)
from elqrelay_tools.cli.eloqua_job import Job
from elqrelay_tools.cli.eloqua_rows import plan_groups
from elqrelay_tools.cli.stack import DEFAULT_STACK, StackName
from elqrelay_tools.cli.terminal import (
    AsJson,
    CommandError,
    err,
)
from elqrelay_tools.tables import read_table

SOME_REJECTED = 3
Rule = Literal["always", "ifNewIsNotNull", "ifExistingIsNull", "useFieldRule"]


def import_file(
    entity_name: EntityName,
    file: Annotated[
        Path, typer.Argument(help="CSV, TSV, XLSX, JSON or JSON Lines; zipped or not.")
    ],
    maps: Annotated[
        list[str] | None, typer.Option("--map", metavar="COLUMN=FIELD", help="Fill this field.")
    ] = None,
    skip: Annotated[list[str] | None, typer.Option(metavar="COLUMN", help="Leave it out.")] = None,
    skip_unknown: Annotated[
        bool, typer.Option("--skip-unknown", help="Leave out the columns that match no field.")
    ] = False,
    match: Annotated[
        str | None, typer.Option(metavar="FIELD", help="The field that matches rows to records.")
    ] = None,
    update_rule: Annotated[Rule, typer.Option(help="When a value replaces Eloqua's.")] = "always",
    priority: Annotated[
        str | None, typer.Option(metavar="NAME", help="An import priority.")
    ] = None,
    link: Annotated[
        str | None, typer.Option(metavar="COLUMN=FIELD", help="Link to a contact or an account.")
    ] = None,
    feeder: Annotated[
        str | None, typer.Option(metavar="INSTANCE", help="Put the rows on this feeder's campaign.")
    ] = None,
    add_to: Annotated[int | None, typer.Option("--list", metavar="ID", help="Add to it.")] = None,
    mark: Annotated[
        Literal["unsubscribed", "bounced"] | None,
        typer.Option(help="Give each address this state."),
    ] = None,
    instance: Annotated[
        str | None, typer.Option(metavar="ID", help="The step that consumes campaign responses.")
    ] = None,
    encoding: Annotated[str | None, typer.Option(help="A code page, such as cp1250.")] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="A workbook's sheet.")] = None,
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None, typer.Option(help="How to read 03/04/2026.")
    ] = None,
    decimal_mark: Annotated[Literal[".", ","] | None, typer.Option(help="As in 1,234.")] = None,
    rejects: Annotated[
        Path | None, typer.Option(help="Where rejected rows go. By default, beside the file.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check, but upload nothing.")] = False,
    install: Install = None,
    stack: StackName = DEFAULT_STACK,
    as_json: AsJson = False,
    no_header: Annotated[
        bool, typer.Option("--no-header", help="The first row is data. Name columns as '#1'.")
    ] = False,
) -> None:
    """Import a file. Exits with 3 if some rows were rejected."""
    with explained(), _before_upload():
        entity = entity_named(entity_name)
        definitions.require(entity, "imports")
        mapped = [pair("--map", text, "COLUMN=FIELD") for text in maps or ()]
        actions = _actions(entity, feeder, add_to, mark)
        client = connect(stack, install)
        names = field_names(entity, client.bulk.fields(entity))
        flagged = {fold(name) for name in [*(skip or ()), *(name for name, _ in mapped)]}
        flagged = {name for name in flagged if not re.fullmatch(r"#\d+", name)}
        if match:
            names.find(match)  # A wrong name is the flag's fault, and not the file's.
        table = read_table(
            file,
            lambda heading: bool(names.matches(heading)) or fold(heading) in flagged,
            needed=lambda text: fold(text) in flagged or identifies(entity, names, match, text),
            has_header=not no_header,
            encoding=encoding,
            sheet=sheet,
        )
        for note in table.notes:
            err.print(note, style="yellow")
        columns = match_columns(table.header, names, mapped, skip or (), skip_unknown=skip_unknown)
        job = Job(entity, table, columns, find_identifier(entity, columns, names, match))
        for note in settle_values(table, columns, date_order, decimal_mark):
            err.print(note, style="yellow")
        options = ImportOptions(
            sync_actions=actions,
            update_rule=update_rule,
            priority=_priority(client, priority) if priority else None,
            link=_link(client, job, link) if link else None,
            service_instance=instance,
        )
        # Building the definition refuses now, on a dry run too, what Eloqua would refuse.
        definitions.for_import(entity, file.name, job.fields, job.identifier_key, options)
        groups = plan_groups(table, columns, job.identifier, update_rule)
    with explained():
        if dry_run:
            job.rehearse(as_json)
        else:
            job.run(client, options, groups, _rejects_file(file, rejects), as_json)
    if job.rejects.count():
        raise typer.Exit(SOME_REJECTED)


@contextmanager
def _before_upload() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        err.print("Stopped while checking the file. Nothing was uploaded.")
        raise


def _actions(
    entity: Entity, feeder: str | None, list_id: int | None, mark: str | None
) -> list[SyncAction]:
    actions = []
    if feeder is not None:
        actions.append(SyncAction(markup.destination("feeders", feeder), status="complete"))
    if list_id is not None:
        lists = markup.account_list if entity == ACCOUNTS else markup.contact_list
        actions.append(SyncAction(lists(list_id), "add"))
    if mark:
        destination = markup.BOUNCEBACK if mark == "bounced" else markup.GLOBAL_SUBSCRIBE
        actions.append(SyncAction(destination, status=mark))
    if entity == EMAIL_ADDRESSES and not mark:
        raise CommandError("Pass --mark to say what happens to these addresses.")
    return actions


def _priority(client: Eloqua, wanted: str) -> str:
    priorities = client.bulk.import_priorities()
    for name, uri in priorities.items():
        if fold(name) == fold(wanted):
            return uri
    raise CommandError(f"--priority must be one of {', '.join(map(repr, priorities))}.")


def _link(client: Eloqua, job: Job, text: str) -> Link:
    heading, name = pair("--link", text, "COLUMN=FIELD")
    named = places(job.table.header, heading, "--link")
    column = next((column for column in job.columns if column.place in named), None)
    if column is None:
        raise CommandError(f"--link names {heading!r}, which is left out of the import.")
    contact_fields = FieldNames(client.bulk.fields(CONTACTS))
    names = (
        contact_fields if contact_fields.matches(name) else FieldNames(client.bulk.fields(ACCOUNTS))
    )
    return Link(column.key, names.find(name).statement)


def _rejects_file(file: Path, chosen: Path | None) -> Path:
    """Checked before the upload, since afterwards there would be nowhere to say what failed."""
    path = chosen or file.with_name(f"{file.stem}.rejects.csv")
    if path.resolve() == file.resolve():
        raise CommandError("--rejects must not be the file that is imported.")
    if path.is_dir() or not os.access(path.parent, os.W_OK):
        raise CommandError(f"Cannot write rejected rows to {path}. Pass --rejects FILE.")
    return path
