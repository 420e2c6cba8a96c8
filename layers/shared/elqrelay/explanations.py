"""A reason in a marketer's words, with what to do about it."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from elqrelay.outcome import Outcome


@dataclass(frozen=True)
class Explanation:
    """Reasons with one cause have the same `text`. `detail` is the reason, if that says more."""

    text: str
    advice: str = ""
    detail: str = ""


MAY_HAVE_WORKED = "It may have worked, so the app does not repeat it. Check before anyone retries."
_IN_THE_STEP = "Correct it in the step's settings."
# A retry uses the values that the record came with.
_IN_ELOQUA = "Correct it in Eloqua, and put the contact through the step again."
_PASSING = "This usually passes. If it lasts, tell whoever runs this app."
_ENGINEER = "Tell the engineer who looks after this step."
_RAISED = r"^(?:Failed \d+ times\. )?"  # then come an exception's type and message

# A pattern, its words and its advice. The first that matches counts.
_CAUSES = (
    (r"\bCAMPAIGN_NOT_FOUND\b", "Responsys has no campaign by this name", _IN_THE_STEP),
    (
        r"\bCAMPAIGN_NOT_LISTENING\b",
        "The campaign is not active in Responsys",
        "Activate it there, or choose another.",
    ),
    (
        r"\bCAMPAIGN_IS_INVALID\b",
        "Responsys cannot send this campaign as it is",
        "Validate it in Responsys, and check that it is for this step's channel.",
    ),
    (r"\bCUSTOM_EVENT_NOT_FOUND\b", "Responsys has no custom event by this name", _IN_THE_STEP),
    (r"\b(PROFILE_)?LIST_NOT_FOUND", "Responsys has no profile list by this name", _IN_THE_STEP),
    (r"\bFOLDER_NOT_FOUND\b", "Responsys has no folder by this name", _IN_THE_STEP),
    (
        r"\b(TABLE|PROFILE_EXTENSION)_NOT_FOUND\b",
        "Responsys has no table or extension by this name",
        _IN_THE_STEP,
    ),
    (r"\bINVALID_FIELD_NAME\b.*\[(.{1,100}?)\]", r"Responsys has no column \1", _IN_THE_STEP),
    (r"\bINVALID_FIELD_NAME\b", "Responsys does not know one of the columns", _IN_THE_STEP),
    (
        r"\bNO_RECIPIENT_FOUND\b|DOES NOT MATCH ANY CONTACTS",
        "The person is not in the Responsys profile list",
        "This step does not add people, so add them to the list first.",
    ),
    (
        r"\binsertOnNoMatch\b",
        "Responsys has no row to update",
        "To add one, turn on “Add new rows” in the step's settings.",
    ),
    (
        r"\bMULTIPLE_RECIPIENTS_FOUND\b",
        "The person is in the Responsys profile list more than once",
        "Merge or delete the extra profiles there.",
    ),
    (
        r"\bRECIPIENT_STATUS_UNDELIVERABLE\b",
        "Responsys will not deliver to this person",
        "They have bounced or opted out there, or their profile has no address.",
    ),
    (
        r"Bad Email Format|^EMAIL_ADDRESS_ is not an email address|^The email address is malformed",
        "The email address is malformed",
        _IN_ELOQUA,
    ),
    (r"Bad Mobile Number Format", "The mobile number is malformed", _IN_ELOQUA),
    (
        r"is not valid for the field type (\w+)",
        r"A value does not fit its Responsys column, which is of the type \1",
        f"{_IN_ELOQUA} Or choose another field in the step's settings, and retry.",
    ),
    (
        r"\bINVALID_(USER_NAME|PASSWORD)",
        "Responsys did not accept the user name and password",
        "Check them, and connect the account again on the app's configure page.",
    ),
    (
        r"\b(PASSWORD_LOCKOUT|PASSWORD_EXPIRED|ACCOUNT_SUSPENDED|USER_BLOCKED|API_BLOCKED)\b",
        "Responsys has locked the app's user out",
        "Ask your Responsys administrator to unlock it, then connect the account again.",
    ),
    (
        r"\b(INSUFFICIENT_ACCESS|[A-Z_]+_DISABLED_FOR_USER)\b",
        "The app's Responsys user is not allowed to do this",
        "Ask your Responsys administrator for the right.",
    ),
    (r"^Responsys answered .*(LIMIT_EXCEEDED|HTTP 429)", "Responsys is too busy", _PASSING),
    (
        r"^Responsys answered \S+ with (SERVICE_UNAVAILABLE|UN\w+_EXCEPTION|HTTP 5\d\d)",
        "Responsys is down, or met an error of its own",
        _PASSING,
    ),
    (
        r"^Responsys answered \S+ with HTTP [34]\d\d",
        "The address did not answer as Responsys does",
        "Check the login address on the app's configure page.",
    ),
    (
        r"^Eloqua answered 403 ",
        "The app's Eloqua user is not allowed to do this",
        "Ask your Eloqua administrator for the right, or authorise the app as another user.",
    ),
    (r"^Eloqua answered 429 ", "Eloqua is too busy", _PASSING),
    (r"^Eloqua answered (5\d\d|408) ", "Eloqua is down, or met an error of its own", _PASSING),
    (r"^([a-z\d.-]+) answered 5\d\d$", r"\1 met an error of its own", _PASSING),
    (
        r"^([a-z\d.-]+) answered (4\d\d)(?!: check|: it is busy)",
        r"\1 refused the request, with the status \2",
        _ENGINEER,
    ),
    (r"^Could not connect to (\S+) \(\w+\)$", r"Could not connect to \1", _PASSING),
    (r"^No answer from (\S+) \(\w+\)$", r"No answer came from \1", _PASSING),
    (
        _RAISED + r"HTTP\w*Error: \D*40[13]\b",
        "The system that this step calls did not accept its login",
        "Check the secret in the step's settings.",
    ),
    (
        _RAISED + r"HTTP\w*Error: \D*(429|5\d\d)\b",
        "The system that this step calls is busy or down",
        _PASSING,
    ),
    (
        _RAISED + r"HTTP\w*Error: \D*(\d{3})\b",
        r"The system that this step calls refused the request, with the status \1",
        _ENGINEER,
    ),
    (
        _RAISED + r"(Connect\w*Error|\w*Timeout|TimeoutError|SSLError|URLError): (?!The service)",
        "The system that this step calls did not answer",
        _PASSING,
    ),
    (_RAISED + r"(Template\w+|UndefinedError): ", "The step's template has a mistake", _ENGINEER),
    (  # two words tell most bugs apart, and what follows is often a record's own value
        _RAISED + r"""(\w+(?:Error|Exception)(?=: |$)(?::(?: [^\W\d]+\b){1,2})?)""",
        r"The step's code met an error (\1)",
        _ENGINEER,
    ),
)
_CORRELATION_ID = re.compile(r" \(correlation id [^)]*\)")
# What differs from one record to the next: an address, a URL's path, an id or a number.
_PARTICULARS = re.compile(
    r"[^\s'\"(<]+@[^\s'\")>]*\w|(?<=://)([^/\s]+/)\S+|\b(?=[a-f-]*\d)[\da-f-]{12,}\b|\b\d{6,}\b"
)


def explain(reason: str, outcome: str | None = None) -> Explanation:
    """Give the `outcome` for a reason that stands for several records."""
    text, advice = _in_plain_words(reason)
    if outcome:
        text = _PARTICULARS.sub(r"\1…", text)
    if outcome == Outcome.UNKNOWN:
        advice = MAY_HAVE_WORKED if advice == _PASSING else f"{advice} {MAY_HAVE_WORKED}".strip()
    return Explanation(text, advice, "" if text == reason else reason)


def commonest(reasons: Iterable[tuple[str, str, int]], most: int) -> list[tuple[str, str, int]]:
    """Adds up the (outcome, reason, count) that have one cause. The first reason stands for all."""
    counts: Counter[tuple[str, str]] = Counter()
    examples: dict[tuple[str, str], str] = {}
    for outcome, reason, count in reasons:
        cause = outcome, explain(reason, outcome).text
        counts[cause] += count
        examples.setdefault(cause, reason)
    return [(cause[0], examples[cause], count) for cause, count in counts.most_common(most)]


def sentence(text: object) -> str:
    words = str(text).rstrip(". ")
    return words if words.endswith(("?", "!", "…")) else f"{words}."


def _in_plain_words(reason: str) -> tuple[str, str]:
    reason = _CORRELATION_ID.sub("", reason)
    for pattern, words, advice in _CAUSES:
        if found := re.search(pattern, reason, re.S):
            return found.expand(words), advice
    return reason, ""
