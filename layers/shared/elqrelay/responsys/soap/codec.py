"""Between annotated Python values and the XML of Responsys's document/literal SOAP."""

from base64 import b64decode, b64encode
from collections.abc import Callable, Mapping, Sequence
from dataclasses import is_dataclass
from datetime import datetime
from functools import cache
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints
from xml.etree.ElementTree import Element, ParseError
from xml.sax.saxutils import escape

from defusedxml.ElementTree import fromstring

from elqrelay.responsys.columns import timestamp
from elqrelay.responsys.screening import NOT_XML

_ENVELOPE = "http://schemas.xmlsoap.org/soap/envelope/"
_INSTANCE = "http://www.w3.org/2001/XMLSchema-instance"
_NAMESPACE = "urn:ws.rsys.com"
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
_READERS: dict[Any, Callable[[str], Any]] = {
    bool: lambda text: _BOOLEANS[text.strip()],
    int: int,
    bytes: b64decode,
    datetime: lambda text: datetime.fromisoformat(text.strip()),
}


@cache
def wire_name(name: str) -> str:
    first, *rest = name.split("_")
    return first + "".join(w.upper() if w in ("pk", "riid", "sms") else w.title() for w in rest)


def envelope(operation: str, arguments: Mapping[str, Any], header: Mapping[str, Any]) -> bytes:
    return (
        '<?xml version="1.0" encoding="UTF-8"?>'
        f'<s:Envelope xmlns:s="{_ENVELOPE}" xmlns:xsi="{_INSTANCE}" xmlns="{_NAMESPACE}">'
        f"<s:Header>{_children(header)}</s:Header>"
        f"<s:Body>{_element(operation, arguments)}</s:Body></s:Envelope>"
    ).encode()


def _children(values: Mapping[str, Any]) -> str:
    return "".join(_element(wire_name(name), value) for name, value in values.items())


def _element(tag: str, value: Any) -> str:
    # The schema requires every element, even of an empty array, and lets it be nil instead.
    match value:
        case None | []:
            return f'<{tag} xsi:nil="1"/>'
        case str():
            if NOT_XML.search(value):
                raise ValueError(f"{tag} holds a control character, which SOAP cannot carry")
            # A parser would turn a bare carriage return into a line feed.
            content = escape(value, {"\r": "&#13;"})
        case bool() | int() | float():
            content = str(value).lower()
        case bytes():
            content = b64encode(value).decode()
        case datetime():
            content = timestamp(value)
        case [*items]:
            return "".join(_element(tag, item) for item in items)
        case _:
            content = _children(value if isinstance(value, Mapping) else vars(value))
    return f"<{tag}>{content}</{tag}>"


def body(content: bytes) -> Element:
    """The answer or fault in an envelope. Raises `ValueError`, as it does for any DTD."""
    try:
        found = fromstring(content, forbid_dtd=True).find(f"{{{_ENVELOPE}}}Body/*")
    except ParseError:
        found = None
    if found is None:
        raise ValueError("not a SOAP envelope")
    return found


def read(elements: Sequence[Element], kind: Any) -> Any:
    """The value of type `kind` that is held in `elements`, which are siblings of one name."""
    if get_origin(kind) in (Sequence, list):
        (item,) = get_args(kind)
        return [read([e], item) for e in elements if _optional(item) or not _nil(e)]
    if not elements or _nil(elements[0]):
        if _optional(kind):
            return None
        raise ValueError("a value is missing")
    if _optional(kind):
        kind = get_args(kind)[0]
    if isinstance(kind, type) and is_dataclass(kind):
        fields = {tag: read(elements[0].findall(path), t) for tag, path, t in _fields(kind)}
        return kind(**fields)
    return _READERS.get(kind, str)(elements[0].text or "")


@cache
def _fields(kind: type) -> list[tuple[str, str, Any]]:
    return [(name, "{*}" + wire_name(name), hint) for name, hint in get_type_hints(kind).items()]


def _optional(kind: Any) -> bool:
    return get_origin(kind) in (Union, UnionType) and NoneType in get_args(kind)


def _nil(element: Element) -> bool:
    return element.get(f"{{{_INSTANCE}}}nil") in ("1", "true")
