"""Credentials go only to trusted addresses, whatever a vendor's answer says."""

import pytest
from flask import Flask, request

from elqrelay_tools.simulators.server import Server
from tests.faults.rig import until
from tests.faults.tampering import OwnResponsys


def hosts_called(campaign):
    return {call.host for call in campaign.calls if call.host}


@pytest.mark.parametrize("api", ["rest", "async"])
def test_an_untrusted_end_point_is_refused_before_any_connection(rig, api):
    with OwnResponsys() as responsys:
        campaign = rig.campaign(api=api, responsys=responsys)
        campaign.account.expire_tokens()
        honest, untrusted = responsys.url.encode(), b"https://responsys.invalid"
        responsys.tamper = lambda answer: answer.set_data(answer.data.replace(honest, untrusted))
        execution = campaign.start()

        assert "responsys.invalid is neither" in until(campaign.problem)
        responsys.tamper = lambda answer: None
        campaign.customer.connect(api=api)

        campaign.assert_all_mailed_once(execution)
        assert hosts_called(campaign) == {"127.0.0.1"}


def test_an_untrusted_pod_is_refused_before_any_connection(rig):
    campaign = rig.campaign()
    campaign.site.move_pod()
    identity = {
        "site": {"id": campaign.site.id, "name": campaign.name},
        "user": {"username": campaign.site.user},
        "urls": {"base": "https://eloqua.invalid"},
    }
    faults = rig.local.eloqua.faults
    lie = faults.respond("GET", "^/id$", 200, body=identity, site=campaign.name, times=None)
    execution = campaign.start()

    assert "eloqua.invalid is neither" in until(campaign.problem)
    lie.release()

    campaign.assert_all_mailed_once(execution)
    assert hosts_called(campaign) == {"127.0.0.1"}


@pytest.mark.parametrize("api", ["rest", "async", "soap"])
def test_a_redirect_is_not_followed(rig, api):
    elsewhere, arrived = Flask(__name__), []
    elsewhere.before_request(lambda: arrived.append(request.path))

    def redirect(answer):
        if answer.status_code >= 500:
            answer.status_code, answer.location, answer.data = 307, target.url, b""

    with Server(elsewhere) as target, OwnResponsys() as responsys:
        campaign = rig.campaign(api=api, responsys=responsys)
        responsys.tamper = redirect
        redirected = campaign.account.inject("maintenance")

        campaign.assert_all_mailed_once()

    assert [call.status for call in redirected.calls] == [307]
    assert not arrived
