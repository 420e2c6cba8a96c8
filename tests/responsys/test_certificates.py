from dataclasses import replace

import pytest

from elqrelay.errors import NotAuthorised
from elqrelay.responsys import Account, Responsys, SendEmail
from tests.responsys.shorthand import ADA, mailed, people, settle


@pytest.fixture
def keys(simulator, account, api):
    """Makes an account with new keys, which are the only ones that the simulator then knows."""

    def keys():
        issued = account.issue_certificates()
        return Account(
            simulator.url,
            account.user,
            private_key=issued.client_private_key,
            server_certificate=issued.server_certificate,
            api=api,
        )

    return keys


def test_a_certificate_logs_in_and_renews(account, keys):
    client = Responsys(keys())
    client.check()
    account.expire_tokens()
    settle(client, SendEmail("Welcome"), people(ADA))
    assert mailed(account) == [ADA]
    assert "PRIVATE KEY" not in repr(client.account)


def test_a_server_that_fails_its_challenge_gets_no_answer_to_its_own(account, keys):
    other, right = keys(), keys()
    with pytest.raises(NotAuthorised, match="did not prove"):
        Responsys(replace(right, server_certificate=other.server_certificate)).check()
    assert (len(account.calls), account.logins) == (1, 0)


def test_a_wrong_private_key_is_tried_once(account, keys):
    other, right = keys(), keys()
    client = Responsys(replace(right, private_key=other.private_key))
    for _ in range(2):
        with pytest.raises(NotAuthorised):
            client.check()
    assert account.failed_logins == 1
