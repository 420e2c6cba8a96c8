"""What a sequence is drawn from. The pools are small, so that people and profiles collide."""

from typing import NamedTuple

from hypothesis import strategies as st

from tests.sequences.oracle import ADDRESSES, NUMBERS

CONTACTS = 8  # a step costs the same for eight as for one, and tries eight cases
COLUMNS = {
    "FIRST_NAME": "{{Contact.Field(C_FirstName)}}",
    "CUSTOMER_ID_": "{{Contact.Id}}",
    "MOBILE_NUMBER_": "{{Contact.Field(C_MobilePhone)}}",
    "EMAIL_ADDRESS_": "{{Contact.Field(C_EmailAddress)}}",
}
TAGGED = {"variables": {"ID": "{{Contact.Id}}"}}  # tells the oracle whose record it was

one_of = st.sampled_from
apis = one_of(["rest", "async", "soap"])
addresses = one_of(ADDRESSES)
numbers = one_of(list(NUMBERS))
numbers_or_none = one_of([*NUMBERS, *[None] * 4])
forms = st.integers(0, 4)
contact_ids = st.integers(1, CONTACTS)
countries = one_of(["US", "US", "GB"])
mostly = one_of([True, True, True, False])
keys = one_of(["EMAIL_ADDRESS_", "EMAIL_ADDRESS_", "CUSTOMER_ID_", "MOBILE_NUMBER_"])
# Eloqua gives the first of these at once, and the second only by export.
consent_fields = one_of([None, None, "{{Contact.Field(C_Texts)}}", "{{Contact.Field(C_Title)}}"])

behaviours = st.fixed_dictionaries(
    {
        "default_permission_overwrites": st.booleans(),
        "opted_out": one_of(["refused", "skipped"]),
        "transactional_ignores_opt_out": st.booleans(),
        "sms_without_country": one_of(["skipped", "refused"]),
        "several_matches": one_of(["each", "refused"]),
        "duplicate_keys_refused": st.booleans(),
        "malformed_row": one_of(["fails_request", "fails_alone"]),
    }
)


class Profile(NamedTuple):
    address: str | None
    emails: bool
    number: str | None
    form: int
    texts: bool
    customer_id: str | None


def _profiles(addresses, customer_ids):
    return st.builds(
        Profile, addresses, mostly, numbers_or_none, forms, st.booleans(), customer_ids
    )


@st.composite
def lists(draw):
    """Often a profile for each of the first contacts, and then any others."""
    known = [
        draw(_profiles(st.just(address), st.just(str(id))))
        for id, address in enumerate(ADDRESSES[: draw(one_of([4, 6, 2, 5]))], 1)
    ]
    anyone = _profiles(one_of([None, *ADDRESSES]), st.none() | contact_ids.map(str))
    return known + draw(st.lists(anyone, max_size=3))


# Each one's number, how it is typed, whether they agree to texts, and whether they are subscribed.
people = st.tuples(*[st.tuples(numbers_or_none, forms, st.booleans(), mostly)] * CONTACTS)
recipients = st.lists(
    st.tuples(addresses, st.none() | numbers), min_size=1, max_size=4, unique_by=lambda r: r[0]
)

_changes = st.one_of(
    st.just(("subscribed", False)),
    st.tuples(st.just("number"), numbers_or_none),
    st.tuples(st.just("address"), one_of(["", *ADDRESSES])),
    st.tuples(st.just("agrees_to_texts"), st.booleans()),
    one_of([("name", ""), ("deleted", True)]),
)
changes = st.lists(st.tuples(contact_ids, _changes, forms), min_size=2, max_size=6)


def _columns(draw, match):
    return {name: field for name, field in COLUMNS.items() if name == match or draw(mostly)}


@st.composite
def email_steps(draw):
    promotional, match = draw(mostly), draw(keys)
    return "responsys-email", TAGGED | {
        "campaign": "Welcome" if promotional else "Receipt",
        "transactional": not promotional,
        "mode": "merge-and-send" if draw(mostly) else "send-only",
        "match": match,
        "update": draw(st.booleans()),
        "fields": _columns(draw, match) if match != "EMAIL_ADDRESS_" or draw(st.booleans()) else {},
        **draw(one_of([{}, {"country": "US"}])),
    }


@st.composite
def sms_steps(draw):
    promotional, consent = draw(mostly), draw(consent_fields)
    return "responsys-sms", TAGGED | {
        "campaign": "Reminder" if promotional else "Code",
        "transactional": not promotional,
        "country": draw(countries),
        "consent": consent,
        "constants": {"ASKS": "yes"} if consent else {},
    }


@st.composite
def event_steps(draw):
    promotional, match = draw(mostly), draw(one_of(["EMAIL_ADDRESS_", "CUSTOMER_ID_"]))
    return "responsys-event", TAGGED | {
        "event": "SignedUp" if promotional else "Ordered",
        "transactional": not promotional,
        "list": "CONTACTS",
        "match": match,
        "key": COLUMNS[match],
    }


@st.composite
def data_steps(draw):
    match = draw(keys)
    common = {"list": "CONTACTS", "match": match, "country": draw(countries)}
    if draw(st.integers(0, 9)) == 9:
        return "responsys-data", common | {"target": "delete", "fields": {match: COLUMNS[match]}}
    insert, update = draw(one_of([(True, True), (True, True), (False, True), (True, False)]))
    return "responsys-data", common | {
        "fields": _columns(draw, match),
        "insert": insert,
        "update": update,
        "sms_consent": draw(consent_fields),
        **({} if draw(mostly) else {"keep_values": True}),
    }


messaging_steps = email_steps() | sms_steps() | event_steps()
steps = data_steps() | messaging_steps
