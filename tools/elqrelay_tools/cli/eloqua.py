"""`elqrelay eloqua`: Eloqua's data on the command line."""

from dataclasses import asdict

import typer

from elqrelay_tools.cli.eloqua_access import (
    EntityName,
    Install,
    connect,
    entity_named,
    explained,
)
from elqrelay_tools.cli.eloqua_export import export, report
from elqrelay_tools.cli.eloqua_import import import_file
from elqrelay_tools.cli.stack import DEFAULT_STACK, StackName
from elqrelay_tools.cli.terminal import AsJson, print_json, print_table

eloqua_cli = typer.Typer(no_args_is_help=True, help="Import, export and report on Eloqua's data.")
eloqua_cli.command("import")(import_file)
eloqua_cli.command()(export)
eloqua_cli.command()(report)


@eloqua_cli.command()
def fields(
    entity_name: EntityName = "contacts",
    install: Install = None,
    stack: StackName = DEFAULT_STACK,
    as_json: AsJson = False,
) -> None:
    """List an entity's fields, with their markup."""
    with explained():
        entity = entity_named(entity_name)
        listed = connect(stack, install).bulk.fields(entity)
    if as_json:
        print_json([asdict(field) for field in listed])
        return
    print_table(
        ("Name", "Internal name", "Type", "Markup", ""),
        (
            (f.name, f.internal_name, f.data_type, f.statement, "read-only" if f.read_only else "")
            for f in listed
        ),
    )
