"""What the app takes for granted about the vendors, where reading alone can test it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from secrets import token_hex
from typing import Generic, TypeVar

from elqrelay.eloqua import CONTACTS, Eloqua
from elqrelay.errors import Forbidden, NotAuthorised, NotFound
from elqrelay.installs.connections import vendor_http
from elqrelay.responsys import Responsys, default_limit
from elqrelay.store import Store
from elqrelay.store.installs import Install
from elqrelay_tools.doctor.findings import Check

Client = TypeVar("Client")

_REPORT = "Please report this finding to the project"
_SEND = "mergeTriggerEmail"


class Broken(Exception):
    """The assumption does not hold."""


class Untested(Exception):
    """The account holds nothing to test the assumption on."""


@dataclass(frozen=True)
class Assumption(Generic[Client]):
    """`test` returns what it saw. `otherwise` says what follows if it raises, and what to do."""

    check: Check
    test: Callable[[Client], str]
    otherwise: str
    essential: bool = False


def of_eloqua(store: Store) -> list[Assumption[Eloqua]]:
    return [
        Assumption(
            Check(
                "The Bulk API lists the contact fields",
                "The Bulk API does not list the contact fields",
            ),
            _contact_fields,
            "No outcome can be reported. Give the user who authorised the app API access",
            essential=True,
        ),
        Assumption(
            Check(
                "A contact says whether it is subscribed",
                "A contact does not say whether it is subscribed",
            ),
            _subscription_flags,
            f"The send queue would suppress promotional mail to every contact. {_REPORT}",
        ),
        Assumption(
            Check(
                "/id tells a dead token from a live one",
                "/id does not tell a dead token from a live one",
            ),
            partial(_dead_token, store),
            f"A token that dies early would not be renewed until it expires. {_REPORT}",
        ),
        Assumption(
            Check("Eloqua has not shut the app down", "Eloqua does not have the app as Up"),
            partial(_app_status, store),
            "Mend the failing calls (see the runbook), then set it to Up in AppCloud Developer",
            essential=True,
        ),
    ]


def of_responsys(install: Install) -> list[Assumption[Responsys]]:
    return [
        Assumption(
            Check(
                "The rate limits can be read, and we keep within them",
                "The rate limits cannot be read, or differ from ours",
            ),
            partial(_rate_limits, install),
            "Sends may be throttled, and are then tried later. Connecting again rereads the limits",
        ),
        Assumption(
            Check("Campaigns can be listed", "Campaigns cannot be listed"),
            lambda client: f"{len(client.campaigns())} listed",
            "Configure pages cannot offer campaigns. Type their names",
        ),
        Assumption(
            Check("Custom events can be listed", "Custom events cannot be listed"),
            lambda client: f"{len(client.events())} listed",
            "Configure pages cannot offer events. Type their names",
        ),
        Assumption(
            Check("Profile extensions can be listed", "Profile extensions cannot be listed"),
            lambda client: f"{len(client.extensions(_a_list(client)))} on the first list",
            f"Steps cannot check a profile extension's fields. {_REPORT}",
        ),
        Assumption(
            Check(
                "A missing campaign is reported as missing",
                "A missing campaign is not reported as missing",
            ),
            _missing_campaign,
            f"A misspelt campaign may not be noticed until a step runs. {_REPORT}",
        ),
        Assumption(
            Check(
                "A person who is not in a list is a miss, not an error",
                "A person who is not in a list is not reported as a miss",
            ),
            _missing_member,
            f"Steps that read a member first will fail for new people. {_REPORT}",
            essential=True,
        ),
    ]


def _contact_fields(eloqua: Eloqua) -> str:
    names = {field.internal_name for field in eloqua.bulk.fields(CONTACTS)}
    if "C_EmailAddress" not in names:
        raise Broken("C_EmailAddress is not among them")
    return f"{len(names)} fields"


def _subscription_flags(eloqua: Eloqua) -> str:
    found = eloqua.application.search("1.0/data/contacts", depth="partial", page_size=1)
    if (contact := next(iter(found), None)) is None:
        raise Untested("the site has no contacts")
    if missing := {"isSubscribed", "isBounceback"} - contact.keys():
        raise Broken(f"Its answer lacks {' and '.join(sorted(missing))}")
    return ""


class _DeadToken:
    """It names no user, so there is no account for a refusal to count against."""

    def header(self) -> str:
        return f"Bearer {token_hex(16)}"

    def renew(self, refused: str) -> None:
        raise NotAuthorised("It was refused")


def _dead_token(store: Store, _: Eloqua) -> str:
    login_url, http = store.env.eloqua_login_url, vendor_http(store)
    try:
        Eloqua(_DeadToken(), login_url=login_url, http=http, attempts=1).identify()
    except NotAuthorised:
        return ""
    raise Broken("It accepted a token that Eloqua never issued")


def _app_status(store: Store, eloqua: Eloqua) -> str:
    try:
        status = eloqua.cloud.app_status(store.env.client_id)
    except (Forbidden, NotFound):
        raise Untested("only the site that registered the app may ask") from None
    except ValueError:
        raise Untested("the client id is not a GUID, as Eloqua's are") from None
    if status != "Up":
        raise Broken(f"Its status is {status}")
    return ""


def _rate_limits(install: Install, responsys: Responsys) -> str:
    used = install.responsys_limits.get(_SEND) or default_limit(_SEND)
    if not (allowed := responsys.limits().get(_SEND)):
        raise Broken(f"Responsys gives no limit for sending, so we assume {used} calls a minute")
    if allowed != used:
        raise Broken(f"Responsys allows {allowed} sending calls a minute, and we make {used}")
    return f"{allowed} sending calls a minute"


def _missing_campaign(responsys: Responsys) -> str:
    try:
        responsys.campaign(f"elqrelay_doctor_{token_hex(8)}")
    except NotFound:
        return ""
    raise Broken("Responsys described a campaign that does not exist")


def _missing_member(responsys: Responsys) -> str:
    address = f"elqrelay-doctor-{token_hex(8)}@example.com"
    if responsys.members(_a_list(responsys), [address], fields=["RIID_"])[address]:
        raise Broken("Responsys returned a member who does not exist")
    return ""


def _a_list(responsys: Responsys) -> str:
    if not (lists := responsys.lists()):
        raise Untested("the account has no profile list")
    return lists[0].name
