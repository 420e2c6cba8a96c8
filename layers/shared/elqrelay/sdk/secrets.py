"""The secrets in a step's settings: which settings hold one, and keeping them out of reasons."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import is_dataclass
from functools import cache
from typing import Any, get_args, get_origin
from urllib.parse import urlsplit

from pydantic import AliasChoices, BaseModel, PydanticUserError, Secret, TypeAdapter
from pydantic.fields import FieldInfo

from elqrelay.errors import VendorError

IN_TEXT = "[secret]"
CUT_OFF = 6  # so much of a secret, at the end of a text that was cut short, counts as all of it


def is_secret(setting: FieldInfo) -> bool:
    """Whether it is a `SecretStr` or the like, or has one anywhere inside."""
    with suppress(PydanticUserError):
        if '"writeOnly": true' in json.dumps(TypeAdapter(setting.annotation).json_schema()):
            return True
    return _is_generic_secret(setting.annotation)


@cache
def secret_keys(model: type[BaseModel]) -> frozenset[str]:
    """Every name by which JSON can give one of the secret settings."""
    keys: list[object] = []
    for name, setting in model.model_fields.items():
        if is_secret(setting):
            alias = setting.validation_alias
            keys += [name, *(alias.choices if isinstance(alias, AliasChoices) else [alias])]
    return frozenset(key for key in keys if isinstance(key, str))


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


def _values(value: Any) -> Iterator[str]:
    if hasattr(value, "get_secret_value"):
        secret = value.get_secret_value()
        yield secret.decode(errors="replace") if isinstance(secret, bytes) else str(secret)
    elif isinstance(value, BaseModel) or is_dataclass(value):
        yield from _values(vars(value))
    elif isinstance(value, Mapping | list | tuple | set | frozenset):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from _values(each)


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
