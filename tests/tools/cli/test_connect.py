import json

import pytest

from elqrelay_tools.local.customer import PASSWORD
from tests.tools.cli.processes import ok, refused

pytestmark = pytest.mark.local_stack("plain")


def test_connect_stores_an_account_only_if_responsys_accepts_it(local, customer):
    local.responsys.add_account("second", " pass word ")
    command = ["responsys", "connect", "--install", customer.install, "--password-stdin"]
    command += ["--user", "second", "--login-url"]
    assert "INVALID_USER_NAME_PASSWORD" in refused(*command, local.responsys.url, stdin=PASSWORD)
    assert "trusted" in refused(*command, "https://login.invalid", stdin=PASSWORD)
    assert local.stack.install(customer.install).responsys_user == customer.name

    ok(*command, local.responsys.url, "--api", "soap", stdin=" pass word \r\n")
    (row,) = [r for r in json.loads(ok("installs", "list", "--json")) if r["site"] == customer.name]
    expected = ["connected", "connected", "second", "soap", customer.install, ""]
    assert list(row.values())[2:] == expected
