"""The operations that open and close a session, and the check that the others need one."""

from typing import Any

from flask import Response, after_this_request, g, request

from ..access import NOT_A_TOKEN, Grant
from ..account import Account
from ..directory import Directory, begin
from ..errors import Refusal
from ..journal import Call
from .envelope import Envelope
from .operations import Arguments, Operations

operations = Operations()


def authorize(
    accounts: Directory, envelope: Envelope, function: str, args: Arguments
) -> tuple[Account, Call]:
    if "username" in args:
        if args["username"] not in accounts:
            raise Refusal("INVALID_USER_NAME", "Invalid user name")
        account = accounts[args["username"]]
        return account, begin(account, function, "soap")
    halfway = envelope.operation == "loginWithCertificate"
    header = ("AuthSessionHeader", "authSessionId") if halfway else ("SessionHeader", "sessionId")
    account = accounts.of_grant(id := envelope.header(*header))
    call = begin(account, function, "soap")
    g.grant = account.check(id, "challenge" if halfway else "session")
    if request.cookies.get("JSESSIONID") != g.grant.cookie:
        raise Refusal("INVALID_TOKEN", NOT_A_TOKEN)
    return account, call


@operations.add("login", "Account", "username password", "result:Login")
def log_in(account: Account, call: Call, args: Arguments) -> dict[str, str]:
    return {"sessionId": _with_cookie(account.log_in(args["password"], "session"))}


@operations.add(
    "authenticateServer",
    "Account",
    "username clientChallenge:byte+",
    "result:ServerAuth",
    function="login",
)
def authenticate_server(account: Account, call: Call, args: Arguments) -> dict[str, Any]:
    grant, answer = account.challenge(bytes(args.each("clientChallenge")))
    return {
        "authSessionId": _with_cookie(grant),
        "encryptedClientChallenge": answer,
        "serverChallenge": grant.challenge,
    }


@operations.add(
    "loginWithCertificate",
    "Account",
    "encryptedServerChallenge:byte+",
    "result:Login",
    function="login",
)
def log_in_with_certificate(account: Account, call: Call, args: Arguments) -> dict[str, str]:
    answer = bytes(args.each("encryptedServerChallenge"))
    grant = account.log_in_with_certificate(g.grant.id, answer, "session")
    # The cookie came with the first step and is not sent again.
    grant.cookie = g.grant.cookie
    return {"sessionId": grant.id}


@operations.add("logout", "UnexpectedError", "")
def log_out(account: Account, call: Call, args: Arguments) -> bool:
    g.grant.expires = 0
    return True


def _with_cookie(grant: Grant) -> str:
    @after_this_request
    def set_cookie(response: Response) -> Response:
        response.set_cookie("JSESSIONID", grant.cookie, path="/webservices")
        return response

    return grant.id
