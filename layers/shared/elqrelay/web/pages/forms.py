"""A step's settings as the text in a form, and back."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from pydantic import BaseModel

from elqrelay.sdk.markers import Preview
from elqrelay.sdk.verdicts import Caution
from elqrelay.sdk.windows import DAYS
from elqrelay.web.pages.controls import Control, as_text, controls
from elqrelay.web.pages.lookups import EloquaFields
from elqrelay.web.pages.tokens import Post

Problems = dict[tuple[str, ...], str]

_UNSET = object()
_TRUE = ("true", "1", "on", "yes", "y", "t")
_PLAIN_WORDS = {
    "Field required": "This is required",
    "String should have at least 1 character": "This is required",
}


@dataclass
class Row:
    name: str = ""
    value: str = ""
    error: str = ""


@dataclass
class Hours:
    """A send window's inputs."""

    days: Sequence[str] = DAYS[:5]
    start: str = "09:00"
    end: str = "18:00"
    zone: str = "UTC"

    @classmethod
    def stored(cls, window: Mapping[str, Any]) -> Self:
        times = window.get("from", "00:00"), window.get("to", "24:00")
        return cls(window.get("days", DAYS), *times, window.get("zone", "UTC"))

    @classmethod
    def posted(cls, post: Post, name: str) -> Self:
        return cls(post.all(f"{name}.days"), *(post[f"{name}.{n}"] for n in ("from", "to", "zone")))

    def as_json(self) -> dict[str, Any]:
        return {"days": self.days, "from": self.start, "to": self.end, "zone": self.zone}


@dataclass
class Entry:
    """One control, and what is in it. A secret that is `kept` is stored, and so left blank."""

    control: Control
    text: str = ""
    rows: list[Row] = field(default_factory=list)
    hours: Hours = field(default_factory=Hours)
    kept: bool = False
    forget: bool = False
    error: str = ""
    cautions: list[str] = field(default_factory=list)
    suggestions: list[str] = field(default_factory=list)
    hint: str = ""

    @property
    def input(self) -> str:
        return f"setting.{self.control.key}"

    @property
    def has_preview(self) -> bool:
        return isinstance(self.control.hint, Preview)

    @property
    def is_wrong(self) -> bool:
        return bool(self.error) or any(row.error for row in self.rows)


