"""How a command finds its stack, its install and that install's credentials."""

import pytest

from tests.tools.cli.processes import ok, refused

pytestmark = pytest.mark.local_stack("plain")


def test_the_vendors_commands_work_with_an_installs_credentials(customer):
    assert "C_EmailAddress" in ok("eloqua", "fields", "contacts", "--install", customer.install)
    assert "Welcome" in ok("responsys", "campaigns", "--install", customer.install)


def test_what_is_not_there_is_named(local):
    assert "no stack other" in refused("installs", "list", "--stack", "other")
    assert "no install x" in refused("executions", "list", "--install", "x")
    assert "no execution 404" in refused("executions", "show", "404")
