import pytest
from pydantic import BaseModel

from elqrelay import (
    Asset,
    AssetEvent,
    Call,
    EloquaField,
    Misconfigured,
    Reject,
    RetryLater,
    Suppress,
    app,
    html,
)
from elqrelay.errors import AnswerLost, NotFound, Refused, Unavailable
from elqrelay.responsys import Recipient, SendEmail
from elqrelay.testing import Trial, run

CITY = "{{Contact.Field(C_City)}}"
FIELDS = {"city": CITY}


def service(kind, function, **options):
    return getattr(app, kind)("mine", **options)(function)


def raising(error):
    def function(record, step):
        raise error

    return function


@pytest.mark.parametrize(
    ("error", "outcome"),
    [
        (Reject("Why"), "rejected"),
        (Suppress("Why"), "suppressed"),
        (Misconfigured("Why"), "misconfigured"),
        (RetryLater("Why"), None),
        (NotFound("Why"), "misconfigured"),
        (Refused("Why"), "rejected"),
        (Unavailable("Why"), "unknown"),
    ],
)
def test_what_an_action_raises_decides_the_outcome(error, outcome):
    assert run(service("action", raising(error)), [{}]) == [Trial(outcome, "Why")]


def test_an_outage_leaves_the_other_records_untried():
    trials = run(service("action", raising(Unavailable("Down"))), [{}, {}])
    assert [each.outcome for each in trials] == ["unknown", None]


def test_an_outage_leaves_a_repeatable_record_to_be_tried_again():
    assert run(service("decision", raising(Unavailable("Down"))), [{}]) == [Trial(None)]


def test_a_long_reason_is_cut_short():
    (trial,) = run(service("action", raising(Reject("x" * 1000))), [{}])
    assert len(trial.reason) == 300


@pytest.mark.parametrize("error", [ZeroDivisionError(), AnswerLost("Lost")])
def test_a_unit_test_sees_a_bug_itself(error):
    with pytest.raises(type(error)):
        run(service("action", raising(error)), [{}])


@pytest.mark.parametrize(
    ("kind", "answer", "message"),
    [
        ("decision", None, "cannot return NoneType"),
        ("decision", "yes", "cannot return str"),
        ("action", True, "cannot return bool"),
        ("content", None, "cannot return NoneType"),
        ("send", {}, "cannot return dict"),
        ("action", {"town": "Hull"}, "'town', which is not in the service's `writes`"),
    ],
)
def test_the_wrong_kind_of_answer_is_a_bug(kind, answer, message):
    with pytest.raises((TypeError, ValueError), match=message):
        run(service(kind, lambda record, step: answer), [{}])


def test_a_batch_can_fail_one_record():
    decide = service("decision", lambda records, step: [True, Reject("No")], batch=True)
    assert run(decide, [{}, {}]) == [Trial("done", value=True), Trial("rejected", "No")]
    with pytest.raises(ValueError, match="it gave 2 results for 3 records"):
        run(decide, [{}, {}, {}])


def test_an_action_writes_text_and_none_leaves_a_field_alone():
    answers = iter([{"city": 7}, {"city": None}, {"city": ""}, {"city": "x" * 32_001}])
    write = service("action", lambda record, step: next(answers), writes=FIELDS)
    trials = run(write, [{}] * 4)
    assert [each.value for each in trials] == [{CITY: "7"}, None, {CITY: ""}, None]
    assert trials[3].outcome == "rejected"


def test_an_action_that_writes_to_contacts_does_not_run_on_a_custom_object():
    write = service("action", raising(AssertionError()), writes=FIELDS)
    (trial,) = run(write, [{}], custom_object="9")
    assert trial == Trial("misconfigured", f"{CITY} cannot be written to custom object 9")


def test_a_record_has_the_fields_that_its_settings_name():
    class Settings(BaseModel):
        fields: list[EloquaField]

    read = service("content", lambda r, step: r[step.settings.fields[0]], settings=Settings)
    (trial,) = run(read, [{CITY: "Hull"}], settings={"fields": [CITY]})
    assert trial.value == "Hull"


def test_a_field_that_the_service_does_not_declare_is_named():
    read = service("content", lambda record, step: record["town"], fields=FIELDS)
    with pytest.raises(KeyError, match="'town' is not among the service's fields"):
        run(read, [{}])
    with pytest.raises(LookupError, match="Eloqua would not send 'town'"):
        run(read, [{"town": "Hull"}])


def test_a_flag_is_read_in_any_of_a_checkboxs_spellings():
    read = service("content", lambda record, step: str(record.flag("city")), fields=FIELDS)
    trials = run(read, [{"city": each} for each in ("True", " yes", "on", "0", "N", "", "maybe")])
    assert [each.value for each in trials[:-1]] == ["True"] * 3 + ["False"] * 2 + ["None"]
    assert trials[-1].outcome == "misconfigured"


def test_content_is_text_unless_it_comes_from_html():
    answers = iter(["<b>", html("<i>{{ name }}</i>", name='"<b>'), "x" * 64_001])
    trials = run(service("content", lambda record, step: next(answers)), [{}] * 3)
    assert [each.value for each in trials] == ["&lt;b&gt;", "<i>&#34;&lt;b&gt;</i>", None]
    assert trials[2].outcome == "rejected"


def test_a_call_with_a_malformed_address_is_rejected():
    def send(record, step):
        return Call(SendEmail("Welcome"), Recipient({"EMAIL_ADDRESS_": record["city"]}))

    addresses = ["o'neil+x@mail.example.com", "a b@example.com", "ada@example", "a..b@example.com"]
    trials = run(service("send", send, fields=FIELDS), [{"city": each} for each in addresses])
    assert [each.outcome for each in trials] == ["done"] + ["rejected"] * 3


@pytest.mark.parametrize("row", [{}, {"city": None, "id": 1}, {"city": " "}])
def test_a_feeders_row_needs_its_first_field(row):
    feed = service("feeder", lambda records, step: [row], writes=FIELDS)
    with pytest.raises(Reject, match="first field identifies its record"):
        run(feed, [])


def test_a_feeder_may_give_the_id_only_as_its_first_field():
    writes = {"id": "{{Contact.Id}}", **FIELDS}
    feed = service("feeder", lambda records, step: records, writes=writes)
    (trial,) = run(feed, [{"id": "4", "city": "Hull"}])
    assert trial.value == {"{{Contact.Id}}": "4", CITY: "Hull"}
    with pytest.raises(Misconfigured, match="cannot be written"):
        run(feed, [{"city": "Hull", "id": "4"}])


def test_a_feeder_can_drop_a_message():
    assert run(service("feeder", raising(Suppress())), [{}]) == []


def test_a_listener_hears_only_what_it_asked_for_in_any_letter_case():
    listen = service("listener", raising(Suppress()), assets=["form"], events=["Created"])
    kinds = [("Form", "Created"), ("Form", "Deleted"), ("Email", "Created")]
    events = [AssetEvent(Asset(asset, "1"), kind) for asset, kind in kinds]
    assert [each.value for each in run(listen, events)] == events[:1]


def test_a_menu_is_text_unless_it_comes_from_html():
    menu = service("menu", lambda asset, context: asset.name)
    assert run(menu, [Asset("Campaign", "1", "<b>")])[0].value == "&lt;b&gt;"


def test_the_helper_says_what_it_was_not_given():
    with pytest.raises(LookupError, match="is not a service"):
        run(len, [])
    with pytest.raises(LookupError, match="pass responsys= to run"):
        run(service("action", lambda record, step: step.responsys), [{}])
