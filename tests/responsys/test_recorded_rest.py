"""Real REST answers, played to the client."""

import json

import pytest

from elqrelay.errors import NotAuthorised, NotFound, Refused, Unavailable, UntrustedAddress
from elqrelay.responsys import (
    FireEvent,
    MemorySessions,
    MergeMembers,
    MergeTable,
    Recipient,
    Result,
    SendEmail,
)
from tests.responsys.shorthand import ADA, BOB, people

TRIGGER = SendEmail("[TEST]_Masivo_Cyber_Nov17_test", merge=False)
EVENT = FireEvent("test", "CONTACTS_LIST", folder="CONTACTS_LIST")
TABLE = MergeTable("test_api", "test_api_responsys")
LIST = MergeMembers("api_list_example")
NOBODY = Result(False, None, "NO_RECIPIENT_FOUND: Recipient Not Found")
UNDELIVERABLE = "RECIPIENT_STATUS_UNDELIVERABLE: Recipient deliverability status is undeliverable"
TWO = [Result(True, "48614925"), Result(True, "48614965")]

# By position in the recordings: v1's three exchanges, then v1.3's.
RESULTS = {
    1: (SendEmail("rspec_campaign1", merge=False), TWO),
    2: (FireEvent("rspec_event1", "rspec_list1", folder="rspec_tests"), TWO),
    5: (TRIGGER, [NOBODY]),
    8: (LIST, [Result(True, "470515045"), Result(True, "470515065")]),
    9: (LIST, [Result(True, "470515045")]),
    10: (SendEmail(TRIGGER.campaign), [Result(True, "456826505")]),
    11: (SendEmail(TRIGGER.campaign), [Result(False, None, "Bad Email Format")]),
    12: (SendEmail("test", merge=False), [Result(True, "364470825")]),
    13: (SendEmail("test", merge=False), [Result(True, "364470825")]),
    14: (SendEmail("test", merge=False), [NOBODY]),
    15: (SendEmail("test", merge=False), [Result(False, None, UNDELIVERABLE)]),
    17: (EVENT, [Result(True, "364470825")]),
    22: (TABLE, [Result(True), Result(True)]),
    23: (TABLE, [Result(False, None, 'The value "1w" is not valid for the field type INTEGER')]),
}


@pytest.fixture
def play(recorded, playback):
    exchanges = [
        exchange
        for version in ("v1", "v1.3")
        for exchange in json.loads(
            (recorded / f"responsys/rest-{version}-recorded/exchanges.json").read_text()
        )
    ]
    assert len(exchanges) == 25

    def play(number, **changes):
        exchange = exchanges[number]
        answer = exchange["response"] | changes if changes else exchange["response"]
        playback.will(answer, exchange["status"], exchange.get("response_headers"))
        return exchange

    return play


@pytest.mark.parametrize("number", RESULTS)
def test_results_are_read_and_the_request_goes_where_the_real_one_did(playback, play, number):
    operation, expected = RESULTS[number]
    exchange = play(number)

    assert playback.client().submit(operation, people(ADA, BOB)[: len(expected)]) == expected

    (sent,) = playback.requests
    assert sent.path == exchange["path"].replace("/v1/", "/v1.3/")
    assert sent.json.keys() == exchange["request"].keys()


def test_no_such_member_is_an_empty_result(playback, play):
    play(0)
    assert playback.client().members("rspec_list1", [ADA], fields=["RIID_"]) == {ADA: []}


@pytest.mark.parametrize("number", [4, 7])
def test_a_login_gives_the_token_and_the_endpoint(playback, play, number):
    answer, sessions = play(number)["response"], MemorySessions()

    playback.client(logged_in=False, sessions=sessions).check()

    session = sessions.get("rest", pytest.fail)
    assert (session.token, session.endpoint) == (answer["authToken"], answer["endPoint"])
    assert playback.requests[0].path == "/rest/api/v1.3/auth/token"
    assert answer["authToken"] not in repr(session)


def test_an_invalid_token_is_replaced_once_and_no_more(playback, play):
    for _ in range(2):
        play(4, endPoint=playback.url)
        play(3)
    with pytest.raises(Unavailable, match="Id-ccd6245caf83d0861a5c8007"):
        playback.client(logged_in=False).submit(TRIGGER, people(ADA))
    assert len(playback.requests) == 4


def test_a_token_is_not_taken_to_an_untrusted_endpoint(playback, play):
    play(4, endPoint=playback.url.replace("127.0.0.1", "localhost"))
    with pytest.raises(UntrustedAddress):
        playback.client(logged_in=False).submit(TRIGGER, people(ADA))
    assert len(playback.requests) == 1


def test_a_wrong_password_is_not_authorised(playback, play):
    play(6)
    with pytest.raises(NotAuthorised, match="Invalid username or password"):
        playback.client(logged_in=False).check()


def test_a_missing_list_reported_against_a_row_is_not_found(playback, play):
    play(16)
    with pytest.raises(NotFound):
        playback.client().submit(EVENT, people(ADA))


@pytest.mark.parametrize("number", [19, 24])
def test_an_invalid_parameter_that_names_no_row_refuses_the_call(playback, play, number):
    detail = play(number)["response"]["detail"]
    with pytest.raises(Refused) as raised:
        playback.client().submit(TABLE, [Recipient({"OFFERID": "1"})])
    assert (type(raised.value), raised.value.detail) == (Refused, detail)


def test_a_table_is_described(playback, play):
    exchange = play(20)
    play(20)
    table = playback.client().table("test_api", "test_api_responsys")
    assert (table.keys, table.fields) == (("OFFERID",), {"OFFERID": "INTEGER"})
    assert playback.requests[0].path == exchange["path"]


def test_a_missing_table_is_not_found(playback, play):
    play(21)
    with pytest.raises(NotFound):
        playback.client().table("test_api", "test_api_responsys_invalid")
