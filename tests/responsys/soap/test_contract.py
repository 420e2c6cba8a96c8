"""The SOAP client against Oracle's schemas and real answers."""

import inspect
from collections.abc import Sequence
from dataclasses import fields, is_dataclass
from datetime import UTC, datetime
from types import UnionType
from typing import Literal, Union, get_args, get_origin, get_type_hints

import pytest
from lxml import etree

from elqrelay.errors import Refused
from elqrelay.http import Http
from elqrelay.responsys import (
    Account,
    DeleteMembers,
    FireEvent,
    MergeExtension,
    MergeMembers,
    MergeTable,
    Recipient,
    Responsys,
    Result,
    SendEmail,
    SendSms,
)
from elqrelay.responsys.soap import Soap
from elqrelay.responsys.soap import types as t
from elqrelay.responsys.soap.codec import envelope, wire_name
from tests.responsys.shorthand import ADA, BOB, people

OPERATIONS = [name for name, member in vars(Soap).items() if hasattr(member, "__wrapped__")]
SAMPLES = {
    str: "<é & 1>\r\n",
    int: 7,
    bool: True,
    bytes: b"\0\xff",
    datetime: datetime(2026, 3, 1, tzinfo=UTC),
}
# The schema restricts these strings, which the client passes on as it finds them.
ENUMERATED = {"format": "HTML", "character_encoding": "UTF_8", "exception_code": "INVALID_DATE"}
SEND = {"list": "L", "folder": "F", "campaign_folder": "F"}


