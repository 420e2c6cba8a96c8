"""The simulated REST API: what it accepts, what it refuses, and what it witnesses."""

import json
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
import requests

WELCOME = "/campaigns/Welcome/email"
ADA, BOB = "ada@example.com", "bob@example.com"
CONTACTS = {"folderName": "Main", "objectName": "CONTACTS"}


class Rest:
    """A simulator's account, logged in to with plain HTTP."""

    def __init__(self, sim, user="api", **options):
        self.url, self.user = sim.url, user
        self.account = sim.add_account(user, "secret", **options)
        self.token = self.log_in().json()["authToken"]

    def log_in(self, password="secret", /, token=None, **form):
        form = form or {"user_name": self.user, "password": password, "auth_type": "password"}
        url = f"{self.url}/rest/api/v1.3/auth/token"
        return requests.post(url, form, headers={"Authorization": token}, timeout=10)

    def __call__(self, path, body=None, *, api="api", headers=(), **options):
        return requests.request(
            "GET" if body is None and not options else "POST",
            self.url + (path if path.startswith("/rest/") else f"/rest/{api}/v1.3{path}"),
            json=body,
            headers={
                "Authorization": self.token,
                "Content-Type": "application/json",
                **dict(headers),
            },
            timeout=10,
            **options,
        )

    @property
    def mailed(self):
        return [message.to for message in self.account.outbox]


def merge_rule(**changes):
    return {
        "insertOnNoMatch": True,
        "updateOnMatch": "NO_UPDATE",
        "matchColumnName1": "EMAIL_ADDRESS_",
        "defaultPermissionStatus": "OPTIN",
    } | changes


def merge(*rows, names=("EMAIL_ADDRESS_",), variables=(), **rule):
    optional = [{"name": name, "value": value} for name, value in variables]
    rest = {"optionalData": optional} if optional else {}
    records = [{"fieldValues": [row] if isinstance(row, str) else row, **rest} for row in rows]
    return {
        "mergeTriggerRecordData": {"fieldNames": names, "mergeTriggerRecords": records},
        "mergeRule": merge_rule(**rule),
    }


def records(names, *rows, **rest):
    return {"recordData": {"fieldNames": names, "records": rows}} | rest


def refusal(response):
    return response.status_code, response.json()["errorCode"]


def test_a_send_is_witnessed_as_it_was_received(rest):
    body = merge([ADA, "Adá"], names=["email_address_", "First_Name"], variables=[("City", "Åre")])
    (result,) = rest(WELCOME, body).json()
    (message,) = rest.account.outbox
    assert result == {"errorMessage": None, "success": True, "recipientId": message.riid}
    assert message.fields == {"EMAIL_ADDRESS_": ADA, "FIRST_NAME": "Adá"}
    assert message.variables == {"City": "Åre"}
    call = rest.account.calls[message.call]
    assert (call.function, call.status, call.addresses) == ("mergeTriggerEmail", 200, (ADA,))
    assert rest.account.member(ADA)["FIRST_NAME"] == "Adá"


@pytest.mark.parametrize(
    ("body", "code"),
    [
        (merge(*(f"{n}@example.com" for n in range(201))), "RECIPIENT_LIMIT_EXCEEDED"),
        (merge(), "INVALID_PARAMETER"),
        (merge([ADA, "x"], names=["EMAIL_ADDRESS_", "SHOE"]), "INVALID_FIELD_NAME"),
        (merge([ADA, ADA], names=["EMAIL_ADDRESS_", "email_address_"]), "INVALID_FIELD_NAME"),
        (merge([ADA, "extra"]), "INVALID_PARAMETER"),
        (merge([ADA, 7], names=["EMAIL_ADDRESS_", "COMPANY"]), "INVALID_REQUEST_CONTENT"),
        (merge([ADA, "1700000000"], names=["EMAIL_ADDRESS_", "SIGNED_UP"]), "INVALID_PARAMETER"),
        (merge([ADA, "x" * 501], names=["EMAIL_ADDRESS_", "COMPANY"]), "INVALID_PARAMETER"),
        (merge(ADA, variables=[("A", "1"), ("a", "2")]), "INVALID_PARAMETER"),
        (merge(ADA, variables=[("CITY_", "Oslo")]), "INVALID_PARAMETER"),
        (merge(ADA, "bob@.com"), "INVALID_PARAMETER"),
        (merge(ADA, ADA.upper()), "INVALID_PARAMETER"),
        (merge(ADA, matchOperator="OR"), "INVALID_PARAMETER"),
        (merge(ADA, matchColumnName1="EMAIL_ADDRESS"), "INVALID_PARAMETER"),
        ([], "INVALID_REQUEST_CONTENT"),
    ],
)
def test_a_bad_request_fails_whole_and_changes_nothing(rest, body, code):
    assert refusal(rest(WELCOME, body)) == (400, code)
    assert rest.mailed == rest.account.members() == []


