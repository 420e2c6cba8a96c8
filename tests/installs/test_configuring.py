"""What `step configure` and the page warn of, and what they refuse."""

import json
from enum import Enum
from typing import Annotated
from unittest import mock

import pytest
from pydantic import BaseModel, HttpUrl
from typer.testing import CliRunner

from elqrelay import Caution, OnlyWhen, SendSettings
from elqrelay.http import Http
from elqrelay.installs.configuring import InvalidSettings
from elqrelay.sdk.mistakes import ServiceError
from elqrelay_services.blocks import Block
from elqrelay_tools import registration
from elqrelay_tools.cli import cli
from tests.support.visitor import Page

pytestmark = pytest.mark.slow

EMAIL, CITY = "{{Contact.Field(C_EmailAddress)}}", "{{Contact.Field(C_City)}}"
WELCOME, SIGNED_UP = {"campaign": "Welcome"}, {"event": "SignedUp", "list": "CONTACTS"}
BY_ID = {"list": "CONTACTS", "match": "CUSTOMER_ID_"}
ORDERS = {"target": "table", "folder": "Main", "table": "ORDERS", "fields": {"ORDER_ID": CITY}}
DELETE = {"target": "delete", "list": "CONTACTS"}
DOUBTFUL = [
    ("email", {"campaign": "welcome"}, "campaign", "Did you mean Welcome?"),
    ("email", {"campaign": "Welcom"}, "campaign", "Did you mean Welcome?"),
    ("email", {"campaign": "Closed"}, "campaign", "is not active"),
    ("email", {"campaign": "Reminder"}, "campaign", "is an SMS campaign"),
    ("email", WELCOME | {"fields": {"FIRSTNAME": CITY}}, "fields", "Did you mean FIRST_NAME?"),
    ("email", WELCOME | {"constants": {"A": f"In {CITY}"}}, "constants", "exactly as it is typed"),
    ("email", WELCOME | BY_ID | {"fields": {"CUSTOMER_ID_": EMAIL}}, "fields", "email address"),
    ("email", WELCOME | {"mode": "send-only", "update": True}, "update", "is ignored"),
    ("email", WELCOME | {"mode": "send-only", "fields": {"CITY_": CITY}}, "fields", "not saved"),
    ("email", WELCOME | {"country": "GB"}, "country", "is ignored"),
    ("email", WELCOME | {"transactional": True, "send_window": {}}, "send_window", "is ignored"),
    ("sms", {"campaign": "Remind"}, "campaign", "Did you mean Reminder?"),
    ("sms", {"campaign": "Reminder", "constants": {"A": CITY}}, "constants", "as it is typed"),
    ("event", SIGNED_UP | {"constants": {"A": CITY}}, "constants", "as it is typed"),
    ("event", SIGNED_UP | BY_ID, "key", "email address"),
    ("member", BY_ID | {"test": "exists"}, "key", "email address"),
    ("member", {"list": "CONTACTS", "test": "exists", "value": "Gold"}, "value", "is ignored"),
    ("content", BY_ID | {"template": "Hi"}, "key", "email address"),
    ("engagement", {"campaign": "Welcom", "event": "opened"}, "campaign", "Did you mean Welcome?"),
    ("data", {"list": "CONTACTS", "extension": "LOYALTY"}, "extension", "is ignored"),
    ("data", ORDERS | {"list": "CONTACTS"}, "list", "is ignored"),
    ("data", DELETE | {"table": "ORDERS"}, "table", "is ignored"),
    ("data", DELETE | {"insert": False}, "insert", "is ignored"),
    ("data", {"list": "CONTACTS", "update": False, "keep_values": True}, "keep_values", "ignored"),
]
SOUND = [
    ("email", WELCOME | {"fields": {"FIRST_NAME": CITY, "CITY_": CITY}, "constants": {"A": "{}"}}),
    ("sms", {"campaign": "Reminder", "country": "GB"}),
    ("event", SIGNED_UP | BY_ID | {"key": CITY}),
    ("member", {"list": "CONTACTS", "test": "field-equals", "field": "CITY_", "value": "Leeds"}),
    ("engagement", WELCOME | {"event": "opened"}),
    ("data", ORDERS),
    ("data", DELETE),
]


