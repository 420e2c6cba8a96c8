from types import SimpleNamespace

import pytest

from tests.support.harness import eventually, new_customer
from tests.support.watching import dead_letters, ledger, people, put, reasons

pytestmark = pytest.mark.local_stack("probes")

EMAIL = "{{Contact.Field(C_EmailAddress)}}"
SETTINGS = {"fields": {"city": "{{Contact.Field(C_City)}}", "email": EMAIL}}


@pytest.fixture(scope="module")
def customer(local):
    return new_customer(local)


@pytest.fixture(scope="module")
def feed(local, customer):
    def feed(step, records):
        message = {"install": customer.install, "instance": step.id, "records": records}
        return put(local, "FeedQueueUrl", message)

    return feed


@pytest.fixture(scope="module")
def steps(local, customer, feed):
    def active(service, settings=None, **options):
        step = customer.add_step(service, settings, **options)
        assert step.activate().ok
        return step

    steps = SimpleNamespace(poll=active("probe-poll"), queue=active("queue-feeder", SETTINGS))
    people(customer, "known", C_City="Leeds")
    records = [{"city": "York", "email": "new@example.com"}, {"email": "known@example.com"}]
    feed(steps.queue, [*records, {"email": "not an address"}])

    steps.by_id = active("queue-feeder", {"fields": {"id": "{{Contact.Id}}"}, "identifier": "id"})
    feed(steps.by_id, [{"id": people(customer, "numbered")[0]}])

    table = steps.table = customer.site.add_custom_object("Orders", ["Code", "Item"])
    fields = {"code": table.statement("Code"), "item": table.statement("Item")}
    settings = {"fields": fields, "identifier": "code"}
    steps.orders = active("queue-feeder", settings, custom_object=table)
    feed(steps.orders, [{"code": 7, "item": "Tea"}])

    steps.webinar = active("webinar-attendees")
    watched = {"stayed": 45, "left": 2}
    rows = [{"email": f"{n}@example.com", "name": n, "minutes": m} for n, m in watched.items()]
    feed(steps.webinar, rows)

    steps.draft = customer.add_step("queue-feeder", SETTINGS)
    feed(steps.draft, [{"email": "early@example.com"}])
    steps.flood = active("probe-flood")
    feed(steps.flood, [{"count": 5_001}])
    return steps


def fed(step, count, *columns):
    eventually(lambda: len(step.fed) >= count)
    rows = map(step.table.row, step.fed)
    return sorted(tuple(row[name] for name in columns or ["C_EmailAddress"]) for row in rows)


def held(customer, step):
    return [each for each in ledger(customer, step) if each.state == "held"]


def test_records_are_created_or_matched_and_a_field_left_out_keeps_its_value(steps):
    assert fed(steps.queue, 2, "C_EmailAddress", "C_City") == [
        ("known@example.com", "Leeds"),
        ("new@example.com", "York"),
    ]


def test_a_row_that_eloqua_refuses_is_rejected_with_its_reason(steps, customer):
    ((outcome, reason),) = reasons(customer, steps.queue)
    assert outcome == "rejected"
    assert "email address" in reason.lower()


def test_existing_contacts_can_be_fed_by_id(steps):
    assert fed(steps.by_id, 1) == [("numbered@example.com",)]


def test_a_feeder_on_a_custom_object_creates_its_records(steps):
    assert fed(steps.orders, 1, "Code", "Item") == [("7", "Tea")]


def test_a_feeder_of_ones_own_chooses_its_rows(steps):
    assert fed(steps.webinar, 1, "C_FirstName") == [("stayed",)]


def test_an_import_takes_at_most_5000_records(steps, customer):
    assert len(set(fed(steps.flood, 5_001))) == len(steps.flood.fed) == 5_001
    syncs = [each for each in customer.site.syncs if steps.flood in each.definition.steps]
    assert len(syncs) == 2


def test_records_are_held_whenever_the_campaign_is_not_active(local, steps, customer, feed):
    step = steps.draft
    assert held(customer, step)
    assert not step.fed
    step.activate("ActivatedBySchedule")
    assert fed(step, 1) == [("early@example.com",)]

    ledger(customer, step)
    step.deactivate("Paused")
    eventually(lambda: not local.stack.store.instances.get(customer.install, step.id).active)
    feed(step, [{"email": "late@example.com"}])
    eventually(lambda: held(customer, step))
    assert len(step.fed) == 1
    step.activate("Active")
    assert fed(step, 2) == [("early@example.com",), ("late@example.com",)]


def test_a_feeder_with_an_interval_is_polled_only_while_active(local, steps, customer):
    assert set(fed(steps.poll, 2)) == {("polled@example.com",)}

    def stored():
        return local.stack.store.instances.get(customer.install, steps.poll.id)

    steps.poll.deactivate()
    eventually(lambda: not stored().active)
    local.stack.store.instances.update(stored(), visited_at=1)  # long overdue
    local.sweep()
    assert stored().visited_at == 1


def test_a_bad_message_is_dead_lettered_whole_with_its_reason(local, steps, customer, feed):
    good = {"email": "innocent@example.com"}
    action = customer.add_step("tidy-name")
    expected = {
        put(local, "FeedQueueUrl", "{oops"): "The body is not JSON",
        put(local, "FeedQueueUrl", {"records": []}): "install is missing",
        feed(action, [good]): f"has no feeder {action.id}",
        feed(customer.add_step("queue-feeder"), [good]): "The step is not configured",
        feed(steps.queue, "ada"): "records must be a list",
        feed(steps.queue, None): "records is missing",
        feed(steps.queue, [good] * 5_001): "the limit is 5,000",
        feed(steps.queue, [good, {"city": "Hull"}]): "records.1: email is missing",
        feed(steps.queue, [good | {"town": "Hull"}]): "records.0: the step has no field 'town'",
    }
    found = dead_letters(local, "feed", len(expected))
    for body, reason in expected.items():
        assert reason in found[body]
    contacts = customer.site.contacts
    assert good["email"] not in {contacts.row(each)["C_EmailAddress"] for each in contacts.ids()}
