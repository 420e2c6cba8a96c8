import pytest

from elqrelay.installs.configuring import InvalidSettings
from tests.support.harness import new_customer
from tests.support.watching import people, statuses

pytestmark = pytest.mark.local_stack("probes")

EMAIL = "{{Contact.Field(C_EmailAddress)}}"
SMALLEST = {
    "responsys-email": {"campaign": "Welcome"},
    "responsys-sms": {"campaign": "Reminder"},
    "responsys-event": {"event": "SignedUp", "list": "CONTACTS"},
    "responsys-data": {"list": "CONTACTS"},
    "responsys-member": {"list": "CONTACTS", "test": "exists"},
    "responsys-content": {"list": "CONTACTS", "template": "Hello"},
    "queue-feeder": {"fields": {"email": EMAIL}},
}


@pytest.fixture(scope="module")
def customer(local):
    return new_customer(local)


@pytest.mark.parametrize("service", SMALLEST)
def test_only_a_valid_save_makes_a_step_ready(local, customer, service):
    step = customer.add_step(service)
    assert step.requires_configuration
    with pytest.raises(InvalidSettings):
        customer.configure(step, SMALLEST[service] | {"colour": "red"})
    assert step.requires_configuration
    assert step.copy().requires_configuration

    customer.configure(step, SMALLEST[service])
    assert not step.requires_configuration
    copy = step.copy()
    assert not copy.requires_configuration
    assert copy.record_definition == step.record_definition

    assert step.delete().ok
    instances = local.stack.store.instances
    assert instances.get(customer.install, step.id) is None
    assert instances.get(customer.install, copy.id).settings


def test_a_service_with_no_settings_is_ready_at_once(customer):
    step = customer.add_step("tidy-name")
    assert not step.requires_configuration
    assert set(step.record_definition.values()) == {
        "{{Contact.Id}}",
        "{{Contact.Field(C_FirstName)}}",
    }


def test_a_copy_has_its_own_settings_and_outlives_its_original(customer):
    original = customer.add_step("is-customer", {"domains": ["example.com"]})
    kept, changed = original.copy(), original.copy()
    customer.configure(changed, {"domains": ["example.org"]})
    customer.configure(original, {"domains": []})
    original.delete()
    ada = people(customer, "ada")
    runs = [kept.run(ada), changed.run(ada)]
    assert list(map(statuses, runs)) == [["yes"], ["no"]]


def test_a_step_on_a_custom_object_and_its_copy_ask_for_that_objects_fields(customer):
    table, other = (customer.site.add_custom_object(name, ["Code"]) for name in ("A", "B"))
    step = customer.add_step("probe-positive", custom_object=table)
    with pytest.raises(InvalidSettings, match=r"^source: .* is not a field of custom object"):
        customer.configure(step, {"source": other.statement("Code")})
    assert step.requires_configuration
    customer.configure(step, {"source": table.statement("Code")})
    wanted = {f"{{{{CustomObject[{table.id}].Id}}}}", table.statement("Code")}
    assert set(step.record_definition.values()) == wanted
    assert set(step.copy().record_definition.values()) == wanted
