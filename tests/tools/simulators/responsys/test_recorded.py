"""Requests that a real Responsys answered get the same answers from the simulator."""

import json
import re
from urllib.parse import parse_qsl
from xml.etree.ElementTree import fromstring

import requests

from tests.tools.simulators.responsys.test_rest import Rest


def without_ids(answer):
    """Blank what differs from run to run: tokens, times, hosts and recipient ids."""
    text = json.dumps(answer, sort_keys=True)
    text = re.sub(r'"(authToken|endPoint)": "[^"]+"', r'"\1": ""', text)
    return re.sub(r'("(issuedAt|recipientId)": |\[")\d{4,}', r"\g<1>0", text)


def add_recorded_list(account):
    account.add_folder("rspec_tests")
    account.add_list("rspec_list1", folder="rspec_tests")
    account.add_campaign("rspec_campaign1", list="rspec_list1", folder="rspec_tests")
    account.add_event("rspec_event1")
    for number, mobile in ((9, "0000000001"), (10, None), (11, "0000000000")):
        account.add_member(f"person{number}@example.com", list="rspec_list1", MOBILE_NUMBER_=mobile)


def test_recorded_rest_requests_get_the_recorded_answers(sim, recorded):
    rest = Rest(sim, "api_user")
    account = rest.account
    for folder in ("test_api", "CONTACTS_LIST"):
        account.add_folder(folder)
    account.add_list("api_list_example", {"BIRTHDATE": "TIMESTAMP"})
    account.add_list("CONTACTS_LIST", folder="CONTACTS_LIST")
    for campaign in ("test", "[TEST]_Masivo_Cyber_Nov17_test"):
        account.add_campaign(campaign, list="CONTACTS_LIST")
    account.add_event("test")
    account.add_member("person5@example.com", list="CONTACTS_LIST")
    account.add_member("person7@example.com", list="CONTACTS_LIST", deliverable=False)

    exchanges = json.loads((recorded / "responsys/rest-v1.3-recorded/exchanges.json").read_text())
    assert len(exchanges) == 22
    for exchange in exchanges:
        sent, status = exchange["request"], exchange["status"]
        if exchange["path"].endswith("/auth/token"):
            form = dict(parse_qsl(sent.replace("REDACTED", "secret" if status == 200 else "wrong")))
            response = rest.log_in(token=rest.token, **form)
            rest.token = response.json().get("authToken", rest.token)
        else:
            headers = {"Authorization": "stale"} if status == 401 else {}
            response = rest(exchange["path"], sent or None, headers=headers)
        assert response.status_code == status, exchange
        assert without_ids(response.json()) == without_ids(exchange["response"])
        assert response.headers["X-CorrelationID"].startswith("Id-")


def test_requests_recorded_on_version_1_get_the_recorded_answers(sim, recorded):
    rest = Rest(sim)
    add_recorded_list(rest.account)
    exchanges = json.loads((recorded / "responsys/rest-v1-recorded/exchanges.json").read_text())
    assert len(exchanges) == 3
    for exchange in exchanges:
        path = exchange["path"].replace("/v1/", "/v1.3/").replace("?", "/members?")
        response = rest(path, exchange["request"])
        assert response.status_code == exchange["status"]
        assert without_ids(response.json()) == without_ids(exchange["response"])


def test_recorded_soap_requests_get_the_recorded_answers(sim, recorded):
    account = sim.add_account("your_responsys_username", "your_responsys_password")
    add_recorded_list(account)
    # The recorded merge defaults to OPTOUT, and nothing shows that it came before the sends.
    order = ["login", "trigger", "retrieve", "merge", "logout"]
    fields = {"MONTHLY_PURCH": "INTEGER"}
    account.add_extension("rspec_pet1", fields, list="rspec_list1", folder="rspec_tests")
    account.add_folder(folder := "supplement_table1_folder")
    fields = dict.fromkeys(["EMAIL_ADDRESS_", "PET_ID", "PET_NAME"], "STR500")
    account.add_table("supplement_table1_name", fields, ["PET_ID"], folder=folder)
    ids = {"48614925": "5001", "48614965": "5002"}

    def load(path):
        return re.sub(
            "DEAR_SESSION_ID|48614925|48614965", lambda id: ids.get(id[0], ""), path.read_text()
        )

    recordings = recorded / "responsys/soap-recorded"
    paths = [path for prefix in order for path in sorted(recordings.glob(f"{prefix}*.request.xml"))]
    assert len(paths) == 9
    with requests.Session() as http:
        http.headers.update({"Content-Type": "text/xml", "SOAPAction": '""'})
        for path in paths:
            url = f"{sim.url}/webservices/services/ResponsysWSService"
            response = http.post(url, load(path), timeout=10)
            ids.setdefault(
                "DEAR_SESSION_ID", fromstring(response.content).findtext(".//{*}sessionId")
            )
            assert f"-{response.status_code}." in path.name
            assert (
                response.text
                == load(path.with_name(path.name.replace("request", "response"))).strip()
            )
