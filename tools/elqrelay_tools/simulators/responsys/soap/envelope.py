"""SOAP 1.1 envelopes, in and out."""

from dataclasses import dataclass
from xml.etree.ElementTree import Element, ParseError

from defusedxml.ElementTree import fromstring
from flask import Response, request

from ..access import NOT_A_TOKEN
from ..errors import Refusal
from .schema import NAMESPACE, malformed, text

_SOAP = "http://schemas.xmlsoap.org/soap/envelope/"

# The fault schema has no code for these, so they travel as the faultstring itself.
_BARE_CODES = {
    "ACCOUNT_SUSPENDED",
    "API_BLOCKED",
    "API_LIMIT_EXCEEDED",
    "INTERNAL_CAPACITY_LIMIT_EXCEEDED",
    "INVALID_REQUEST_CONTENT",
    "MAX_CONCURRENT_SESSIONS_EXCEEDED",
    "SERVICE_UNAVAILABLE",
}
_SOAP_CODES = {
    "INVALID_USER_NAME_PASSWORD": "INVALID_PASSWORD",
    "PROFILE_EXTENSION_ALREADY_EXISTS": "TABLE_ALREADY_EXISTS",
}
_UNEXPECTED = {"INVALID_SESSION_ID", "INVALID_SOAP_HEADER", "UNEXPECTED_EXCEPTION"}


@dataclass(frozen=True)
class Envelope:
    root: Element
    operation: str
    body: Element

    def header(self, name: str, child: str) -> str:
        # Responsys has been recorded accepting <sessionHeader>, in lower case and no namespace.
        for header in self.root.iterfind(f"{{{_SOAP}}}Header/*"):
            named = header.tag.rpartition("}")[2].lower() == name.lower()
            if named and (value := header.findtext(f"{{*}}{child}")):
                return value
        raise Refusal("INVALID_SOAP_HEADER", f"{name} is missing")


def received() -> Envelope:
    if request.mimetype != "text/xml" or request.headers.get("SOAPAction") not in ("", '""'):
        raise malformed("A SOAP 1.1 request is text/xml, with an empty SOAPAction")
    try:
        root = fromstring(request.get_data(), forbid_dtd=True)
    except (ParseError, ValueError, LookupError) as error:
        raise malformed(f"The request is not acceptable XML: {error}") from None
    bodies = root.findall(f"{{{_SOAP}}}Body/{{{NAMESPACE}}}*")
    if root.tag != f"{{{_SOAP}}}Envelope" or len(bodies) != 1:
        raise malformed(f"The body must hold one element in the namespace {NAMESPACE}")
    return Envelope(root, bodies[0].tag.rpartition("}")[2], bodies[0])


def answer(operation: str, content: str) -> Response:
    return _response(
        f'<{operation}Response xmlns="{NAMESPACE}">{content}</{operation}Response>', 200
    )


def fault(refusal: Refusal, name: str, padded: bool) -> Response:
    code = _SOAP_CODES.get(refusal.code, refusal.code)
    if refusal.detail == NOT_A_TOKEN:
        code = "INVALID_SESSION_ID"
    if code in _BARE_CODES:
        string, detail = f" {code} " if padded else code, text(refusal.detail)
    else:
        string = "UnexpectedErrorFault" if code in _UNEXPECTED else name
        detail = (
            f'<{string} xmlns="urn:fault.ws.rsys.com"><exceptionCode>{code}</exceptionCode>'
            f"<exceptionMessage>{text(refusal.detail)}</exceptionMessage></{string}>"
        )
    side = "Client" if code == "INVALID_REQUEST_CONTENT" else "Server"
    return _response(
        f"<soapenv:Fault><faultcode>soapenv:{side}</faultcode><faultstring>{string}</faultstring>"
        f"<detail>{detail}</detail></soapenv:Fault>",
        500,
    )


def _response(body: str, status: int) -> Response:
    return Response(
        f"<?xml version='1.0' encoding='UTF-8'?><soapenv:Envelope xmlns:soapenv=\"{_SOAP}\">"
        f"<soapenv:Body>{body}</soapenv:Body></soapenv:Envelope>",
        status,
        content_type="text/xml;charset=UTF-8",
    )
