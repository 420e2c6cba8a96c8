"""Checks rows before they are sent, since Responsys can refuse a whole call for one of them."""

import re
from collections.abc import Sequence

from elqrelay.responsys.columns import SYSTEM_COLUMNS
from elqrelay.responsys.operations import DeleteMembers, MergeTable, Operation, Send
from elqrelay.responsys.rows import MAX_ROWS, Recipient

MAX_KEY_LENGTH = 500
# Deliberately loose: it catches only what is certainly not an address.
_ADDRESS = re.compile(r"[^@]+@[^@\s.]+(\.[^@\s.]+)+")
NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def screen(operation: Operation, rows: Sequence[Recipient], *, xml: bool) -> dict[int, str]:
    """The rows to withhold, with reasons that quote no values.

    Raises `ValueError` if the rows do not belong in one call.
    """
    if len(rows) > MAX_ROWS:
        raise ValueError(f"A call takes at most {MAX_ROWS} rows; `run` takes any number")
    if any(row.fields.keys() != rows[0].fields.keys() for row in rows):
        raise ValueError("The rows of a call must all have the same field names")
    keys = [operation.key(row) for row in rows]
    if len(set(keys) - {""}) < len(keys) - keys.count(""):
        raise ValueError("Two rows of a call have the same key")
    return {
        at: reason
        for at, (row, key) in enumerate(zip(rows, keys, strict=True))
        if (reason := _flaw(operation, row, key) or (xml and _xml_flaw(row)))
    }


def key_flaw(column: str, key: str) -> str:
    if len(key) > MAX_KEY_LENGTH:
        return f"{column} is longer than {MAX_KEY_LENGTH} characters"
    if NOT_XML.search(key):
        return f"{column} holds a control character"
    if column == "RIID_" and not re.fullmatch("[0-9]{1,18}", key):
        return "RIID_ is not a number"
    return "" if key.strip() else f"{column} is empty"


def _flaw(operation: Operation, row: Recipient, key: str) -> str:
    if isinstance(operation, MergeTable):
        return "" if key else "The primary key is empty"
    if flaw := key_flaw(operation.match, row.get(operation.match) or ""):
        return flaw
    if isinstance(operation, DeleteMembers):
        return ""
    if isinstance(operation, Send) and operation.merge:
        address = (row.get("EMAIL_ADDRESS_") or "").strip()
        if address and not _ADDRESS.fullmatch(address):
            return "EMAIL_ADDRESS_ is not an email address"
    names = {name.upper() for name in row.variables}
    if len(names) < len(row.variables):
        return "A variable is named twice"
    if reserved := names & SYSTEM_COLUMNS:
        return f"A variable cannot have the name of the system column {min(reserved)}"
    return ""


def _xml_flaw(row: Recipient) -> str:
    texts = (*row.fields, *row.fields.values(), *row.variables, *row.variables.values())
    if any(NOT_XML.search(str(text)) for text in texts):
        return "A value holds a control character, which SOAP cannot carry"
    return ""
