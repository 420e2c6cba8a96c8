"""The secrets in a step's settings: which settings hold one, and keeping them out of reasons."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any, get_args, get_origin
from urllib.parse import urlsplit

from pydantic import (
    BaseModel,
    PydanticUserError,
    Secret,
    SecretStr,
    TypeAdapter,
    create_model,
)
from pydantic.fields import FieldInfo

from elqrelay.errors import VendorError
from elqrelay.sdk.markers import json_keys

IN_TEXT = "[secret]"
CUT_OFF = 6  # so much of a secret, at the end of a text that was cut short, counts as all of it


class _Typed(BaseModel):
    secrets: list[SecretStr]


def is_secret(setting: FieldInfo) -> bool:
    """Whether it is a `SecretStr` or the like, or has one anywhere inside."""
    with suppress(PydanticUserError):
        if '"writeOnly": true' in json.dumps(TypeAdapter(setting.annotation).json_schema()):
            return True
    return _is_generic_secret(setting.annotation)


@cache
def secret_keys(model: type[BaseModel]) -> frozenset[str]:
    """Every name by which JSON can give one of the secret settings."""
    secret = ((name, each) for name, each in model.model_fields.items() if is_secret(each))
    return frozenset(key for name, setting in secret for key in json_keys(name, setting))


def secrets_among(model: type[BaseModel], typed: Mapping[str, Any]) -> BaseModel:
    """What to `scrub` by while the settings are still JSON, which may not be valid."""
    secrets: list[str] = []
    given = secret_keys(model) & typed.keys()
    for name, setting in model.model_fields.items():
        for value in (typed[key] for key in given & json_keys(name, setting)):
            try:
                secrets += _values(TypeAdapter(setting.annotation).validate_python(value))
            except Exception:  # with no way to tell its parts apart, all of them count
                secrets += (leaf for leaf in _leaves(value) if isinstance(leaf, str))
    return _Typed(secrets=list(map(SecretStr, secrets)))


@cache
def without_secrets(model: type[BaseModel]) -> type[BaseModel]:
    """The model for settings whose secrets have been left out."""
    names = secret_keys(model) & model.model_fields.keys()
    blanks: dict[str, Any] = dict.fromkeys(names, (Any, SecretStr(IN_TEXT)))
    return create_model(model.__name__, __base__=model, **blanks) if blanks else model


def scrub(text: str, settings: BaseModel | None) -> str:
    """The text without the step's secrets, whether plain, escaped or encoded for a URL."""
    if not (text and settings and secret_keys(type(settings))):
        return text
    secrets = {part for value in _values(settings) for part in _parts(value)}
    for secret in sorted(secrets, key=len, reverse=True):
        text = re.sub("".join(map(_spellings, secret)), IN_TEXT, text)
        start = text.rfind(secret[:CUT_OFF])
        if start >= 0 and secret.startswith(text[start:].removesuffix("…")):
            text = text[:start] + IN_TEXT
    return text


def scrub_error(error: BaseException, settings: BaseModel | None) -> None:
    """A service can raise a vendor's error, whose summary is logged and whose text is shown."""
    if isinstance(error, VendorError):
        error.summary, error.detail = (
            scrub(each, settings) for each in (error.summary, error.detail)
        )
        error.args = (scrub(str(error), settings),)


def _is_generic_secret(annotation: Any) -> bool:
    """`Secret[int]` has the schema of an int."""
    origin = get_origin(annotation) or annotation
    if isinstance(origin, type) and issubclass(origin, Secret):
        return True
    return any(map(_is_generic_secret, get_args(annotation)))


def _values(settings: object) -> Iterator[str]:
    for leaf in _leaves(settings):
        if hasattr(leaf, "get_secret_value"):
            secret = leaf.get_secret_value()
            yield secret.decode(errors="replace") if isinstance(secret, bytes) else str(secret)


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, BaseModel):
        value = vars(value)
    elif is_dataclass(value):
        value = [getattr(value, each.name, None) for each in fields(value)]
    if isinstance(value, Mapping | list | tuple | set | frozenset):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from _leaves(each)
    else:
        yield value


def _parts(secret: str) -> list[str]:
    """An error quotes a URL without its host, and a header without its "Bearer"."""
    parts = [secret.strip(), re.sub(r"(?i)^\s*(bearer|basic|token) ", "", secret).strip()]
    with suppress(ValueError):
        if (url := urlsplit(secret.strip())).netloc:
            parts += [url.path if len(url.path) > 1 else "", url.query, url.password or ""]
    return list(filter(None, parts))


@cache
def _spellings(character: str) -> str:
    """Libraries differ in what they escape, so each character may be written in any way."""
    raw = character.encode(errors="replace")
    escaped = {character, f"\\{character}", json.dumps(character)[1:-1], repr(raw)[2:-1]}
    encoded = "".join(f"%(?:25)?{byte:02x}" for byte in raw)
    ways = [f"(?i:{encoded})", *map(re.escape, sorted(escaped, key=len, reverse=True))]
    return f"(?:{'|'.join([*ways, '[+]'] if character == ' ' else ways)})"
