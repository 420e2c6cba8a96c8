"""Markup, filters and definitions: what is built, and what is refused before any call."""

import subprocess
import sys
from datetime import UTC, date, datetime

import pytest

from elqrelay import eloqua
from elqrelay.eloqua import CONTACTS, Field, FieldNames, Link, SyncAction, filters, markup
from elqrelay.eloqua.definitions import for_export, for_import
from elqrelay.eloqua.filters import where

CITY = "{{Contact.Field(C_City)}}"
GUID = "F82D50CD-86a9-4fca-b37e-4ec9a98b0339"
A, B, C = (where(CITY, "=", city) for city in "abc")


def shape(filter):
    return str(filter).replace(f"'{CITY}' = ", "").replace("'", "")


def test_markup_and_filters_load_without_heavy_libraries():
    code = "import sys, elqrelay.eloqua.filters; sys.exit('requests' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_every_public_name_can_be_imported():
    assert [name for name in eloqua.__all__ if not hasattr(eloqua, name)] == []


@pytest.mark.parametrize(
    "statement",
    [
        "{{Contact.Field[100001]}}",
        "{{Contact.Account.Field(M_CompanyName)}}",
        "{{Contact.LeadScore.Model[1].Rating}}",
        "{{Contact.SMS.MobilePhone.IsOptedIn}}",
        "{{CustomObject[9].Contact.Email.IsSubscribed}}",
        "{{Event[12].ExternalId}}",
        "{{Activity.CampaignResponse.Field(MemberStatus)}}",
    ],
)
def test_statements_from_oracles_guide_pass(statement):
    assert markup.check(statement) == statement


@pytest.mark.parametrize(
    ("statement", "advice"),
    [
        ("C_City", "between {{ and }}"),
        (CITY + "\n", "between {{ and }}"),
        (f"{CITY} {CITY}", "one statement"),
        ("{{Contact.Field(100001)}}", "square brackets"),
        ("{{Contact.Field[C_City]}}", "round brackets"),
        ("{{ Contact.Id }}", "remove the spaces"),
        ("{{contact.id}}", "capitals"),
        ("{{Contact.FirstName}}", "internal name"),
        ("{{Account.Contact.Id}}", "internal name"),
    ],
)
def test_bad_markup_is_told_how_to_mend(statement, advice):
    with pytest.raises(ValueError, match=advice):
        markup.check(statement)


def test_a_destination_has_no_dashes():
    step = markup.destination("decisions", GUID, 7)
    assert str(filters.pending(step)) == (
        "STATUS('{{DecisionInstance(f82d50cd86a94fcab37e4ec9a98b0339).Execution[7]}}') = 'pending'"
    )


@pytest.mark.parametrize(
    ("value", "text"),
    [
        ("a' OR 'b", r"'a\' OR \'b'"),
        ("a\\", r"'a\\'"),
        ("\n\0", r"'\n\u0000'"),
        ("{{Contact.Id}}", r"'\u007b{Contact.Id}}'"),
        (True, "'1'"),
        (date(2026, 4, 3), "'2026-04-03'"),
        (datetime(2026, 4, 3, 1, 2, 3, 975000), "'2026-04-03 01:02:03.975'"),
    ],
)
def test_a_value_stays_a_value(value, text):
    assert str(where(CITY, "=", value)) == f"'{CITY}' = {text}"


def test_filters_combine_into_the_documented_shapes():
    assert shape(A | B | C) == "a OR b OR c"
    assert shape(A & ~B & (A | C)) == "a AND NOT b AND (a OR c)"
    assert shape(~(A | B)) == "NOT a AND NOT b"


def many(count, statement=CITY):
    return {f"f{n}": statement for n in range(count)}


def export(entity=CONTACTS, fields=None, filter=None):
    return for_export(entity, "name", fields or many(1), filter, False)


def imports(entity=CONTACTS, fields=None, identifier="f0", **options):
    return for_import(entity, "name", fields or many(1), identifier, options)


LIST = filters.exists(markup.contact_list(1))
OPENS = eloqua.activities("emailopen")
REFUSED = {
    "no AND inside an OR": lambda: (A & B) | C,
    "cannot negate an AND": lambda: ~(A & B),
    "supports only filters shaped": lambda: ~A | B,
    "shaped like": lambda: filters.check(f"{A} AND {B} OR {C}"),
    "one EXISTS or STATUS": lambda: LIST & LIST,
    "Eloqua allows 1,000": lambda: filters.one_of(CITY, *range(40)),
    "unclosed quote": lambda: filters.check(f"'{CITY}' = 'O'Hare'"),
    "both sides in single quotes": lambda: filters.check(f"{CITY} = 'a'"),
    "not an operator": lambda: where(CITY, "==", "a"),
    "no time zones": lambda: where(CITY, ">", datetime.now(UTC)),
    "only join its tests with AND": lambda: export(OPENS, filter=A & (B | C)),
    "cannot use contact fields": lambda: export(
        OPENS, filter=where("{{Activity.Contact.Field(C_City)}}", "=", "a")
    ),
    "10 contact fields": lambda: export(OPENS, many(11, "{{Activity.Contact.Field(C_City)}}")),
    "cannot filter accounts": lambda: export(eloqua.ACCOUNTS, filter=LIST),
    "1 to 250 fields": lambda: export(fields=many(251)),
    "1 to 100 fields": lambda: imports(fields=many(101)),
    "no exports for opportunities": lambda: export(eloqua.OPPORTUNITIES),
    "no imports for EmailOpen": lambda: imports(OPENS),
    "one of the import's fields": lambda: imports(identifier="other"),
    "update rule must be": lambda: imports(update_rule_by_field={"f0": "never"}),
    "only be imported with a sync action": lambda: imports(eloqua.EMAIL_ADDRESSES),
    "for a service instance": lambda: imports(eloqua.CAMPAIGN_RESPONSES),
    "ties a custom object": lambda: imports(link=Link("f0", CITY)),
    "needs a status": lambda: SyncAction(markup.GLOBAL_SUBSCRIBE),
    "feeder has no executions": lambda: markup.destination("feeders", GUID, 1),
    "not a GUID": lambda: markup.destination("actions", "x)}}"),
    "not an Eloqua id": lambda: eloqua.custom_object("1/../2"),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_eloqua_would_refuse_is_refused_first(message):
    with pytest.raises(ValueError, match=message):
        REFUSED[message]()


def test_definitions_at_the_limits_pass_and_delete_themselves():
    for body in (export(fields=many(250)), imports(fields=many(100))):
        assert body["autoDeleteDuration"] == "P3D"


def test_a_field_is_found_by_either_name_unless_that_fits_two():
    city = Field("City", "C_City", CITY, "string")
    names = FieldNames(
        [city, *(Field("Home Town", f"C_{n}", markup.contact_field(f"C_{n}"), "") for n in "AB")]
    )
    assert {names.find(name) for name in (" city\u200b", "c_city", "C City", CITY)} == {city}
    with pytest.raises(ValueError, match=r"C_A.* and .*C_B"):
        names.find("home  town")
    with pytest.raises(ValueError, match="did you mean 'City'"):
        names.find("Citty")
