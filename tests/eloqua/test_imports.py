import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from elqrelay import eloqua as entities
from elqrelay.eloqua import CONTACTS, Link, SyncAction, markup, uploads
from elqrelay.errors import Refused
from tests.eloqua.world import CITY, EMAIL, column

FIELDS = {"email": EMAIL, "city": CITY}


def people(count):
    return [{"email": f"p{n}@example.com", "city": "Köln"} for n in range(count)]


def load(client, rows, **options):
    return client.bulk.import_rows(CONTACTS, FIELDS, rows, identifier="email", **options)


@pytest.fixture
def small_uploads(monkeypatch):
    monkeypatch.setattr(uploads, "MAX_BYTES", 300)


@given(st.lists(st.dictionaries(st.just("a"), st.text(max_size=15))), st.integers(1, 20))
def test_uploads_keep_every_row_in_order_within_both_limits(rows, max_rows):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(uploads, "MAX_BYTES", 110)
        parts = list(uploads.uploads(rows, max_rows))
    assert [row for part in parts for row in json.loads(part.body)] == rows
    for part in parts:
        assert len(part.body) <= 110
        assert 0 < part.rows == len(json.loads(part.body)) <= max_rows


def test_rows_over_the_real_size_limit_are_split_by_bytes_not_characters(eloqua, client):
    uri = client.bulk.define_import(CONTACTS, "name", FIELDS, identifier="email")
    client.bulk.upload(uri, [{"email": "a@example.com", "city": "東" * 10_000}] * 1200)
    assert [r.status for r in eloqua.requests if r.path.endswith("/data")] == [204, 204]


def test_rejects_are_tied_to_input_rows_across_syncs(site, client, small_uploads):
    rows = people(30)
    rows[1]["email"], rows[22]["email"] = "bad", "worse"
    report = load(client, rows)
    assert len(site.syncs) > 3
    assert [(r.index, r.values["email"]) for r in report.rejects] == [(2, "bad"), (23, "worse")]
    assert (report.rows, len(site.contacts.ids()), site.definitions) == (30, 28, {})


def test_no_rows_need_no_calls(eloqua, client):
    assert load(client, []).rows == 0
    assert eloqua.requests == []


def test_a_lost_upload_is_staged_again_without_duplicates(eloqua, site, client):
    eloqua.faults.lose_answer("POST", "/data")
    assert load(client, people(3)).rejects == []
    assert (len(site.contacts.ids()), site.definitions) == (3, {})


@pytest.mark.parametrize("status", ["error", "errored"])
def test_a_failed_sync_stops_the_import_and_says_why(eloqua, site, client, small_uploads, status):
    site.failed_sync_status = status
    eloqua.faults.syncs("error")
    with pytest.raises(Refused, match=r"The sync /syncs/\d+ failed: ELQ-"):
        load(client, people(30))
    assert (len(site.syncs), site.definitions) == (1, {})


def test_when_the_rows_run_into_an_error_what_was_synced_is_still_reported(site, client):
    def rows():
        yield from people(1000)
        yield from people(1000)
        raise OSError("the source broke")

    progress = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(uploads, "MAX_BYTES", 60_000)
        with pytest.raises(OSError, match="source broke"):
            load(client, rows(), on_progress=lambda report: progress.append(report.rows))
    assert progress == [len(site.contacts.ids())] == [1000]


def test_a_warning_without_rejects_is_a_success(eloqua, site, client):
    eloqua.faults.syncs("warning")
    assert (load(client, people(2)).rejects, len(site.contacts.ids())) == ([], 2)


def test_update_rules_and_priorities_reach_eloqua(site, client):
    site.add_contacts([{"C_EmailAddress": "p0@example.com", "C_City": "Oslo"}])
    priority = client.bulk.import_priorities()["CRM"]
    load(client, people(1), update_rule="ifExistingIsNull", priority=priority)
    assert column(site.contacts, "C_City") == ["Oslo"]
    load(client, people(1), update_rule="ifExistingIsNull", update_rule_by_field={"city": "always"})
    assert column(site.contacts, "C_City") == ["Köln"]


