"""What saving a built-in step refuses, and beside which setting it says so."""

from types import SimpleNamespace

import pytest

from elqrelay import Step
from elqrelay.errors import NotAuthorised
from elqrelay.installs.configuring import InvalidSettings, validate
from elqrelay.store.instances import Instance
from elqrelay_services import app

EMAIL, CITY = "{{Contact.Field(C_EmailAddress)}}", "{{Contact.Field(C_City)}}"
LIST = {"list": "CONTACTS"}
GOOD = {
    "email": ("responsys-email", {"campaign": "Welcome"}),
    "sms": ("responsys-sms", {"campaign": "Reminder"}),
    "event": ("responsys-event", LIST | {"event": "SignedUp"}),
    "list": ("responsys-data", LIST),
    "delete": ("responsys-data", LIST | {"target": "delete"}),
    "extension": (
        "responsys-data",
        LIST | {"target": "extension", "extension": "LOYALTY", "fields": {"TIER": CITY}},
    ),
    "table": (
        "responsys-data",
        {"target": "table", "folder": "Main", "table": "ORDERS", "fields": {"order_id": CITY}},
    ),
    "member": ("responsys-member", LIST | {"test": "exists"}),
    "content": ("responsys-content", LIST | {"template": "{{ city_ }}"}),
    "feeder": ("queue-feeder", {"fields": {"email": EMAIL}}),
}


def save(backend, step, changes, custom_object=""):
    name, settings = GOOD[step]
    connections = SimpleNamespace(
        step=lambda instance, parsed: Step(backend, "install", "id", custom_object, parsed)
    )
    instance = Instance(install="install", id="id", custom_object=custom_object)
    store = SimpleNamespace(env=SimpleNamespace(retention_days=30))
    return validate(store, connections, app.get(name), instance, settings | changes)


def column(name):
    return {"fields": {name: CITY}}


@pytest.fixture
def backend(responsys):
    return SimpleNamespace(responsys=responsys)


@pytest.mark.parametrize("step", GOOD)
def test_the_smallest_settings_are_saved(backend, step):
    assert save(backend, step, {})


