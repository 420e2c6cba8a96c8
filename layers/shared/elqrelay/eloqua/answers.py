"""What Eloqua's statuses and error bodies mean."""

import json
from collections.abc import Iterable
from typing import Any

from requests import Response

from elqrelay.errors import (
    AnswerLost,
    Forbidden,
    NotFound,
    Refused,
    Throttled,
    Unavailable,
    VendorError,
)
from elqrelay.http import redact, retry_after

_DELETED_INSTANCE = "Must reference service instance"


def parse(response: Response, call: str) -> Any:
    """The JSON of a successful answer, or None if it is empty."""
    if not response.content:
        return None
    try:
        return json.loads(response.content)
    except ValueError:
        raise AnswerLost(f"Eloqua's answer to {call} is not JSON") from None


def failure(response: Response, call: str, secrets: Iterable[str | None] = ()) -> VendorError:
    status = response.status_code
    summary = f"Eloqua answered {status} to {call}"
    detail = redact(explanation(response), secrets)
    wait = retry_after(response)
    if status == 429:
        return Throttled(summary, detail, status=status, retry_after=wait)
    if status in (408, 503) or (status >= 500 and wait is not None):
        return Unavailable(summary, detail, status=status, retry_after=wait)
    if status >= 500:
        return AnswerLost(summary, detail, status=status)
    if status == 403:
        return Forbidden(summary, detail, status=status)
    if status in (404, 410) or _DELETED_INSTANCE in detail:
        return NotFound(summary, detail, status=status)
    return Refused(summary, detail, status=status)


def explanation(response: Response) -> str:
    """One line from any of the shapes in which Eloqua's APIs explain an error."""
    try:
        body = json.loads(response.content)
    except ValueError:
        return " ".join(response.text.split())
    if isinstance(body, dict):
        body = body.get("failures") or body
    return "; ".join(map(_problem, body if isinstance(body, list) else [body]))


def error_code(response: Response) -> str:
    """The token endpoint's number for a refusal, or else OAuth's name for it."""
    try:
        body = json.loads(response.content)
        return str(body.get("error_code") or body.get("error") or "")
    except (ValueError, AttributeError):
        return ""


def _problem(problem: Any) -> str:
    if not isinstance(problem, dict):
        return str(problem)
    if isinstance(problem.get("error"), dict):  # OData
        return str(problem["error"].get("message", problem["error"]))
    requirement = problem.get("constraint") or problem.get("requirement")
    if isinstance(requirement, dict):
        requirement = " ".join(str(value) for value in requirement.values())
    subject = problem.get("field") or problem.get("property") or problem.get("parameter")
    reason = requirement or problem.get("error_description") or problem.get("error")
    if not reason:
        return json.dumps(problem, ensure_ascii=False)
    value = f" (got {problem['value']!r})" if problem.get("value") else ""
    return f"{subject}: {reason}{value}" if subject else f"{reason}{value}"
