import json
import re

import pytest
import requests

from elqrelay_services import app
from elqrelay_tools.local.customer import WELCOME
from elqrelay_tools.local.demo import run_campaign
from elqrelay_tools.registration import forms
from tests.support.harness import new_customer
from tests.support.shell import output, run

pytestmark = pytest.mark.local_stack("operated")

CANVAS = (
    "Name|Description|16x16px Icon|32x32px Icon|Create URL|Configure URL"
    "|Modal size configuration window|Delete URL|Copy URL|User Access"
)
DECISION = f"{CANVAS}|Step Response|Notification URL|Records per Notification"
ORACLES_FORMS = {
    "Create App": "Name|Description|Icon|Enable URL|Configure URL|Status URL|Uninstall URL"
    "|OAuth Callback URL",
    "Add Services > Action": f"{DECISION}|Status on Notification",
    "Add Services > Decision": DECISION,
    "Add Services > Feeder": f"{CANVAS}|Notification URL",
    "Add Services > Content": CANVAS.replace("|16x16px Icon", "")
    + "|Notification URL (Landing Pages)|Notification URL (Emails)|Records per Notification"
    "|Default Content|Content Layout",
    "Add Services > Menu": "Name|Description|32x32px Icon|Action URL|User Access|Default View"
    "|Content Display Layout",
    "Add Services > Firehose": "Name|Description|32x32px Icon|Notification URL|Subscribed Events",
}


@pytest.fixture
def register(local):
    def from_the_command(*options):
        local.eloqua.register(json.loads(output("registration", "--json", *options)))

    yield from_the_command
    local.eloqua.register(forms(local.base_url, app))


def test_an_app_registered_from_the_output_alone_runs_a_campaign(local, register):
    register("--records-per-notification", 100)
    customer = new_customer(local)
    tally = run_campaign(customer, 250, lambda *_: None)
    assert (tally.sound, tally.mailed) == (True, 245)
    calls = [call for call in local.eloqua.calls if call.site == customer.name]
    assert sum(call.kind == "notify" for call in calls) == 3
    assert [call.status for call in customer.site.fire("Form", "Deleted", 7)] == [204]
    assert customer.site.status().status == 200
    assert customer.add_step("responsys-email", WELCOME).copy()


def test_each_form_has_oracles_labels_in_oracles_order_and_whole_values(local):
    printed = output("registration")
    seen = set()
    for form in printed.strip().split("\n\n"):
        title, *lines = form.splitlines()
        fields = [re.split(" {2,}", line.strip(), maxsplit=1) for line in lines]
        assert "|".join(label for label, _ in fields) == ORACLES_FORMS[title]
        seen.add(title)
    assert seen == ORACLES_FORMS.keys()
    as_json = output("registration", "--json")
    assert re.findall(r"http\S+", printed) == re.findall(r'"(http[^"]+)"', as_json)


def test_every_icon_in_the_forms_is_served(local):
    icons = set(re.findall(r"http\S+\.png", output("registration")))
    assert len(icons) == 3
    for url in icons:
        assert requests.get(url).content.startswith(b"\x89PNG")


def test_more_records_than_eloqua_sends_are_refused():
    assert "5000" in run("registration", "--records-per-notification", 5001)[1]
