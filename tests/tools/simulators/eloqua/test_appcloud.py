"""The simulator's calling side, against a tiny app that checks nothing and records everything."""

import time
from urllib.parse import parse_qs, urlencode, urlsplit

import pytest
import requests
from flask import Flask, redirect, request

from elqrelay_tools.simulators.eloqua import EloquaSimulator, SimulatorError
from elqrelay_tools.simulators.eloqua.appcloud.signing import sign
from elqrelay_tools.simulators.server import Server

EMAIL = "{{Contact.Field(C_EmailAddress)}}"
CONTACT = {"id": "{{Contact.Id}}", "email": EMAIL, "ok": "{{Contact.Email.IsSubscribed}}"}


class TinyApp:
    def __init__(self, eloqua):
        self.eloqua = eloqua
        self.heard = []
        self.failures = 0
        self.requires_configuration = False
        flask = Flask(__name__)
        flask.route("/$default/<route>", methods=["GET", "POST", "DELETE"])(self.answer)
        self.server = Server(flask)
        self.url = f"{self.server.url}/$default"

    def answer(self, route):
        query = request.args
        self.heard.append((route, query.to_dict(), request.get_json(silent=True)))
        oauth = {"redirect_uri": f"{self.url}/oauth"}
        if route == "enable":
            oauth |= {"response_type": "code", "client_id": "app", "state": query["callback"]}
            return redirect(f"{self.eloqua.url}/auth/oauth2/authorize?{urlencode(oauth)}")
        if route == "oauth":
            oauth |= {"grant_type": "authorization_code", "code": query["code"]}
            url = f"{self.eloqua.url}/auth/oauth2/token"
            self.tokens = requests.post(url, json=oauth, auth=("app", "secret")).json()
            return redirect(query["state"])
        if route == "create":
            on_object = query.get("entity") == "CustomObjectRecords"
            fields = {"id": f"{{{{CustomObject[{query.get('object')}].Id}}}}"}
            return {
                "recordDefinition": fields if on_object else CONTACT,
                "requiresConfiguration": self.requires_configuration,
            } | {"height": 1, "width": 1, "editorImageUrl": "https://example.com/icon.png"}
        if route == "page" or query.get("render") in ("2", "3", "4"):
            return "<p>From the app</p>"
        self.failures -= 1
        return "", 503 if self.failures >= 0 else 204

    def notifications(self):
        return [body for route, _, body in self.heard if route == "notify"]

    def registration(self):
        instance, entity = "instance={InstanceId}", "entity={EntityType}&object={CustomObjectId}"
        step = {
            "create_url": f"{self.url}/create?{instance}&{entity}",
            "configure_url": f"{self.url}/page?{instance}",
            "copy_url": f"{self.url}/copy?{instance}&original={{OriginalInstanceId}}",
            "delete_url": f"{self.url}/delete?{instance}",
            "notify_url": f"{self.url}/notify?{instance}&execution={{ExecutionId}}&{entity}",
            "records_per_notification": 100,
        }
        content = {
            "create_url": f"{self.url}/create",
            "notify_url": f"{self.url}/notify?render={{RenderType}}",
        }
        feeder = {"notify_url": f"{self.url}/notify?event={{EventType}}"}
        firehose = {"notify_url": f"{self.url}/firehose", "pattern": "Campaign|Email.Updated"}
        return {
            "app": {
                "name": "Tiny",
                "enable_url": f"{self.url}/enable?install={{InstallId}}&callback={{CallbackUrl}}",
                "oauth_callback_url": f"{self.url}/oauth",
                **dict.fromkeys(("configure_url", "status_url"), f"{self.url}/page"),
                "uninstall_url": f"{self.url}/uninstall?install={{InstallId}}",
            },
            "services": [
                {"name": "act", "type": "action", **step},
                {"name": "decide", "type": "decision", **step},
                {"name": "feed", "type": "feeder", **step, **feeder},
                {"name": "block", "type": "content", **step, **content},
                {"name": "menu", "type": "menu", "action_url": f"{self.url}/page?a={{AssetName}}"},
                {"name": "hose", "type": "firehose", **firehose},
            ],
        }


@pytest.fixture
def app():
    with EloquaSimulator("app", "secret", time_scale=0.00001) as eloqua:
        app = TinyApp(eloqua)
        with app.server:
            eloqua.register(app.registration())
            yield app


