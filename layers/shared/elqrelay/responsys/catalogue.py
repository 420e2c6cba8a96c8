"""What an account holds. SOAP cannot list these things, so they are always read over REST."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal, TypeVar

from elqrelay.errors import NotFound
from elqrelay.http import harmless
from elqrelay.responsys.faults import reading
from elqrelay.responsys.rest import Rest

T = TypeVar("T")
PAGE_SIZE = 200
UNDESCRIBED = "CAMPAIGN_IS_INVALID"  # the answer to a question about a classic campaign


@dataclass(frozen=True)
class Campaign:
    name: str
    folder: str
    list: str
    type: str = ""
    purpose: str = ""
    status: str = ""
    subject: str = ""
    id: str = ""


@dataclass(frozen=True)
class Table:
    """A list, profile extension or supplemental table.

    `fields` maps each column to its type, such as STR500 or TIMESTAMP. `keys` is a supplemental
    table's primary key.
    """

    name: str
    folder: str
    fields: Mapping[str, str]
    keys: tuple[str, ...] = ()


class Catalogue:
    def __init__(self, rest: Rest) -> None:
        self._rest = rest

    def campaigns(self, kind: Literal["email", "sms"] = "email") -> list[Campaign]:
        """Classic campaigns are not listed, though they can be sent."""
        found: dict[str, Campaign] = {}
        offset = 0
        while True:
            page, more = self._get(
                "getCampaigns", _campaign_page, type=kind, offset=offset, limit=PAGE_SIZE
            )
            known = len(found)
            found |= {campaign.name: campaign for campaign in page}
            if not more or len(found) == known:
                return list(found.values())
            offset += len(page)

    def campaign(self, name: str) -> Campaign:
        return self._get("getCampaign", _campaign, name)

    def lists(self) -> list[Table]:
        return self._get("getLists", _tables)

    def extensions(self, list: str) -> list[Table]:
        return self._get("getProfileExtensions", _tables, list)

    def events(self) -> list[str]:
        return self._get("getEvents", lambda answer: [e["eventName"] for e in _items(answer)])

    def table(self, folder: str, name: str) -> Table:
        """A supplemental table's columns and primary key."""
        keys = self._get("getTable", _fields, folder, name, ft="PK")
        return Table(name, folder, self._get("getTable", _fields, folder, name), tuple(keys))

    def _get(self, function: str, read: Callable[[Any], T], *names: str, **params: str | int) -> T:
        with harmless():
            answer = self._rest.call(function, *names, params=params)
            with reading(function):
                return read(answer)


class Locator:
    """Finds the lists and folders that an operation leaves out, and remembers them."""

    def __init__(self, catalogue: Catalogue) -> None:
        self.campaign = lru_cache(catalogue.campaign)
        self._lists = lru_cache(catalogue.lists)
        self._extensions = lru_cache(catalogue.extensions)
        self._caches = (self.campaign, self._lists, self._extensions)

    def list_folder(self, name: str) -> str:
        return self._folder("list", name, self._lists())

    def extension_folder(self, list: str, name: str) -> str:
        return self._folder("profile extension", name, self._extensions(list))

    def retrying(self, attempt: Callable[[], T]) -> T:
        """What `attempt` does not find may have moved since we looked, so look once more."""
        if any(cache.cache_info().currsize for cache in self._caches):
            with suppress(NotFound):
                return attempt()
            self._forget()
        try:
            return attempt()
        except NotFound:
            self._forget()
            raise

    def _forget(self) -> None:
        for cache in self._caches:
            cache.cache_clear()

    def _folder(self, kind: str, name: str, tables: list[Table]) -> str:
        for table in tables:
            if table.name.lower() == name.lower():
                return table.folder
        raise NotFound(f"Responsys has no such {kind}", name)


def _items(answer: Any) -> list[Any]:
    """Oracle's own descriptions disagree on whether an array comes bare or wrapped."""
    if isinstance(answer, dict):
        answer = answer["campaigns"] if "campaigns" in answer else answer["items"]
    return list(answer or ())


def _campaign_page(answer: Any) -> tuple[list[Campaign], bool]:
    page = [_campaign(item) for item in _items(answer)]
    links = answer.get("links") if isinstance(answer, dict) else None
    return page, len(page) >= PAGE_SIZE or any(link["rel"] == "next" for link in links or ())


def _campaign(item: Any) -> Campaign:
    keys = ("folderName", "listName", "type", "purpose", "campaignStatus", "subject", "id")
    return Campaign(item["name"], *(str(item.get(key) or "") for key in keys))


def _tables(answer: Any) -> list[Table]:
    places = [(item.get("profileExtension", item), _fields(item)) for item in _items(answer)]
    return [
        Table(place.get("name") or place["objectName"], place["folderName"], fields)
        for place, fields in places
    ]


def _fields(item: Any) -> dict[str, str]:
    return {field["fieldName"].upper(): field["fieldType"] for field in item.get("fields") or ()}