def test_a_feeder_gets_at_most_five_thousand_rows_a_sync(site, client):
    step = site.add_step("feeder")
    step.activate()
    action = SyncAction(markup.destination("feeders", step.id), status="complete")
    load(client, people(5001), sync_actions=[action])
    assert (len(set(step.fed)), len(step.fed), len(site.syncs)) == (5001, 5001, 2)


def test_a_sync_action_moves_only_the_given_records_and_update_all_moves_the_rest(site, client):
    step, ids = site.add_step("action"), site.generate_contacts(3)
    execution = step.run(ids)
    destination = markup.destination("actions", step.id, execution.id)
    client.bulk.apply(CONTACTS, SyncAction(destination, status="complete"), ids[:1])
    assert list(execution.statuses().values()) == ["complete", "pending", "pending"]
    sync = client.cloud.set_status(CONTACTS, "n", destination=destination, status="permission")
    client.bulk.wait(sync)
    assert list(execution.statuses().values()) == ["complete", "permission", "permission"]


def test_accounts_join_and_leave_a_list(site, client):
    ids = site.add_records(site.accounts, [{"M_CompanyName": name} for name in "AB"])
    members = site.add_asset("AccountList", "Key accounts")
    client.bulk.apply(entities.ACCOUNTS, SyncAction(markup.account_list(members.id), "add"), ids)
    leave = SyncAction(markup.account_list(members.id), "remove")
    client.bulk.apply(entities.ACCOUNTS, leave, ids[:1])
    assert members.members == {ids[1]}


@pytest.mark.parametrize("kind", ["custom_object", "event"])
def test_records_are_linked_to_contacts_on_import(site, client, kind):
    [contact] = site.add_contacts([{"C_EmailAddress": "a@example.com"}])
    table = getattr(site, f"add_{kind}")("Orders", ["Email"])
    entity, fields = getattr(entities, kind)(table.id), {"email": table.statement("Email")}
    rows = [{"email": "a@example.com"}]
    client.bulk.import_rows(entity, fields, rows, identifier="email", link=Link("email", EMAIL))
    linked = client.bulk.export_rows(entity, {"contact": f"{{{{{entity.root}.Contact.Id}}}}"})
    assert list(linked) == [{"contact": str(contact)}]


def test_campaign_responses_are_imported_for_their_step(site, client):
    step = site.campaign_response_step = site.add_step("action")
    [record] = site.add_records(site.campaign_responses, [{"MemberStatus": "Sent"}])
    entity = entities.CAMPAIGN_RESPONSES
    fields = {"id": entity.id_field, "crm": "{{CampaignResponse.Field(IntegrationReturnValue)}}"}
    rows = [{"id": str(record), "crm": "X1"}]
    client.bulk.import_rows(entity, fields, rows, identifier="id", service_instance=step.id)
    assert column(site.campaign_responses, "IntegrationReturnValue") == ["X1"]


def test_phone_consent_is_defined_with_the_fields_in_oracles_release_notes(script):
    script.queue({"uri": "/phoneNumbers/imports/1"}, 201)
    bulk = script.client().bulk
    fields = {f.internal_name: f.statement for f in bulk.fields(entities.PHONE_NUMBERS)}
    bulk.define_import(entities.PHONE_NUMBERS, "name", fields, identifier="PhoneNumber")
    [(_, path, _, body)] = script.seen
    assert path == "/api/bulk/2.0/phoneNumbers/imports"
    assert body["fields"]["Preference"] == "{{PhoneNumber.Field(Preference)}}"


def test_definitions_are_listed_and_deleting_one_twice_is_fine(client):
    uri = client.bulk.define_import(CONTACTS, "n" * 200, FIELDS, identifier="email")
    assert [item["uri"] for item in client.bulk.definitions(CONTACTS, "imports")] == [uri]
    client.bulk.delete(uri)
    client.bulk.delete(uri)
    assert list(client.bulk.definitions(CONTACTS, "imports")) == []
