"""What one step writes to a list, and whom a later step may then message."""

import json

import pytest

from elqrelay import Call, Consent
from elqrelay.responsys import MergeMembers, Recipient, SendEmail, SendSms
from tests.sequences.draws import COLUMNS
from tests.support.inprocess.scene import Scene

ADA, NUMBER, OTHER = "ada@example.com", "12025550143", "12025550188"
TEXTS, PHONE = "{{Contact.Field(C_Title)}}", COLUMNS["MOBILE_NUMBER_"]
EMAIL = {"campaign": "Welcome"}
SMS = {"campaign": "Reminder", "country": "US"}
DONE = ("done", "")


def columns(*names):
    return {"fields": {name: COLUMNS[name] for name in names}}


DATA = {"list": "CONTACTS", "country": "US"} | columns("MOBILE_NUMBER_")
BY_ID = {"match": "CUSTOMER_ID_"} | columns("CUSTOMER_ID_", "EMAIL_ADDRESS_")


def add_profile(scene, address=ADA, number=NUMBER, texts="I", country="US", **more):
    mobile = {"MOBILE_NUMBER_": number, "MOBILE_COUNTRY_": country}
    scene.account.add_member(address, **mobile, MOBILE_PERMISSION_STATUS_=texts, **more)


def permissions(scene):
    names = "EMAIL_PERMISSION_STATUS_", "MOBILE_PERMISSION_STATUS_"
    return ["".join(each[name] for name in names) for each in scene.account.members()]


@pytest.mark.parametrize("api", ["rest", "async", "soap"])
@pytest.mark.parametrize(("answer", "texted"), [("no", []), ("yes", [NUMBER])])
def test_someone_who_was_emailed_is_texted_only_after_a_yes(stack, api, answer, texted):
    scene = Scene(stack, api=api)
    ada = [scene.contact(C_MobilePhone="(202) 555-0143", C_Title=answer)]
    scene.run("responsys-email", EMAIL, ada)
    assert permissions(scene) == ["IO"]
    scene.run("responsys-data", DATA | {"sms_consent": TEXTS}, ada)
    scene.run("responsys-sms", SMS, ada)
    assert scene.sent == [ADA, *texted]


def test_someone_who_was_texted_is_not_opted_in_to_email(scene):
    ada = scene.contact(C_MobilePhone="+" + NUMBER, C_Title="yes")
    scene.run("responsys-sms", SMS | {"consent": TEXTS}, [ada])
    assert (scene.sent, permissions(scene)) == ([NUMBER], ["OI"])


@pytest.mark.parametrize(
    "stored", ["447400123456", "+447400123456", "7400123456", "07400123456", "07400 123 456"]
)
@pytest.mark.parametrize(("texts", "outcome"), [("O", "rejected"), ("I", "done")])
def test_a_number_is_found_in_any_form(scene, stored, texts, outcome):
    add_profile(scene, number=stored, texts=texts, country="GB")
    ada = scene.contact(C_MobilePhone="07400 123 456", C_Title="yes")
    ((got, _),) = scene.run("responsys-sms", SMS | {"country": "GB", "consent": TEXTS}, [ada])
    assert (got, len(scene.sent), permissions(scene)) == (outcome, texts == "I", ["I" + texts])


@pytest.mark.parametrize("typed", ["(202) 555-0143", "ask at the desk"])
def test_an_email_never_spoils_a_good_number(scene, typed):
    add_profile(scene)
    settings = EMAIL | {"update": True, "country": "US"} | columns("MOBILE_NUMBER_")
    scene.run("responsys-email", settings, [scene.contact(C_MobilePhone=typed)])
    assert (scene.sent, scene.account.member(ADA)["MOBILE_NUMBER_"]) == ([ADA], NUMBER)


@pytest.mark.parametrize(("texts", "left"), [("O", NUMBER), ("I", None)])
def test_an_empty_field_clears_a_number_unless_that_is_opted_out(scene, texts, left):
    add_profile(scene, texts=texts)
    assert scene.run("responsys-data", DATA, [scene.contact()]) == [DONE]
    assert scene.account.member(ADA)["MOBILE_NUMBER_"] == left


