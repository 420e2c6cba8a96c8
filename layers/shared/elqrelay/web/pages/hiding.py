"""The style that hides a setting while it does not apply. It needs no script."""

import re
from collections.abc import Iterator

from elqrelay.sdk.markers import OnlyWhen
from elqrelay.web.pages.controls import as_text
from elqrelay.web.pages.forms import Entry, Form


def style(form: Form) -> str:
    """A setting with an error or a caution stays in view, so that it can be put right."""
    by_name = {entry.control.name: entry for entry in form}
    return "\n".join(
        f"form:has({state}) [data-setting={_quoted(entry.input)}] {{ display: none }}"
        for entry in form
        if not (entry.is_wrong or entry.cautions)
        for condition in entry.control.conditions
        for state in _unmet(condition, by_name[condition.setting])
    )


def _unmet(condition: OnlyWhen, other: Entry) -> Iterator[str]:
    """A selector for each state of the other setting in which this one does not apply."""
    control, wanted = f"[name={_quoted(other.input)}]", set(map(as_text, condition.values))
    if other.control.kind == "checkbox":
        states = {"true": ":checked", "false": ":not(:checked)"}
    elif other.control.kind == "select":
        states = {
            text: f" > [value={_quoted(text)}]:checked" for text in ("", *other.control.options)
        }
    else:
        return
    yield from (control + state for text, state in states.items() if text not in wanted)


def _quoted(text: str) -> str:
    escaped = re.sub(r"[^\w.-]", lambda found: f"\\{ord(found[0]):x} ", text)
    return f'"{escaped}"'
