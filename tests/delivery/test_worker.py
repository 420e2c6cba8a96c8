from types import SimpleNamespace

import pytest

from tests.support.harness import new_customer, outcomes
from tests.support.watching import ledger, people, reasons, statuses

pytestmark = pytest.mark.local_stack("probes")

ORDERS = ("fine", "reject", "suppress", "misconfigured", "crash")


@pytest.fixture(scope="module")
def customer(local):
    return new_customer(local)


@pytest.fixture(scope="module")
def ran(customer):
    site, account = customer.site, customer.account

    def run(service, records, settings=None, **options):
        return customer.add_step(service, settings, **options).run(records)

    ran = SimpleNamespace()
    obedient = people(customer, *ORDERS)
    ran.once = run("probe-once", obedient + people(customer, "flaky", "later"))
    flaky = site.add_contacts([{"C_EmailAddress": "flaky@example.org"}])
    ran.repeatable = run("probe-repeatable", obedient + flaky)
    ran.batch = run("probe-batch", customer.add_people(200) + obedient)

    names = [("ada", "ADA"), ("ian", "McKellen"), ("anon", "")]
    named = site.add_contacts(
        [{"C_EmailAddress": f"{at}@example.net", "C_FirstName": name} for at, name in names]
    )
    ran.tidy = run("tidy-name", named)
    ran.customers = run("is-customer", [named[0], obedient[0]], {"domains": ["example.net"]})
    account.add_member("ada@example.net")
    account.add_member("ian@example.net", permission="O")
    ran.member = run("responsys-member", named, {"list": "CONTACTS", "test": "opted-in"})
    ran.tier = run("set-tier", named, {"tier": "Gold"})

    table = ran.table = site.add_custom_object("Orders", {"Typed": "string", "Total": "number"})
    rows = [{"Typed": "12", "contact": named[0]}, {"Typed": "-3"}, {"Typed": "lots"}]
    orders = site.add_records(table, rows)
    source = {"source": table.statement("Typed")}
    ran.copy = run(
        "probe-copy", orders, source | {"to": table.statement("Total")}, custom_object=table
    )
    ran.positive = run("probe-positive", orders, source, custom_object=table)
    exists = {"list": "CONTACTS", "test": "exists"}
    ran.buyers = run("responsys-member", orders, exists, custom_object=table)
    return ran


def test_a_failure_affects_only_its_own_record(ran):
    assert statuses(ran.once)[:5] == ["complete", "errored", "complete", "invalid", "errored"]


def test_a_function_that_is_not_repeatable_is_retried_only_at_its_own_request(ran, customer):
    assert statuses(ran.once)[5:] == ["errored", "complete"]
    assert reasons(customer, ran.once.step) == {
        ("rejected", "Told to reject"): 1,
        ("suppressed", "Told to suppress"): 1,
        ("misconfigured", "Told to misconfigured"): 1,
        ("unknown", "ValueError: Told to crash"): 1,
        ("unknown", "ValueError: Not this time"): 1,
    }


def test_a_repeatable_function_is_retried_and_then_given_up(ran, customer):
    assert statuses(ran.repeatable)[4:] == ["errored", "complete"]
    found = reasons(customer, ran.repeatable.step)
    assert found["rejected", "Failed 3 times. ValueError: Told to crash"] == 1


def test_an_exception_in_a_batch_affects_only_that_batch(ran, customer):
    assert statuses(ran.batch) == ["yes"] * 200 + ["errored"] * 5
    assert reasons(customer, ran.batch.step) == {
        ("unknown", "ValueError: One spoiled the batch"): 5
    }


def test_an_action_writes_fields_back(ran, customer):
    assert statuses(ran.tidy) == ["complete", "complete", "errored"]
    names = [customer.site.contacts.row(each)["C_FirstName"] for each in ran.tidy.records]
    assert names == ["Ada", "McKellen", ""]
    assert outcomes(*ledger(customer, ran.tidy.step)) == {"done": 2, "rejected": 1}


def test_a_record_whose_value_eloqua_refuses_is_errored_and_the_rest_are_written(ran, customer):
    assert statuses(ran.copy) == ["complete", "complete", "errored"]
    totals = [ran.table.row(each)["Total"] for each in ran.copy.records]
    assert [total and float(total) for total in totals] == [12, -3, ""]
    ((outcome, reason),) = reasons(customer, ran.copy.step)
    assert outcome == "done"  # so that a retry does not run the action again
    assert reason.startswith(f"Eloqua refused {ran.table.statement('Total')}: Invalid data")
    assert not ran.copy.late_reports


def test_a_decision_sends_contacts_down_the_yes_and_no_paths(ran):
    assert statuses(ran.customers) == ["yes", "no"]
    assert statuses(ran.member) == ["yes", "no", "no"]


def test_a_decision_on_a_custom_object_reports_yes_no_and_errored(ran):
    assert statuses(ran.positive) == ["yes", "no", "errored"]


def test_a_custom_object_record_is_known_by_its_linked_contact(ran):
    assert statuses(ran.buyers) == ["yes", "no", "no"]


def test_a_service_of_ones_own_can_leave_the_call_to_the_pipeline(ran, customer):
    assert statuses(ran.tier) == ["complete", "complete", "errored"]
    assert [row["TIER"] for row in customer.account.rows("LOYALTY")] == ["Gold", "Gold"]


def test_a_menu_sees_the_assets_executions(ran, customer):
    ledger(customer, ran.tidy.step)
    page = customer.site.browse(customer.site.menu_url("record-count", ran.tidy.step.asset))
    assert "Campaign for tidy-name: <b>3</b> records" in page.text