@pytest.fixture
def site(app):
    site = app.eloqua.add_site("Acme")
    site.install()
    return site


def call(site, method, path, body=None):
    return requests.request(method, f"{site.url}/api{path}", json=body, auth=site.basic_auth)


def sync(site, path, definition, rows=None):
    made = call(site, "POST", f"/bulk/2.0{path}", {"name": "test", **definition})
    assert made.status_code == 201, made.text
    uri = made.json()["uri"]
    if rows:
        assert call(site, "POST", f"/bulk/2.0{uri}/data", rows).status_code == 204
    started = call(site, "POST", "/bulk/2.0/syncs", {"syncedInstanceUri": uri}).json()
    return call(site, "GET", f"/bulk/2.0{started['uri']}").json()


def statement(execution):
    kind = execution.step.service.type.title()
    return f"{{{{{kind}Instance({execution.step.bare_id}).Execution[{execution.id}]}}}}"


def setting(destination, status, id="{{Contact.Id}}"):
    action = {"action": "setStatus", "destination": destination, "status": status}
    return {"fields": {"id": id}, "identifierFieldName": "id", "syncActions": [action]}


@pytest.mark.parametrize(
    ("query", "signature"),
    [
        (
            "Special!Character=test@test&AssetName=Campaign+With+Spaces",
            "WeeqcIooECjp2LEGPlkabKVhkEo=",
        ),
        ("param1=value1&param2=value2", "EYKturXzLWMliisf/K9ySFFtgNo="),
    ],
)
def test_the_signer_gives_oracles_signatures(query, signature):
    url = f"https://example.com/eloqua/action/create?{query}"
    signed = sign(
        "POST", url, "test_client_id", "test_client_secret", timestamp=1427308921, nonce=1234567
    )
    assert parse_qs(urlsplit(signed).query)["oauth_signature"] == [signature]


def test_an_install_gives_the_app_tokens_for_that_site_until_it_is_uninstalled(app, site):
    other = app.eloqua.add_site("Other")
    assert other.install() != site.install_id
    bearer = {"Authorization": f"Bearer {app.tokens['access_token']}"}
    assert requests.get(f"{app.eloqua.url}/id", headers=bearer).json()["site"]["name"] == "Other"
    assert other.status().ok
    assert other.uninstall().ok
    assert requests.get(f"{app.eloqua.url}/id", headers=bearer).json() == "Not authenticated."


def test_a_template_parameter_that_the_guide_does_not_list_is_refused(app):
    forms = app.registration()
    forms["services"][0]["delete_url"] += "&entity={EntityType}"
    with pytest.raises(SimulatorError, match="EntityType"):
        app.eloqua.register(forms)


def test_an_app_that_is_not_on_loopback_is_never_called(app):
    forms = app.registration()
    forms["app"]["enable_url"] = "https://app.invalid/enable"
    app.eloqua.register(forms)
    with pytest.raises(SimulatorError, match="loopback"):
        app.eloqua.add_site("Acme").install()


def test_an_execution_is_notified_in_pages_and_moves_by_sync_action(app, site):
    ids = site.add_contacts({"C_EmailAddress": f"{n}@a.test", "subscribed": n} for n in (0, 1, 1))
    execution = site.add_step("decide", records_per_notification=2).run(ids)
    first, last = app.notifications()
    assert first["items"][0] == {"id": "1", "email": "0@a.test", "ok": "False"}
    assert (first["hasMore"], last["hasMore"], last["offset"], last["totalResults"]) == (1, 0, 2, 3)
    sync(site, "/contacts/syncActions", setting(statement(execution), "yes"), [{"id": "1"}])
    assert execution.statuses() == {1: "yes", 2: "pending", 3: "pending"}
    rest = {**setting(statement(execution), "no")["syncActions"][0], "updateAll": True}
    assert sync(site, "/contacts/syncActions", {"syncActions": rest})["status"] == "success"
    assert execution.wait(1) == {1: "yes", 2: "no", 3: "no"}


def test_a_notification_can_be_repeated_recut_or_sent_to_the_same_url(app, site):
    execution = site.add_step("act", records_per_notification=2).run(site.generate_contacts(3))
    site.flags = ("0", "1")
    [again] = execution.notify([3, 1, 2], page_size=5, same_url_as=execution.calls[0])
    assert again.url == execution.calls[0].url != execution.calls[1].url
    assert [(i["id"], i["ok"]) for i in app.notifications()[-1]["items"]] == [
        ("3", "1"),
        ("1", "1"),
        ("2", "1"),
    ]


