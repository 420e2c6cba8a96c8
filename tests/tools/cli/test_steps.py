import json

import pytest

from elqrelay_tools.local.customer import WELCOME
from tests.tools.cli.processes import ok, refused

pytestmark = pytest.mark.local_stack("plain")


def test_configure_tells_eloqua_only_of_valid_settings(customer, tmp_path):
    step, file = customer.add_step("responsys-email"), tmp_path / "step.json"
    command = ("step", "configure", "--instance", step.id, "--file", file)
    mistakes = {
        '{"campaign": "Welcome", "fields": {"CITY_": "C_City"}}': "fields.CITY_",
        '{"campaign": "Welcome", "transactionl": true}': "transactionl",
        '{"campaign": "A", "campaign": "B"}': "twice",
    }
    for text, cause in mistakes.items():
        file.write_text(text)
        assert cause in refused(*command)
    assert step.requires_configuration

    file.write_text(json.dumps(WELCOME), encoding="utf-16")
    ok(*command)
    assert not step.requires_configuration
    assert "{{Contact.Field(C_City)}}" in step.record_definition.values()
    (listed,) = json.loads(ok("step", "list", "--install", customer.install, "--json"))
    assert (listed["instance"], listed["configured"]) == (step.id, True)
