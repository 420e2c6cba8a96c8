"""Finds the account behind a request, and opens the request's entry in its journal."""

from flask import g, request

from .access import NOT_A_TOKEN
from .account import Account
from .errors import Hangup, Refusal
from .journal import Api, Call

MAX_BODY = 10_000_000


class Directory(dict[str, Account]):
    """The accounts, by user name."""

    def of_user(self, user: str | None) -> Account:
        if user is None or user not in self:
            raise Refusal("INVALID_USER_NAME_PASSWORD")
        return self[user]

    def of_grant(self, id: str) -> Account:
        for account in list(self.values()):
            if id in account.grants:
                return account
        raise Refusal("INVALID_TOKEN", NOT_A_TOKEN)


def begin(account: Account, function: str, api: Api) -> Call:
    call = account.record(function, api)
    g.account, g.call = account, call
    if len(request.get_data()) > MAX_BODY:
        if account.behaviour.oversize_hangs_up:
            raise Hangup
        raise Refusal("REQUEST_LIMIT_EXCEEDED", "The request is larger than 10 MB")
    return call


def note_refusal(refusal: Refusal) -> None:
    if "call" in g:
        g.call.error = refusal.code
