"""Imports with rules of their own: activities, campaign responses, opportunities, addresses."""

from typing import Any

from elqrelay_tools.simulators.eloqua import times
from elqrelay_tools.simulators.eloqua.bulk import report as reasons
from elqrelay_tools.simulators.eloqua.bulk.entities import Entity
from elqrelay_tools.simulators.eloqua.bulk.imports import Import
from elqrelay_tools.simulators.eloqua.bulk.report import Rejected
from elqrelay_tools.simulators.eloqua.bulk.uploads import Row, Upload
from elqrelay_tools.simulators.eloqua.data import markup
from elqrelay_tools.simulators.eloqua.data.tables import ID
from elqrelay_tools.simulators.eloqua.refusals import invalid
from elqrelay_tools.simulators.eloqua.state.site import SiteState

_ACTIVITY_FIELDS = (
    "Contact.Field(C_EmailAddress)",
    "Campaign.Id",
    "CreatedAt",
    "Type",
    "Asset.Name",
    "Asset.Type",
)


def for_entity(site: SiteState, entity: Entity, id: int, body: dict[str, Any]) -> Upload:
    if entity.name == "activities":
        return _ExternalActivities(site, entity, id, body)
    if entity.name == "opportunities/contacts":
        return _OpportunityLinks(site, entity, id, body)
    definition = Import(site, entity, id, body)
    if entity.name == "opportunities":
        _names(definition, "Field(Name)", "Field(Stage)", "Field(Amount)")
    if entity.name in ("opportunities", "campaignResponses"):
        [name] = _names(definition, "Id")
        if definition.identifier != name:
            raise invalid("identifierFieldName", "Must be the field that holds the id.")
    if entity.name == "campaignResponses":
        _check_campaign_responses(definition)
    if entity.name == "emailAddresses" and not definition.actions:
        raise invalid("syncActions", "Must be given: addresses take only sync actions.")
    return definition


def _names(definition: Upload, *paths: str) -> list[str]:
    """The names that the caller gave to statements that the definition must have."""
    names = {str(statement): name for name, statement in definition.statements.items()}
    statements = ["{{" + f"{definition.table.root}.{path}" + "}}" for path in paths]
    for statement in statements:
        if statement not in names:
            raise invalid("fields", f"Must include {statement}.")
    return [names[statement] for statement in statements]


def _check_campaign_responses(definition: Upload) -> None:
    _names(definition, "Field(IntegrationReturnValue)")
    if len(definition.statements) > 2:
        raise invalid("fields", "Must be only the id and IntegrationReturnValue.")
    step, given = definition.site.campaign_response_step, definition.body.get("serviceInstanceId")
    if not step or str(given).lower().replace("-", "") != step.bare_id:
        raise invalid("serviceInstanceId", "Must be the step that takes campaign responses.", given)


class _ExternalActivities(Upload):
    kind = "imports"
    properties = Import.properties

    def __init__(self, site: SiteState, entity: Entity, id: int, body: dict[str, Any]) -> None:
        super().__init__(site, entity, id, body)
        for name in self.statements:
            self.column(name, markup.column)
        self._names = _names(self, *_ACTIVITY_FIELDS)

    def accept(self, row: Row, bad_fields: list[str]) -> list[int]:
        if missing := [name for name in self._names if not row[name]]:
            raise Rejected(reasons.MISSING_FIELDS, *missing)
        address, campaign, date, kind, asset_name, asset_type = (row[n] for n in self._names)
        contacts = self.site.contacts.find(self.site.contacts.field("C_EmailAddress"), address)
        if not contacts:
            raise Rejected(reasons.NO_CONTACT, self._names[0])
        if not self.site.campaigns.find(ID, campaign):
            raise Rejected(reasons.NO_CAMPAIGN, self._names[1])
        try:
            at = times.parse(date)
        except ValueError:
            raise Rejected(reasons.BAD_DATA, self._names[2]) from None
        values = {
            "Contact.Id": str(contacts[0]),
            "Campaign.Id": campaign,
            "EmailAddress": address,
            "ExternalActivityType": kind,
            "ExternalAssetName": asset_name,
            "ExternalAssetType": asset_type,
        }
        return [self.site.activities["ExternalActivity"].insert(values, at)]


class _OpportunityLinks(Upload):
    kind = "imports"
    properties = Import.properties | dict.fromkeys(
        f"linkOpportunities{name}" for name in ("MatchFieldName", "SourceField", "EntityType")
    )

    def __init__(self, site: SiteState, entity: Entity, id: int, body: dict[str, Any]) -> None:
        super().__init__(site, entity, id, body)
        [self._id] = _names(self, "Id")
        self._source = str(body.get("linkOpportunitiesSourceField"))
        if self.statements.keys() != {self._id, self._source} or self._id == self._source:
            raise invalid("fields", "Must be the opportunity's id and the source field.")
        if body.get("linkOpportunitiesMatchFieldName") != self._id:
            raise invalid("linkOpportunitiesMatchFieldName", "Must name the opportunity's id.")
        self._column = self.column(self._source, markup.column)
        if not self._column.via or body.get("linkOpportunitiesEntityType") != self._column.via:
            raise invalid("linkOpportunitiesEntityType", "Must be the source field's entity.")

    def accept(self, row: Row, bad_fields: list[str]) -> list[int]:
        if not self.table.find(self.table.field("Id"), row[self._id]):
            raise Rejected(reasons.NO_OPPORTUNITY, self._id)
        contacts = self.site.contacts
        found = self.table.relations[self._column.via].find(self._column.field, row[self._source])
        if self._column.via == "Account":
            link = contacts.field("Account.Id")
            found = [contact for account in found for contact in contacts.find(link, str(account))]
        if not found:
            raise Rejected(reasons.NO_CONTACT, self._source)
        self.site.opportunity_contacts[row[self._id]].update(found)
        return []
