"""The simulator's Bulk API, held to real recordings, to pyeloqua, and to the guide's limits."""

import json
import re
import time
from datetime import datetime, timedelta

import pytest
import requests
from pyeloqua import Bulk

from elqrelay_tools.simulators.eloqua import EloquaSimulator

EMAIL, NAME, CITY = (
    f"{{{{Contact.Field(C_{key})}}}}" for key in ("EmailAddress", "FirstName", "City")
)
ID = "{{Contact.Id}}"
PEOPLE = {"fields": {"email": EMAIL, "name": NAME}, "identifierFieldName": "email"}
OPENS = "'{{Activity.Type}}' = 'EmailOpen'"
STAMP = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{7}Z")


class Api:
    def __init__(self, site):
        self.site = site

    def __call__(self, method, path, body=None, **more):
        url = f"{self.site.url}/api/bulk/2.0{path}"
        return requests.request(method, url, json=body, auth=self.site.basic_auth, **more)

    def define(self, path, definition):
        answer = self("POST", path, {"name": "test", **definition})
        assert answer.status_code == 201, answer.text
        return answer.json()["uri"]

    def start(self, uri):
        return self("POST", "/syncs", {"syncedInstanceUri": uri})

    def load(self, path, definition, rows):
        """The sync's status, and the row number and code of each reject."""
        uri = self.define(f"{path}/imports", definition)
        assert self("POST", f"{uri}/data", rows).status_code == 204
        sync = self.start(uri).json()["uri"]
        rejects = self("GET", f"{sync}/rejects").json()["items"]
        return self.end_of(sync), [(row["recordIndex"], row["statusCode"]) for row in rejects]

    def export(self, path, fields, filter=None, **more):
        uri = self.define(f"{path}/exports", {"fields": fields, "filter": filter, **more})
        return self("GET", f"{self.start(uri).json()['uri']}/data").json().get("items", [])

    def end_of(self, sync):
        deadline = time.monotonic() + 10
        while (status := self("GET", sync).json()["status"]) == "active":
            assert time.monotonic() < deadline
        return status


@pytest.fixture(scope="module")
def eloqua():
    with EloquaSimulator("app", "secret", time_scale=0.001) as eloqua:
        yield eloqua


@pytest.fixture
def site(eloqua):
    yield eloqua.add_site(f"Site{len(eloqua.sites)}")
    eloqua.faults.clear()


@pytest.fixture
def api(site):
    return Api(site)


def comparable(answer):
    """An answer without what differs from one site or day to the next."""
    text = STAMP.sub("<time>", json.dumps(answer)).replace('"t3st"', '"API.User"')
    return json.loads(re.sub(r"(imports|syncs)/\d+", r"\1/<n>", text))


def test_the_recorded_requests_get_the_recorded_answers(recorded, api):
    ours = {}
    for exchange in json.loads((recorded / "eloqua/bulk_import_recorded.json").read_text()):
        sent = json.dumps([exchange["path"].removeprefix("/api/bulk/2.0"), exchange["request"]])
        path, body = json.loads(
            re.sub(r"/(contacts/imports|syncs)/\d+", lambda m: ours[m[0]], sent)
        )
        answer = api(exchange["method"], path, body)
        assert answer.status_code == exchange["status"]
        assert comparable(answer.text and answer.json()) == comparable(exchange["response"])
        if answer.status_code == 201:
            ours[exchange["response"]["uri"]] = answer.json()["uri"]
    assert len(ours) > 30


def test_fields_logs_and_empty_pages_have_the_recorded_shapes(recorded, api):
    def recording(name):
        return json.loads((recorded / f"eloqua/{name}.json").read_text())

    real = {field["internalName"]: field for field in recording("contact_fields")["items"]}
    for field in api("GET", "/contacts/fields").json()["items"]:
        theirs = real[field["internalName"]]
        same = field.keys() - {"name", "createdAt", "updatedAt"}
        assert {key: field[key] for key in same} == {key: theirs[key] for key in same}
    api.load("/contacts", PEOPLE, [{"email": "a@a.test"}] * 2)
    shapes = {frozenset(line) for line in recording("sync_logs_duplicates_warning")["items"]}
    assert {frozenset(line) for line in api("GET", "/syncs/1/logs").json()["items"]} == shapes
    api.export("/contacts", {"id": ID}, f"'{ID}' = '9'")
    assert api("GET", "/syncs/2/data").json().keys() == recording("data_page_without_items").keys()


