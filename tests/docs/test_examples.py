"""The manual's examples work. Those of the Responsys client are run in tests/responsys."""

import json
import re

import pytest

import elqrelay
from elqrelay import testing
from elqrelay.intake.queued_sends import Request
from elqrelay.testing import run
from elqrelay_services import app
from tests.eloqua import world
from tests.support.loading import ROOT, registered

GUIDE = (ROOT / "docs/writing-a-service.md").read_text()
SDK, STEPS, QUEUES, ELOQUA_CLIENT = (
    (ROOT / f"docs/reference/{name}.md").read_text()
    for name in ("sdk", "steps", "queues", "eloqua-client")
)
SECTIONS = dict(re.findall(r"^## (\S+)\n(.*?)(?=^## |\Z)", STEPS, re.M | re.S))


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.M | re.S)


def test_the_guides_code_is_the_examples():
    examples = [path.read_text() for path in (ROOT / "examples").glob("*.py")]
    assert sorted(blocks(GUIDE, "python")) == sorted(examples)


def test_the_decision_example_is_at_most_15_lines():
    assert len((ROOT / "examples/is_customer.py").read_text().splitlines()) <= 15


def test_the_guides_unit_test_passes():
    with registered():
        from examples.test_is_customer import test_only_a_listed_domain_is_a_customer as example

        example()


def test_the_sdk_reference_lists_every_public_name():
    listed = "".join(re.findall(r"^\| `.*? \|", SDK, re.M))
    assert not [name for name in elqrelay.__all__ + testing.__all__ if f"`{name}`" not in listed]


def test_the_sdk_references_decision_tests_the_chosen_field(tmp_path):
    (example,) = blocks(SDK, "python")
    (tmp_path / "field_test.py").write_text(example)
    settings = {"source": world.CITY, "test": "contains", "text": "sl"}
    with registered([tmp_path / "field_test.py"]):
        people = [{world.CITY: city} for city in ("Oslo", "Leeds")]
        trials = run(app.get("field-test").function, people, settings=settings)
    assert [trial.value for trial in trials] == [True, False]


def test_the_eloqua_clients_script_imports_two_contacts_and_finds_one(monkeypatch, capsys):
    (script,) = blocks(ELOQUA_CLIENT, "python")
    monkeypatch.setattr("elqrelay.eloqua.bulk.FIRST_POLL", 0.005)
    monkeypatch.setenv("ELQRELAY_TRUSTED_HOSTS", "127.0.0.1")
    with world.simulator() as eloqua:
        site = world.new_site(eloqua)
        login = {"SITE": site.name, "USER": site.user, "PASSWORD": site.password}
        for name, value in (login | {"LOGIN_URL": eloqua.url}).items():
            monkeypatch.setenv(f"ELOQUA_{name}", value)
        exec(script, {})
    assert capsys.readouterr().out == "ada@example.com\n"
    assert world.column(site.contacts, "C_City") == ["Oslo", "Leeds"]


def test_the_sending_example_mails_the_chosen_campaign_to_subscribers_only():
    people = [
        {"email": "ada@example.com", "subscribed": "true"},
        {"email": "bob@example.org", "subscribed": "false"},
    ]
    with registered(ROOT.glob("examples/thank_you.py")):
        ada, bob = run(app.get("thank-you").function, people, settings={"campaign": "Welcome"})
    assert (ada.value.operation.campaign, bob.outcome) == ("Welcome", "suppressed")


@pytest.mark.parametrize("name", SECTIONS)
def test_a_steps_sample_is_valid_and_each_of_its_settings_is_described(name):
    model = app.get(name).settings
    (sample,) = blocks(SECTIONS[name], "json")
    assert model.model_validate_json(sample)
    described = SECTIONS[name] + STEPS.partition("\n## responsys-")[0]
    assert not [setting for setting in model.model_fields if f"`{setting}`" not in described]


def test_the_sample_send_is_valid():
    assert Request.model_validate(json.loads(blocks(QUEUES, "json")[0])).transactional


@pytest.mark.parametrize(
    "typed", [["Example.com"], ["acme.com, example.com"], ["a.com", "example.com "]]
)
def test_the_decision_example_takes_domains_as_people_type_them(typed):
    with registered(ROOT.glob("examples/is_customer.py")):
        people = [{"email": each} for each in ("ada@example.com", "bob@ample.com", "")]
        trials = run(app.get("is-customer").function, people, settings={"domains": typed})
    assert [trial.value for trial in trials] == [True, False, False]
