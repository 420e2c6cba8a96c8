import pytest

from tests.support.harness import eventually, logs, new_customer
from tests.support.watching import dead_letters, subscribe

pytestmark = pytest.mark.local_stack("probes")


@pytest.fixture(scope="module")
def changes(local):
    return subscribe(local, "Asset changed")


@pytest.fixture(scope="module")
def customer(local, changes):
    customer = new_customer(local)
    site = customer.site
    customer.account.add_table("CAMPAIGNS", {"ID": "STR25", "NAME": "STR500"}, ["ID"])
    site.fire("Campaign", "Draft", site.add_campaign("Unheard").id)
    site.fire("Email", "Created", site.add_asset("Email", "Unheard").id)
    site.fire("Campaign", "Created", site.add_campaign("Spring").id)
    form = site.add_asset("Form", "Sign up")
    site.fire("Form", "Created", form.id)
    site.fire("Form", "Updated", form.id)
    return customer


def test_each_listener_hears_its_own_assets_and_events_though_another_fails(local, customer):
    account = customer.account
    eventually(lambda: account.rows("CAMPAIGNS") and len(account.members()) >= 2)
    eventually(lambda: any("ValueError" in line and 'in broken"' in line for line in logs(local)))
    assert [row["NAME"] for row in account.rows("CAMPAIGNS")] == ["Spring"]
    assert {row["EMAIL_ADDRESS_"] for row in account.members()} == {
        "form.created@example.com",
        "form.updated@example.com",
    }


def test_a_listener_that_is_not_repeatable_is_dead_lettered_with_its_reason(local, customer):
    found = dead_letters(local, "firehose", 1)
    assert list(found.values()) == ["probe-broken-once: ValueError: Failed on Spring"]


def test_every_change_is_published_whoever_listens(customer, changes):
    eventually(lambda: len(changes()) >= 5)
    (spring,) = (each for each in changes() if each["asset_name"] == "Spring")
    assert spring.keys() == {"v", "install", "id", "asset_name", "event"}
    assert (spring["install"], spring["event"]["eventType"]) == (customer.install, "Created")