def test_unescaped_json_is_refused(rest):
    body = json.dumps(merge(ADA, variables=[("A", "é")]), ensure_ascii=False).encode()
    assert refusal(rest(WELCOME, data=body)) == (400, "INVALID_REQUEST_CONTENT")


def test_a_body_over_ten_megabytes_is_hung_up_on(rest):
    with pytest.raises(requests.ConnectionError):
        rest(WELCOME, merge(ADA, variables=[("A", "x" * 10_000_000)]))
    assert rest.mailed == []


@pytest.mark.parametrize(
    ("reading", "status", "mailed"),
    [("fails_request", 400, []), ("fails_after_sending", 400, [ADA]), ("fails_alone", 200, [ADA])],
)
def test_a_malformed_address_has_three_readings(rest, reading, status, mailed):
    rest.account.behaviour.malformed_row = reading
    response = rest(WELCOME, merge(ADA, "bob"))
    assert "Record 1 = Bad Email Format" in response.text
    assert (response.status_code, rest.mailed) == (status, mailed)


@pytest.mark.parametrize(
    ("update", "stated", "overwrites", "after"),
    [
        ("REPLACE_ALL", None, True, "I"),
        ("REPLACE_ALL", None, False, "O"),
        ("REPLACE_ALL", "O", True, "O"),
        ("NO_UPDATE", None, True, "O"),
    ],
)
def test_only_a_careless_update_opts_a_member_back_in(rest, update, stated, overwrites, after):
    rest.account.behaviour.default_permission_overwrites = overwrites
    rest.account.add_member(ADA, permission="O")
    names = ["EMAIL_ADDRESS_", "EMAIL_PERMISSION_STATUS_"]
    rest(WELCOME, merge([ADA, stated], names=names, updateOnMatch=update))
    assert rest.account.member(ADA)["EMAIL_PERMISSION_STATUS_"] == after
    changed = [change.address for change in rest.account.permission_changes]
    assert changed == rest.mailed == ([ADA] if after == "I" else [])


def test_a_new_member_is_opted_out_unless_the_rule_says_otherwise(rest):
    assert not rest(WELCOME, merge(ADA, defaultPermissionStatus=None)).json()[0]["success"]


def test_transactional_mail_reaches_the_opted_out_but_not_the_undeliverable(rest):
    rest.account.add_member(ADA, permission="O")
    rest.account.add_member(BOB, deliverable=False)
    rest("/campaigns/Receipt/email", merge(ADA, BOB))
    assert rest.mailed == [ADA]


@pytest.mark.parametrize(
    ("path", "body"),
    [
        (WELCOME, merge(ADA)),
        (WELCOME, {"recipientData": [{"recipient": {"emailAddress": ADA}}]}),
        (
            "/events/SignedUp",
            {
                "customEvent": {},
                "recipientData": [{"recipient": {"emailAddress": ADA, "listName": CONTACTS}}],
            },
        ),
    ],
)
def test_an_address_held_twice_gives_two_results(rest, path, body):
    riids = [rest.account.add_member(ADA), rest.account.add_member(ADA)]
    assert [result["recipientId"] for result in rest(path, body).json()] == riids


def test_an_empty_list_of_variables_fails_the_call(rest):
    rest.account.add_member(ADA)
    body = {"recipientData": [{"recipient": {"emailAddress": ADA}, "optionalData": []}]}
    assert (rest(WELCOME, body).status_code, rest.mailed) == (400, [])


def test_an_sms_with_no_country_is_answered_as_a_success_and_not_sent(rest):
    names = ["MOBILE_NUMBER_", "MOBILE_COUNTRY_"]
    body = merge(["4712", "NO"], ["4713", None], names=names, matchColumnName1=names[0])
    assert [each["success"] for each in rest("/campaigns/Reminder/sms", body).json()] == [True] * 2
    assert [message.to for message in rest.account.skipped] == ["4713"]


def test_an_sms_trigger_must_name_its_list(rest):
    rest.account.add_member(MOBILE_NUMBER_="4712", MOBILE_COUNTRY_="NO")
    for named, mailed in (({}, []), ({"listName": CONTACTS}, ["4712"])):
        body = {"recipientData": [{"recipient": {"mobileNumber": "4712", **named}}]}
        rest("/campaigns/Reminder/sms/trigger", body)
        assert rest.mailed == mailed


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("Nope", (404, "CAMPAIGN_NOT_FOUND")),
        ("Reminder", (400, "CAMPAIGN_IS_INVALID")),
        ("Closed", (400, "CAMPAIGN_NOT_LISTENING")),
    ],
)
def test_only_an_active_campaign_of_the_right_channel_sends(rest, name, expected):
    rest.account.add_campaign("Closed", active=False)
    assert refusal(rest(f"/campaigns/{name}/email", merge(ADA))) == expected


