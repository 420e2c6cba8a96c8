"""Injected faults do the same on every API."""

from concurrent.futures import ThreadPoolExecutor
from xml.etree.ElementTree import fromstring

import pytest
import requests

from tests.tools.simulators.responsys.test_rest import ADA, BOB, WELCOME, Rest, merge, refusal

NIL = 'xsi:nil="1"'


def post_soap(http, url, body, session=""):
    envelope = f"""<e:Envelope xmlns:e="http://schemas.xmlsoap.org/soap/envelope/"
        xmlns="urn:ws.rsys.com" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">
        <e:Header><SessionHeader><sessionId>{session}</sessionId></SessionHeader></e:Header>
        <e:Body>{body}</e:Body></e:Envelope>"""
    headers = {"Content-Type": "text/xml", "SOAPAction": '""'}
    url += "/webservices/services/ResponsysWSService"
    return http.post(url, envelope, headers=headers, timeout=10)


def send_by_soap(rest):
    recipients = "".join(
        f"""<recipientData><recipient><listName {NIL}/><recipientId {NIL}/><customerId {NIL}/>
        <emailAddress>{address}</emailAddress><mobileNumber {NIL}/><emailFormat {NIL}/></recipient>
        <optionalData {NIL}/></recipientData>"""
        for address in (ADA, BOB)
    )
    campaign = "<campaign><folderName>Main</folderName><objectName>Welcome</objectName></campaign>"
    login = "<login><username>api</username><password>secret</password></login>"
    with requests.Session() as http:
        session = fromstring(post_soap(http, rest.url, login).text).findtext(".//{*}sessionId")
        body = f"<triggerCampaignMessage>{campaign}{recipients}</triggerCampaignMessage>"
        return post_soap(http, rest.url, body, session)


def send_asynchronously(rest):
    try:
        response = rest(WELCOME, merge(ADA, BOB), api="asyncApi")
    finally:
        rest.account.queue.release()
    return rest(response.json()["links"][1]["href"].strip()) if response.ok else response


@pytest.fixture(params=["rest", "async", "soap"])
def send(request, rest):
    """Sends to two members, and returns the last answer's text."""
    for address in (ADA, BOB):
        rest.account.add_member(address)
    ways = {"async": send_asynchronously, "soap": send_by_soap}
    return lambda: ways.get(request.param, lambda _: rest(WELCOME, merge(ADA, BOB)))(rest).text


@pytest.mark.parametrize(
    ("kind", "told", "results", "sent"),
    [
        ("throttle", "API_LIMIT_EXCEEDED", 0, False),
        ("capacity", "INTERNAL_CAPACITY_LIMIT_EXCEEDED", 0, False),
        ("maintenance", "SERVICE_UNAVAILABLE", 0, False),
        ("error_before", "UNEXPECTED_EXCEPTION", 0, False),
        ("gateway_error", "<html>", 0, False),
        ("bad_row", "Record 1 = Bad Email Format", 0, False),
        ("error_after", "UNEXPECTED_EXCEPTION", 0, True),
        ("gateway_timeout", "<html>", 0, True),
        ("short_results", "true", 1, True),
        ("long_results", "true", 3, True),
    ],
)
def test_a_fault_strikes_once_and_can_be_traced(rest, send, kind, told, results, sent):
    injection = rest.account.inject(kind, row=1)
    answer = send()
    assert told in answer
    assert answer.count("true") == results
    assert rest.mailed == ([ADA, BOB] if sent else [])
    assert [(call.fault, call.addresses) for call in injection.calls] == [(kind, (ADA, BOB))]
    assert send().count("true") == 2


def test_a_lost_answer_has_still_been_sent(rest, send):
    injection = rest.account.inject("lost_answer")
    with pytest.raises(requests.ConnectionError):
        send()
    call = injection.wait()
    assert (call.accepted, call.status) == (True, None)
    assert [message.call for message in rest.account.outbox] == [call.number] * 2


@pytest.mark.parametrize(("kind", "while_held"), [("hold", []), ("hold_answer", [ADA])])
def test_a_held_call_waits_without_blocking_others(rest, kind, while_held):
    with ThreadPoolExecutor() as pool:
        with rest.account.inject(kind) as hold:
            answer = pool.submit(rest, WELCOME, merge(ADA))
            hold.wait()
            assert rest("/lists").ok
            assert (answer.done(), rest.mailed) == (False, while_held)
        assert answer.result().ok
    assert rest.mailed == [ADA]


def test_the_same_seed_strikes_the_same_calls(sim):
    def statuses(user, seed):
        rest = Rest(sim, user)
        rest.account.inject("error_before", probability=0.5, seed=seed)
        return [rest(WELCOME, merge(ADA)).status_code for _ in range(12)]

    assert statuses("a", 1) == statuses("b", 1) != statuses("c", 2)


def test_a_fault_can_skip_calls_and_then_strike_several(rest):
    rest.account.inject("throttle", skip=1, times=2)
    rest.account.inject("error_before", api="soap")
    assert [rest(WELCOME, merge(ADA)).status_code for _ in range(4)] == [200, 401, 401, 200]


def test_maintenance_stops_logins_too(rest):
    with rest.account.maintenance():
        assert refusal(rest.log_in()) == refusal(rest("/lists")) == (503, "SERVICE_UNAVAILABLE")
    assert rest("/lists").ok


def test_a_token_outlives_refused_connections(sim, rest):
    with sim.refusing_connections(), pytest.raises(requests.ConnectionError):
        rest("/lists")
    assert rest("/lists").ok


def test_a_misspelt_fault_is_an_error(rest):
    with pytest.raises(ValueError, match="lost_answer"):
        rest.account.inject("lose_answer")
