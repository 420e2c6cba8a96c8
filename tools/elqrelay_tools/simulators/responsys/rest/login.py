"""POST /auth/token."""

import time

from flask import request

from ..access import Grant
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
    raise Refusal("INVALID_AUTHENTICATION_OPTION", "auth_type is missing or invalid")


def _token(grant: Grant) -> Json:
    return {
        "authToken": grant.id,
        "issuedAt": int(time.time() * 1000),
        "endPoint": request.host_url.removesuffix("/"),
    }
