import pytest

from elqrelay import explain
from elqrelay.explanations import commonest

CALL = "Responsys answered mergeTriggerEmail with"


@pytest.mark.parametrize(
    ("reason", "text"),
    [
        (
            f"{CALL} INVALID_FIELD_NAME (correlation id 7): Column(s) [FIRSTNAME] not found",
            "Responsys has no column FIRSTNAME",
        ),
        (f"{CALL} HTTP 502", "Responsys is down, or met an error of its own"),
        (f"{CALL} NEW_CODE (correlation id 7): Odd", f"{CALL} NEW_CODE: Odd"),
        ("Eloqua answered 403 to POST /x", "The app's Eloqua user is not allowed to do this"),
        (
            "Failed 3 times. HTTPError: 401 Client Error: Unauthorized for url: https://a.example/1",
            "The system that this step calls did not accept its login",
        ),
        ("ReadTimeout: HTTPSConnectionPool(", "The system that this step calls did not answer"),
        ("UndefinedError: 'name' is undefined", "The step's template has a mistake"),
        ("desk.example answered 422: {}", "desk.example refused the request, with the status 422"),
        ("KeyError: 'tier'", "The step's code met an error (KeyError)"),
        ("ValueError: No tier", "The step's code met an error (ValueError: No tier)"),
    ],
)
def test_a_reason_is_put_in_plain_words_and_kept_as_the_detail(reason, text):
    assert (explain(reason).text, explain(reason).detail) == (text, reason)


@pytest.mark.parametrize(
    "reason",
    [
        "Waited longer than the maximum age of 24 hours",
        "The CRM said 404 Client Error",
        "Connected: already",
    ],
)
def test_the_apps_and_a_services_own_words_are_left_alone(reason):
    assert (explain(reason, "rejected").text, explain(reason, "rejected").detail) == (reason, "")


def test_nobody_is_told_to_mend_and_repeat_what_may_have_been_sent():
    assert "may have worked" in explain(f"{CALL} HTTP 502", "unknown").advice


@pytest.mark.parametrize(
    "reason",
    [
        f"{CALL} NEW_CODE (correlation id a{{0}}f)",
        'The value "{0}w" is not valid for the field type INTEGER',
        "No order for person{0}@example.com",
        "No order 12345{0}",
        "ValueError: No account for Ada{0}",
        "ValueError: invalid literal for int() with base 10: '{0}x'",
        "Nothing at https://crm.example/people/{0}",
        "HTTPError: 404 Client Error: Not Found for url: https://crm.example/{0}",
    ],
)
def test_reasons_that_differ_only_in_particulars_are_one_cause_and_push_no_other_out(reason):
    many = [("rejected", reason.format(number), 200) for number in range(9)]
    rare = ("suppressed", "Unsubscribed in Eloqua", 1)
    assert commonest([*many, rare], 5) == [("rejected", reason.format(0), 1800), rare]


def test_a_cause_that_can_be_mended_keeps_its_advice_when_the_outcome_is_unknown():
    advice = explain("HTTPError: 401 Client Error", "unknown").advice
    assert advice.startswith("Check the secret in the step's settings. It may have worked")


def test_the_advice_for_a_bad_address_is_not_to_retry():
    assert "through the step again" in explain("The email address is malformed").advice
