"""POST /auth/token."""

import base64
import re
import time

from flask import request

from ..access import Grant
from ..account import Account
from ..directory import Directory, begin
from ..errors import Refusal, invalid
from .wire import Json, authorize


def log_in(accounts: Directory) -> Json:
    if request.args:
        raise invalid("Credentials must be sent in the request body, not in the URL")
    request.get_data()  # cached for `begin`, before reading the form uses up the stream
    form = request.form
    match form.get("auth_type"):
        case "password":
            account = accounts.of_user(form.get("user_name"))
            call = begin(account, "login", "rest")
            return _token(
                account.serve(call, lambda _: account.log_in(form.get("password"), "token"))
            )
        case "token":
            account, call = authorize(accounts, "login", "rest")
            token = request.headers["Authorization"]
            return _token(account.serve(call, lambda _: account.refresh(token)))
        case "server":
            return _challenge(accounts.of_user(form.get("user_name")))
        case "client":
            return _certificate_login(accounts)
    raise Refusal("INVALID_AUTHENTICATION_OPTION", "auth_type is missing or invalid")


def _challenge(account: Account) -> Json:
    call = begin(account, "login", "rest")
    challenge = _decoded("client_challenge")
    grant, answer = account.serve(call, lambda _: account.challenge(challenge))
    return {
        "authToken": grant.id,
        "serverChallenge": _encoded(grant.challenge),
        "clientChallenge": _encoded(answer),
    }


def _certificate_login(accounts: Directory) -> Json:
    id = request.headers.get("Authorization", "")
    account = accounts.of_grant(id)
    call = begin(account, "login", "rest")
    if request.form.get("user_name") != account.user:
        raise Refusal("INVALID_USER_NAME_PASSWORD")
    answer = _decoded("server_challenge")
    return _token(
        account.serve(call, lambda _: account.log_in_with_certificate(id, answer, "token"))
    )


def _decoded(name: str) -> bytes:
    text = request.form.get(name, "")
    if not re.fullmatch(r"[A-Za-z0-9_-]+", text) or len(text) % 4 == 1:
        raise invalid(f"{name} must be URL-safe base64 without padding")
    return base64.urlsafe_b64decode(text + "==")


def _encoded(data: bytes) -> str:
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


def _token(grant: Grant) -> Json:
    return {
        "authToken": grant.id,
        "issuedAt": int(time.time() * 1000),
        "endPoint": request.host_url.removesuffix("/"),
    }