def sample(kind, choice):
    """A value of a type. `choice` picks among a literal's values, and if odd leaves out options."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Literal:
        return arguments[choice // 2 % len(arguments)]
    if origin in (Union, UnionType):
        return None if choice % 2 else sample(arguments[0], choice)
    if origin in (Sequence, list):
        return [sample(arguments[0], choice)] * 2
    if is_dataclass(kind):
        hints = get_type_hints(kind)
        return kind(
            *(ENUMERATED.get(f.name) or sample(hints[f.name], choice) for f in fields(kind))
        )
    return SAMPLES[kind]


@pytest.fixture(scope="module")
def validate(recorded):
    schema = etree.XMLSchema(file=str(recorded / "responsys/wsdl/ResponsysWSTypes_Schema.xsd"))

    def validate(message):
        parts = etree.fromstring(message).findall("*/*")
        for part in parts:
            schema.assertValid(part)
        return [etree.QName(part).localname for part in parts]

    return validate


@pytest.fixture
def play(recorded, playback):
    def play(name, status=200, headers=None):
        path = recorded / f"responsys/soap-recorded/{name}-{status}.response.xml"
        playback.will(path.read_bytes(), status, headers)

    return play


@pytest.mark.parametrize("method", OPERATIONS)
def test_an_operation_writes_and_reads_what_the_schema_describes(playback, validate, method):
    name, signature = wire_name(method), inspect.signature(getattr(Soap, method))
    parameters = list(signature.parameters.values())[1:]
    for choice in range(22 if method == "create_document" else 10):
        expected = sample(signature.return_annotation, choice)
        tag = "recipientResult" if "RecipientResult" in repr(expected) else "result"
        parts = vars(expected) if method == "get_content_library_item" else {tag: expected}
        answer = envelope(f"{name}Response", parts, {})
        validate(answer)
        playback.will(answer)
        arguments = {each.name: sample(each.annotation, choice) for each in parameters}

        assert getattr(playback.client().soap, method)(**arguments) == expected
        assert validate(playback.requests[-1].body) == ["SessionHeader", name]


def test_every_operation_of_the_wsdl_is_there(recorded):
    wsdl = etree.parse(str(recorded / "responsys/wsdl/ResponsysWS_Level1.wsdl"))
    offered = {operation.get("name") for operation in wsdl.findall("{*}portType/{*}operation")}
    session = {"login", "logout", "authenticateServer", "loginWithCertificate"}
    not_in_the_guide = {"HaMergeTriggerEmail", "HaMergeTriggerSms"}
    assert offered - {wire_name(name) for name in OPERATIONS} == session | not_in_the_guide


@pytest.mark.parametrize("variables", [{}, {"OFFER": "<10%>"}])
@pytest.mark.parametrize(
    "operation",
    [
        SendEmail("C", opt_in=False, **SEND),
        SendEmail("C", merge=False, match="RIID_", **SEND),
        SendSms("C", opt_in=False, **SEND),
        FireEvent("E", "L", folder="F"),
        MergeMembers("L", opt_in=False, folder="F"),
        MergeMembers("L", update=True, folder="F"),
        MergeExtension("L", "X", folder="F"),
        MergeTable("F", "T"),
        DeleteMembers("L", folder="F"),
    ],
    ids=lambda operation: type(operation).__name__,
)
def test_what_submit_sends_is_valid(playback, validate, operation, variables):
    playback.will("", 400)
    row = {"EMAIL_ADDRESS_": ADA, "MOBILE_NUMBER_": "1202", "RIID_": "5", "CITY_": None}
    with pytest.raises(Refused):
        playback.client("soap").submit(operation, [Recipient(row, variables)])
    assert validate(playback.requests[0].body)[0] == "SessionHeader"


def test_a_session_carries_its_header_and_cookie_until_logout(playback, play, validate):
    play("login", headers={"Set-Cookie": "JSESSIONID=C1DC.node2; Path=/tmws"})
    play("logout")
    with playback.client("soap", logged_in=False) as client:
        client.check()
    login, logout = playback.requests
    assert (validate(login.body), validate(logout.body)) == (["login"], ["SessionHeader", "logout"])
    assert b"DEAR_SESSION_ID" in logout.body
    assert logout.headers["Cookie"] == "JSESSIONID=C1DC.node2"


def test_a_failed_logout_hides_no_result(playback, play):
    play("login")
    play("mergeListMembers")
    playback.will("", 500)
    with playback.client(logged_in=False) as client:
        counts = client.soap.merge_list_members(
            t.InteractObject("F", "L"), t.RecordData(["A"], [t.Record(["1"])]), t.ListMergeRule()
        )
    assert (counts, len(playback.requests)) == (t.MergeResult(0, 1, 0, 1, None), 3)


def test_a_shared_session_is_not_logged_out(playback):
    with playback.client("soap") as client:
        client.check()
    assert playback.requests == []


@pytest.mark.parametrize(
    ("name", "operation", "ids"),
    [
        ("triggerCampaignMessage", SendEmail("C", merge=False, **SEND), ["48614925", "48614965"]),
        ("triggerCustomEvent", FireEvent("E", "L", folder="F"), ["48614925", "48614965"]),
        ("mergeIntoProfileExtension", MergeExtension("L", "X", folder="F"), ["48614925"]),
        ("mergeTableRecordsWithPK", MergeTable("F", "T"), [None]),
    ],
)
def test_real_results_are_read(playback, play, name, operation, ids):
    play(name)
    results = playback.client("soap").submit(operation, people(ADA, BOB)[: len(ids)])
    assert results == [Result(True, id) for id in ids]


@pytest.mark.parametrize(
    ("name", "operation"),
    [
        ("triggerCampaignMessage", SendEmail("C", merge=False, **SEND)),
        ("triggerCustomEvent", FireEvent("E", "L", folder="F")),
    ],
)
def test_two_real_successes_settle_one_row(playback, play, name, operation):
    play(name)
    assert playback.client("soap").submit(operation, people(ADA)) == [Result(True)]


def test_real_members_are_read_with_their_nulls(playback, play):
    play("retrieveListMembers")
    play("retrieveListMembers", 500)
    keys = [f"person{number}@example.com" for number in (9, 10, 11)]

    def numbers():
        found = playback.client("soap").members("L", keys, fields=["MOBILE_NUMBER_"], folder="F")
        return [[member["MOBILE_NUMBER_"] for member in found[key]] for key in keys]

    assert numbers() == [["0000000001"], [None], ["0000000000"]]
    assert numbers() == [[], [], []]


def test_both_steps_of_a_certificate_login_are_valid(simulator, account, validate):
    bodies = []

    class Watched(Http):
        def request(self, method, url, **options):
            bodies.append(options["body"])
            return super().request(method, url, **options)

    issued = account.issue_certificates()
    keys = (None, issued.client_private_key, issued.server_certificate)
    Responsys(Account(simulator.url, account.user, *keys, api="soap"), http=Watched()).check()

    assert [validate(body) for body in bodies] == [
        ["authenticateServer"],
        ["AuthSessionHeader", "loginWithCertificate"],
    ]
