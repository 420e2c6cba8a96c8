"""What every API must do alike. Each test runs over REST, asynchronous REST and SOAP."""

import pytest

from elqrelay.errors import NotFound
from elqrelay.responsys import (
    DeleteMembers,
    FireEvent,
    MergeExtension,
    MergeMembers,
    MergeTable,
    Recipient,
    SendEmail,
    SendSms,
    columns,
)
from elqrelay.responsys.permissions import Consenting
from tests.responsys.shorthand import ADA, BOB, CY, crowd, mailed, oks, people, settle

AWKWARD = " <b>Zoë & \"Åke\"</b> ]]> 'x' \\ %41 日本 😀\r\n\t"
PHONE = {"MOBILE_NUMBER_": "12025550100", "MOBILE_COUNTRY_": "US"}


def test_an_email_adds_its_recipient_and_carries_values_unchanged(client, account, api):
    row = Recipient({"EMAIL_ADDRESS_": ADA, "first_name": AWKWARD}, {"OFFER": AWKWARD})

    (result,) = settle(client, SendEmail("Welcome"), [row])

    (message,) = account.outbox
    assert (result.ok, result.id, result.reason) == (True, str(message.riid), "")
    assert (message.to, message.api, message.variables) == (ADA, api, {"OFFER": AWKWARD})
    assert account.member(ADA)["FIRST_NAME"] == AWKWARD


def test_a_full_call_takes_one_request_and_one_login_an_api(client, account, api):
    assert oks(settle(client, SendEmail("Welcome"), crowd(200))) == [True] * 200
    assert len({message.call for message in account.outbox}) == 1
    assert account.logins == (2 if api == "soap" else 1)


def test_fields_follow_their_names_whatever_their_order(client, account):
    rows = [
        Recipient({"EMAIL_ADDRESS_": ADA, "FIRST_NAME": "Ada", "LAST_NAME": None}),
        Recipient({"LAST_NAME": "B", "FIRST_NAME": None, "EMAIL_ADDRESS_": BOB}),
    ]
    settle(client, MergeMembers("CONTACTS"), rows)
    names = [(member["FIRST_NAME"], member["LAST_NAME"]) for member in account.members()]
    assert names == [("Ada", None), (None, "B")]


def test_results_stay_with_their_rows_when_some_fail(client, account):
    account.add_member(BOB, deliverable=False)

    results = settle(client, SendEmail("Welcome"), people("", ADA, "nobody@.com", BOB, None, CY))

    assert oks(results) == [False, True, False, False, False, True]
    assert "not an email address" in results[2].reason
    assert "UNDELIVERABLE" in results[3].reason
    assert mailed(account) == [ADA, CY]


@pytest.mark.parametrize("match", columns.KEY_COLUMNS)
def test_send_only_finds_members_by_any_key_and_adds_nobody(client, account, match):
    account.add_member(ADA, CUSTOMER_ID_="C1", **PHONE)
    stranger = BOB if match == "EMAIL_ADDRESS_" else "999999999"
    rows = [Recipient({match: str(account.member(ADA)[match])}), Recipient({match: stranger})]

    results = settle(client, SendEmail("Welcome", merge=False, match=match), rows)

    assert oks(results) == [True, False]
    assert mailed(account) == [ADA]
    assert len(account.members()) == 1


def test_an_sms_is_sent_with_or_without_a_merge(client, account):
    for merge in (True, False):
        assert oks(settle(client, SendSms("Reminder", merge=merge), [Recipient(PHONE)])) == [True]
    assert [(m.channel, m.to) for m in account.outbox] == [("sms", "12025550100")] * 2


def test_an_event_fires_for_members_of_a_list_in_any_folder(client, account):
    account.add_folder("Deep")
    account.add_list("LEADS", folder="Deep")
    account.add_member(ADA, list="LEADS")
    rows = [Recipient({"EMAIL_ADDRESS_": to}, {"PLAN": "gold"}) for to in (ADA, BOB)]

    assert oks(settle(client, FireEvent("SignedUp", "LEADS"), rows)) == [True, False]
    assert [(m.channel, m.variables) for m in account.outbox] == [("event", {"PLAN": "gold"})]


