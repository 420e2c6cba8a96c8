"""`elqrelay registration`."""

from typing import Annotated

import typer

from elqrelay_tools.cli.stack import DEFAULT_STACK, StackName, open_stack
from elqrelay_tools.cli.terminal import AsJson, err, out, print_json


def registration(
    records_per_notification: Annotated[
        int, typer.Option(min=0, max=5_000, help="With 0, the app fetches records by export.")
    ] = 1_000,
    as_json: AsJson = False,
    stack_name: StackName = DEFAULT_STACK,
) -> None:
    """Print every value to type into Eloqua's forms for the app and its services."""
    from elqrelay_tools.registration import RECORDS_OFFERED, forms, labelled
    from elqrelay_tools.services import load_services

    if records_per_notification not in RECORDS_OFFERED:
        offered = ", ".join(map(str, RECORDS_OFFERED))
        err.print(f"Eloqua's form offers only these records per notification: {offered}")
    filled = forms(open_stack(stack_name).base_url, load_services(), records_per_notification)
    if as_json:
        print_json(filled)
        return
    for form in (filled["app"], *filled["services"]):
        button = f"Add Services > {form['type'].title()}" if "type" in form else "Create App"
        out.print(button, style="bold")
        for label, value in labelled(form):
            out.print(f"  {label:<32}  {value}", soft_wrap=True)  # unwrapped, to be copied
        out.print()