class Form:
    def __init__(self, model: type[BaseModel], stored: str | None) -> None:
        main, more = controls(model)
        self._stored: Mapping[str, Any] = json.loads(stored or "{}")
        self.main = [self._filled(control) for control in main]
        self.more = [self._filled(control) for control in more]

    def __iter__(self) -> Iterator[Entry]:
        return iter(self.main + self.more)

    @property
    def secret_inputs(self) -> list[str]:
        """Those that are worth keeping while something else is put right."""
        return [each.input for each in self if each.control.secret and not each.error]

    def bring_forward(self, typed: Mapping[str, Any]) -> None:
        """Nothing that differs from its default, or needs a look, stays under More options."""

        def is_plain(entry: Entry) -> bool:
            default = entry.control.default
            is_default = typed.get(entry.control.key, default) == default
            return is_default and not (entry.is_wrong or entry.cautions)

        self.main += [entry for entry in self.more if not is_plain(entry)]
        self.more = list(filter(is_plain, self.more))

    def read(self, post: Post) -> None:
        for entry in self:
            pairs = zip(*(post.all(f"{entry.input}.{p}") for p in ("name", "value")), strict=False)
            entry.rows = [Row(name, value) for name, value in pairs]
            entry.text = post[entry.input]
            entry.hours = Hours.posted(post, entry.input)
            entry.forget = bool(post[f"{entry.input}.forget"])

    def edit(self, post: Post) -> None:
        """Add or remove a row, or insert a choice, for a browser that runs no script."""
        action = post["action"]
        for entry in self:
            if action == f"insert {entry.input}":
                entry.text += post[f"{entry.input}.choice"]
            if action == f"add {entry.input}":
                entry.rows = [*(entry.rows or [Row()]), Row()]
            rows = enumerate(entry.rows)
            entry.rows = [row for at, row in rows if action != f"remove {entry.input} {at}"]

    def name_fields(self, fields: EloquaFields) -> None:
        """Show fields by their display names."""
        for entry in self:
            if entry.control.names_fields:
                entry.text = "\n".join(map(fields.label, entry.text.split("\n")))
                for row in entry.rows:
                    row.value = fields.label(row.value)

    def values(self, fields: EloquaFields) -> tuple[dict[str, Any], Problems]:
        """The settings as JSON, less those whose text cannot be read."""
        typed: dict[str, Any] = {}
        problems: Problems = {}
        for entry in self:
            control = entry.control
            try:
                if entry.kept and not (entry.text or entry.forget):
                    value = self._stored_value(control)
                elif control.kind == "rows":
                    value = _mapping(entry, fields, problems)
                elif control.kind == "window":
                    value = entry.hours.as_json() if entry.text else None
                else:
                    value = _value(control, entry.text, fields)
            except ValueError as error:
                problems[(control.key,)] = str(error)
                continue
            if value in ([], {}) and control.nullable and control.kind != "json":
                value = None
            if value is not _UNSET:
                typed[control.key] = value
        return typed, problems

    def blame(self, problems: Mapping[tuple[str, ...], str]) -> list[str]:
        """Put each problem beside its control or row, and return those that belong to none."""
        general = []
        for path, text in problems.items():
            text = _PLAIN_WORDS.get(text, text)
            if not (entry := self._named(path[0]) if path else None):
                general.append(text)
            elif rows := [r for r in entry.rows if (r.name.strip(),) == path[1:2] and r != Row()]:
                rows[-1].error = rows[-1].error or text
            else:
                inside = ".".join(path[1:]) if entry.control.kind == "json" else ""
                entry.error = entry.error or (f"{inside}: {text}" if inside else text)
        return general

    def caution(self, cautions: Iterable[Caution]) -> list[str]:
        """Put each beside its control, and return those that belong to none."""
        general: list[str] = []
        for each in cautions:
            entry = self._named(each.setting)
            (entry.cautions if entry else general).append(each.text)
        return general

    def _named(self, name: str) -> Entry | None:
        return next((e for e in self if name in (e.control.name, e.control.key)), None)

    def _stored_value(self, control: Control) -> Any:
        return self._stored.get(control.key, self._stored.get(control.name, _UNSET))

    def _filled(self, control: Control) -> Entry:
        value = self._stored_value(control)
        if control.secret:
            return Entry(control, kept=value not in (_UNSET, None, ""))
        value = control.default if value is _UNSET else value
        match control.kind, value:
            case "rows", dict() as mapping:
                return Entry(control, rows=[Row(k, as_text(v)) for k, v in mapping.items()])
            case "lines", list() as lines:
                return Entry(control, "\n".join(map(as_text, lines)))
            case "window", dict() as window:
                return Entry(control, "on", hours=Hours.stored(window))
            case "checkbox", flag:
                return Entry(control, "on" if as_text(flag).lower() in _TRUE else "")
            case "json", data if data is not None:
                return Entry(control, json.dumps(data, indent=2, ensure_ascii=False))
        return Entry(control, as_text(value))


def _value(control: Control, text: str, fields: EloquaFields) -> Any:
    if control.kind == "checkbox":
        return bool(text)
    if control.kind == "lines":
        lines = [line.strip() for line in text.split("\n") if line.strip()]
        return list(map(fields.statement, lines)) if control.names_fields else lines
    if not text.strip():
        return _blank(control)
    if control.names_fields:
        return fields.statement(text)
    match control.kind:
        case "select":
            return control.options.get(text, text)
        case "number":
            return _number(text)
        case "json":
            return _json(text)
    return text


def _blank(control: Control) -> Any:
    if control.nullable:
        return None
    # Text that has been emptied must not go back to its default.
    is_text = control.kind in ("text", "textarea") and not (control.secret or control.names_fields)
    return "" if is_text and control.default else control.options.get("", _UNSET)


def _mapping(entry: Entry, fields: EloquaFields, problems: Problems) -> dict[str, str]:
    mapping: dict[str, str] = {}
    names = [row.name.strip() for row in entry.rows]
    for name, row in zip(names, entry.rows, strict=True):
        if not (name or row.value.strip()):
            continue
        try:
            if not name:
                raise ValueError("Give this row a name, or remove it")
            if names.count(name) > 1:
                raise ValueError(f"{name} is in more than one row")
            mapping[name] = fields.statement(row.value) if entry.control.names_fields else row.value
        except ValueError as error:
            problems[entry.control.key, name] = str(error)
    return mapping


def _number(text: str) -> float:
    for parse in (int, float):
        try:
            if math.isfinite(number := parse(text)):
                return number
        except (ValueError, OverflowError):
            continue
    raise ValueError("Enter a number, such as 12 or 0.5")


def _json(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise ValueError(f"This is not JSON: {error.msg}, on line {error.lineno}") from None
    except RecursionError:
        raise ValueError("This JSON is nested too deep") from None