def test_a_campaign_name_is_never_read_as_a_path(client, account):
    name = "[Q4] 50% off? é #1 & more"
    account.add_campaign(name)
    settle(client, SendEmail(name), people(ADA))
    assert [message.campaign for message in account.outbox] == [name]


def test_a_merge_leaves_existing_members_alone_unless_it_updates(client, account):
    account.add_member(ADA, FIRST_NAME="Old")
    for update, expected in ((False, "Old"), (True, "New")):
        settle(client, MergeMembers("CONTACTS", update=update), people(ADA, FIRST_NAME="New"))
        assert account.member(ADA)["FIRST_NAME"] == expected


@pytest.mark.parametrize("overwrites", [True, False])
@pytest.mark.parametrize("update", [True, False])
@pytest.mark.parametrize("stated", [{}, {"email_permission_status_": "I"}])
def test_nobody_is_opted_back_in(client, account, overwrites, update, stated):
    account.behaviour.default_permission_overwrites = overwrites
    account.add_member(ADA, permission="O")
    account.add_member(BOB, MOBILE_PERMISSION_STATUS_="O")
    rows = people(ADA.upper(), BOB, CY, FIRST_NAME="New", **stated)

    settle(client, SendEmail("Welcome", update=update), rows)
    settle(client, MergeMembers("CONTACTS", update=update), rows)

    assert account.permission_changes == []
    assert mailed(account) == [BOB, CY]


@pytest.mark.parametrize("update", [False, True])
def test_an_opted_out_address_does_not_come_back_under_another_key(client, account, update):
    account.add_member(ADA, permission="O", CUSTOMER_ID_="old")
    rows = [Recipient({"EMAIL_ADDRESS_": to, "CUSTOMER_ID_": to[:2]}) for to in (ADA, BOB)]

    merged = settle(client, MergeMembers("CONTACTS", "CUSTOMER_ID_", update), rows)
    settle(client, SendEmail("Welcome", match="CUSTOMER_ID_", update=update), rows)

    assert [result.ok for result in merged] == [False, True]
    assert (mailed(account), len(account.members("CONTACTS"))) == ([BOB], 2)


@pytest.mark.parametrize("named", [None, "CONTACTS"])
def test_permissions_come_from_the_list_that_the_campaign_has_now(client, account, named):
    update = SendEmail("Welcome", update=True, list=named)
    settle(client, update, people(BOB))
    account.add_list("LEADS")
    account.add_member(ADA, permission="O", list="LEADS")
    account.campaigns["Welcome"].list = "LEADS"

    settle(client, update, people(ADA))

    assert (account.permission_changes, mailed(account)) == ([], [BOB])


def test_a_classic_campaign_is_sent_once_its_list_and_folder_are_named(client, account):
    account.add_campaign("Old", classic=True)
    update = SendEmail("Old", update=True, list="CONTACTS", campaign_folder="Main")
    assert oks(settle(client, update, people(ADA))) == [True]


@pytest.mark.parametrize("merge", [True, False])
def test_a_classic_campaign_of_the_only_list_needs_nothing_named(client, account, merge):
    account.add_member(ADA, **PHONE)
    account.add_campaign("Old", classic=True)
    account.add_campaign("OldText", "sms", classic=True)
    settle(client, SendEmail("Old", merge=merge, update=merge), people(ADA))
    settle(client, SendSms("OldText", merge=merge), [Recipient(PHONE)])
    assert mailed(account) == [ADA, PHONE["MOBILE_NUMBER_"]]


def test_a_classic_campaigns_list_is_not_guessed_among_several(client, account):
    account.add_campaign("Old", classic=True)
    account.add_list("LEADS")
    with pytest.raises(NotFound, match="name the list"):
        client.submit(SendEmail("Old", update=True), people(ADA))


@pytest.mark.parametrize("update", [True, False])
def test_a_message_opts_a_newcomer_in_on_its_own_channel_alone(client, account, update):
    settle(client, SendEmail("Welcome", update=update), people(ADA))
    settle(client, SendSms("Reminder", update=update), [Recipient(PHONE)])
    found = [tuple(map(each.get, columns.PERMISSION_COLUMNS)) for each in account.members()]
    assert found == [("I", "O"), ("O", "I")]


