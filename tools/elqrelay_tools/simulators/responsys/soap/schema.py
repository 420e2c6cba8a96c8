"""The SOAP types in brief, and one strict reader and one writer that work from them.

A sequence is written as its elements in order, each `name` or `name:type`; the type is string
unless given. A suffix of "+" means one or more, and "?" that it may be left out. Any other
element must be present, if only as nil. An enumeration is written as its values, joined by "|".
"""

import base64
import re
from collections.abc import Callable, Mapping
from datetime import datetime
from functools import cache
from typing import Any
from xml.etree.ElementTree import Element
from xml.sax.saxutils import escape

from ..errors import Refusal

NAMESPACE = "urn:ws.rsys.com"

_XSI = "http://www.w3.org/2001/XMLSchema-instance"
_TYPES = {
    "Object": "folderName objectName",
    "Login": "sessionId",
    "ServerAuth": "authSessionId encryptedClientChallenge:byte+ serverChallenge:byte+",
    "Folder": "name",
    "LibraryFolder": "path",
    "Field": "fieldName fieldType:FieldType custom:boolean dataExtractionKey:boolean",
    "FieldType": "STR500|STR4000|NUMBER|INTEGER|TIMESTAMP",
    "Record": "fieldValues+",
    "RecordData": "fieldNames+ records:Record+ mapTemplateName?",
    "SmsRecordData": "fieldNames+ record:Record",
    "Retrieved": "recordData:RecordData",
    "QueryColumn": "RIID|CUSTOMER_ID|EMAIL_ADDRESS|MOBILE_NUMBER",
    "UpdateOnMatch": "REPLACE_ALL|NO_UPDATE",
    "MatchOperator": "NONE|AND|OR",
    "Permission": "OPTIN|OPTOUT",
    "MergeRule": """insertOnNoMatch:boolean updateOnMatch:UpdateOnMatch matchColumnName1
        matchColumnName2 matchColumnName3 matchOperator:MatchOperator optinValue optoutValue
        htmlValue textValue rejectRecordIfChannelEmpty defaultPermissionStatus:Permission""",
    "Counts": "insertCount:long updateCount:long rejectedCount:long totalCount:long errorMessage",
    "RecipientResult": "recipientId:long errorMessage",
    "Deleted": "id success:boolean exceptionCode errorMessage",
    "EmailFormat": "TEXT_FORMAT|HTML_FORMAT|MULTIPART_FORMAT|NO_FORMAT",
    "Recipient": """listName:Object recipientId:long customerId emailAddress mobileNumber
        emailFormat:EmailFormat""",
    "OptionalData": "name value",
    "RecipientData": "recipient:Recipient optionalData:OptionalData+",
    "TriggerData": "optionalData:OptionalData+",
    "Triggered": "recipientId:long success:boolean errorMessage",
    "CustomEvent": """eventName eventId:long eventStringDataMapping eventDateDataMapping
        eventNumberDataMapping""",
    "ProofType": "LAUNCH_TO_ADDRESS|LAUNCH_TO_PROOFLIST|LAUNCH_TO_ADDRESS_USING_PROOFLIST",
    "Proof": "proofEmailAddress proofLaunchType:ProofType",
    "Chunk": "CHUNK_10K|CHUNK_50K|CHUNK_100K|CHUNK_500K|CHUNK_1M",
    "Preferences": """enableLimit:boolean recipientLimit:long enableNthSampling:boolean
        samplingNthSelection:long samplingNthInterval:long samplingNthOffset:long
        enableProgressAlerts:boolean progressEmailAddresses progressChunk:Chunk""",
    "Launched": "launchId:long",
    "LaunchStatus": "launchId:long launchState launchType launchDate:dateTime campaign",
    "Encoding": "ISO_8859_1|windows_1257|ISO_8859_2|gb2312|big5|ISO_8859_7|SJIS|euc_kr|koi8_r|"
    "ISO_8859_9|UTF_8",
    "Content": "content format characterEncoding:Encoding",
    "Image": "image:base64 imageName",
    "ItemData": "item:base64",
}
_PARSERS: dict[str, Callable[[str], Any]] = {
    "boolean": lambda text: {"true": True, "1": True, "false": False, "0": False}[text],
    "long": int,
    "byte": lambda text: int(text).to_bytes(signed=True)[0],
    "dateTime": datetime.fromisoformat,
    "base64": lambda text: base64.b64decode("".join(text.split()), validate=True),
}
_FORMATTERS: dict[str, Callable[[Any], str]] = {
    "boolean": lambda value: "true" if value else "false",
    "byte": lambda value: str(int.from_bytes([value], signed=True)),
    "dateTime": lambda value: value.isoformat(timespec="milliseconds"),
    "base64": lambda value: base64.b64encode(value).decode(),
}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def malformed(detail: str) -> Refusal:
    return Refusal("INVALID_REQUEST_CONTENT", detail)


@cache
def elements(sequence: str) -> list[tuple[str, str, str]]:
    """The name, type and suffix of each element."""
    found = re.findall(r"(\w+)(?::(\w+))?([+?]?)", sequence)
    return [(name, type or "string", suffix) for name, type, suffix in found]


def read(parent: Element, sequence: str) -> dict[str, Any]:
    children, at, values = list(parent), 0, {}
    for name, type, suffix in elements(sequence):
        found: list[Any] = []
        while at < len(children) and children[at].tag == f"{{{NAMESPACE}}}{name}":
            found.append(_value(children[at], type))
            at += 1
        if (not found and suffix != "?") or (len(found) > 1 and suffix != "+"):
            raise malformed(f"Missing, repeated or misplaced element {name} in {parent.tag}")
        values[name] = found if suffix == "+" else next(iter(found), None)
    if at < len(children):
        raise malformed(f"Unexpected subelement {children[at].tag}")
    return values


def _value(element: Element, type: str) -> Any:
    if element.get(f"{{{_XSI}}}nil") in ("1", "true"):
        return None
    definition, text = _TYPES.get(type, ""), element.text or ""
    if definition and "|" not in definition:
        return read(element, definition)
    if len(element):
        raise malformed(f"Unexpected subelement {element[0].tag}")
    if type == "string" or text in filter(None, definition.split("|")):
        return text
    # Responsys has been recorded accepting an empty eventId.
    if type == "long" and not text:
        return None
    try:
        return _PARSERS[type](text.strip())
    except (KeyError, ValueError, OverflowError):
        raise malformed(f"{text!r} is not a valid value for {element.tag}") from None


def write(values: Mapping[str, Any], sequence: str) -> str:
    parts = []
    for name, type, suffix in elements(sequence):
        value = values.get(name)
        if value is None and suffix == "?":
            continue
        # An array cannot be empty, so an empty one travels as a single nil.
        for each in (value or [None]) if suffix == "+" else [value]:
            if each is None:
                parts.append(f'<{name} xmlns:xsi="{_XSI}" xsi:nil="1" />')
            elif isinstance(each, Mapping):
                parts.append(f"<{name}>{write(each, _TYPES[type])}</{name}>")
            else:
                parts.append(f"<{name}>{text(_FORMATTERS.get(type, str)(each))}</{name}>")
    return "".join(parts)


def text(value: str) -> str:
    return escape(_NOT_XML.sub("?", value), {"\r": "&#xd;"})
