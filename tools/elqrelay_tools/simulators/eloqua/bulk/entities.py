"""The entities of the Bulk API, and the kinds of definition that each allows."""

from dataclasses import dataclass

from elqrelay_tools.simulators.eloqua.data import schema
from elqrelay_tools.simulators.eloqua.data.database import Database
from elqrelay_tools.simulators.eloqua.data.tables import Table
from elqrelay_tools.simulators.eloqua.refusals import Refusal

_ALL = ("imports", "exports", "syncActions")
_KINDS = {
    "contacts": _ALL,
    "accounts": _ALL,
    "customObjects": _ALL,
    "events": ("imports", "exports"),
    "activities": ("imports", "exports"),
    "campaignResponses": ("imports", "exports"),
    "opportunities": ("imports",),
    "opportunities/contacts": ("imports",),
    "emailAddresses": ("imports",),
}
PATTERN = "|".join(
    name.lower() + (r"/\d+" if name in ("customObjects", "events") else "")
    for name in sorted(_KINDS, reverse=True)
)


@dataclass(frozen=True)
class Entity:
    name: str
    uri: str
    table: Table

    def kind(self, segment: str) -> str:
        for kind in _KINDS[self.name]:
            if kind.lower() == segment:
                return kind
        raise Refusal(404)


def find(site: Database, path: str) -> Entity:
    name = next(name for name in _KINDS if name.lower() == path.rstrip("/0123456789"))
    if name in ("customObjects", "events"):
        id = int(path.partition("/")[2])
        table = (site.events if name == "events" else site.custom_objects).get(id)
        if not table:
            raise Refusal(404)
        return Entity(name, f"/{name}/{id}", table)
    if name == "activities":
        return Entity(name, f"/{name}", schema.external_activity_uploads(site.contacts))
    tables = {
        "contacts": site.contacts,
        "accounts": site.accounts,
        "campaignResponses": site.campaign_responses,
        "emailAddresses": site.email_addresses,
    }
    return Entity(name, f"/{name}", tables.get(name, site.opportunities))