def test_pyeloqua_imports_and_exports(site):
    def client():
        bulk = Bulk(test=True)
        bulk.bulk_base, bulk.auth = f"{site.url}/API/BULK/2.0/", site.basic_auth
        return bulk

    rows = [{"C_EmailAddress": f"{n}@a.test", "C_FirstName": f"Zoë {n}"} for n in range(1200)]
    importer, exporter = client(), client()
    importer.imports("contacts")
    importer.add_options(identifierFieldName="C_EmailAddress")
    exporter.exports("contacts")
    exporter.filter_date("createdAt", start="2020-01-01 00:00:00")
    for bulk in (importer, exporter):
        bulk.add_fields(["Email Address", "C_FirstName"])
        bulk.create_def("test")
    importer.post_data(rows)
    assert [bulk.sync(timeout=5, sleeptime=0.01) for bulk in (importer, exporter)] == [
        "success"
    ] * 2
    assert exporter.get_export_data() == rows


@pytest.mark.parametrize(
    ("path", "definition", "field"),
    [
        ("/contacts/exports", {"name": "x" * 101, "fields": {"a": ID}}, "name"),
        ("/contacts/exports", {"fields": {str(n): ID for n in range(251)}}, "fields"),
        ("/contacts/imports", {"fields": {str(n): ID for n in range(101)}}, "fields"),
        ("/contacts/exports", {"fields": {"a": "{{Contact.id}}"}}, "a"),
        ("/contacts/exports", {"fields": {"a": "{{Contact.Field(C_Nothing)}}"}}, "a"),
        ("/contacts/exports", {"fields": {"a": "{{Contact.Field[C_City]}}"}}, "a"),
        ("/contacts/exports", {"fields": {"a": "static"}}, "a"),
        ("/accounts/exports", {"fields": {"a": "{{Account.Contact.Id}}"}}, "a"),
        ("/contacts/imports", {"fields": {"a": EMAIL}}, "identifierFieldName"),
        ("/contacts/imports", PEOPLE | {"fields": {"email": EMAIL, "id": ID}}, "id"),
        ("/contacts/imports", PEOPLE | {"updateRule": "never"}, "updateRule"),
        ("/contacts/imports", PEOPLE | {"importPriorityUri": "/1"}, "importPriorityUri"),
        ("/contacts/imports", PEOPLE | {"autoDeleteDuration": "PT59M"}, "autoDeleteDuration"),
        ("/contacts/imports", PEOPLE | {"dataRetentionDuration": "P15D"}, "dataRetentionDuration"),
        ("/contacts/syncActions", PEOPLE, "syncActions"),
        ("/activities/exports", {"fields": {"a": "{{Activity.Id}}"}}, "filter"),
        ("/activities/exports", {"fields": {"a": "{{Activity.Field(Url)}}"}, "filter": OPENS}, "a"),
    ],
)
def test_a_definition_that_breaks_a_rule_is_refused_by_field(api, path, definition, field):
    answer = api("POST", path, {"name": "test", **definition})
    assert (answer.status_code, answer.json()["failures"][0]["field"]) == (400, field)


@pytest.mark.parametrize(
    ("filter", "ids"),
    [
        (f"'{NAME}' = 'o\\'neil \\\\ \\u00e9'", "1"),
        (f"'{CITY}' = '' or '{ID}' > '2'", "23"),
        (f"'{ID}' < '10' AND NOT '{CITY}' ~ 'Ro[l-n]_' AND ('{ID}' = '1' OR '{ID}' = '3')", "3"),
        ("'{{Contact.Email.IsSubscribed}}' = '0'", "2"),
        ("EXISTS('{{ContactList[101]}}') AND '{{Contact.CreatedAt}}' > '2020-01-01'", "13"),
    ],
)
def test_filters_select_records(api, site, filter, ids):
    first = {"C_FirstName": "O'Neil \\ é", "C_City": "Rome"}
    site.add_contacts([first, {"subscribed": False}, {"C_City": "Oslo"}])
    site.add_asset("ContactList", "Odd", [1, 3])
    assert "".join(row["id"] for row in api.export("/contacts", {"id": ID}, filter)) == ids


@pytest.mark.parametrize(
    "filter",
    [
        f"{ID} = '1'",
        f"'{NAME}' = 'O'Neil'",
        f"'{NAME}' = '{'x' * 1000}'",
        f"('{ID}' = '1' AND '{ID}' = '2') OR '{ID}' = '3'",
        f"NOT ('{ID}' = '1' OR '{ID}' = '2')",
        f"('{ID}' = '1'",
        "'{{Contact.Email.IsBounced}}' = 'True'",
        "'{{Contact.CreatedAt}}' > 'yesterday'",
        "EXISTS('{{ContactList[101]}}') AND EXISTS('{{ContactList[101]}}')",
    ],
    ids=lambda filter: filter[:60],
)
def test_filters_that_eloqua_refuses_are_refused(api, site, filter):
    site.add_asset("ContactList", "Any")
    answer = api("POST", "/contacts/exports", {"name": "x", "fields": {"id": ID}, "filter": filter})
    assert answer.json()["failures"][0]["field"] == "filter"


