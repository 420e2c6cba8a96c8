"""What goes into a call, and what comes back."""

from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, field

MAX_ROWS = 200

Grid = tuple[list[str], list[list[str | None]]]  # the columns' names, and each row's cells


@dataclass(frozen=True)
class Recipient:
    """One row: `fields` go to the list or table, and `variables` to this message or event."""

    fields: Mapping[str, str | None]
    variables: Mapping[str, str] = field(default_factory=dict)

    def get(self, column: str) -> str | None:
        """The value of a column, whatever the letter case of its name."""
        if column in self.fields:
            return self.fields[column]
        column = column.upper()
        return next((value for name, value in self.fields.items() if name.upper() == column), None)


@dataclass(frozen=True)
class Result:
    """What became of one row. `ok` means accepted, not delivered.

    `id` is the member's RIID where Responsys gives it. `reason` can quote personal data.
    Only `run` sets `unknown`: the row may have been sent, so do not simply repeat it.
    """

    ok: bool
    id: str | None = None
    reason: str = ""
    unknown: bool = False


@dataclass(frozen=True)
class Pending:
    """An asynchronous request to `collect`. It holds no personal data.

    Store `dataclasses.asdict(pending)` as JSON, and restore it with `Pending(**stored)`.
    `count` is the number of rows submitted; `withheld` gives the position and reason of those
    among them that were not sent.
    """

    request_id: str
    count: int
    function: str = "asyncMergeTriggerEmail"
    withheld: tuple[tuple[int, str], ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "withheld", tuple((int(at), why) for at, why in self.withheld))


def to_send(count: int, withheld: Container[int]) -> list[int]:
    """The positions of the rows that are not withheld."""
    return [at for at in range(count) if at not in withheld]


def interleave(count: int, withheld: Mapping[int, str], sent: Iterable[Result]) -> list[Result]:
    """A result for each of `count` rows, given the results of those that were not withheld."""
    results = iter(sent)
    return [
        Result(False, reason=withheld[at]) if at in withheld else next(results)
        for at in range(count)
    ]