@pytest.mark.parametrize(
    ("row", "stored", "status"),
    [(Consenting, None, "I"), (Consenting, "12025550199", "O"), (Recipient, None, "O")],
)
def test_only_a_checked_yes_with_a_first_number_opts_in(client, account, row, stored, status):
    account.add_member(ADA, MOBILE_NUMBER_=stored, MOBILE_PERMISSION_STATUS_="O")
    rows = [row({"EMAIL_ADDRESS_": ADA, "MOBILE_PERMISSION_STATUS_": "I", **PHONE})]
    settle(client, MergeMembers("CONTACTS", update=True), rows)
    assert account.member(ADA)["MOBILE_PERMISSION_STATUS_"] == status


@pytest.mark.parametrize("moment", ["allowance", "claim", "new login"])
def test_an_update_keeps_an_opt_out_that_comes_while_it_is_prepared(connect, account, api, moment):
    riid, heard = account.add_member(ADA), []

    def reach(now):
        if now == moment:
            account.lists["CONTACTS"].write(riid, {"EMAIL_PERMISSION_STATUS_": "O"})

    def gate(function):
        if function == "login" and "claim" in heard:
            reach("new login")
        elif function.startswith("mergeListMembers"):
            reach("allowance")

    def claim():
        heard.append("claim")
        reach("claim")
        account.expire_tokens()

    update, rows = MergeMembers("CONTACTS", update=True), people(ADA, FIRST_NAME="New")
    settle(connect(api, gate=gate), update, rows, before_send=claim)

    member = account.member(ADA)
    assert (member["FIRST_NAME"], member["EMAIL_PERMISSION_STATUS_"]) == ("New", "O")
    assert heard == ["claim"]


def test_an_update_can_opt_a_member_out(client, account):
    account.add_member(ADA)
    settle(client, MergeMembers("CONTACTS", update=True), people(ADA, EMAIL_PERMISSION_STATUS_="O"))
    assert [(c.column, c.after) for c in account.permission_changes] == [
        ("EMAIL_PERMISSION_STATUS_", "O")
    ]


def test_an_update_skips_an_address_whose_members_differ_in_permission(client, account):
    account.add_member(ADA)
    account.add_member(ADA, permission="O")

    results = settle(client, MergeMembers("CONTACTS", update=True), people(ADA, BOB))

    assert oks(results) == [False, True]
    assert account.permission_changes == []


@pytest.mark.parametrize("update", [True, False])
@pytest.mark.parametrize(("opt_in", "status"), [(True, "I"), (False, "O")])
def test_a_new_member_gets_the_permission_asked_for(client, account, update, opt_in, status):
    settle(client, MergeMembers("CONTACTS", update=update, opt_in=opt_in), people(ADA))
    assert account.member(ADA)["EMAIL_PERMISSION_STATUS_"] == status


def test_a_bad_value_fails_only_its_own_row_of_a_merge(client, account):
    rows = people(ADA, SIGNED_UP="soon") + people(BOB, SIGNED_UP=columns.timestamp(1772357400))

    bad, good = settle(client, MergeMembers("CONTACTS"), rows)

    assert (bad.ok, bad.id, good.ok) == (False, None, True)
    assert "soon" in bad.reason
    assert good.id == str(account.member(BOB)["RIID_"])


def test_an_extension_is_written_for_members_only(client, account):
    account.add_member(ADA)
    results = settle(client, MergeExtension("CONTACTS", "LOYALTY"), people(BOB, ADA, TIER="gold"))
    assert oks(results) == [False, True]
    assert [row["TIER"] for row in account.rows("LOYALTY")] == ["gold"]


def test_a_table_merge_says_which_rows_failed(client, account):
    totals = {"a": "1", "b": "lots", "c": "3", "d": "more"}
    rows = [Recipient({"ORDER_ID": key, "TOTAL": total}) for key, total in totals.items()]

    results = settle(client, MergeTable("Main", "ORDERS", ("ORDER_ID",)), rows)

    assert oks(results) == [True, False, True, False]
    assert "lots" in results[1].reason
    assert [row["ORDER_ID"] for row in account.rows("ORDERS")] == ["a", "c"]


