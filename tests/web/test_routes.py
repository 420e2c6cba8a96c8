"""What every route does before anything else, and what it makes of bad input."""

import re
import time
from unittest.mock import patch
from uuid import uuid4

import pytest
import requests

from elqrelay.web.signature import sign
from elqrelay_tools.local.customer import WELCOME
from tests.support.harness import call, new_customer, signed_url

pytestmark = pytest.mark.local_stack("plain")

EMAIL = "/services/responsys-email"
SIGNED = [
    ("GET", "/app/enable"),
    ("POST", "/app/enable"),
    ("GET", "/app/configure"),
    ("GET", "/app/status"),
    ("POST", "/app/uninstall"),
    ("POST", f"{EMAIL}/create"),
    ("POST", f"{EMAIL}/copy"),
    ("GET", f"{EMAIL}/configure"),
    ("DELETE", f"{EMAIL}/delete"),
    ("POST", f"{EMAIL}/notify"),
    ("POST", "/services/no-such-service/notify"),
    ("GET", "/services/activity/open"),
    ("POST", "/firehose"),
]


@pytest.fixture(scope="module")
def where(local):
    """The query of a notification for a configured step."""
    customer = new_customer(local)
    step = customer.add_step("responsys-email", WELCOME)
    return {"install": customer.install, "instance": step.id, "execution": "7"}


@pytest.mark.parametrize(("method", "path"), SIGNED)
def test_a_call_that_eloqua_did_not_sign_just_now_is_refused(local, where, method, path):
    url = local.base_url + path

    def signed(client_id=local.client_id, secret=local.client_secret, age=0):
        with patch("elqrelay.web.signature.time") as clock:
            clock.time.return_value = time.time() - age
            return sign(method, url, where, client_id, secret)

    queries = [
        "install=" + where["install"],
        signed(secret="wrong"),
        signed(secret=""),
        signed(client_id="another-app"),
        signed(age=330),
        signed(age=-330),
        signed().replace("execution=7", "execution=8"),
        signed() + "&install=another",
    ]
    statuses = [requests.request(method, f"{url}?{query}").status_code for query in queries]
    assert statuses == [401] * len(queries)


def test_a_signed_url_is_good_for_one_body_only(local, where):
    url = signed_url(local, "POST", f"{EMAIL}/notify", **where)
    first, other = ({"items": [{"Id": record}]} for record in "12")
    statuses = [requests.post(url, json=body).status_code for body in (first, first, other)]
    assert statuses == [204, 204, 401]


@pytest.mark.parametrize(("method", "action"), [("DELETE", "delete"), ("GET", "configure")])
def test_an_instance_answers_only_to_its_own_install_and_service(local, where, method, action):
    tries = [
        (EMAIL, {"install": str(uuid4())}),
        (EMAIL, {"install": new_customer(local).install}),
        (EMAIL, {"instance": str(uuid4())}),
        ("/services/responsys-sms", {}),
        ("/services/no-such-service", {}),
    ]
    setting = re.compile(r'<input [^>]*value="CITY"')
    for service, change in tries:
        answer = call(local, method, f"{service}/{action}", **where | change)
        assert (answer.ok, setting.search(answer.text)) == (True, None)
    assert setting.search(call(local, "GET", f"{EMAIL}/configure", **where).text)


def test_a_notification_for_an_install_that_we_cannot_reach_is_refused(local, where):
    answer = call(local, "POST", f"{EMAIL}/notify", **where | {"install": str(uuid4())})
    assert (answer.status_code, "not installed" in answer.text) == (404, True)


@pytest.mark.parametrize("service", ["no-such-service", "activity"])
def test_only_a_service_with_steps_is_ever_ready(local, where, service):
    query = where | {"instance": str(uuid4())}
    answer = call(local, "POST", f"/services/{service}/create", **query)
    assert (answer.status_code, answer.json()) == (200, {"requiresConfiguration": True})
    assert not local.stack.store.instances.get(where["install"], query["instance"])


@pytest.mark.parametrize(
    ("body", "change", "cause"),
    [
        (b'{"items": [', {}, "not JSON"),
        (b'{"items": "all"}', {}, "items must be a list"),
        ({"items": [{"Id": "1"}] * 5001}, {}, "limit is 5,000"),
        ({"items": []}, {"execution": "{ExecutionId}"}, "execution is missing"),
        (
            {"items": []},
            {"execution": "1' OR '1"},
            "execution is missing, or is not a whole number",
        ),
        ({"items": []}, {"instance": ""}, "instance is missing"),
    ],
)
def test_a_malformed_notification_is_a_400_that_names_the_cause(local, where, body, change, cause):
    answer = call(local, "POST", f"{EMAIL}/notify", body, **where | change)
    assert answer.status_code == 400
    assert cause in answer.json()["error"]


def test_a_firehose_event_with_no_asset_is_a_400(local, where):
    answer = call(local, "POST", "/firehose", {"eventType": "Created"}, install=where["install"])
    assert (answer.status_code, "assetType" in answer.text) == (400, True)