def warnings(scene, service, settings):
    stack, step = scene.stack.stack, scene.customer.add_step(service)
    _, *found = stack.configure(stack.instance(step.id, scene.install), settings)
    assert not step.requires_configuration
    return found


def test_each_doubtful_setting_is_saved_with_one_warning_that_names_it(scene):
    scene.account.add_campaign("Closed", active=False)
    for step, settings, setting, words in DOUBTFUL:
        (warning,) = warnings(scene, f"responsys-{step}", settings)
        assert (warning.split(": ")[1], words in warning) == (setting, True), warning


def test_sound_settings_get_no_warning(scene):
    assert [warnings(scene, f"responsys-{step}", each) for step, each in SOUND] == [[]] * len(SOUND)


def test_a_step_is_saved_unchecked_while_responsys_is_down_and_a_warning_says_so(scene):
    with scene.account.maintenance():
        (warning,) = warnings(scene, "responsys-email", {"campaign": "Welcom"})
    assert warning.startswith("Warning: Responsys did not answer, so names were not checked.")


@pytest.mark.parametrize("trouble", ["throttled", "not connected"])
def test_the_warning_comes_whatever_keeps_responsys_from_being_asked(scene, trouble):
    if trouble == "throttled":
        scene.account.inject("throttle", "*", seconds=3600)
    else:
        scene.stack.store.vault.delete(scene.install, "responsys")
    (warning,) = warnings(scene, "responsys-email", {"campaign": "Welcom"})
    assert "names were not checked" in warning


def test_the_command_prints_the_summary_and_the_warnings(scene, tmp_path):
    step, file = scene.customer.add_step("responsys-email"), tmp_path / "settings.json"
    file.write_text('{"campaign": "Welcom", "transactional": true}')
    arguments = ["step", "configure", "--instance", step.id, "--file", str(file)]
    with mock.patch("elqrelay_tools.stack.Stack", return_value=scene.stack.stack):
        result = CliRunner().invoke(cli, [*arguments, "--install", scene.install])
    assert (result.exit_code, result.stdout) == (0, f"Configured responsys-email {step.id}.\n")
    assert "also goes to people who have unsubscribed" in result.stderr
    assert "Warning: campaign: Responsys lists no campaign Welcom. Did you" in result.stderr


def test_a_delete_that_names_an_extension_is_refused_but_one_that_is_stored_still_runs(scene):
    step, settings = scene.customer.add_step("responsys-data", DELETE), {"extension": "LOYALTY"}
    with pytest.raises(InvalidSettings, match="extension: This step cannot remove people"):
        scene.customer.configure(step, DELETE | settings)
    instances = scene.stack.store.instances
    instances.save_settings(instances.get(scene.install, step.id), json.dumps(DELETE | settings))
    step.run([scene.contact()])
    scene.stack.settle()
    assert scene.results(step.id) == [("done", "")]


@pytest.mark.parametrize(
    ("returned", "expected"),
    [(Caution("Odd"), ["Warning: Odd."]), (["CONTACTS"], []), (True, []), ("fine", [])],
)
def test_only_a_caution_that_a_check_returns_is_a_warning(scene, services, returned, expected):
    services.action("mine", check=lambda step: returned)(lambda record, step: None)
    scene.stack.eloqua.register(registration.forms(scene.stack.base_url, services))
    assert warnings(scene, "mine", {}) == expected