def test_an_upload_over_32_mb_is_not_found(api):
    uri = api.define("/contacts/imports", PEOPLE)
    assert api("POST", f"{uri}/data", [{"name": "x" * 32_000_000}]).status_code == 404


def test_imports_follow_update_rules_and_name_their_rejects(api, site):
    site.add_contacts([{"C_EmailAddress": "a@a.test", "C_FirstName": "Ada", "C_City": "Rome"}])
    fields = {
        **PEOPLE["fields"],
        "city": CITY,
        "due": site.add_field(site.contacts, "C_D", "", "date"),
    }
    rules = {"updateRule": "ifNewIsNotNull", "updateRuleByField": {"city": "ifExistingIsNull"}}
    rows = [
        {"email": "A@a.test", "name": "", "city": "Oslo", "due": "2030-01-02"},
        {"email": "a@a.test"},
        {"email": "b@a.test", "due": "soon"},
    ]
    outcome = api.load("/contacts", PEOPLE | rules | {"fields": fields}, rows)
    assert outcome == ("warning", [(2, "ELQ-00026"), (3, "ELQ-00040")])
    assert api.export("/contacts", fields) == [
        {"email": "a@a.test", "name": "Ada", "city": "Rome", "due": "2030-01-02 00:00:00.000"},
        {"email": "b@a.test", "name": "", "city": "", "due": ""},
    ]


def test_one_site_sees_nothing_of_another(api, eloqua):
    api.load("/contacts", PEOPLE, [{"email": "a@a.test"}])
    other = Api(eloqua.add_site("Neighbour"))
    assert other("GET", "/contacts/imports/1").status_code == 404
    assert other("GET", "/syncs/1").status_code == 404
    assert other.export("/contacts", {"id": ID}) == []


@pytest.mark.parametrize(
    ("outcome", "status", "rejects", "contacts"),
    [("error", "error", 0, 0), ("warning", "warning", 0, 2), ("rejects", "warning", 1, 1)],
)
def test_a_sync_can_be_made_to_end_badly(api, site, eloqua, outcome, status, rejects, contacts):
    eloqua.faults.syncs(outcome, uri="imports", active_for=10)
    ended, _ = api.load("/contacts", PEOPLE, [{"email": "a@a.test"}, {"email": "b@a.test"}])
    assert ended == status
    assert len(api("GET", "/syncs/1/rejects").json()["items"]) == rejects
    assert len(site.contacts.ids()) == contacts


def test_a_definition_cannot_be_synced_while_it_is_syncing(api, site, eloqua):
    held = eloqua.faults.syncs(hold=True)
    uri = api.define("/contacts/exports", {"fields": {"id": ID}})
    assert [api.start(uri).status_code for _ in range(2)] == [201, 409]
    assert api("GET", "/syncs/1").json()["status"] == "active"
    held.release()
    assert api.end_of("/syncs/1") == "success"
    assert api.start(uri).status_code == 201
    assert site.busiest_hour("exports") == site.counts["exports"] == 2


def test_exported_data_is_a_snapshot_that_ends_with_its_retention_or_definition(api, site):
    site.generate_contacts(3)
    api.export("/contacts", {"email": EMAIL})
    site.update_record(site.contacts, 3, {"C_EmailAddress": "new@a.test"})
    page = api("GET", "/syncs/1/data?limit=2&offset=2").json()
    assert (page["items"], page["hasMore"]) == ([{"email": "contact3@example.com"}], False)
    assert api("GET", "/syncs/1/data?limit=50001").status_code == 400
    assert api("GET", '/contacts/exports?q="name=te*"').json()["count"] == 1
    site.expire_exports()
    assert api("GET", "/syncs/1/data").status_code == 410
    assert api("DELETE", "/contacts/exports/1").status_code == 204
    assert (api("GET", "/syncs/1/data").status_code, site.definitions) == (404, {})
    site.may_export = False
    assert api("POST", "/contacts/exports", {"name": "x", "fields": {"id": ID}}).status_code == 403


def test_activities_stop_at_the_cap_and_are_in_eastern_time_unless_asked(api, site):
    start, fields = datetime(2026, 1, 1), {"at": "{{Activity.CreatedAt}}"}
    site.generate_activities("EmailOpen", 24, start, start + timedelta(days=1))
    site.activity_limit = 10
    assert len(api.export("/activities", fields, OPENS)) == 10
    late = OPENS + " AND '{{Activity.CreatedAt}}' >= '2026-01-01T23:00:00Z'"
    assert api.export("/activities", fields, late) == [{"at": "2026-01-01 18:00:00.000"}]
    in_utc = api.export("/activities", fields, late, areSystemTimestampsInUTC=True)
    assert in_utc == [{"at": "2026-01-01 23:00:00.000"}]