def test_deleting_twice_is_as_good_as_once(client, account):
    for address in (ADA, ADA, CY):
        account.add_member(address)
    for _ in range(2):
        assert oks(settle(client, DeleteMembers("CONTACTS"), people(ADA, BOB))) == [True, True]
    assert [member["EMAIL_ADDRESS_"] for member in account.members()] == [CY]


@pytest.mark.parametrize(
    ("operation", "fields"),
    [
        (SendEmail("Missing"), {}),
        (SendEmail("Closed"), {}),
        (SendEmail("Welcome"), {"NO_SUCH_COLUMN": "x"}),
        (SendEmail(".."), {}),
        (FireEvent("Missing", "CONTACTS"), {}),
        (FireEvent("SignedUp", "Missing"), {}),
        (FireEvent("SignedUp", "Missing", folder="Main"), {}),
        (MergeMembers("Missing"), {}),
        (MergeMembers("Missing", update=True), {}),
        (MergeExtension("CONTACTS", "Missing"), {"TIER": "gold"}),
        (MergeTable("Main", "Missing"), {}),
        (DeleteMembers("Missing"), {}),
    ],
    ids=str,
)
def test_naming_what_does_not_exist_is_not_found(client, account, operation, fields):
    account.add_campaign("Closed", active=False)
    with pytest.raises(NotFound):
        settle(client, operation, people(ADA, **fields))
    assert account.outbox == []


def test_a_moved_campaign_is_found_again(client, account):
    settle(client, SendEmail("Welcome"), people(ADA))
    account.add_folder("Archive")
    account.campaigns["Welcome"].folder = "Archive"
    assert oks(settle(client, SendEmail("Welcome"), people(BOB))) == [True]


def test_members_are_joined_to_the_keys_as_given(client, account):
    for address, name in ((ADA, "Ada"), (BOB, "Bob"), (BOB, "Rob")):
        account.add_member(address, FIRST_NAME=name)
    strangers = [f"stranger{number}@example.com" for number in range(250)]

    found = client.members("CONTACTS", [BOB, *strangers, "", ADA.upper()], fields=["first_name"])

    assert found.pop(ADA.upper()) == [{"EMAIL_ADDRESS_": ADA, "FIRST_NAME": "Ada"}]
    assert [member["FIRST_NAME"] for member in found.pop(BOB)] == ["Bob", "Rob"]
    assert found == {key: [] for key in [*strangers, ""]}


def test_finding_no_members_is_not_an_error(client):
    assert client.members("CONTACTS", [ADA], fields=["RIID_"]) == {ADA: []}


@pytest.mark.parametrize("wrapped", [True, False])
def test_the_catalogue_is_read_in_either_envelope(client, account, wrapped):
    account.behaviour.listings_under_items = account.behaviour.flat_extension_listing = wrapped
    for number in range(250):
        account.add_campaign(f"Extra{number}")

    assert len(client.campaigns()) == 252
    assert [campaign.name for campaign in client.campaigns("sms")] == ["Reminder"]
    receipt = client.campaign("Receipt")
    assert (receipt.folder, receipt.list, receipt.purpose) == ("Main", "CONTACTS", "TRANSACTIONAL")
    assert [(t.name, t.folder, t.fields["SIGNED_UP"]) for t in client.lists()] == [
        ("CONTACTS", "Main", "TIMESTAMP")
    ]
    assert [(t.name, t.fields["POINTS"]) for t in client.extensions("CONTACTS")] == [
        ("LOYALTY", "INTEGER")
    ]
    assert client.events() == ["SignedUp"]
    orders = client.table("Main", "ORDERS")
    assert (orders.keys, orders.fields["TOTAL"]) == (("ORDER_ID",), "NUMBER")


@pytest.mark.parametrize("envelope", [None, "limits"])
def test_limits_are_given_under_the_names_that_the_gate_hears(connect, account, api, envelope):
    account.behaviour.ratelimit_envelope = envelope
    account.limits.update(send=37, login=7)
    heard = []
    client = connect(api, gate=heard.append)

    client.submit(SendEmail("Welcome", campaign_folder="Main"), people(ADA))

    assert [client.limits()[function] for function in heard[:2]] == [7, 37]