def test_an_opted_out_address_is_never_cleared(scene):
    scene.account.add_member(ADA, permission="O", CUSTOMER_ID_="1")
    scene.run("responsys-data", DATA | BY_ID, [scene.contact("")])
    assert scene.account.member(ADA)


def test_an_opted_out_address_is_not_put_on_another_profile(scene):
    scene.account.add_member(ADA, permission="O")
    scene.account.add_member("old@example.com", CUSTOMER_ID_="1")
    settings = DATA | BY_ID | {"insert": False}
    reason = "A profile with this address has opted out in Responsys"
    assert scene.run("responsys-data", settings, [scene.contact()]) == [("rejected", reason)]
    assert scene.account.member("old@example.com")


@pytest.mark.parametrize("api", ["rest", "async"])
def test_a_number_that_another_profile_has_is_left_out_with_a_reason(stack, api):
    scene = Scene(stack, api=api)
    add_profile(scene, "bob@example.com", "2025550143", texts="O")
    ada = scene.contact(C_MobilePhone=NUMBER)
    results = scene.run("responsys-data", DATA | {"update": False}, [ada])
    assert results == [("done", "The number was not saved: another profile has it")]
    assert not scene.account.member(ADA)["MOBILE_NUMBER_"]


@pytest.mark.parametrize(
    ("stored", "answer", "texted"),
    [(OTHER, "no", []), (OTHER, "yes", [NUMBER]), ("2025550143", "no", [NUMBER])],
)
def test_a_new_number_needs_a_yes_of_its_own_and_a_new_format_does_not(
    scene, stored, answer, texted
):
    add_profile(scene, number=stored)
    ada = [scene.contact(C_MobilePhone="202-555-0143", C_Title=answer)]
    scene.run("responsys-data", DATA | {"sms_consent": TEXTS}, ada)
    scene.run("responsys-sms", SMS, ada)
    assert (scene.account.member(ADA)["MOBILE_NUMBER_"], scene.sent) == (NUMBER, texted)


def test_a_stored_step_that_maps_deliverability_runs_and_leaves_the_bounce(scene):
    scene.account.add_member(ADA, deliverable=False)
    ada = scene.contact(C_FirstName="D")
    step = scene.customer.add_step("responsys-data", DATA | columns("FIRST_NAME"))
    instance = scene.stack.store.instances.get(scene.install, step.id)
    fields = dict.fromkeys(["FIRST_NAME", "EMAIL_DELIVERABILITY_STATUS_"], COLUMNS["FIRST_NAME"])
    scene.stack.store.instances.update(instance, settings=json.dumps(DATA | {"fields": fields}))
    step.run([ada])
    scene.stack.settle()
    profile = scene.account.member(ADA)
    assert (profile["FIRST_NAME"], profile["EMAIL_DELIVERABILITY_STATUS_"]) == ("D", "U")


@pytest.mark.parametrize(
    ("service", "settings", "left"),
    [
        ("responsys-email", EMAIL | {"update": True}, "Ada"),
        ("responsys-data", DATA | {"keep_values": True}, "Ada"),
        ("responsys-data", DATA, None),
    ],
)
def test_an_empty_field_clears_its_column_only_where_the_step_says_so(
    scene, service, settings, left
):
    scene.account.add_member(ADA, FIRST_NAME="Ada")
    assert scene.run(service, settings | columns("FIRST_NAME"), [scene.contact()]) == [DONE]
    assert scene.account.member(ADA)["FIRST_NAME"] == left


def test_a_row_that_would_make_a_twin_is_withheld_alone(scene):
    scene.account.add_member(ADA)
    people = [scene.contact(), scene.contact("bob@example.com")]
    results = scene.run("responsys-email", EMAIL | BY_ID, people)
    assert results == [("rejected", "It would give a second profile the same address"), DONE]
    assert len(scene.account.members()) == 2


def test_a_default_bulk_send_takes_one_call_for_200(scene):
    people = scene.customer.add_people(400)
    scene.start("responsys-email", EMAIL | columns("FIRST_NAME"), people)
    scene.stack.clock.skip(3500)
    before = len(scene.account.calls)
    scene.stack.settle()
    assert [call.rows for call in scene.account.calls[before:]] == [200, 200]
    assert not scene.eloqua_requests("/data/contacts")


