"""Chooses a control for each setting of a pydantic model."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from functools import cache
from itertools import chain
from types import NoneType
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, PydanticUserError, TypeAdapter
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from elqrelay.sdk.fields import IS_FIELD
from elqrelay.sdk.markers import Choices, Hint, Labels, OnlyWhen, in_words, marked, title, unwrap
from elqrelay.sdk.secrets import is_secret
from elqrelay.sdk.settings import SendSettings
from elqrelay.sdk.windows import SendWindow

Kind = Literal[
    "text", "textarea", "number", "checkbox", "select", "lines", "rows", "window", "json"
]

LONG_TEXT = 500
FEW = 2  # so few settings are not worth hiding


@dataclass(frozen=True)
class Control:
    """`key` is the setting's name in JSON. `options` holds a select's values, by their text."""

    key: str
    name: str
    title: str
    description: str
    kind: Kind
    required: bool
    nullable: bool
    default: Any
    names_fields: bool
    secret: bool
    choices: Choices | None
    hint: Hint | None
    conditions: list[OnlyWhen]
    options: Mapping[str, Any]
    labels: Mapping[str, str]

    def label(self, option: str) -> str:
        """An option in plain words, unless it is a code such as GB."""
        if option in self.labels:
            return self.labels[option]
        if isinstance(value := self.options.get(option), bool):
            return "Yes" if value else "No"
        return in_words(option) if option.islower() or option.endswith("_") else option


@cache
def controls(model: type[BaseModel]) -> tuple[list[Control], list[Control]]:
    """The main controls, and those that are rarely needed.

    The main ones are the model's own, in its order, up to the last that is required or a mapping.
    """
    shared = SendSettings.model_fields if issubclass(model, SendSettings) else {}
    every = [_control(name, info) for name, info in model.model_fields.items()]
    own = [each for each in every if each.name not in shared]
    ends = [at for at, each in enumerate(own, 1) if each.required or each.kind == "rows"]
    end = ends[-1] if ends and len(every) - ends[-1] > FEW else len(own)
    return own[:end], own[end:] + [each for each in every if each.name in shared]


def as_text(value: object) -> str:
    value = value.value if isinstance(value, Enum) else value
    return value if isinstance(value, str) else "" if value is None else json.dumps(value)


def _control(name: str, info: FieldInfo) -> Control:
    base, markers = unwrap(info.annotation)
    markers += info.metadata
    kind, item_markers = _kind(base, markers)
    options = {as_text(value): value for value in _options(base)}
    nullable = NoneType in markers or "" in options
    if kind == "checkbox" and nullable:
        kind = "select"
    labels = (each.words.items() for each in marked(info, Labels))
    return Control(
        key=info.validation_alias if isinstance(info.validation_alias, str) else name,
        name=name,
        title=title(name, info),
        description=info.description or "",
        kind=kind,
        required=info.is_required(),
        nullable=NoneType in markers,
        default=_default(info),
        names_fields=kind != "json" and IS_FIELD in markers + item_markers,
        secret=is_secret(info),
        choices=next(iter(marked(info, Choices)), None),
        hint=next(iter(marked(info, Hint)), None),
        conditions=marked(info, OnlyWhen),
        options=options,
        labels={as_text(value): words for value, words in chain(*labels)},
    )


def _kind(base: Any, markers: list[Any]) -> tuple[Kind, list[Any]]:
    """The kind of control, and the markers on a list's or a mapping's values."""
    items = [unwrap(each) for each in get_args(base)]
    if items and all(item is str and NoneType not in on_item for item, on_item in items):
        if get_origin(base) in (list, set, frozenset):
            return "lines", items[-1][1]
        if get_origin(base) in (dict, Mapping):
            return "rows", items[-1][1]
    if base is SendWindow:
        return "window", []
    if base is bool:
        return "checkbox", []
    if _options(base):
        return "select", []
    if base in (int, float):
        return "number", []
    if _schema(base).get("type") == "string":  # URLs, dates and secrets too
        long = any((getattr(each, "max_length", 0) or 0) > LONG_TEXT for each in markers)
        return "textarea" if long else "text", []
    return "json", []


def _options(base: Any) -> list[Any]:
    if base is bool:
        return [True, False]
    if isinstance(base, type) and issubclass(base, Enum):
        return [each.value for each in base]
    return list(to_jsonable_python(get_args(base))) if get_origin(base) is Literal else []


def _schema(base: Any) -> dict[str, Any]:
    try:
        return TypeAdapter(base).json_schema()
    except PydanticUserError:
        return {}


def _default(info: FieldInfo) -> Any:
    try:
        default = None if info.is_required() else info.get_default(call_default_factory=True)
        return to_jsonable_python(default, by_alias=True)
    except ValueError:  # it depends on other settings, or has no JSON form
        return None
