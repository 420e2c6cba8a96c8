import tracemalloc
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from elqrelay.eloqua import CONTACTS, activities, bulk_calls, custom_object, filters, markup
from elqrelay.eloqua.entities import ACTIVITY_TYPES
from elqrelay.errors import NotFound, Refused, Unavailable
from tests.eloqua.world import CITY, EMAIL, client_of, new_site

ID = {"id": CONTACTS.id_field}
JANUARY = datetime(2026, 1, 1), datetime(2026, 2, 1)
IN_EASTERN = [day.replace(tzinfo=ZoneInfo("America/New_York")) for day in JANUARY]
texts = st.text(st.characters(codec="utf-8") | st.sampled_from("'\"\\%_[]{}\n "), max_size=20)


def ids(rows):
    return [int(row["id"]) for row in rows]


@pytest.fixture
def small_pages(monkeypatch):
    monkeypatch.setattr(bulk_calls, "FIRST_PAGE", 7)
    monkeypatch.setattr(bulk_calls, "PAGE_CELLS", 10)


@settings(max_examples=40)
@given(value=texts.filter(str.strip))
@example(value="a' OR 'b' = 'b")
@example(value="{{Contact.Id}}")
@example(value="100%_[a]\\")
def test_any_value_survives_the_filter_builder_and_eloquas_parser(eloqua, value):
    site = new_site(eloqua)
    same, longer, _ = site.add_contacts({"C_City": v} for v in (value, f"<{value}>", ""))
    bulk = client_of(site).bulk
    assert ids(bulk.export_rows(CONTACTS, ID, filter=filters.where(CITY, "=", value))) == [same]
    inside = filters.contains(CITY, value)
    assert ids(bulk.export_rows(CONTACTS, ID, filter=inside)) == [same, longer]


def test_wildcards_in_a_value_are_only_text(site, client):
    literal, _ = site.add_contacts({"C_City": city} for city in ("5%_[a] off", "50xa off"))
    wanted = filters.starts_with(CITY, "5%_[a]")
    assert ids(client.bulk.export_rows(CONTACTS, ID, filter=wanted)) == [literal]


@settings(max_examples=30)
@given(table=st.integers(1, 4).flatmap(lambda n: st.lists(st.tuples(*[texts] * n), min_size=1)))
def test_any_table_survives_import_then_export(eloqua, table):
    site = new_site(eloqua)
    names = ["Key", *(f"Column {n}" for n in range(len(table[0])))]
    entity, bulk = custom_object(site.add_custom_object("Any", names).id), client_of(site).bulk
    fields = {field.name: field.statement for field in bulk.fields(entity)}
    rows = [dict(zip(names, (f"{n:04}", *row), strict=True)) for n, row in enumerate(table)]
    assert bulk.import_rows(entity, fields, rows, identifier="Key").rejects == []
    assert list(bulk.export_rows(entity, fields)) == rows


def test_pages_join_up_and_the_definition_is_deleted(eloqua, site, client, small_pages):
    everyone = list(site.generate_contacts(45))
    eloqua.faults.hang_up("GET", "/data", probability=0.3)
    assert ids(client.bulk.export_rows(CONTACTS, ID)) == everyone
    assert site.definitions == {}


@pytest.mark.parametrize(("offset", "limit"), [(0, 0), (3, 7), (3, 20), (40, 20), (45, 1)])
def test_a_slice_of_a_sync_can_be_read(site, client, small_pages, offset, limit):
    everyone = list(site.generate_contacts(45))
    sync = client.bulk.wait(client.bulk.start_sync(client.bulk.define_export(CONTACTS, "n", ID)))
    rows = client.bulk.rows(sync.uri, offset=offset, limit=limit)
    assert ids(rows) == everyone[offset : offset + limit]


def test_an_empty_page_in_the_middle_is_an_error_not_the_end(script):
    script.queue({"items": [{"id": "1"}], "hasMore": True})
    script.queue({"hasMore": True})
    with pytest.raises(Unavailable):
        list(script.client().bulk.rows("/syncs/1"))


def test_ten_times_the_rows_take_no_more_memory(site, monkeypatch):
    monkeypatch.setattr(bulk_calls, "FIRST_PAGE", 500)
    monkeypatch.setattr(bulk_calls, "PAGE_CELLS", 500)
    site.generate_contacts(20_000)
    bulk = client_of(site).bulk
    sync = bulk.wait(bulk.start_sync(bulk.define_export(CONTACTS, "n", {"email": EMAIL})))
    held = {}
    tracemalloc.start()
    try:
        for count, _ in enumerate(bulk.rows(sync.uri), 1):
            if count in (2_000, 19_000):
                ours = tracemalloc.take_snapshot().filter_traces(
                    [tracemalloc.Filter(True, "*/json/*")]
                )
                held[count] = sum(trace.size for trace in ours.traces)
    finally:
        tracemalloc.stop()
    # The page that is being fetched may or may not have arrived.
    assert 0 < held[19_000] < 3 * held[2_000]


