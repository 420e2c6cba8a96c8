"""Logins, tokens and allowances on the simulated REST API."""

import base64
import time

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric.padding import PKCS1v15
from cryptography.hazmat.primitives.serialization import load_pem_private_key

from elqrelay_tools.simulators.responsys import ResponsysSimulator
from tests.tools.simulators.responsys.test_rest import ADA, WELCOME, Rest, merge, refusal


def sign(certificates, challenge):
    key = load_pem_private_key(certificates.client_private_key.encode(), None).private_numbers()
    block = int.from_bytes(b"\1".ljust(254 - len(challenge), b"\xff") + b"\0" + challenge)
    return pow(block, key.d, key.public_numbers.n).to_bytes(256)


def recover(certificates, answer):
    key = x509.load_pem_x509_certificate(certificates.server_certificate.encode()).public_key()
    return key.recover_data_from_signature(answer, PKCS1v15(), None)


def test_a_bearer_prefix_and_credentials_in_the_url_are_refused(rest):
    bearer = {"Authorization": f"Bearer {rest.token}"}
    assert refusal(rest("/lists", headers=bearer)) == (401, "INVALID_TOKEN")
    query = "user_name=api&password=secret&auth_type=password"
    assert refusal(rest(f"/auth/token?{query}", {})) == (400, "INVALID_PARAMETER")


def test_five_wrong_passwords_lock_out_the_right_one(rest):
    assert {refusal(rest.log_in("wrong")) for _ in range(5)} == {
        (400, "INVALID_USER_NAME_PASSWORD")
    }
    assert refusal(rest.log_in()) == (401, "PASSWORD_LOCKOUT")
    rest.account.unlock()
    assert rest.log_in().ok
    assert (rest.account.logins, rest.account.failed_logins) == (2, 6)


def test_a_refresh_replaces_the_token(rest):
    fresh = rest.log_in(token=rest.token, auth_type="token").json()["authToken"]
    assert refusal(rest("/lists")) == (401, "TOKEN_EXPIRED")
    rest.token = fresh
    assert rest("/lists").ok
    rest.account.expire_tokens()
    rest.account.behaviour.expired_token = "UNEXPECTED_EXCEPTION"
    assert refusal(rest("/lists")) == (500, "UNEXPECTED_EXCEPTION")


def test_a_token_lasts_two_scaled_hours(monkeypatch):
    with ResponsysSimulator(time_scale=0.5) as sim:
        rest, now = Rest(sim), time.time()
        monkeypatch.setattr(time, "time", lambda: now + 3500)
        assert rest("/lists").ok
        monkeypatch.setattr(time, "time", lambda: now + 3601)
        assert refusal(rest("/lists")) == (401, "TOKEN_EXPIRED")


@pytest.mark.parametrize("genuine", [True, False])
def test_a_certificate_login_proves_both_sides(rest, genuine):
    certificates = rest.account.issue_certificates()
    step = rest.log_in(user_name="api", auth_type="server", client_challenge="_-8").json()
    ours, theirs = (
        base64.urlsafe_b64decode(step[f"{s}Challenge"] + "==") for s in ("client", "server")
    )
    assert recover(certificates, ours) == b"\xff\xef"
    assert refusal(rest("/lists", headers={"Authorization": step["authToken"]}))[0] == 401
    answer = base64.urlsafe_b64encode(sign(certificates, theirs if genuine else b"no")).rstrip(b"=")
    form = {"user_name": "api", "auth_type": "client", "server_challenge": answer}
    assert rest.log_in(token=step["authToken"], **form).ok == genuine
    assert not rest.log_in(token=step["authToken"], **form).ok


@pytest.mark.parametrize(("sliding", "in_next_minute"), [(False, 200), (True, 429)])
def test_the_allowance_returns_on_the_minute_unless_it_slides(
    sim, monkeypatch, sliding, in_next_minute
):
    monkeypatch.setattr(time, "time", lambda: 6059.0)
    rest = Rest(sim, limits={"send": 2})
    rest.account.behaviour.throttle_status, rest.account.behaviour.sliding_window = 429, sliding
    assert [rest(WELCOME, merge(ADA)).status_code for _ in range(3)] == [200, 200, 429]
    assert rest.account.calls[-1].throttled
    listed = {each["api"]: each["limit"] for each in rest("/rest/api/ratelimit").json()}
    assert (listed["mergeTriggerEmail"], listed["login"]) == (2, 10)
    monkeypatch.setattr(time, "time", lambda: 6060.0)
    assert rest(WELCOME, merge(ADA)).status_code == in_next_minute
