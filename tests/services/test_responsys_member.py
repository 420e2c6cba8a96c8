import pytest

from elqrelay.testing import run
from elqrelay_services.responsys_member import is_member

EMAIL = "{{Contact.Field(C_EmailAddress)}}"
ADDRESSES = [" IN@example.com", "out@example.com", "both@example.com", "nobody@example.com", ""]


@pytest.fixture(autouse=True)
def _members(account):
    account.add_member("in@example.com", COMPANY="Acme", CUSTOMER_ID_="7")
    account.add_member("out@example.com", permission="O", MOBILE_PERMISSION_STATUS_="I")
    account.add_member("both@example.com", COMPANY="Other")
    account.add_member("both@example.com", permission="O", COMPANY="ACME")


@pytest.mark.parametrize(
    ("settings", "answers"),
    [
        ({"test": "exists"}, "yyynn"),
        ({"test": "opted-in"}, "ynnnn"),
        ({"test": "opted-in-to-sms"}, "yynnn"),
        ({"test": "field-equals", "field": "company", "value": "acme"}, "ynynn"),
        ({"test": "field-equals", "field": "COMPANY"}, "nynnn"),
    ],
)
def test_a_batch_is_decided_in_one_call(responsys, account, settings, answers):
    people = [{EMAIL: address} for address in ADDRESSES]
    trials = run(is_member, people, settings={"list": "CONTACTS", **settings}, responsys=responsys)
    assert [each.value for each in trials] == [each == "y" for each in answers]
    assert [call.function for call in account.calls] == ["login", "retrieveListMembers"]


def test_people_can_be_matched_on_their_customer_id(responsys):
    code = "{{Contact.Field(C_Code)}}"
    settings = {"list": "CONTACTS", "test": "exists", "match": "CUSTOMER_ID_", "key": code}
    trials = run(is_member, [{code: "7"}, {code: "8"}], settings=settings, responsys=responsys)
    assert [each.value for each in trials] == [True, False]


def test_a_list_that_has_gone_is_not_taken_for_a_no(responsys):
    settings = {"list": "GONE", "test": "exists"}
    (trial,) = run(is_member, [{EMAIL: "in@example.com"}], settings=settings, responsys=responsys)
    assert trial.outcome == "misconfigured"
