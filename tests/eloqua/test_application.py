from datetime import UTC, datetime, timedelta

import pytest

from elqrelay.eloqua import Subscription, reporting
from elqrelay.eloqua.application import term
from elqrelay.errors import AnswerLost, NotFound


def test_an_asset_is_created_read_changed_and_deleted(client):
    api, emails = client.application, "2.0/assets/email"
    made = api.create(emails, {"name": "Welcome", "subject": "Hello"})
    api.update(emails, made["id"], api.get(emails, made["id"]) | {"name": "Hi"})
    assert (api.get(emails, made["id"])["subject"], api.asset_name("Email", made["id"])) == (
        "Hello",
        "Hi",
    )
    api.delete(emails, made["id"])
    assert api.asset_name("Email", made["id"]) is None
    with pytest.raises(NotFound):
        api.get(emails, made["id"])


@pytest.mark.parametrize(
    "kind", ["Campaign", "Email", "Form", "LandingPage", "ContactSegment", "Program"]
)
def test_every_firehose_asset_type_has_a_name(site, client, kind):
    assert client.application.asset_name(kind, site.add_asset(kind, "Spring").id) == "Spring"


def test_an_unknown_asset_type_has_no_name_and_costs_no_call(eloqua, client):
    assert (client.application.asset_name("../users", 1), eloqua.requests) == (None, [])


def test_a_search_reads_every_page_and_keeps_quotes_as_text(site, client):
    for name in [*(f"Ada's mail {n}" for n in range(5)), "Other"]:
        site.add_asset("Email", name)
    found = client.application.search("2.0/assets/emails", term("name", "Ada's m*"), page_size=2)
    assert sorted(email["name"][-1] for email in found) == list("01234")


@pytest.mark.parametrize("endpoint", ["assets/email", "2.0/../x", "2.0/assets?x=1", "//host/x"])
def test_an_endpoint_is_only_a_path(client, endpoint):
    with pytest.raises(ValueError, match="not an endpoint"):
        client.application.get(endpoint, 1)


def test_contacts_and_accounts_are_fetched_by_the_two_hundred(eloqua, site, client):
    ids = list(site.generate_contacts(450))
    assert [int(contact["id"]) for contact in client.application.contacts(ids + ids)] == ids
    assert sum(request.method == "POST" for request in eloqua.requests) == 3
    accounts = site.add_records(site.accounts, [{"M_CompanyName": "Acme"}])
    assert [account["name"] for account in client.application.accounts(accounts)] == ["Acme"]


def test_subscriptions_are_found_for_exactly_the_addresses_asked(site, client):
    left, bounced, _ = site.add_contacts(
        [
            {"C_EmailAddress": "O'Neil+a&b@example.com", "subscribed": False},
            {"C_EmailAddress": "b@example.com", "bounced": True},
            {"C_EmailAddress": "c@example.com"},
        ]
    )
    asked = ["o'neil+a&b@EXAMPLE.com", " b@example.com", "*@example.com", "new@example.com", ""]
    assert client.application.subscriptions(asked) == {
        asked[0]: Subscription(str(left), subscribed=False, bounced=False),
        asked[1]: Subscription(str(bounced), subscribed=True, bounced=True),
    }


def test_two_hundred_subscriptions_take_a_few_short_calls(eloqua, site, client):
    addresses = [f"contact{n}@example.com" for n in site.generate_contacts(200)]
    assert len(client.application.subscriptions(addresses)) == 200
    queries = [request.query for request in eloqua.requests if request.path.endswith("/contacts")]
    assert len(queries) <= 6
    assert max(map(len, queries)) < 2048


def test_deployments_come_in_three_sizes(site, client):
    api, ids = client.application, list(site.generate_contacts(2000))
    email, tomorrow = site.add_asset("Email", "Hi").id, datetime.now(UTC) + timedelta(days=1)
    sent = [
        api.deploy_email(email, ids[:1], name="One"),
        api.deploy_email(email, ids[:1], name="Later", send_at=tomorrow),
        api.deploy_email(email, ids[:100], name="Some"),
        api.deploy_html("Hi", "<p>Hi</p>", ids, name="Many"),
    ]
    sizes = ("Test", "LowVolume", "LowVolume", "Inline")
    assert [deployment["type"] for deployment in sent] == [f"Email{s}Deployment" for s in sizes]
    with pytest.raises(ValueError, match="1 to 100 contacts"):
        api.deploy_email(email, ids[:101], name="Too many")


def test_a_deployment_spares_those_who_left_the_group(script):
    script.queue({})
    script.client().application.deploy_email(1, [2], name="One")
    assert script.seen[0][3]["sendOptions"] == {"allowSendToGroupUnsubscribe": "false"}


def test_a_deployment_whose_answer_is_lost_is_not_sent_again(eloqua, site, client):
    eloqua.faults.lose_answer("POST", "/deployment")
    with pytest.raises(AnswerLost):
        client.application.deploy_html("Hi", "<p>Hi</p>", site.generate_contacts(1), name="Once")
    assert len(site.deployments) == 1


@pytest.mark.parametrize("status", [500, 503])
def test_a_deployment_is_not_repeated_after_a_server_error(eloqua, client, status):
    eloqua.faults.respond("POST", "/deployment", status, retry_after=0)
    with pytest.raises(AnswerLost):
        client.application.deploy_html("Hi", "<p>Hi</p>", [1], name="Once")


def test_a_report_is_paged_filtered_and_limited(site, client, monkeypatch):
    monkeypatch.setattr(reporting, "MAX_PAGE", 4)
    name = "campaignAnalysis/campaign"
    site.reports[name] = [{"id": n, "owner": "O'Neil" if n < 8 else "Ito"} for n in range(11)]
    query = {"filter": f"owner eq {reporting.literal(site.reports[name][0]['owner'])}"}
    assert [row["id"] for row in client.reporting.query(name, **query)] == list(range(8))
    newest = client.reporting.query(name, select=["id"], order_by="id desc", limit=6)
    assert list(newest) == [{"id": n} for n in range(10, 4, -1)]


def test_a_patch_changes_only_what_it_names(client):
    api, forms = client.application, "2.0/assets/form"
    made = api.create(forms, {"name": "Sign up", "htmlName": "signup"})
    patched = api.patch(forms, made["id"], {"name": "Join"})
    assert (patched["name"], patched["htmlName"]) == ("Join", "signup")


def test_a_path_can_go_on_past_an_id(client):
    api, contents = client.application, "2.0/assets/email/folder/7/contents"
    for name, folder in (("In", "7"), ("Out", "8")):
        api.create("2.0/assets/email", {"name": name, "folderId": folder})
    assert [each["name"] for each in api.search(contents)] == ["In"]
    assert api.call("GET", contents, params={"count": 1})["pageSize"] == 1
    with pytest.raises(ValueError, match="not an endpoint"):
        api.call("GET", "2.0/assets/../../bulk")


@pytest.mark.parametrize("method", ["POST", "PATCH"])
def test_a_call_that_may_have_changed_something_is_not_repeated(eloqua, site, client, method):
    fault = eloqua.faults.respond(method, "folder/7/contents", 503, times=None, site=site.name)
    with pytest.raises(AnswerLost):
        client.application.call(method, "2.0/assets/email/folder/7/contents", [{"id": "1"}])
    assert fault.hits == 1
