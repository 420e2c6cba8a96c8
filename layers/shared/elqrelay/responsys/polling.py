"""Follows an asynchronous request, keeping its verdict apart from a failure to ask for it."""

from typing import Any

from elqrelay.errors import AnswerLost, NotAuthorised, Refused, Unavailable, VendorError
from elqrelay.responsys.faults import RequestExpired, ResultPurged, fault, reading
from elqrelay.responsys.rest import Rest, explain

# Unlike a direct answer, a polled error has no status to say whether the request was at fault.
_REFUSALS = ("INVALID_", "RECORD_LIMIT_", "RECIPIENT_LIMIT_")


def request_id(function: str, accepted: Any) -> str:
    with reading(function):
        # The guide's samples have spaces around ids.
        found: str = accepted["requestId"].strip()
        if not found:
            raise ValueError("no id")
        return found


def poll(rest: Rest, request_id: str, function: str, via: str = "asyncResponse") -> Any | None:
    """The answer to `function`, or None while there is none yet."""
    try:
        envelope = rest.call(via, request_id)
        with reading(via):
            status = str(envelope["status"]).strip()
            answer = envelope.get("responseMessage", envelope.get("response"))
    except ResultPurged:
        raise
    except (AnswerLost, Refused) as error:
        if isinstance(error, Refused) and error.status == 200:
            raise  # A report's verdict can come with no envelope.
        # The rest say nothing about the request itself.
        raise Unavailable(error.summary, error.detail, status=error.status) from None
    # The status decides: a request that is still queued can carry an errorCode too.
    if status in ("IN_PROGRESS", "REQUEST_ACCEPTED"):
        return None
    if isinstance(answer, dict) and "errorCode" in answer:
        raise _verdict(function, str(answer["errorCode"]), explain(answer))
    if answer is None:
        raise AnswerLost(f"Responsys ended {function} without an answer")
    return answer


def _verdict(function: str, code: str, detail: str) -> VendorError:
    otherwise = Refused if code.startswith(_REFUSALS) else AnswerLost
    error = fault(function, 200, code, detail, otherwise=otherwise)
    if isinstance(error, Unavailable | NotAuthorised):
        # Left as it is, this would pass for a failed poll, and be polled for ever.
        wait = error.retry_after if isinstance(error, Unavailable) else None
        return RequestExpired(error.summary, error.detail, code=error.code, retry_after=wait)
    return error
