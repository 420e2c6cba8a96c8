"""The ways a call fails. Each API puts them on the wire in its own form."""

from typing import Any

_STATUS = {
    "API_BLOCKED": 401,
    "API_DISABLED_FOR_USER": 401,
    "ACCOUNT_SUSPENDED": 401,
    "AUTHENTICATION_FAILED": 401,
    "INSUFFICIENT_ACCESS": 401,
    "INVALID_TOKEN": 401,
    "PASSWORD_EXPIRED": 401,
    "PASSWORD_LOCKOUT": 401,
    "TOKEN_EXPIRED": 401,
    "METHOD_NOT_SUPPORTED": 405,
    "UNABLE_TO_SUBMIT_ASYNC_REQUEST": 500,
    "UNEXPECTED_EXCEPTION": 500,
    "SERVICE_UNAVAILABLE": 503,
}
_TITLES = {
    "ASYNC_REQUEST_EXPIRED": "Async API request expired",
    "CAMPAIGN_IS_INVALID": "Not a valid campaign",
    "INVALID_PARAMETER": "Invalid request parameters",
    "INVALID_REQUEST_ID": "Invalid Request Id",
    "INVALID_TOKEN": "Not a valid token",
    "INVALID_USER_NAME_PASSWORD": "Invalid username or password",
    "UNABLE_TO_SUBMIT_ASYNC_REQUEST": "Unable to submit Async request",
}


class Refusal(Exception):
    """An error that Responsys itself answers, under one of its codes."""

    def __init__(self, code: str, detail: str = "", status: int | None = None) -> None:
        super().__init__(f"{code}: {detail}")
        self.code = code
        self.detail = detail
        self.status = status or _STATUS.get(code, 404 if code.endswith("_NOT_FOUND") else 400)

    def as_json(self) -> dict[str, Any]:
        return {
            "type": "",
            "title": _TITLES.get(self.code, self.code.replace("_", " ").capitalize()),
            "errorCode": self.code,
            "detail": self.detail,
            "errorDetails": [],
        }


class GatewayError(Exception):
    """An HTML error page from a proxy in front of Responsys."""

    def __init__(self, status: int) -> None:
        self.status = status


class Hangup(Exception):
    """The connection closes with no answer."""


def invalid(detail: str) -> Refusal:
    return Refusal("INVALID_PARAMETER", detail)


def row_error(position: int, reason: str) -> str:
    return f"Record {position} = {reason}\r\n"
