"""Personal data and secrets reach no log, metric, internal message or state machine history."""

import json
import re

import boto3
import pytest

from elqrelay_tools.local.customer import PASSWORD
from tests.faults.rig import mostly_waits, until
from tests.faults.tampering import OwnResponsys
from tests.support.harness import logs

MARKER = "zq7marker"


def places(rig):
    """All that the stack has written where personal data must not be, by place."""
    machines = boto3.Session().client("stepfunctions")
    arn = rig.store.env.state_machine
    runs = machines.get_paginator("list_executions").paginate(stateMachineArn=arn)
    histories = machines.get_paginator("get_execution_history")
    lines = logs(rig.local)
    return {
        "logs": [line for line in lines if "CloudWatchMetrics" not in line],
        "metrics": [line for line in lines if "CloudWatchMetrics" in line],
        "messages": list(rig.director.messages),
        "histories": [
            json.dumps(events["events"], default=str)
            for run in runs.search("executions[].executionArn")
            for events in histories.paginate(executionArn=run)
        ],
    }


def found(written, pattern):
    search = re.compile(pattern, re.IGNORECASE).search
    hits = {place: [text for text in texts if search(text)] for place, texts in written.items()}
    return {place: texts[0] for place, texts in hits.items() if texts}


def plant_in_responsys(rig, api):
    def quote_a_person(answer):
        for text in (b"down for maintenance", b"Bad Email Format", b"unable to process"):
            answer.data = answer.data.replace(text, text + f" {MARKER}@example.com".encode())

    with OwnResponsys() as responsys:
        campaign = rig.campaign(api=api, responsys=responsys, prefix=MARKER)
        responsys.tamper = quote_a_person
        campaign.account.password = f"{MARKER}-password"
        campaign.customer.connect(campaign.account.password, api)
        campaign.account.password = f"{MARKER}-newer"
        campaign.account.expire_tokens()
        for kind in ("maintenance", "bad_row", "error_after"):
            campaign.account.inject(kind)
        execution = campaign.start()
        until(campaign.problem)
        campaign.customer.connect(campaign.account.password, api)
        campaign.finish(execution)
    return campaign


def reasons(campaign):
    return str([execution.reasons for execution in campaign.customer.executions()])


def plant_in_eloqua(rig):
    campaign = rig.campaign(prefix=MARKER, page_size=0)
    faults, quoting = rig.local.eloqua.faults, {"failures": [{"value": f"{MARKER}@example.com"}]}
    faults.respond("POST", "/exports$", 500, body=quoting, site=campaign.name)
    faults.respond("POST", "/data$", 400, body=quoting, site=campaign.name)
    campaign.site.expire_tokens()
    campaign.plan_once("intake", "PutItem seen", "throttle")
    campaign.assert_all_mailed_once(pages=2)

    (call, *_) = campaign.site.fire("Campaign", "Updated", 1, MARKER, userName=f"{MARKER}.user")
    assert call.ok
    until(lambda: [c for c in campaign.calls if c.name == "PutEvents"])


@mostly_waits
@pytest.mark.parametrize("api", ["rest", "async", "soap"])
def test_responsys_s_error_texts_are_kept_for_the_operator(rig, api):
    assert MARKER in reasons(plant_in_responsys(rig, api))


def test_a_service_s_exception_is_kept_for_the_operator(rig):
    campaign = rig.campaign(service="faults-raises", prefix=MARKER)

    assert campaign.run() == {"errored": 3}
    assert MARKER in reasons(campaign)


def test_eloqua_s_error_texts_do_not_stop_the_work(rig):
    plant_in_eloqua(rig)


@pytest.fixture(scope="module")
def written(quiet_rig):
    """After every other test, so that all their faults are searched too. A leak is made here."""
    rig = quiet_rig
    campaign = rig.campaign(1, service="faults-prints", prefix="leak")
    rig.sqs.send_message(QueueUrl=rig.store.intake_queue.url, MessageBody="leak0@example.com")
    boto3.client("stepfunctions").start_execution(
        stateMachineArn=rig.store.env.state_machine,
        input=json.dumps(
            {
                "v": 1,
                "turn": 0,
                "install": "0",
                "run": "0",
                "leak": "leak0@example.com",
            }
        ),
    )
    campaign.run()
    return places(rig)


def test_the_search_finds_a_marker_that_is_there(written):
    assert found(written, "leak0@example").keys() == {"logs", "metrics", "messages", "histories"}


def test_no_marker_is_anywhere(quiet_rig, written):
    if not any(MARKER in str(each.addresses) for each in quiet_rig.campaigns):
        pytest.skip("the tests that plant the markers were not selected")
    assert not found(written, rf"{MARKER}|(person|moved)\d+@|\b(Leeds|York)\b")


def test_no_secret_is_anywhere(quiet_rig, written):
    rig = quiet_rig
    grants = list(rig.local.eloqua.tokens._by_access.values())
    secrets = {PASSWORD, rig.local.client_secret}
    secrets |= {token for grant in grants for token in (grant.access_token, grant.refresh_token)}
    for account in (campaign.account for campaign in rig.campaigns):
        secrets.add(account.password)
        secrets |= {text for each in account.grants.values() for text in (each.id, each.cookie)}
    words = {
        word
        for texts in written.values()
        for text in texts
        for word in re.findall(r"[\w-]{8,}", text)
    }

    assert grants
    assert not secrets & words
