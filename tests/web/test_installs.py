from urllib.parse import parse_qs, urlsplit
from uuid import uuid4

import boto3
import pytest
import requests

from elqrelay_tools.local.customer import PASSWORD, WELCOME
from tests.support.harness import call, closed

pytestmark = pytest.mark.local_stack("plain")


def stored(local, install):
    env = local.stack.store.env
    items = boto3.client("dynamodb").query(
        TableName=env.table,
        KeyConditionExpression="pk = :pk",
        ExpressionAttributeValues={":pk": {"S": install}},
    )["Items"]
    objects = boto3.client("s3").list_objects_v2(Bucket=env.bucket, Prefix=f"{install}/")
    return items, objects.get("Contents", [])


def enable(local, **query):
    query = {"install": str(uuid4()), "callback": f"{local.eloqua.url}/done"} | query
    return call(local, "POST", "/app/enable", **query)


def test_an_install_knows_its_site_and_keeps_its_secrets_sealed(local, customer):
    install = local.stack.install(customer.install)
    assert (install.site_name, install.base_url) == (customer.name, customer.site.url)
    vault = local.stack.store.vault
    tokens = vault.read(vault.get(customer.install, "eloqua"))
    everything = repr(stored(local, customer.install))
    assert customer.name in everything
    assert not any(each in everything for each in (PASSWORD, tokens["access"], tokens["refresh"]))


def test_status_is_always_200_and_says_what_is_missing(local, customer):
    known = call(local, "GET", "/app/status", install=customer.install)
    assert known.json() == {"status": "up", "eloqua": "connected", "responsys": "connected"}
    unknown = call(local, "GET", "/app/status", install=str(uuid4()))
    assert (unknown.status_code, "not authorised" in unknown.json()["eloqua"]) == (200, True)


def test_a_state_works_once(local):
    state = parse_qs(urlsplit(enable(local).headers["Location"]).query)["state"][0]
    url = f"{local.base_url}/app/oauth/callback"
    tries = (
        {"state": state, "error": "access_denied"},
        {"state": state, "code": "x"},
        {"code": "x"},
    )
    assert [requests.get(url, params=each).status_code for each in tries] == [403, 400, 400]


@pytest.mark.parametrize("callback", ["", "https://eloqua.com.invalid/", "http://a.eloqua.com/"])
def test_the_browser_is_only_ever_sent_back_to_eloqua(local, callback):
    answer = enable(local, callback=callback)
    assert (answer.status_code, "callback" in answer.text) == (400, True)


@pytest.mark.parametrize("claim", [{"site": "Elsewhere"}, {"siteid": "987654321"}])
def test_authorising_another_site_than_the_installing_one_stores_nothing(local, customer, claim):
    install = str(uuid4())
    answer = customer.site.browse(enable(local, install=install, **claim).headers["Location"])
    assert answer.status_code == 403
    assert stored(local, install) == ([], [])


def test_an_install_cannot_be_taken_over_by_authorising_another_site(local, customer):
    stranger = local.eloqua.add_site("Stranger")
    answer = stranger.browse(enable(local, install=customer.install).headers["Location"])
    assert answer.status_code == 403
    assert local.stack.install(customer.install).site_name == customer.name


def test_a_reinstall_keeps_the_responsys_account_and_is_erased_under_its_new_id(local, customer):
    new_id = customer.site.install()
    assert new_id != customer.install
    assert local.stack.install(new_id).responsys_user == customer.name
    assert customer.site.uninstall().ok
    for each in (customer.install, new_id):
        (marker,), objects = stored(local, each)
        assert ("uninstalled_at" in marker, customer.name in repr(marker), objects) == (
            True,
            False,
            [],
        )


def test_a_repeated_create_keeps_the_settings(local, customer):
    step = customer.add_step("responsys-email", WELCOME)
    query = {"install": customer.install, "instance": step.id}
    answer = call(local, "POST", "/services/responsys-email/create", **query).json()
    assert answer == {"requiresConfiguration": False, "recordDefinition": step.record_definition}


def test_uninstalling_leaves_only_a_marker(local, customer):
    customer.add_step("responsys-email", WELCOME).run(customer.add_people(3))
    closed(customer)
    assert all(stored(local, customer.install))
    assert customer.site.uninstall().ok
    (marker,), objects = stored(local, customer.install)
    assert (customer.name in repr(marker), objects) == (False, [])
    query = {"install": customer.install, "instance": str(uuid4())}
    late = call(local, "POST", "/services/responsys-email/create", **query)
    assert (late.status_code, late.json()) == (200, {"requiresConfiguration": True})
    assert stored(local, customer.install) == ([marker], [])
