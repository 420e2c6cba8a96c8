"""The simulator's tokens, pods and faults, and its Application and Reporting APIs."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest
import requests

from elqrelay_tools.simulators.eloqua import EloquaSimulator

FIELDS = "/api/bulk/2.0/contacts/fields"
SEARCH = {"X-HTTP-Method-Override": "SEARCH"}


@pytest.fixture
def eloqua():
    with EloquaSimulator("app", "secret") as eloqua:
        yield eloqua


@pytest.fixture
def site(eloqua):
    return eloqua.add_site("Acme")


def get(url, tokens):
    return requests.get(url, headers={"Authorization": f"Bearer {tokens['access_token']}"})


def refresh(eloqua, tokens, secret="secret"):
    form = {"grant_type": "refresh_token", "refresh_token": tokens["refresh_token"]}
    return requests.post(f"{eloqua.url}/auth/oauth2/token", data=form, auth=("app", secret))


def call(site, method, path, body=None, **more):
    return requests.request(
        method, f"{site.url}/API/{path}", json=body, auth=site.basic_auth, **more
    )


def keys(value):
    return (
        {key: keys(inner) for key, inner in value.items()}
        if isinstance(value, dict)
        else type(value)
    )


def test_id_answers_as_recorded(recorded, eloqua, site):
    real = json.loads((recorded / "eloqua/id_ok.json").read_text())["response"]
    assert keys(get(f"{eloqua.url}/id", site.issue_tokens()).json()) == keys(real)
    refused = requests.get(f"{eloqua.url}/id", auth=("Acme\\API.User", "wrong"))
    assert (refused.status_code, refused.json()) == (200, "Not authenticated.")


def test_a_refresh_token_is_spent_once_its_successor_is_used(eloqua, site):
    old = site.issue_tokens()
    eloqua.faults.lose_answer("POST", "/token")
    with pytest.raises(requests.ConnectionError):
        refresh(eloqua, old)
    new = refresh(eloqua, old).json()
    assert refresh(eloqua, old).json() == new
    assert get(site.url + FIELDS, new).ok
    assert refresh(eloqua, old).json() == {"error": "invalid_grant"}
    site.refused_refresh_status = 401
    assert refresh(eloqua, old).json()["error_code"] == 2503
    assert refresh(eloqua, new, "wrong").json()["error_code"] == 2505
    assert site.counts["refreshes"] == 5


@pytest.mark.parametrize("survives", [True, False])
def test_the_old_access_token_may_or_may_not_survive_a_refresh(eloqua, site, survives):
    site.old_access_token_survives, old = survives, site.issue_tokens()
    refresh(eloqua, old)
    assert get(site.url + FIELDS, old).ok == survives


def test_expired_tokens_can_be_refreshed_and_revoked_ones_cannot(eloqua, site):
    old = site.issue_tokens()
    site.expire_tokens()
    assert get(site.url + FIELDS, old).status_code == 401
    new = refresh(eloqua, old).json()
    site.revoke()
    assert (get(site.url + FIELDS, new).status_code, refresh(eloqua, new).status_code) == (401, 400)


def test_after_a_move_the_old_pod_refuses_and_id_names_the_new_one(eloqua, site):
    tokens, old = site.issue_tokens(), site.url
    site.move_pod()
    assert get(old + FIELDS, tokens).status_code == 401
    assert get(get(f"{eloqua.url}/id", tokens).json()["urls"]["base"] + FIELDS, tokens).ok


def test_faults_strike_for_a_count_or_at_a_seeded_rate(eloqua, site):
    def statuses(count):
        return [call(site, "GET", "bulk/2.0/contacts/fields").status_code for _ in range(count)]

    eloqua.faults.respond("GET", "/fields$", 418, site="Other", times=None)
    eloqua.faults.respond("GET", "/fields$", 500, retry_after=7, times=2)
    assert call(site, "GET", "Bulk/2.0//contacts/fields").headers["Retry-After"] == "7"
    assert statuses(2) == [500, 200]
    runs = []
    for _ in range(2):
        fault = eloqua.faults.respond("*", "", 503, probability=0.5, seed=1)
        runs.append(statuses(10))
        fault.release()
    assert runs[0] == runs[1]
    assert set(runs[0]) == {200, 503}
    assert [request.status for request in eloqua.requests[-10:]] == runs[1]


def test_racing_callers_cannot_create_the_same_contact_twice(site):
    def create(_):
        return call(site, "POST", "rest/1.0/data/contact", {"emailAddress": "a@a.test"}).status_code

    with ThreadPoolExecutor(8) as pool:
        assert sorted(pool.map(create, range(8))) == [201] + [409] * 7


def test_assets_are_created_searched_updated_and_deleted(site):
    for name in ("Spring sale", "Ada's news", "Summer sale"):
        call(site, "POST", "rest/2.0/assets/email", {"name": name, "subject": "Hi"})

    def names(**query):
        found = call(site, "GET", "rest/2.0/assets/emails", params=query).json()["elements"]
        return [asset["name"] for asset in found]

    assert names(search="name='Ada''s news'") == ["Ada's news"]
    assert names(search="name='S*'id>'100'", orderBy="name DESC", count=1, page=2) == [
        "Spring sale"
    ]
    assert "subject" not in call(site, "GET", "rest/2.0/assets/email/101?depth=minimal").json()
    assert call(site, "PUT", "rest/2.0/assets/email/101", {"name": "New"}).status_code == 400
    assert call(site, "PUT", "rest/2.0/assets/email/101", {"id": "101", "name": "New"}).ok
    assert call(site, "DELETE", "rest/2.0/assets/email/102").ok
    assert names() == ["New", "Summer sale"]


def test_contacts_are_fetched_at_most_200_at_a_time(site):
    def fetch(ids):
        body = {"ids": ids, "depth": "partial"}
        return call(site, "POST", "rest/2.0/data/contacts", body, headers=SEARCH)

    ids = list(site.generate_contacts(201))
    assert fetch(ids[:200]).json()[199]["emailAddress"] == "contact200@example.com"
    assert fetch(ids).status_code == fetch([1, 1]).status_code == 400


def test_deployments_keep_to_their_sizes_and_spare_the_unsubscribed(recorded, site):
    def deploy(type, **recipients):
        body = {"type": f"Email{type}Deployment", "name": "x", "email": email, **recipients}
        return call(site, "POST", "rest/2.0/assets/email/deployment", body)

    email = {"id": site.add_asset("Email", "News").id, "name": "News"}
    ids = site.add_contacts({"subscribed": n > 0} for n in range(101))
    assert deploy("Test", contactId="2").status_code == 201
    assert deploy("LowVolume", contactIds=ids).status_code == 400
    assert deploy("LowVolume", contactIds=ids[:2]).json()["contactIds"] == ["2"]
    real = json.loads((recorded / "eloqua/errors.json").read_text())[1]["response"]
    assert deploy("Inline", contacts=[{"id": id} for id in ids]).json() == real
    assert len(site.deployments) == 2


def test_reports_are_filtered_sorted_and_paged(site):
    def query(**options):
        params = {f"${name}": value for name, value in options.items()}
        return call(site, "GET", "odata/campaignAnalysis/1.0/campaign", params=params)

    site.reports["campaignAnalysis/campaign"] = [{"id": n, "name": f"c'{n}"} for n in range(10_002)]
    page = query(filter="(id lt 3 or name eq 'c''9') and id ne 1", orderby="id desc", select="id")
    assert page.json()["value"] == [{"id": 9}, {"id": 2}, {"id": 0}]
    first = query(count="true").json()
    assert (len(first["value"]), first["@odata.count"]) == (10_000, 10_002)
    assert len(requests.get(first["@odata.nextLink"], auth=site.basic_auth).json()["value"]) == 2
    assert query(filter="nothing eq 1").status_code == 400
