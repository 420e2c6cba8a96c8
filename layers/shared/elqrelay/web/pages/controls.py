"""Chooses a control for each setting of a pydantic model."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, PydanticUserError, TypeAdapter
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from elqrelay.sdk.fields import IS_FIELD
from elqrelay.sdk.settings import Choices, SendSettings
from elqrelay.sdk.windows import SendWindow

Kind = Literal[
    "text", "textarea", "number", "checkbox", "select", "lines", "rows", "window", "json"
]

LONG_TEXT = 500
FEW = 2  # so few settings are not worth hiding
_ACRONYMS = ("api", "html", "id", "sms", "url")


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
    options: Mapping[str, Any] = field(default_factory=dict)

    def label(self, option: str) -> str:
        """An option in plain words, unless it is a code such as GB."""
        if isinstance(value := self.options.get(option), bool):
            return "Yes" if value else "No"
        return _words(option) if option.islower() or option.endswith("_") else option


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
    return value if isinstance(value, str) else "" if value is None else json.dumps(value)


def _control(name: str, info: FieldInfo) -> Control:
    base, hints = _unwrap(info.annotation)
    hints += info.metadata
    schema = _schema(base)
    kind, item_hints = _kind(base, hints, schema)
    options = {as_text(value): value for value in _options(base)}
    nullable = NoneType in hints or "" in options
    if kind == "checkbox" and nullable:
        kind = "select"
    return Control(
        key=info.validation_alias if isinstance(info.validation_alias, str) else name,
        name=name,
        title=info.title or _words(name),
        description=info.description or "",
        kind=kind,
        required=info.is_required(),
        nullable=NoneType in hints,
        default=_default(info),
        names_fields=kind != "json" and IS_FIELD in hints + item_hints,
        secret='"writeOnly": true' in json.dumps(schema),
        choices=next((each for each in hints if isinstance(each, Choices)), None),
        options=options,
    )


def _kind(base: Any, hints: list[Any], schema: Mapping[str, Any]) -> tuple[Kind, list[Any]]:
    """The kind of control, and the hints on a list's or a mapping's values."""
    items = [_unwrap(each) for each in get_args(base)]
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
    if schema.get("type") == "string":  # URLs, dates and secrets too
        long = any((getattr(each, "max_length", 0) or 0) > LONG_TEXT for each in hints)
        return "textarea" if long else "text", []
    return "json", []


def _unwrap(annotation: Any) -> tuple[Any, list[Any]]:
    """The type inside aliases, `Annotated` and `| None`, and what those said about it."""
    annotation = getattr(annotation, "__value__", annotation)
    arguments = get_args(annotation)
    if get_origin(annotation) is Annotated:
        base, hints = _unwrap(arguments[0])
        return base, hints + list(_hints(arguments[1:]))
    if get_origin(annotation) in (Union, UnionType):
        rest = [each for each in arguments if each not in (NoneType, Literal[""])]
        base, hints = _unwrap(rest[0]) if len(rest) == 1 else (annotation, [])
        return base, hints + [each for each in arguments if each is NoneType]
    return annotation, []


def _hints(metadata: tuple[Any, ...]) -> Iterator[Any]:
    for each in metadata:
        yield from each.metadata if isinstance(each, FieldInfo) else [each]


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


def _words(name: str) -> str:
    words = name.replace("_", " ").replace("-", " ").strip().capitalize().split()
    return " ".join(word.upper() if word.lower() in _ACRONYMS else word for word in words)
