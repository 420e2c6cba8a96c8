"""The client against answers that the real Eloqua gave."""

import json

import pytest

from elqrelay.eloqua import CONTACTS, FieldNames, Identity, markup
from elqrelay.errors import NotAuthorised, NotFound, Refused


@pytest.fixture
def load(recorded):
    return lambda name: json.loads((recorded / "eloqua" / f"{name}.json").read_text())


def test_a_recorded_import_session_is_asked_and_read_the_same_way(load, script):
    bulk = script.client().bulk
    rejects, statuses = [], set()
    for exchange in load("bulk_import_recorded"):
        script.queue(exchange["response"], exchange["status"])
        uri, sent = exchange["path"].removeprefix("/api/bulk/2.0"), exchange["request"]
        if uri == "/contacts/imports":
            identifier = sent["identifierFieldName"]
            made = bulk.define_import(CONTACTS, sent["name"], sent["fields"], identifier=identifier)
            assert made == exchange["response"]["uri"]
            sent = {key: sent[key] for key in ("name", "fields", "isSyncTriggeredOnImport")}
            sent |= {"identifierFieldName": identifier, "autoDeleteDuration": "P3D"}
        elif uri.endswith("/data"):
            bulk.upload(uri.removesuffix("/data"), sent)
        elif uri == "/syncs":
            assert bulk.start_sync(sent["syncedInstanceUri"]) == exchange["response"]["uri"]
        elif uri.endswith("/rejects"):
            rejects += bulk.rejects(uri.removesuffix("/rejects"))
        else:
            sync = bulk.sync(uri)
            statuses.add((sync.status, sync.finished, sync.failed))
        method, path, _, body = script.seen[-1]
        assert (method, path, body) == (exchange["method"], exchange["path"], sent)
    assert statuses == {("success", True, False), ("warning", True, False)}
    assert [(r.index, r.code, r.values["emailAddress"], r.invalid_fields) for r in rejects] == [
        (1, "ELQ-00002", "notanemail", ("emailAddress",)),
        (2, "ELQ-00002", "bademail", ("emailAddress",)),
    ]


def test_id(load, script):
    script.queue(load("id_ok")["response"])
    expected = Identity("123456789", "ExampleSite", "t3st", "https://secure.p04.eloqua.com")
    assert script.client().identify() == expected


def test_id_refuses_with_status_200(load, script):
    script.queue(load("id_not_authenticated")["response"])
    with pytest.raises(NotAuthorised):
        script.client().identify()


def test_every_real_field_is_valid_markup_and_is_found_by_either_name(load, script):
    script.queue(load("contact_fields"))
    fields = script.client().bulk.fields(CONTACTS)
    names = FieldNames(fields)
    assert len(fields) == 150
    for field in fields:
        assert markup.check(field.statement)
        assert names.find(field.name.upper()) == names.find(field.internal_name) == field
    assert (fields[0].unique, fields[0].required) == (True, True)
    assert names.find("date created").read_only


def test_a_page_without_items_has_no_rows(load, script):
    script.queue(load("data_page_without_items"))
    assert list(script.client().bulk.rows("/syncs/1")) == []


def test_logs_and_rejects(load, script):
    script.queue(load("sync_logs_duplicates_warning"))
    script.queue({"items": [load("errors")[2]["response"]]})
    script.queue(load("sync_rejects_multiple_matches"))
    bulk = script.client().bulk
    lines = bulk.logs("/syncs/1") + bulk.logs("/syncs/2")
    warnings = [(line.code, line.count) for line in lines if line.severity == "warning"]
    assert warnings == [("ELQ-00026", 21000), ("ELQ-00002", 1)]
    assert lines[8].message == ""
    [reject] = bulk.rejects("/syncs/1")
    assert (reject.index, reject.message) == (111, "Multiple matches.")


def test_a_sync_for_a_deleted_instance_is_not_found(load, script):
    script.queue(load("errors")[0]["response"], 400)
    with pytest.raises(NotFound, match="filter: Must reference service instance"):
        script.client().bulk.start_sync("/contacts/exports/1")


def test_a_validation_error_is_explained_outside_the_summary(load, script):
    script.queue(load("errors")[1]["response"], 400)
    with pytest.raises(Refused, match=r"contacts: .*globalUnsubscribe") as caught:
        script.client().application.deploy_html("Hi", "<p>Hi</p>", [1], name="Hi")
    assert (
        caught.value.summary == "Eloqua answered 400 to POST /api/rest/2.0/assets/email/deployment"
    )
