import time
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import parse_qs, urlsplit

import pytest

from elqrelay.eloqua import CONTACTS, BasicAuth, OAuth, OAuthApp, Tokens
from elqrelay.errors import (
    AnswerLost,
    Forbidden,
    NotAuthorised,
    Throttled,
    Unavailable,
    UntrustedAddress,
)
from tests.eloqua.world import APP_ID, EMAIL, SECRET, client_of, loopback


@pytest.fixture
def app(eloqua):
    callback = eloqua.app.registration.urls["oauth_callback_url"]
    return OAuthApp(APP_ID, SECRET, callback, eloqua.url, loopback())


@pytest.fixture
def tokens(site):
    issued = site.issue_tokens()
    return Tokens(issued["access_token"], issued["refresh_token"], time.time() + 3600)


def calls(eloqua, ending):
    return sum(request.path.endswith(ending) for request in eloqua.requests)


def test_the_code_flow_ends_with_tokens_for_the_site(site, app):
    query = parse_qs(urlsplit(site.browse(app.authorize_url("a&b c")).url).query)
    assert query["state"] == ["a&b c"]
    tokens = app.exchange(query["code"][0])
    identity = client_of(site, OAuth(app, tokens)).identify()
    assert (identity.site_id, identity.base_url) == (str(site.id), site.url)
    assert tokens.access not in repr(tokens)
    assert tokens.refresh not in repr(tokens)


def test_the_pod_is_looked_up_once(eloqua, client):
    client.bulk.fields(CONTACTS)
    client.bulk.fields(CONTACTS)
    assert calls(eloqua, "/id") == 1


@pytest.mark.parametrize("survives", [True, False])
def test_ten_threads_that_meet_an_expired_token_refresh_it_once(site, app, tokens, survives):
    site.old_access_token_survives = survives
    saved = []
    client = client_of(site, OAuth(app, tokens, saved.append), base_url=site.url)
    site.expire_tokens()
    with ThreadPoolExecutor(10) as pool:
        assert all(pool.map(client.bulk.fields, [CONTACTS] * 10))
    assert (site.counts["refreshes"], len(saved)) == (1, 1)


def test_a_token_about_to_expire_is_renewed_without_a_refused_call(eloqua, site, app, tokens):
    stale = Tokens(tokens.access, tokens.refresh, time.time() + 5)
    client_of(site, OAuth(app, stale), base_url=site.url).bulk.fields(CONTACTS)
    assert [request.status for request in eloqua.requests] == [200, 200]


def test_a_refresh_whose_answer_is_lost_is_recovered(eloqua, site, app, tokens):
    site.expire_tokens()
    fault = eloqua.faults.lose_answer("POST", "oauth2/token")
    assert client_of(site, OAuth(app, tokens)).bulk.fields(CONTACTS)
    assert fault.hits == 1


def test_tokens_that_could_not_be_saved_are_not_used(site, app, tokens):
    def fail(tokens):
        raise OSError("disk full")

    site.expire_tokens()
    with pytest.raises(OSError, match="disk full"):
        client_of(site, OAuth(app, tokens, fail)).identify()
    assert client_of(site, OAuth(app, tokens)).identify().site_name == site.name


@pytest.mark.parametrize("status", [400, 401])
def test_a_revoked_install_is_not_authorised(site, app, tokens, status):
    site.refused_refresh_status = status
    site.revoke()
    with pytest.raises(NotAuthorised):
        client_of(site, OAuth(app, tokens), base_url=site.url).bulk.fields(CONTACTS)


@pytest.mark.parametrize("status", [302, 403, 404, 429, 500, 503])
def test_trouble_at_the_token_endpoint_never_condemns_the_tokens(eloqua, app, tokens, status):
    eloqua.faults.respond("POST", "oauth2/token", status, body=f"{tokens.refresh} {SECRET}")
    with pytest.raises((Unavailable, AnswerLost)) as caught:
        app.refresh(tokens.refresh)
    assert caught.value.detail == "[redacted] [redacted]"


def test_a_wrong_password_is_tried_once(eloqua, site):
    with pytest.raises(NotAuthorised, match="password"):
        client_of(site, BasicAuth(site.name, site.user, "wrong")).bulk.fields(CONTACTS)
    assert len(eloqua.requests) == 1


def test_a_move_to_another_pod_is_followed_and_reported(site, app, tokens):
    moves = []
    client = client_of(
        site, OAuth(app, tokens), base_url=site.url, on_move=moves.append, attempts=1
    )
    site.move_pod()
    assert client.bulk.fields(CONTACTS)
    assert (moves, site.counts["refreshes"]) == ([site.url], 0)


def test_a_move_and_an_expired_token_at_once_are_both_mended(site, app, tokens):
    client = client_of(site, OAuth(app, tokens), base_url=site.url, attempts=1)
    site.move_pod()
    site.expire_tokens()
    assert client.bulk.fields(CONTACTS)


def test_credentials_never_follow_id_to_a_stranger(script):
    site = {"site": {"id": 1, "name": "Site"}, "user": {"username": "user"}}
    script.queue(site | {"urls": {"base": "http://localhost:" + script.url.rpartition(":")[2]}})
    with pytest.raises(UntrustedAddress):
        script.client(base_url=None).bulk.fields(CONTACTS)
    assert len(script.seen) == 1


def test_a_401_while_id_is_fine_is_a_missing_permission(eloqua, site, app, tokens):
    eloqua.faults.respond("GET", "/fields", 401)
    with pytest.raises(Forbidden):
        client_of(site, OAuth(app, tokens)).bulk.fields(CONTACTS)
    assert site.counts["refreshes"] == 0


@pytest.mark.parametrize("status", [302, 400, 403, 404])
@pytest.mark.parametrize("pod_is_known", [True, False])
def test_trouble_at_id_is_not_taken_for_the_answer_to_the_call(eloqua, site, status, pod_is_known):
    client = client_of(site, base_url=site.url if pod_is_known else None, attempts=1)
    site.move_pod()
    eloqua.faults.respond("GET", "^/id$", status)
    with pytest.raises(Unavailable, match=f"{status} to GET /id"):
        client.bulk.fields(CONTACTS)
    assert client.bulk.fields(CONTACTS)


def test_a_user_who_may_not_export_is_forbidden(site, client):
    site.may_export = False
    with pytest.raises(Forbidden):
        client.bulk.define_export(CONTACTS, "name", {"email": EMAIL})


def test_a_read_is_repeated_through_passing_trouble(eloqua, client):
    eloqua.faults.hang_up("GET", "/fields")
    eloqua.faults.respond("GET", "/fields", 500)
    eloqua.faults.respond("GET", "/fields", 429, retry_after=0)
    assert client.bulk.fields(CONTACTS)
    assert calls(eloqua, "/fields") == 4


@pytest.mark.parametrize(("status", "error"), [(500, Unavailable), (429, Throttled)])
def test_with_one_attempt_the_wait_is_left_to_the_caller(eloqua, site, status, error):
    eloqua.faults.respond("POST", "/syncs", status, retry_after=30)
    with pytest.raises(error) as caught:
        client_of(site, attempts=1).bulk.start_sync("/contacts/exports/1")
    assert (caught.value.retry_after, calls(eloqua, "/syncs")) == (30, 1)


def test_a_sync_whose_answer_is_lost_is_not_started_twice(eloqua, site, client):
    uri = client.bulk.define_export(CONTACTS, "name", {"email": EMAIL})
    eloqua.faults.lose_answer("POST", "/syncs")
    with pytest.raises(AnswerLost):
        client.bulk.start_sync(uri)
    assert len(site.syncs) == 1
