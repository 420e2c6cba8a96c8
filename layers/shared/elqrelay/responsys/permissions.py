"""Keeps a merge from opting anybody back in.

Oracle says that a merge's default permission applies to every record in the call, and does not
say whether that includes members who have opted out. So an update states each member's own.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

from elqrelay.responsys.columns import PERMISSION_COLUMNS, fold
from elqrelay.responsys.operations import MergeMembers, Operation, Send
from elqrelay.responsys.rows import Recipient

Read = Callable[[str, Iterable[str]], Mapping[str, Sequence[Mapping[str, str | None]]]]

AMBIGUOUS = "Several members have this key and differ in permission, so none was updated"
OPTED_OUT_ELSEWHERE = "A member with this {} has opted out, so no other may be opted in with it"
CHANNELS = dict(zip(("EMAIL_ADDRESS_", "MOBILE_NUMBER_"), PERMISSION_COLUMNS, strict=True))


def rewrites_members(operation: Operation) -> bool:
    if isinstance(operation, Send):
        return operation.merge and operation.update
    return isinstance(operation, MergeMembers) and operation.update


def guard(
    operation: Send | MergeMembers, rows: Sequence[Recipient], withheld: dict[int, str], read: Read
) -> Sequence[Recipient]:
    """The rows as they can safely be sent. Those that cannot are added to `withheld`."""
    if operation.merge if isinstance(operation, Send) else operation.insert:
        for column in sorted(CHANNELS.keys() - {operation.match}):
            withheld |= _opted_out_elsewhere(operation, rows, column, read)
    if not rewrites_members(operation):
        return rows
    keys = {at: r.get(operation.match) or "" for at, r in enumerate(rows) if at not in withheld}
    members, stated = read(operation.match, keys.values()), list(rows)
    for at, key in keys.items():
        if row := _with_permissions(rows[at], members[key], opt_in=operation.opt_in):
            stated[at] = row
        else:
            withheld[at] = AMBIGUOUS
    return stated


def _opted_out_elsewhere(
    operation: Send | MergeMembers, rows: Sequence[Recipient], column: str, read: Read
) -> dict[int, str]:
    """Permission belongs to a member, so adding a second would undo the first one's opt-out."""
    permission, match = CHANNELS[column], operation.match
    default = "I" if operation.opt_in else "O"
    opting_in = {
        at: value
        for at, row in enumerate(rows)
        if (value := row.get(column)) and (row.get(permission) or default).upper() != "O"
    }
    members = read(column, opting_in.values()) if opting_in else {}
    return {
        at: OPTED_OUT_ELSEWHERE.format(column)
        for at, value in opting_in.items()
        for member in members[value]
        if member[permission] == "O"
        and fold(match, member[match]) != fold(match, rows[at].get(match))
    }


def _with_permissions(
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
