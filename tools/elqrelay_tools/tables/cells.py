"""A cell is text. These kinds of text carry what the file knew beyond that."""

from datetime import datetime

Row = tuple[int, list[str]]
"""A line number, and the cells of the row that starts there."""


class Absent(str):
    """The empty text of a cell that its row does not have, which is not the same as a blank."""


ABSENT = Absent()


class Broken(str):
    """Stands in a cell that cannot be imported, and says why."""


class Number(str):
    """A cell that the file holds as a number, so that no decimal mark is in doubt."""

    unformatted = ""
    """Its value, where a workbook shows something else, such as 02134 for 2134."""
    day_zero = datetime(1899, 12, 30)
    """What it counts from, if it is a date."""

    @property
    def value(self) -> str:
        return self.unformatted or str(self)


class Rounded(Number):
    """A number whose last digits a spreadsheet has turned into zeros."""
