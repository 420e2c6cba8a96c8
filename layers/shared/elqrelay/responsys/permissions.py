"""Keeps a merge from writing a permission that its rows did not ask for.

Oracle says that a merge's default permission applies to every record in the call, and does not
say whether that includes existing members. So an update states each member's own.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

from elqrelay.responsys.columns import PERMISSION_COLUMNS, fold
from elqrelay.responsys.members import Member
from elqrelay.responsys.operations import MergeMembers, Operation, Send, SendSms
from elqrelay.responsys.rows import Recipient

Read = Callable[[str, Iterable[str], Iterable[str]], Mapping[str, Sequence[Member]]]

AMBIGUOUS = "Several members have this key and differ in permission, so none was updated"
OPTED_OUT_ELSEWHERE = "A member with this {} has opted out, so no other may be opted in with it"
# For each column that messages go to, the column that holds its permission.
PERMISSION_OF = dict(zip(("EMAIL_ADDRESS_", "MOBILE_NUMBER_"), PERMISSION_COLUMNS, strict=True))


class Consenting(Recipient):
    """A row whose "I" rests on a checked yes, and so counts beside a first address or number."""


class PermissionsChanged(Exception):
    """The guard's rows have been restated, and the request must be made afresh from them."""


def rewrites_members(operation: Operation) -> bool:
    if isinstance(operation, Send):
        return operation.merge and operation.update
    return isinstance(operation, MergeMembers) and operation.update


class Guard:
    """`rows` are the rows as they can safely be sent. Those that cannot go into `withheld`."""

    def __init__(
        self, operation: Operation, rows: Sequence[Recipient], withheld: dict[int, str], read: Read
    ) -> None:
        self.rows = list(rows)
        self.withheld = withheld
        self._read = read
        self._update: Send | MergeMembers | None = None
        if isinstance(operation, Send) and operation.merge:
            self.rows = [_on_one_channel(operation, row) for row in rows]
            self._withhold_opted_out(operation)
        elif isinstance(operation, MergeMembers) and operation.insert:
            self._withhold_opted_out(operation)
        self._requested = list(self.rows)  # each restating starts from these
        if isinstance(operation, Send | MergeMembers) and rewrites_members(operation):
            self._update = operation
            self._restate(operation)

    def confirm(self) -> None:
        """Read the permissions once more, as the last thing before they are written back.

        Responsys has no conditional write, so an opt-out between this and the write is undone.
        """
        if self._update:
            before = list(self.rows), dict(self.withheld)
            self._restate(self._update)
            if (self.rows, self.withheld) != before:
                raise PermissionsChanged

    def _restate(self, operation: Send | MergeMembers) -> None:
        keys = {
            at: row.get(operation.match) or ""
            for at, row in enumerate(self._requested)
            if at not in self.withheld
        }
        offered = [
            c for c in PERMISSION_OF if any(_status_in(row, c) == "I" for row in self._requested)
        ]
        members = self._read(operation.match, keys.values(), [*PERMISSION_COLUMNS, *offered])
        for at, key in keys.items():
            if row := _with_permissions(operation, self._requested[at], members[key]):
                self.rows[at] = row
            else:
                self.withheld[at] = AMBIGUOUS

    def _withhold_opted_out(self, operation: Send | MergeMembers) -> None:
        """Permission belongs to a member, so adding a second would undo the first one's opt-out."""
        match = operation.match
        for column in sorted(PERMISSION_OF.keys() - {match}):
            opting_in = {
                at: value
                for at, row in enumerate(self.rows)
                if (value := row.get(column)) and _as_newcomer(operation, row, column) != "O"
            }
            wanted = [*PERMISSION_COLUMNS, match]
            members = self._read(column, opting_in.values(), wanted) if opting_in else {}
            self.withheld |= {
                at: OPTED_OUT_ELSEWHERE.format(column)
                for at, value in opting_in.items()
                for member in members[value]
                if member[PERMISSION_OF[column]] == "O"
                and fold(match, member[match]) != fold(match, self.rows[at].get(match))
            }


def _on_one_channel(operation: Send, row: Recipient) -> Recipient:
    """The call's default covers both channels, but a message gives permission only for its own."""
    if not operation.opt_in or operation.update:  # an update states both
        return row
    return _stating(row, {column: _as_newcomer(operation, row, column) for column in PERMISSION_OF})


def _with_permissions(
    operation: Send | MergeMembers, row: Recipient, members: Sequence[Member]
) -> Recipient | None:
    """`row` with the permissions of the `members` it matches, or None if those disagree.

    A row may opt its member out. Only a `Consenting` one can opt them in.
    """
    statuses: dict[str, str | None] = {}
    for column, permission in PERMISSION_OF.items():
        stored = {member[permission] or None for member in members}
        asked = _status_in(row, column)
        is_first = row.get(column) and not any(member.get(column) for member in members)
        if not members:
            statuses[column] = _as_newcomer(operation, row, column)
        elif asked == "O":
            statuses[column] = "O"
        elif asked == "I" and is_first and isinstance(row, Consenting):
            statuses[column] = "I"
        elif len(stored) == 1:
            statuses[column] = stored.pop()
        else:
            return None
    return _stating(row, statuses)


def _as_newcomer(operation: Send | MergeMembers, row: Recipient, column: str) -> str:
    own = "MOBILE_NUMBER_" if isinstance(operation, SendSms) else "EMAIL_ADDRESS_"
    covered = isinstance(operation, MergeMembers) or column == own
    return _status_in(row, column) or ("I" if operation.opt_in and covered else "O")


def _status_in(row: Recipient, column: str) -> str:
    return (row.get(PERMISSION_OF[column]) or "").strip().upper()


def _stating(row: Recipient, statuses: Mapping[str, str | None]) -> Recipient:
    fields = {
        name: cell for name, cell in row.fields.items() if name.upper() not in PERMISSION_COLUMNS
    }
    return replace(
        row, fields=fields | {PERMISSION_OF[column]: to for column, to in statuses.items()}
    )