def test_with_no_records_per_notification_they_are_exported_by_status(app, site):
    cards = site.add_custom_object("Orders", ["Item"])
    [contact] = site.generate_contacts(1)
    ids = site.add_records(cards, [{"Item": "tea", "contact": contact}, {"Item": "jam"}])
    execution = site.add_step("act", custom_object=cards, records_per_notification=0).run(ids[:1])
    assert app.notifications()[0]["items"] == []
    fields = {"a": cards.statement("Item"), "b": "{{CustomObject[1].Contact.Email.IsBounced}}"}
    export = {"fields": fields, "filter": f"STATUS('{statement(execution)}') = 'pending'"}
    uri = sync(site, "/customObjects/1/exports", export)["uri"]
    assert call(site, "GET", f"/bulk/2.0{uri}/data").json()["items"] == [{"a": "tea", "b": "False"}]
    action = setting(statement(execution), "complete", "{{CustomObject[1].Id}}")
    sync(site, "/customObjects/1/syncActions", action, [{"id": ids[0]}])
    assert execution.wait(1) == {ids[0]: "complete"}


def test_a_notification_that_keeps_failing_is_retried_and_then_errors_its_records(app, site):
    step = site.add_step("act")
    app.failures = 100
    execution = step.run(site.generate_contacts(1))
    assert execution.wait(10) == {1: "errored"}
    assert [call.status for call in execution.calls] == [503] * 10


def test_retries_stop_at_the_first_success(app, site):
    step = site.add_step("act")
    app.failures = 2
    execution = step.run(site.generate_contacts(1))
    deadline = time.monotonic() + 10
    while not execution.calls[-1].ok and time.monotonic() < deadline:
        time.sleep(0.01)
    with pytest.raises(TimeoutError):
        execution.wait(0.1)
    assert [call.status for call in execution.calls] == [503, 503, 204]


def test_a_step_runs_only_once_configured_and_its_copy_is_independent(app, site):
    app.requires_configuration = True
    step, ids = site.add_step("act"), site.generate_contacts(1)
    copy = step.copy()
    with pytest.raises(SimulatorError, match="configured"):
        step.run(ids)
    path = f"/cloud/1.0/actions/instances/{step.id}"
    assert call(site, "PUT", path, {"recordDefinition": {"a": "{{Contact.id}}"}}).status_code == 400
    assert call(site, "PUT", path, {"requiresConfiguration": False}).ok
    assert step.run(ids).calls[0].ok
    assert call(site, "PUT", path, {"requiresConfiguration": True}).status_code == 400
    assert copy.requires_configuration


def test_destinations_that_eloqua_refuses_are_refused(app, site):
    step = site.add_step("act")
    good = statement(step.run(site.generate_contacts(1)))

    def define(destination, status="complete", on=site):
        body = {"name": "test", **setting(destination, status)}
        return call(on, "POST", "/bulk/2.0/contacts/syncActions", body)

    assert define(good.replace(step.bare_id, step.id)).status_code == 400
    assert define(good.replace("1001", "7")).status_code == 400
    assert define(good, "yes").status_code == 400
    assert define(good, on=app.eloqua.add_site("Other")).status_code == 400
    uri = define(good).json()["uri"]
    assert call(site, "POST", f"/bulk/2.0{uri}/data", [{"id": 1}] * 5001).status_code == 400
    assert call(site, "POST", f"/bulk/2.0{uri}/data", [{"id": 1}] * 5000).status_code == 204
    step.delete()
    [failure] = call(site, "POST", "/bulk/2.0/syncs", {"syncedInstanceUri": uri}).json()["failures"]
    assert failure["constraint"] == "Must reference service instance within a workflow"


def test_a_feeder_feeds_only_an_active_campaign(app, site):
    step = site.add_step("feed")
    feed = setting(f"{{{{FeederInstance({step.bare_id})}}}}", "complete", EMAIL)
    assert sync(site, "/contacts/imports", feed, [{"id": "a@a.test"}])["status"] == "error"
    step.activate()
    assert app.heard[-1][1]["event"] == "Activated"
    assert sync(site, "/contacts/imports", feed, [{"id": "b@a.test"}])["status"] == "success"
    assert [site.contacts.row(id)["C_EmailAddress"] for id in step.fed] == ["b@a.test"]


