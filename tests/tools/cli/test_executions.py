import csv
import json

import pytest

from elqrelay_tools.local.customer import WELCOME
from tests.support.harness import closed, mailed, new_customer, outcomes
from tests.tools.cli.processes import ok

pytestmark = pytest.mark.local_stack("plain")


def test_retry_repeats_failures_but_unknown_outcomes_only_when_told_to(local):
    customer = new_customer(local)
    people = customer.add_people(201)
    step = customer.add_step("responsys-email", WELCOME)
    customer.account.inject("error_before")
    customer.account.inject("bad_row", row=0)
    execution = str(step.run(people).id)
    assert outcomes(*closed(customer)) == {"unknown": 200, "rejected": 1}
    only = ("--install", customer.install)

    rows = list(csv.DictReader(ok("executions", "show", execution, "--csv", *only).splitlines()))
    assert [int(row["record"]) for row in rows] == people
    assert (rows[-1]["outcome"], "Bad Email Format" in rows[-1]["reason"]) == ("rejected", True)

    assert "Left 200" in ok("executions", "retry", execution, *only)
    assert outcomes(*closed(customer)) == {"unknown": 200, "done": 1}
    assert mailed(customer) == {"person200@example.com": 1}

    ok("executions", "retry", execution, "--include-unknown", *only)
    closed(customer)
    (listed,) = json.loads(ok("executions", "list", "--json", *only))
    assert (listed["state"], listed["outcomes"]["done"]) == ("finished", 201)
    assert list(mailed(customer).values()) == [1] * 201
