"""What a settings model can say beyond pydantic's own vocabulary, inside `Annotated`."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

from pydantic import AliasChoices, AliasPath, BaseModel, PydanticUserError, TypeAdapter
from pydantic.fields import FieldInfo

from elqrelay.sdk.context import Context
from elqrelay.sdk.verdicts import Caution

M = TypeVar("M")

_ACRONYMS = ("api", "html", "id", "sms", "url")


@dataclass(frozen=True)
class Choices:
    """Suggestions for a text setting, or for a mapping's keys: `Annotated[str, Choices(f)]`.

    `f` is given the settings typed so far. A value that it does not list can still be typed.
    For a text area, they are pieces of text to insert.
    """

    source: Callable[[Mapping[str, Any], Context], Iterable[str]]


@dataclass(frozen=True)
class Hint:
    """A line under the setting, which follows what is typed. `source` is as for `Choices`."""

    source: Callable[[Mapping[str, Any], Context], str]


class Preview(Hint):
    """A hint that is HTML. It is shown in a frame, where no script runs."""


@dataclass(frozen=True, eq=False)
class Labels:
    """The words for a drop-down list's values."""

    words: Mapping[Any, str]


class OnlyWhen:
    """The setting applies only while another, a switch or a drop-down list, has such a value."""

    def __init__(self, setting: str, *values: object) -> None:
        self.setting = setting
        self.values = tuple(map(_plain, values))


def ignored(settings: BaseModel) -> Iterator[Caution]:
    """The settings that have been changed from their defaults, and do not apply."""
    every = type(settings).model_fields
    for name, setting in every.items():
        unmet = next(
            (each for each in marked(setting, OnlyWhen) if not _holds(each, settings)), None
        )
        if unmet and getattr(settings, name) not in _defaults(setting, settings):
            own, other = title(name, setting), title(unmet.setting, every[unmet.setting])
            yield Caution(f"“{own}” is ignored, because of the choice for “{other}”", setting=name)


def marked(setting: FieldInfo, kind: type[M]) -> list[M]:
    _, markers = unwrap(setting.annotation)
    return [each for each in markers + setting.metadata if isinstance(each, kind)]


def unwrap(annotation: Any) -> tuple[Any, list[Any]]:
    """The type inside aliases, `Annotated` and `| None`, and what those said about it."""
    annotation = getattr(annotation, "__value__", annotation)
    arguments = get_args(annotation)
    if get_origin(annotation) is Annotated:
        base, markers = unwrap(arguments[0])
        for each in arguments[1:]:
            markers += each.metadata if isinstance(each, FieldInfo) else [each]
        return base, markers
    if get_origin(annotation) in (Union, UnionType):
        rest = [each for each in arguments if each not in (NoneType, Literal[""])]
        base, markers = unwrap(rest[0]) if len(rest) == 1 else (annotation, [])
        return base, markers + [each for each in arguments if each is NoneType]
    return annotation, []


def json_keys(name: str, setting: FieldInfo) -> set[str]:
    """Every key under which JSON can give the setting."""
    alias = setting.validation_alias
    aliases = alias.choices if isinstance(alias, AliasChoices) else [alias]
    heads = (each.path[0] if isinstance(each, AliasPath) else each for each in aliases)
    return {name, *(each for each in heads if isinstance(each, str))}


def title(name: str, setting: FieldInfo) -> str:
    return setting.title or in_words(name)


def in_words(name: str) -> str:
    words = name.replace("_", " ").replace("-", " ").strip().capitalize().split()
    return " ".join(word.upper() if word.lower() in _ACRONYMS else word for word in words)


def _defaults(setting: FieldInfo, settings: BaseModel) -> list[object]:
    """As the model has it, and as it comes back from a form: a URL's default can be text."""
    default = setting.get_default(call_default_factory=True, validated_data=dict(settings))
    with suppress(ValueError, PydanticUserError):
        return [default, TypeAdapter(setting.annotation).validate_python(default)]
    return [default]


def _holds(condition: OnlyWhen, settings: BaseModel) -> bool:
    return _plain(getattr(settings, condition.setting)) in condition.values


def _plain(value: object) -> object:
    return value.value if isinstance(value, Enum) else value