def test_external_activities_are_imported_for_known_contacts_and_campaigns(api, site):
    site.generate_contacts(1)
    row = {
        "Contact.Field(C_EmailAddress)": "contact1@example.com",
        "Campaign.Id": site.add_campaign("Fair").id,
        "CreatedAt": "2026-01-01",
        "Type": "Attended",
        "Asset.Name": "Expo",
        "Asset.Type": "Tradeshow",
    }
    definition = {"fields": {name: f"{{{{Activity.{name}}}}}" for name in row}}
    outcome = api.load("/activities", definition, [row, row | {"Campaign.Id": 9}])
    assert outcome == ("warning", [(2, "ELQ-00055")])
    fields = {"a": "{{Activity.ExternalAssetName}} at {{Activity.Campaign.Field(CampaignName)}}"}
    exported = api.export("/activities", fields, "'{{Activity.Type}}'='ExternalActivity'")
    assert exported == [{"a": "Expo at Fair"}]


@pytest.mark.parametrize(
    ("path", "add"), [("customObjects", "add_custom_object"), ("events", "add_event")]
)
def test_data_cards_are_mapped_to_contacts_on_import(api, site, path, add):
    site.generate_contacts(1)
    table = getattr(site, add)("Orders", ["Email"])
    [field] = api("GET", f"/{path}/1/fields").json()["items"]
    definition = {
        "fields": {"email": field["statement"]},
        "identifierFieldName": "email",
        "mapDataCards": "true",
        "mapDataCardsEntityType": "Contact",
        "mapDataCardsEntityField": EMAIL,
        "mapDataCardsSourceField": "email",
    }
    api.load(f"/{path}/1", definition, [{"email": "contact1@example.com"}, {"email": "x@a.test"}])
    link = {"contact": f"{{{{{table.root}.Contact.Id}}}}"}
    assert api.export(f"/{path}/1", link) == [{"contact": "1"}, {"contact": ""}]


def test_opportunities_are_imported_then_linked(api, site):
    site.generate_contacts(1)
    id = {"id": "{{Opportunity.Id}}"}
    fields = {name: f"{{{{Opportunity.Field({name})}}}}" for name in ("Name", "Stage", "Amount")}
    definition = {"fields": id | fields, "identifierFieldName": "id"}
    assert api.load("/opportunities", definition, [{"id": "A1", "Amount": 5}]) == ("success", [])
    link = {
        "fields": id | {"email": "{{Opportunity.Contact.Field(C_EmailAddress)}}"},
        "linkOpportunitiesEntityType": "Contact",
        "linkOpportunitiesMatchFieldName": "id",
        "linkOpportunitiesSourceField": "email",
    }
    rows = [{"id": id, "email": "contact1@example.com"} for id in ("A1", "B2")]
    assert api.load("/opportunities/contacts", link, rows) == ("warning", [(2, "ELQ-00084")])
    assert site.opportunity_contacts == {"A1": {1}}
    assert api("POST", "/opportunities/exports", {}).status_code == 404


def test_an_address_import_marks_bounces_without_creating_contacts(api, site):
    site.generate_contacts(1)
    definition = {
        "fields": {"email": "{{EmailAddress.Field(EmailAddress)}}"},
        "identifierFieldName": "email",
        "syncActions": {
            "action": "setStatus",
            "destination": "{{Bounceback}}",
            "status": "bounced",
        },
    }
    api.load(
        "/emailAddresses", definition, [{"email": "contact1@example.com"}, {"email": "x@a.test"}]
    )
    assert api.export("/contacts", {"is": "{{Contact.Email.IsBounced}}"}) == [{"is": "True"}]
    assert site.address_statuses["x@a.test"] == {"bounced"}


def test_a_contact_is_matched_by_its_present_address_only(api, site):
    by_id = {"fields": {"id": ID, "email": EMAIL}, "identifierFieldName": "id"}
    api.load("/contacts", PEOPLE, [{"email": "a@a.test"}, {"email": "b@a.test"}])
    rows = [{"id": 1, "email": "c@a.test"}, {"id": 2, "email": "C@a.test"}, {"id": 9}]
    assert api.load("/contacts", by_id, rows) == ("warning", [(2, "ELQ-00048"), (3, "ELQ-00085")])
    api.load("/contacts", PEOPLE, [{"email": "a@a.test"}, {"email": "c@a.test"}])
    exported = api.export("/contacts", {"email": EMAIL})
    assert [row["email"] for row in exported] == ["c@a.test", "b@a.test", "a@a.test"]