@pytest.fixture
def own_services(services):
    def email(record, step):
        return Call(SendEmail("Welcome"), Recipient({"EMAIL_ADDRESS_": record["email"]}))

    def text(record, step):
        row = {"MOBILE_NUMBER_": record[PHONE], "MOBILE_COUNTRY_": "US"}
        return Call(SendSms("Reminder"), Recipient(row))

    fields = {"email": COLUMNS["EMAIL_ADDRESS_"]}
    services.send("unchecked", fields=fields)(email)
    services.send("checked", fields=fields, consent=True)(email)
    services.send("texts", consent=lambda settings: Consent("sms", PHONE, TEXTS))(text)


@pytest.mark.parametrize(
    ("service", "sent"),
    [("unchecked", [ADA, "bob@example.com"]), ("checked", [ADA]), ("texts", [NUMBER])],
)
def test_a_users_service_gets_the_check_by_asking_for_it(own_services, scene, service, sent):
    ada = scene.contact(C_MobilePhone="202 555 0143", C_Title="yes")
    bob = scene.contact("bob@example.com", C_MobilePhone=OTHER, C_Title="yes", subscribed=False)
    scene.run(service, None, [ada, bob])
    assert scene.sent == sent


@pytest.mark.parametrize("country", ["", "US"])
def test_a_national_number_is_never_taken_for_a_foreign_one(scene, country):
    add_profile(scene, number="16465550143")  # its last ten digits are also a New Zealand number
    settings = EMAIL | {"update": True, "country": country} | columns("MOBILE_NUMBER_")
    scene.run("responsys-email", settings, [scene.contact(C_MobilePhone="(646) 555-0143")])
    assert scene.account.member(ADA)["MOBILE_NUMBER_"] == "16465550143"
    assert permissions(scene) == ["II"]


def test_updates_with_different_empty_fields_share_a_call(scene):
    fields = {"FIRST_NAME": "C_FirstName", "LAST_NAME": "C_LastName", "CITY_": "C_City"}
    people = []
    for n in range(8):
        scene.account.add_member(f"p{n}@example.com", **dict.fromkeys(fields, "old"))
        values = {name: "new" for bit, name in enumerate(fields.values()) if n >> bit & 1}
        people.append(scene.contact(f"p{n}@example.com", **values))
    mapping = {column: f"{{{{Contact.Field({name})}}}}" for column, name in fields.items()}
    scene.run("responsys-email", EMAIL | {"update": True, "fields": mapping}, people)
    assert [call.rows for call in scene.calls("mergeTriggerEmail")] == [8]
    assert [[each[column] for column in fields] for each in scene.account.members()] == [
        ["new" if n >> bit & 1 else "old" for bit in range(3)] for n in range(8)
    ]


def test_a_classic_sms_campaign_with_no_list_heeds_an_opt_out_in_any(scene):
    scene.account.add_list("OTHERS")
    scene.account.add_campaign("Old", "sms", classic=True)
    add_profile(scene, number="2025550188", texts="O")
    people = [scene.contact(f"{n}@x.com", C_MobilePhone=n, C_Title="yes") for n in (NUMBER, OTHER)]
    scene.run("responsys-sms", SMS | {"campaign": "Old", "consent": TEXTS}, people)
    assert scene.sent == [NUMBER]


def test_an_opt_out_counts_for_the_address_that_a_matched_profile_has(scene):
    scene.account.add_member("old@example.com", CUSTOMER_ID_="1")
    scene.account.add_member("old@example.com", permission="O")
    ((outcome, _),) = scene.run("responsys-email", EMAIL | BY_ID, [scene.contact()])
    assert (outcome, scene.sent) == ("rejected", [])


def test_a_script_cannot_opt_a_member_in_by_emptying_their_address_first(scene):
    scene.account.add_member(ADA, permission="O", CUSTOMER_ID_="1")
    responsys = scene.stack.stack.responsys(scene.install)
    for address in ("", ADA):
        row = {"CUSTOMER_ID_": "1", "EMAIL_ADDRESS_": address, "EMAIL_PERMISSION_STATUS_": "I"}
        responsys.submit(MergeMembers("CONTACTS", "CUSTOMER_ID_", update=True), [Recipient(row)])
    assert scene.account.member(ADA)["EMAIL_PERMISSION_STATUS_"] == "O"