def test_a_condition_that_could_never_work_stops_the_service_from_loading(services):
    class Misspelt(BaseModel):
        table: Annotated[str, OnlyWhen("traget", "table")] = ""

    class Required(BaseModel):
        on: bool = False
        table: Annotated[str, OnlyWhen("on", True)]

    for model, advice in ((Misspelt, "the name of a setting"), (Required, "give it a default")):
        with pytest.raises(ServiceError, match=advice):
            services.action("mine", settings=model)(lambda record, step: None)


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("{{ FIRST_NAME }", "two braces on each side"),
        ("{{ FIRST_NAME", "two braces on each side"),
        ("{{ }}", "name is missing"),
        ("{% if CITY_ %}Hi", "has no {% endif %}"),
        ("{% endif %}", "in that order"),
        ('{% if CITY_ = "a" %}{% endif %}', "compare with =="),
        ("{{ CITY_ | default(“here”) }}", "straight quotes"),
        ('{{ CITY_ | default("here" }}', "a bracket has no partner"),
        ("<style>@media print {#a {}}</style>", "put a space between"),
        (CITY, "Eloqua's fields cannot go here"),
    ],
)
def test_a_mistake_in_a_template_is_put_in_plain_words(source, words):
    with pytest.raises(ValueError, match="Line 1") as raised:
        Block(source)
    assert words in str(raised.value).partition("\n")[0]


@pytest.mark.filterwarnings("ignore:Pydantic serializer")
def test_an_enums_condition_and_a_default_written_as_text_get_no_warning(scene, services):
    mode = Enum("Mode", {"A": "a", "B": "b"})

    class Settings(BaseModel):
        kind: mode = mode.A
        name: Annotated[str, OnlyWhen("kind", "b")] = ""
        url: Annotated[HttpUrl, OnlyWhen("kind", mode.A)] = "https://example.com"

    services.action("mine", settings=Settings)(lambda record, step: None)
    scene.stack.eloqua.register(registration.forms(scene.stack.base_url, services))
    assert warnings(scene, "mine", {"kind": "b", "name": "x", "url": "https://example.com"}) == []


def test_a_summary_that_fails_stops_no_save_and_hides_none_of_the_apps_words(scene, services):
    options = {"settings": SendSettings, "consent": True, "summary": lambda step: 1 / 0}
    services.send("mine", **options)(lambda record, step: None)
    scene.stack.eloqua.register(registration.forms(scene.stack.base_url, services))
    step = scene.customer.add_step("mine", {"transactional": True})
    said = Page.open(step.configure_url()).text
    assert "failed with ZeroDivisionError. It is transactional" in said


def test_the_summary_names_a_field_that_stands_in_for_the_contacts_address(scene):
    step = scene.customer.add_step("responsys-email", WELCOME | {"address": CITY})
    assert "Welcome to the address in City." in Page.open(step.configure_url()).text


def test_the_page_says_when_it_has_saved_names_that_it_could_not_check(scene):
    page = Page.open(scene.customer.add_step("responsys-email").configure_url())
    scene.account.inject("maintenance", "*")
    assert "names were not checked" in page.press("save", campaign="Welcom").notices


def test_a_long_list_from_a_slow_responsys_does_not_outlast_the_page(scene):
    for number in range(2000):
        scene.account.add_campaign(f"Campaign {number}")
    url, request = scene.customer.add_step("responsys-email").configure_url(), Http.request

    def slowly(*arguments, **options):
        scene.stack.clock.skip(3)
        return request(*arguments, **options)

    with mock.patch.object(Http, "request", slowly):
        page = Page.open(url).press("save", campaign="Welcom")
    assert "names were not checked" in page.notices
    assert max(each.seconds for each in scene.stack.invocations) < 29


def test_a_column_that_no_list_has_is_warned_of_even_if_the_campaign_is_unknown(scene):
    settings = {"campaign": "welcome", "fields": {"FIRSTNAME": CITY, "LAST_NAME": CITY}}
    _, column = warnings(scene, "responsys-email", settings)
    assert column.endswith("Responsys has no column FIRSTNAME. Did you mean FIRST_NAME?")
