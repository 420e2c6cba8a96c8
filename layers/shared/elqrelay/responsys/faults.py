"""Turns Responsys's error codes into exceptions that say what happened. Shared by all its APIs."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from elqrelay.errors import (
    AnswerLost,
    NotAuthorised,
    NotFound,
    Refused,
    Throttled,
    Unavailable,
    VendorError,
)

NO_MATCH = "RECORD_NOT_FOUND"  # the error for a lookup or deletion whose keys match nobody


class RequestExpired(Unavailable):
    """An asynchronous request ended without being carried out. Its rows can be submitted again."""


class ResultPurged(AnswerLost):
    """Responsys no longer knows an asynchronous request, which may have been carried out."""


class RowsRefused(Refused):
    """Some rows spoiled a call, and nothing was sent. Submit the other rows again.

    `rows` maps the position of each bad row to its reason, which can quote personal data.
    """

    def __init__(self, rows: Mapping[int, str]) -> None:
        super().__init__(
            "Responsys refused a whole call because of some of its rows",
            "; ".join(f"row {at}: {reason}" for at, reason in list(rows.items())[:5]),
            code="INVALID_PARAMETER",
        )
        self.rows = dict(rows)


class SessionRefused(Unavailable):
    """The token or session is dead, and a new login should cure that."""


_CODES: dict[type[VendorError], str] = {
    SessionRefused: "INVALID_TOKEN TOKEN_EXPIRED AUTHENTICATION_FAILED INVALID_SESSION_ID",
    Throttled: "API_LIMIT_EXCEEDED REQUEST_LIMIT_EXCEEDED",
    Unavailable: """
        UNABLE_TO_SUBMIT_ASYNC_REQUEST SERVICE_UNAVAILABLE MAX_CONCURRENT_SESSIONS_EXCEEDED
        LOGIN_BLOCKED_TEMPORARILY WS_ARG_DISABLED""",
    RequestExpired: "ASYNC_REQUEST_EXPIRED",
    ResultPurged: "RESPONSE_PURGED INVALID_REQUEST_ID",
    AnswerLost: "UNEXPECTED_EXCEPTION UNRECOVERABLE_EXCEPTION",
    NotAuthorised: """
        INVALID_USER_NAME_PASSWORD INVALID_USER_NAME INVALID_PASSWORD PASSWORD_LOCKOUT
        PASSWORD_EXPIRED ACCOUNT_SUSPENDED API_DISABLED_FOR_USER INSUFFICIENT_ACCESS API_BLOCKED
        USER_BLOCKED LOGINS_DISABLED INACTIVE_ACCOUNT MAX_LOGIN_FAILURES_EXCEEDED""",
    NotFound: """
        CAMPAIGN_NOT_FOUND CAMPAIGN_IS_INVALID CAMPAIGN_NOT_LISTENING LIST_NOT_FOUND
        PROFILE_LIST_NOT_FOUND INVALID_FIELD_NAME CUSTOM_EVENT_NOT_FOUND FOLDER_NOT_FOUND
        PROFILE_EXTENSION_NOT_FOUND TABLE_NOT_FOUND RESOURCE_NOT_FOUND OBJECT_NOT_FOUND
        DOCUMENT_NOT_FOUND PROFILE_LIST_NOT_FOUND_IN_FOLDER MOBILE_CAMPAIGN_DISABLED_FOR_USER""",
    Refused: "INVALID_PARAMETER INVALID_DATE RECORD_NOT_FOUND",
}
BY_CODE = {code: kind for kind, codes in _CODES.items() for code in codes.split()}
_BY_STATUS: dict[int, type[VendorError]] = {
    401: SessionRefused,
    403: NotAuthorised,
    404: NotFound,
    408: Unavailable,
    429: Throttled,
    503: Unavailable,
}
_BY_HUNDREDS: dict[int, type[VendorError]] = {3: Unavailable, 4: Refused}


def fault(
    function: str,
    status: int,
    code: str,
    detail: str,
    *,
    otherwise: type[VendorError] | None = None,
    correlation: str = "",
) -> VendorError:
    """The exception for an error answer: by its code, or else `otherwise`, or else by status."""
    # The summary is logged, so it takes only what cannot be free text.
    code = code.strip() if re.fullmatch(r"\s*[A-Z][A-Z_]{1,60}\s*", code) else ""
    summary = f"Responsys answered {function} with {code or f'HTTP {status}'}"
    if re.fullmatch(r"[\w -]{1,60}", correlation, re.ASCII):
        summary += f" (correlation id {correlation})"
    if code == "INTERNAL_CAPACITY_LIMIT_EXCEEDED":
        return Throttled(summary, detail, status=status, code=code, retry_after=600)
    if code in ("LOGIN_BLOCKED_TEMPORARILY", "WS_ARG_DISABLED"):
        return Unavailable(summary, detail, status=status, code=code, retry_after=300)
    if code == "UNEXPECTED_EXCEPTION" and "not a valid authentication token" in detail.lower():
        return SessionRefused(summary, detail, status=status, code=code)
    kind = BY_CODE.get(code) or otherwise or _BY_STATUS.get(status)
    kind = kind or _BY_HUNDREDS.get(status // 100, AnswerLost)
    return kind(summary, detail, status=status, code=code)


def named_rows(text: str) -> dict[int, str]:
    """The rows that a message such as "Record 0 = Bad Email Format" names, with their reasons."""
    parts = re.split(r"(?m)(?:^|(?<=: ))\s*Record (\d{1,4}) = ", text)
    return {int(at): reason.strip() for at, reason in zip(parts[1::2], parts[2::2], strict=True)}


def rows_at_fault(error: VendorError, sent: list[int]) -> dict[int, str]:
    """The rows, if any, for which a whole call was refused, numbered as in `sent`."""
    named = named_rows(error.detail) if error.code == "INVALID_PARAMETER" else {}
    return {sent[at]: reason for at, reason in named.items() if at < len(sent)}


@contextmanager
def reading(function: str) -> Iterator[None]:
    """An answer that is not in the expected shape says nothing about what happened."""
    try:
        yield
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError):
        raise AnswerLost(f"Responsys's answer to {function} could not be read") from None