def test_content_comes_inline_for_a_page_and_by_import_for_a_send(site):
    step, [contact] = site.add_step("block"), site.generate_contacts(1)
    assert step.landing_page(contact).text == step.email_preview().text == "<p>From the app</p>"
    send = step.run([contact])
    definition = {"fields": {"id": "{{Contact.Id}}", "html": statement(send)}}
    rows = [{"id": contact, "html": "<b>Hi</b>"}]
    sync(site, "/contacts/imports", definition | {"identifierFieldName": "id"}, rows)
    assert (send.wait(1), send.content) == ({contact: "complete"}, {contact: "<b>Hi</b>"})


def test_the_firehose_hears_only_what_its_pattern_names(app, site):
    campaign = site.add_campaign("Spring")
    assert site.fire("Form", "Updated", 1) == site.fire("Campaign", "Created", 1) == []
    site.fire("Campaign", "Updated", campaign.id)
    assert app.heard[-1][2]["msgAttributes"] == {"name": "Spring"}


def test_the_cloud_api_reports_on_the_app_and_stops_it(app, site):
    step = site.add_step("act")
    execution = step.run(site.generate_contacts(1))
    [active] = call(site, "GET", "/cloud/1.0/apps/app/activeExecutions").json()["items"]
    assert active["executionId"] == execution.id
    logs = call(site, "GET", f"/cloud/1.0/apps/app/logs?serviceInstanceId={step.id}").json()
    assert [line["responseCode"] for line in logs["items"]] == [204, 200]
    path = "/cloud/1.0/apps/app/configurations"
    assert call(site, "PUT", path, {"status": "Maintenance"}).status_code == 400
    assert call(site, "PUT", path, call(site, "GET", path).json() | {"status": "Maintenance"}).ok
    heard = len(app.heard)
    assert not site.status().ok
    assert len(app.heard) == heard


def test_an_app_that_fails_a_quarter_of_over_a_hundred_calls_is_shut_down():
    with EloquaSimulator("app", "secret") as eloqua:
        app = TinyApp(eloqua)
        with app.server:
            eloqua.register(app.registration())
            site = eloqua.add_site("Acme")
            app.failures = 26
            for _ in range(100):
                site.fire("Email", "Updated", 1)
            assert eloqua.app.status == "Up"
            site.fire("Email", "Updated", 1)
            assert eloqua.app.status == "Down"


def test_campaign_responses_go_only_to_the_chosen_step_and_only_until_it_answers(site):
    step, contacts = site.add_step("act", records_per_notification=0), site.generate_contacts(2)
    site.add_records(site.campaign_responses, [{"contact": id} for id in contacts])
    id = {"id": "{{CampaignResponse.Id}}"}
    export = {"fields": id, "filter": f"STATUS('{statement(step.run(contacts[1:]))}') = 'pending'"}
    assert not call(site, "POST", "/bulk/2.0/campaignResponses/exports", {"name": "x", **export}).ok
    site.campaign_response_step = step

    def exported():
        uri = sync(site, "/campaignResponses/exports", export)["uri"]
        return call(site, "GET", f"/bulk/2.0{uri}/data").json().get("items")

    assert exported() == [{"id": "2"}]
    fields = id | {"crm": "{{CampaignResponse.Field(IntegrationReturnValue)}}"}
    answer = {"fields": fields, "identifierFieldName": "id", "serviceInstanceId": step.id}
    sync(site, "/campaignResponses/imports", answer, [{"id": 2, "crm": "X"}])
    assert exported() is None


def test_the_page_installs_the_app_and_pushes_records_through_a_step(app):
    def press(action, **form):
        return requests.post(f"{app.eloqua.url}/console/{action}", data=form).text

    app.eloqua.outbox = lambda: [{"channel": "email", "campaign": "<i>Hi</i>", "to": "a@a.test"}]
    assert "Installed." in press("install")
    press("add", service="act", entity="orders")
    [step] = app.eloqua.signed_in.steps
    page = press("run", step=step, count=10)
    assert "10 pending" in page
    assert "&lt;i&gt;Hi" in page
    assert "Push from 1 to" in press("run", step=step, count="many")
    assert (
        f'src="{app.url}/page?instance='
        in requests.get(f"{app.eloqua.url}/?open=step&step={step}").text
    )
    foreign = requests.post(
        f"{app.eloqua.url}/console/install", headers={"Origin": "https://a.test"}
    )
    assert foreign.status_code == 403
