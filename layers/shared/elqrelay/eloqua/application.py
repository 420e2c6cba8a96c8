"""The Application API: assets, and data a few records at a time."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal
from urllib.parse import quote

from elqrelay.eloqua.connection import Connection, Json, Params
from elqrelay.eloqua.markup import number
from elqrelay.errors import NotFound

__all__ = ["Subscription", "term"]

Depth = Literal["minimal", "partial", "complete"]
Id = int | str
Method = Literal["GET", "POST", "PUT", "PATCH", "DELETE"]

MAX_QUERY = 1900  # Eloqua runs on IIS, which by default refuses a query of over 2,048 bytes.
MAX_LOW_VOLUME = 100
MAX_INLINE = 2000
_DEPLOYMENT = "2.0/assets/email/deployment"
_ASSETS = {
    "campaign": "campaign",
    "contactsegment": "contact/segment",
    "email": "email",
    "form": "form",
    "landingpage": "landingPage",
    "program": "program",
    "segment": "contact/segment",
}
# Eloqua's own default is to mail contacts who have left the email's group.
_SEND_OPTIONS = {"allowSendToGroupUnsubscribe": False}


@dataclass(frozen=True)
class Subscription:
    contact_id: str
    subscribed: bool
    bounced: bool


def term(name: str, value: object, operator: str = "=") -> str:
    """One test of a search, with its value quoted. `*` in a value is always a wildcard."""
    if not re.fullmatch(r"\w+", name, re.A) or operator not in ("=", "!=", ">", "<", ">=", "<="):
        raise ValueError(f"{name}{operator} is not a search term and an operator")
    return f"{name}{operator}'" + str(value).replace("'", "''") + "'"


class Application:
    """An endpoint is its version and path, as Oracle's reference gives them: "2.0/assets/email"."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def get(self, endpoint: str, id: Id, *, depth: Depth = "complete") -> Json:
        return dict(self._connection.call("GET", _path(endpoint, id), params={"depth": depth}))

    def search(
        self,
        endpoint: str,
        search: str = "",
        *,
        depth: Depth = "minimal",
        order_by: str | None = None,
        page_size: int = 200,
    ) -> Iterator[Json]:
        """Every match at a plural endpoint. Build `search` by adding up `term`s."""
        given: Json = {"search": search, "orderBy": order_by, "depth": depth, "count": page_size}
        params = {name: value for name, value in given.items() if value}
        page = seen = 0
        while True:
            page += 1
            answer = self._connection.call("GET", _path(endpoint), params=params | {"page": page})
            elements = answer.get("elements") or []
            yield from elements
            seen += len(elements)
            if not elements or seen >= int(answer.get("total", seen + 1)):
                return

    def create(self, endpoint: str, body: Mapping[str, object]) -> Json:
        # Eloqua also answers 503 when it runs out of time, and a second try could mail twice.
        return dict(self._connection.call("POST", _path(endpoint), dict(body), cautious=True))

    def update(self, endpoint: str, id: Id, body: Mapping[str, object]) -> Json:
        """Replace an asset or record. Start from a complete `get`, or what is left out is lost."""
        return dict(self._connection.call("PUT", _path(endpoint, id), {**body, "id": number(id)}))

    def patch(self, endpoint: str, id: Id, changes: Mapping[str, object]) -> Json:
        """Change these properties alone. Eloqua offers it for few assets, such as forms."""
        return dict(self._connection.call("PATCH", _path(endpoint, id), dict(changes)) or {})

    def delete(self, endpoint: str, id: Id) -> None:
        self._connection.call("DELETE", _path(endpoint, id))

    def call(
        self, method: Method, endpoint: str, body: object = None, *, params: Params | None = None
    ) -> Any:
        """Any other call, as to "2.0/assets/email/folder/7/contents". Returns its JSON."""
        changes = method in ("POST", "PATCH")  # and so may not be safe to repeat
        return self._connection.call(
            method, _path(endpoint), body, params=params, repeatable=not changes, cautious=changes
        )

    def contacts(self, ids: Iterable[Id], *, depth: Depth = "partial") -> Iterator[Json]:
        return self._by_id("2.0/data/contacts", ids, depth)

    def accounts(self, ids: Iterable[Id], *, depth: Depth = "partial") -> Iterator[Json]:
        return self._by_id("2.0/data/accounts", ids, depth)

    def subscriptions(self, addresses: Iterable[str]) -> dict[str, Subscription]:
        """Each address, as given, that belongs to a contact. A call covers about forty."""
        wanted = {address: address.strip().lower() for address in addresses}
        found = {}
        for search in _searches(sorted(set(wanted.values()) - {""})):
            for contact in self.search(
                "1.0/data/contacts", search, depth="partial", page_size=1000
            ):
                found[contact.get("emailAddress", "").lower()] = Subscription(
                    contact_id=str(contact["id"]),
                    # Where Eloqua does not say, the answer is the one that sends no mail.
                    subscribed=str(contact.get("isSubscribed")).lower() == "true",
                    bounced=str(contact.get("isBounceback")).lower() == "true",
                )
        return {address: found[key] for address, key in wanted.items() if key and key in found}

    def asset_name(self, asset_type: str, asset_id: Id) -> str | None:
        """The current name, or None for a deleted asset or a type that a firehose never sends."""
        asset = _ASSETS.get(re.sub("[^a-z]", "", asset_type.lower()))
        try:
            return asset and self.get(f"2.0/assets/{asset}", asset_id, depth="minimal").get("name")
        except NotFound:
            return None

    def deploy_email(
        self,
        email_id: Id,
        contact_ids: Sequence[Id],
        *,
        name: str,
        send_at: datetime | None = None,
        send_options: Mapping[str, bool] | None = None,
    ) -> Json:
        """Send an Eloqua email to up to 100 contacts. After `AnswerLost` it may have been sent."""
        ids = _recipients(contact_ids, MAX_LOW_VOLUME)
        options = {**_SEND_OPTIONS, **(send_options or {})}
        body: Json = {
            "email": {"type": "Email", "id": number(email_id), "name": name},
            "sendOptions": {option: str(value).lower() for option, value in options.items()},
        }
        if len(ids) == 1 and not send_at:  # A quick send cannot be scheduled.
            return self._deploy("Test", name, None, body | {"contactId": ids[0]})
        return self._deploy("LowVolume", name, send_at, body | {"contactIds": ids})

    def deploy_html(
        self,
        subject: str,
        html: str,
        contact_ids: Sequence[Id],
        *,
        name: str,
        send_at: datetime | None = None,
    ) -> Json:
        """Send HTML to up to 2,000 contacts. After `AnswerLost` it may have been sent."""
        content = {"type": "RawHtmlContent", "html": html}
        body = {
            "email": {"type": "Email", "name": name, "subject": subject, "htmlContent": content},
            "contacts": [{"id": id} for id in _recipients(contact_ids, MAX_INLINE)],
        }
        return self._deploy("Inline", name, send_at, body)

    def _deploy(self, size: str, name: str, send_at: datetime | None, body: Json) -> Json:
        when = {"sendDate": str(int(send_at.timestamp()))} if send_at else {}
        return self.create(
            _DEPLOYMENT, {"type": f"Email{size}Deployment", "name": name} | when | body
        )

    def _by_id(self, endpoint: str, ids: Iterable[Id], depth: Depth) -> Iterator[Json]:
        numbers = (int(number(id)) for id in ids)
        for page in self._connection.search_by_id(_path(endpoint), numbers, {"depth": depth}):
            yield from page or ()


def _path(endpoint: str, id: Id | None = None) -> str:
    if not re.fullmatch(r"[12]\.0(/[A-Za-z0-9]+)+", endpoint):
        raise ValueError(f"{endpoint[:100]!r} is not an endpoint such as 2.0/assets/email")
    return f"/api/rest/{endpoint}" + ("" if id is None else f"/{number(id)}")


def _recipients(contact_ids: Sequence[Id], limit: int) -> list[str]:
    if isinstance(contact_ids, str):
        raise TypeError("contact_ids must be a list of ids")
    ids = list(dict.fromkeys(map(number, contact_ids)))
    if not 0 < len(ids) <= limit:
        raise ValueError(f"This deployment takes 1 to {limit:,} contacts, and has {len(ids):,}")
    return ids


def _searches(addresses: Iterable[str]) -> Iterator[str]:
    """Eloqua reads repeated tests of one field as alternatives."""
    search, size = "", 0
    for address in addresses:
        test = term("emailAddress", address)
        length = len(quote(test, safe=""))
        if search and size + length > MAX_QUERY:
            yield search
            search, size = "", 0
        search, size = search + test, size + length
    if search:
        yield search