def test_members_are_merged_extended_read_and_deleted(rest):
    path = "/lists/CONTACTS/members"
    merged = rest(path, records(["EMAIL_ADDRESS_"], [ADA], ["bad"], mergeRule=merge_rule())).json()
    (riid,), (failure,) = merged["recordData"]["records"]
    assert failure == "MERGEFAILED: Record 1 = Bad Email Format\r\n"

    extension = "/lists/CONTACTS/listExtensions/LOYALTY/members"
    body = records(["EMAIL_ADDRESS_", "POINTS"], [ADA, "5"], [BOB, "6"], insertOnNoMatch=True)
    assert rest(extension, body | {"matchColumnName1": "EMAIL_ADDRESS_"}).status_code == 400
    rest(extension, body | {"matchColumnName1": "EMAIL_ADDRESS"})
    assert [(row["RIID_"], row["POINTS"]) for row in rest.account.rows("LOYALTY")] == [(riid, "5")]

    query = {"queryAttribute": "e", "ids": [BOB, ADA], "fieldList": ["riid_", "COMPANY"]}
    assert rest(f"{path}?action=get", query).json()["recordData"]["records"] == [[riid, None]]
    deleted = rest(f"{path}?action=delete", query).json()["recordData"]["records"]
    assert deleted == [["DELETEFAILED: Record not Found in the List."], [ADA]]
    assert refusal(rest(f"{path}?action=get", query)) == (404, "RECORD_NOT_FOUND")
    assert rest.account.rows("LOYALTY") == []


def test_campaigns_are_listed_by_the_page_without_classic_ones(rest):
    rest.account.add_campaign("Old", classic=True)
    first = rest("/campaigns?type=email&limit=1").json()
    last = rest(next(link["href"] for link in first["links"] if link["rel"] == "next")).json()
    assert [page["campaigns"][0]["name"] for page in (first, last)] == ["Welcome", "Receipt"]
    assert [link["rel"] for link in last["links"]] == ["self"]


def test_the_listings_name_what_a_new_account_holds(rest):
    assert [each["name"] for each in rest("/lists").json()] == ["CONTACTS"]
    assert rest("/events").json() == [{"eventName": "SignedUp"}]
    (extension,) = rest("/lists/CONTACTS/listExtensions").json()
    assert extension["profileExtension"] == {"objectName": "LOYALTY", "folderName": "Main"}


@pytest.mark.parametrize(
    ("switch", "value", "path", "body", "mark"),
    [
        ("opted_out", "skipped", WELCOME, merge(BOB), "true"),
        ("transactional_ignores_opt_out", False, "/campaigns/Receipt/email", merge(BOB), "false"),
        ("several_matches", "refused", WELCOME, merge(ADA), "MULTIPLE_RECIPIENTS_FOUND"),
        ("duplicate_keys_refused", False, WELCOME, merge(ADA, ADA), "true"),
        ("listings_under_items", True, "/lists", None, '"items"'),
        ("flat_extension_listing", True, "/lists/CONTACTS/listExtensions", None, '"name"'),
        ("campaign_listing_refused", True, "/campaigns", None, "API_DISABLED_FOR_USER"),
        ("ratelimit_envelope", "limits", "/rest/api/ratelimit", None, '"limits"'),
    ],
)
def test_a_switch_gives_the_other_reading(rest, switch, value, path, body, mark):
    for address, permission in ((ADA, "I"), (ADA, "I"), (BOB, "O")):
        rest.account.add_member(address, permission=permission)
    assert mark not in rest(path, body).text
    setattr(rest.account.behaviour, switch, value)
    assert mark in rest(path, body).text


def test_accounts_share_nothing(sim, rest):
    other = Rest(sim, "other", limits={"send": 0})
    other.account.maintenance()
    rest(WELCOME, merge(ADA))
    assert (rest.mailed, other.mailed, other.account.members()) == ([ADA], [], [])


def test_racing_merges_insert_each_member_once(rest):
    body = merge(*(f"{n}@example.com" for n in range(200)))
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda _: rest(WELCOME, body), range(16)))
    assert (len(rest.account.members()), len(rest.mailed)) == (200, 3200)


@pytest.mark.filterwarnings("ignore::SyntaxWarning")
def test_a_public_client_can_log_in_and_send(rest):
    from responsysrest import Client

    rest.account.add_member(ADA)
    config = SimpleNamespace(
        login_url=f"{rest.url}/rest/api/v1.3/auth/token", api_url="rest/api/v1.3"
    )
    client = Client(config, SimpleNamespace(user_name="api", password="secret"))
    assert client.send_email_message(ADA, "Main", "Welcome")[0]["success"]
    assert rest.mailed == [ADA]
