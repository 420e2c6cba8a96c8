"""A column is read under one convention. If its values do not show which, the user must say."""

from collections.abc import Callable, Mapping

Reader = Callable[[str], str | None]
"""Gives a value in its plain form, or None if the text is not one under this convention."""


class Convention:
    """Works out, from the values shown to it, which of several readers a column needs."""

    def __init__(self, readers: Mapping[str, Reader], advice: str, usual: str | None = None):
        self._readers = readers
        self._advice = advice
        self._usual = usual
        self._ruled_out: dict[str, str] = {}
        self._doubt = ""
        self.note = ""
        """Something that the user should know about how the column is read."""

    def observe(self, line: int, text: str) -> None:
        readings = {name: read(text) for name, read in self._readers.items()}
        values = set(readings.values()) - {None}
        if len(values) > 1 and not self._doubt:
            self._doubt = (
                f"{text!r} on line {line} could be {' or '.join(sorted(map(str, values)))}"
            )
        for name, value in readings.items():
            if values and value is None:
                self._ruled_out.setdefault(name, f"{text!r} on line {line}")

    def settle(self) -> Reader:
        left = [name for name in self._readers if name not in self._ruled_out]
        if not left:
            examples = " and ".join(dict.fromkeys(self._ruled_out.values()))
            raise ValueError(f"{examples} are written in different ways: {self._advice}")
        if self._usual in left:
            return self._readers[self._usual]
        if len(left) > 1 and self._doubt:
            raise ValueError(f"{self._doubt}: {self._advice}")
        return self._readers[left[0]]
