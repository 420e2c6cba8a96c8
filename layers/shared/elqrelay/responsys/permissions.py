"""Keeps an update from opting anybody back in.

Oracle says that a merge's default permission applies to every record in the call, and does not
say whether that includes members who have opted out. So an update states each member's own.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeGuard

from elqrelay.responsys.columns import PERMISSION_COLUMNS
from elqrelay.responsys.operations import MergeMembers, Operation, Send
from elqrelay.responsys.rows import Recipient

AMBIGUOUS = "Several members have this key and differ in permission, so none was updated"


def rewrites_members(operation: Operation) -> TypeGuard[Send | MergeMembers]:
    if isinstance(operation, Send):
        return operation.merge and operation.update
    return isinstance(operation, MergeMembers) and operation.update


def with_permissions(
    row: Recipient, members: Sequence[Mapping[str, str | None]], *, opt_in: bool
) -> Recipient | None:
    """`row` with the permissions of the `members` it matches, or None if those disagree.

    A row may opt its member out. It may opt in only someone who is not yet a member.
    """
    fields = {
        name: cell for name, cell in row.fields.items() if name.upper() not in PERMISSION_COLUMNS
    }
    for column in PERMISSION_COLUMNS:
        asked = (row.get(column) or "").strip().upper()
        stored = {member[column] or None for member in members}
        if asked == "O":
            fields[column] = "O"
        elif not stored:
            fields[column] = asked or ("I" if opt_in else "O")
        elif len(stored) == 1:
            fields[column] = stored.pop()
        else:
            return None
    return replace(row, fields=fields)