def test_an_export_resumes_from_its_saved_sync(site, client):
    everyone, saved = list(site.generate_contacts(10)), []
    rows = client.bulk.export_rows(CONTACTS, ID, on_sync=saved.append)
    first = [next(rows), next(rows)]
    rows.close()
    rest = client_of(site).bulk.resume_export(saved[0], offset=2)
    assert ids([*first, *rest]) == everyone
    assert (len(site.syncs), site.definitions) == (1, {})


def test_expired_rows_are_not_found(site, client):
    site.generate_contacts(1)
    sync = client.bulk.wait(client.bulk.start_sync(client.bulk.define_export(CONTACTS, "n", ID)))
    site.expire_exports()
    with pytest.raises(NotFound):
        list(client.bulk.resume_export(sync.uri))


def test_a_slow_sync_times_out_and_can_be_waited_for_again(eloqua, client):
    fault = eloqua.faults.syncs(hold=True)
    sync = client.bulk.start_sync(client.bulk.define_export(CONTACTS, "n", ID))
    with pytest.raises(TimeoutError, match=sync):
        client.bulk.wait(sync, timeout=0.02)
    fault.release()
    assert client.bulk.wait(sync).status == "success"


def test_a_failed_export_gives_no_rows(eloqua, client):
    eloqua.faults.syncs("error")
    with pytest.raises(Refused, match="failed"):
        next(client.bulk.export_rows(CONTACTS, ID))


def test_the_records_waiting_in_a_step_can_be_exported(site, client):
    step, everyone = site.add_step("action"), site.generate_contacts(5)
    execution = step.run(everyone[1:3], notify=False)
    waiting = filters.pending(markup.destination("actions", step.id, execution.id))
    assert ids(client.bulk.export_rows(CONTACTS, ID, filter=waiting)) == list(everyone[1:3])


@pytest.mark.parametrize("kind", ACTIVITY_TYPES)
def test_each_activity_type_exports_its_own_fields_and_rows(site, client, kind):
    site.generate_contacts(2)
    for count, other in enumerate(ACTIVITY_TYPES, 1):
        site.generate_activities(other, count, *IN_EASTERN)
    fields = {field.statement: field.statement for field in client.bulk.fields(activities(kind))}
    rows = client.bulk.export_rows(activities(kind), fields)
    assert [row["{{Activity.Type}}"] for row in rows] == [kind] * (ACTIVITY_TYPES.index(kind) + 1)


@pytest.mark.parametrize("bounds", [{}, {"since": JANUARY[0], "until": JANUARY[1]}])
def test_a_range_at_the_activity_limit_is_split_and_loses_nothing(
    site, client, monkeypatch, bounds
):
    site.activity_limit = 40
    monkeypatch.setattr("elqrelay.eloqua.bulk.MAX_ACTIVITIES", 40)
    everything = list(site.generate_activities("EmailOpen", 124, *IN_EASTERN))
    rows = client.bulk.export_rows(activities("EmailOpen"), {"id": "{{Activity.Id}}"}, **bounds)
    assert ids(rows) == everything
    assert site.definitions == {}


def test_activities_that_cannot_be_split_are_refused_not_cut(site, client, monkeypatch):
    site.activity_limit = 5
    monkeypatch.setattr("elqrelay.eloqua.bulk.MAX_ACTIVITIES", 5)
    start, entity = JANUARY[0], activities("EmailOpen")
    site.generate_activities("EmailOpen", 9, IN_EASTERN[0], IN_EASTERN[0])
    rows = client.bulk.export_rows(
        entity, {"id": entity.id_field}, since=start, until=start.replace(second=4)
    )
    with pytest.raises(Refused, match="share one second"):
        list(rows)


def test_a_statement_with_two_names_is_sent_once_and_comes_back_under_both(site, client):
    site.add_contacts([{"C_City": "Leeds", "C_EmailAddress": "ada@example.com"}])
    fields = {"town": CITY, "email": EMAIL, "city": CITY}
    expected = [[("town", "Leeds"), ("email", "ada@example.com"), ("city", "Leeds")]]
    assert [list(row.items()) for row in client.bulk.export_rows(CONTACTS, fields)] == expected
    sync = client.bulk.start_sync(client.bulk.define_export(CONTACTS, "Two names", fields))
    assert [list(row.items()) for row in client.bulk.rows(sync)] == expected


def test_a_failure_that_eloqua_logs_as_information_is_named(eloqua, site, client):
    eloqua.faults.syncs("error", site=site.name)
    with pytest.raises(Refused, match="ELQ-00146 The sync failed because of a temporary error"):
        list(client.bulk.export_rows(CONTACTS, ID))
