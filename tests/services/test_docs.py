import json
import re

import pytest

import elqrelay
from elqrelay.intake.queued_sends import Request
from elqrelay.testing import run
from elqrelay_services import app
from tests.support.loading import ROOT, registered

GUIDE, STEPS, QUEUES = (
    (ROOT / "docs" / f"{name}.md").read_text()
    for name in ("writing-a-service", "reference/steps", "reference/queues")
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


def test_the_guide_lists_every_public_name():
    listed = "".join(re.findall(r"^\| `.*? \|", GUIDE, re.M))
    assert not [name for name in elqrelay.__all__ if f"`{name}`" not in listed]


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