@pytest.mark.parametrize(
    ("step", "changes", "setting", "reason"),
    [
        ("email", column("email_deliverability_status_"), "fields", "records a bounce"),
        ("list", column("MOBILE_DELIVERABILITY_STATUS_"), "fields", "records a bounce"),
        ("email", {"match": "CUSTOMER_ID_"}, "match", "Add CUSTOMER_ID_ to the profile fields"),
        ("email", {"variables": {"a": CITY}, "constants": {"A": ""}}, "constants", "already"),
        ("email", {"variables": {"CITY_": CITY}}, "variables", "cannot be named 'CITY_'"),
        (
            "email",
            {"address": "{{CustomObject[9].Field[1]}}"},
            "address",
            "not a field of contacts",
        ),
        ("sms", {"country": "UK"}, "country", "two-letter ISO code"),
        ("sms", {"campaign": "Welcome"}, "campaign", "Welcome is an email campaign"),
        ("sms", column("MOBILE_NUMBER_"), "fields", "comes from the mobile number"),
        ("sms", column("EMAIL_ADDRESS_"), "fields", "a second profile"),
        ("sms", column("COMPANY"), "fields", "nobody is added"),
        ("sms", column("NOPE") | {"consent": CITY}, "fields", "CONTACTS has no column NOPE"),
        ("event", {"event": "Nope"}, "event", "no custom event Nope"),
        ("event", {"list": "NOPE"}, "list", "no profile list NOPE"),
        ("list", {"list": ""}, "list", "Name the list"),
        ("list", {"list": "NOPE"}, "list", "no profile list NOPE"),
        ("list", {"fields": {"company": CITY, "COMPANY": CITY}}, "fields", "named twice"),
        ("list", column("N" * 31), "fields", "longer than 30 characters"),
        ("list", column("email_permission_status_"), "fields", "a step may not change"),
        ("list", column("RIID_"), "fields", "Responsys sets RIID_ itself"),
        ("list", column("NOPE"), "fields", "CONTACTS has no column NOPE"),
        ("list", {"match": "CUSTOMER_ID_"}, "fields", "Add CUSTOMER_ID_"),
        ("list", {"insert": False, "update": False}, "update", "neither add nor update"),
        ("delete", column("COMPANY"), "fields", "remove COMPANY"),
        ("extension", {"extension": ""}, "extension", "Name the extension"),
        ("extension", {"extension": "NOPE"}, "extension", "no profile extension NOPE"),
        ("extension", {"list": "NOPE"}, "list", "no profile list NOPE"),
        ("extension", {"fields": {"EMAIL_ADDRESS_": EMAIL}}, "fields", "besides EMAIL_ADDRESS_"),
        ("extension", column("CITY_"), "fields", "a column of the list"),
        ("extension", column("NOPE"), "fields", "LOYALTY has no column NOPE"),
        ("table", {"folder": "Nope"}, "folder", "no folder Nope"),
        ("table", {"table": "NOPE"}, "table", "Main has no table NOPE"),
        ("table", {"fields": {}}, "fields", "Add the table's primary key"),
        ("table", column("TOTAL"), "fields", "Add ORDER_ID"),
        ("table", {"fields": {"ORDER_ID": CITY, "CITY_": CITY}}, "fields", "no column CITY_"),
        ("member", {"test": "field-equals"}, "field", "Name the field"),
        ("member", {"test": "field-equals", "field": "nope"}, "field", "no column NOPE"),
        ("member", {"field": "COMPANY"}, "field", "does not use a field"),
        ("content", {"template": "{{ 1 + 1 }}"}, "template", "Line 1"),
        ("content", {"template": "x" * 20_001}, "template", "at most 20000 characters"),
        ("content", {"template": "{{ NOPE }}"}, "template", "no column NOPE"),
        ("content", {"fallback": "{{ COMPANY }}"}, "fallback", "cannot use a profile's fields"),
        ("feeder", {"identifier": "mail"}, "identifier", "Use one of email"),
        ("feeder", {"fields": {"email": EMAIL, "mail": EMAIL}}, "fields", "the same field"),
        ("feeder", {"fields": {"email": EMAIL, "id": "{{Contact.Id}}"}}, "fields", "cannot write"),
    ],
)
def test_what_would_fail_later_is_refused_beside_its_setting(
    backend, step, changes, setting, reason
):
    with pytest.raises(InvalidSettings) as raised:
        save(backend, step, changes)
    assert raised.value.problems.keys() == {(setting,)}
    assert reason in raised.value.problems[setting,]


def test_a_table_with_no_primary_key_is_refused(backend, account):
    account.add_table("LOG", {"ORDER_ID": "STR25"})
    with pytest.raises(InvalidSettings, match="table: LOG has no primary key"):
        save(backend, "table", {"table": "LOG"})


def test_a_feeder_on_a_custom_object_cannot_write_to_contacts(backend):
    with pytest.raises(InvalidSettings, match="fields: This step cannot write to"):
        save(backend, "feeder", {}, custom_object="9")


class Unconnected:
    @property
    def responsys(self):
        raise NotAuthorised("No Responsys account is connected")


@pytest.mark.parametrize("step", ["sms", "event", "list", "extension", "table", "content"])
@pytest.mark.parametrize("trouble", ["unconnected", "maintenance", "gateway_error", "refused"])
def test_a_step_is_saved_unchecked_when_responsys_will_not_say(backend, account, step, trouble):
    unheard_of = {"sms": "campaign", "table": "table"}.get(step, "list")
    backend.responsys.check()
    if trouble == "unconnected":
        backend = Unconnected()
    elif trouble == "refused":
        account.blocked = "INSUFFICIENT_ACCESS"
    else:
        account.inject(trouble, "*", times=9)
    assert save(backend, step, {unheard_of: "Unlisted"})


def test_every_setting_has_a_title():
    for name, _ in GOOD.values():
        assert all(each.title for each in app.get(name).settings.model_fields.values())
