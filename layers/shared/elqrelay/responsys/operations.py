"""Everything about a call except its rows. Rows of equal operations can share a call.

`folder` is always the folder of the list or table named beside it. Where a call needs a list or
folder that the operation leaves out, the client looks it up.
"""

from dataclasses import dataclass
from typing import ClassVar

from elqrelay.responsys.columns import fold, key_column
from elqrelay.responsys.rows import Recipient


class _OnMembers:
    match: str

    def __post_init__(self) -> None:
        object.__setattr__(self, "match", key_column(self.match))

    def key(self, row: Recipient) -> str:
        """Rows with the same key must not share a call. It is empty if the row has none."""
        return fold(self.match, row.get(self.match))


@dataclass(frozen=True)
class Send(_OnMembers):
    """Sends a campaign's message; with `merge`, after adding missing members to its list.

    `update` also writes the fields of existing members. `opt_in` is for new members only.
    """

    repeatable: ClassVar[bool] = False

    campaign: str
    merge: bool = True
    match: str = "EMAIL_ADDRESS_"
    update: bool = False
    list: str | None = None
    folder: str | None = None
    opt_in: bool = True
    campaign_folder: str | None = None


@dataclass(frozen=True)
class SendEmail(Send):
    """Sends an email campaign."""


@dataclass(frozen=True)
class SendSms(Send):
    """Sends an SMS campaign. New members need MOBILE_NUMBER_ (digits) and MOBILE_COUNTRY_."""

    match: str = "MOBILE_NUMBER_"


@dataclass(frozen=True)
class FireEvent(_OnMembers):
    """Fires a custom event for existing members of a list."""

    repeatable: ClassVar[bool] = False

    event: str
    list: str
    match: str = "EMAIL_ADDRESS_"
    folder: str | None = None


@dataclass(frozen=True)
class MergeMembers(_OnMembers):
    """Adds members to a list; with `update`, also writes the fields of existing ones."""

    repeatable: ClassVar[bool] = True

    list: str
    match: str = "EMAIL_ADDRESS_"
    update: bool = False
    insert: bool = True
    opt_in: bool = True
    folder: str | None = None


@dataclass(frozen=True)
class MergeExtension(_OnMembers):
    """Writes a profile extension's rows, for existing members. `folder` is the extension's."""

    repeatable: ClassVar[bool] = True

    list: str
    extension: str
    match: str = "EMAIL_ADDRESS_"
    update: bool = True
    insert: bool = True
    folder: str | None = None


@dataclass(frozen=True)
class MergeTable:
    """Writes a supplemental table's rows. `keys` names its primary key, if you know it."""

    repeatable: ClassVar[bool] = True

    folder: str
    table: str
    keys: tuple[str, ...] = ()
    update: bool = True
    insert: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "keys", tuple(key.upper() for key in self.keys))

    def key(self, row: Recipient) -> str:
        """The row's primary key, or all its values if `keys` is not given."""
        values = [(row.get(name) or "").strip().lower() for name in self.keys or sorted(row.fields)]
        return repr(values) if any(values) else ""


@dataclass(frozen=True)
class DeleteMembers(_OnMembers):
    """Deletes members from a list. One who is already gone counts as deleted."""

    repeatable: ClassVar[bool] = True

    list: str
    match: str = "EMAIL_ADDRESS_"
    folder: str | None = None


Operation = Send | FireEvent | MergeMembers | MergeExtension | MergeTable | DeleteMembers
