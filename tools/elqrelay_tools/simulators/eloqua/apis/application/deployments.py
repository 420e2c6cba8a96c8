"""Email deployments: to one contact, to a hundred, or with inline HTML to two thousand."""

from typing import Any

from flask import Blueprint
from flask.typing import ResponseReturnValue

from elqrelay_tools.simulators.eloqua.apis import wire
from elqrelay_tools.simulators.eloqua.apis.application.resources import Document, refuse, unmet
from elqrelay_tools.simulators.eloqua.data.tables import ID
from elqrelay_tools.simulators.eloqua.refusals import Refusal

api = Blueprint("deployments", __name__, url_prefix="/assets/email/deployment")

_SIZES = {
    "EmailTestDeployment": ("contactId", 1),
    "EmailLowVolumeDeployment": ("contactIds", 100),
    "EmailInlineDeployment": ("contacts", 2000),
}
_EXCLUSIONS = (
    ("allowSendToUnsubscribe", "Email.IsSubscribed", "0", "globalUnsubscribe"),
    ("allowSendToBounceback", "Email.IsBounced", "1", "bounceback"),
)


@api.post("")
def deploy(version: str) -> ResponseReturnValue:
    site, body = wire.current_site(), wire.json_object()
    type = str(body.get("type"))
    if type not in _SIZES or version != "2.0":
        raise refuse("EmailDeployment", "type", "ValidTypeRequirement", body.get("type"))
    if not body.get("name"):
        raise refuse(type, "name", "NotNullRequirement")
    if body.get("sendFromUserId") and body.get("signatureRuleId"):
        raise refuse(type, "signatureRuleId", "NullRequirement", body["signatureRuleId"])
    _check_email(type, body.get("email"))
    key, ids = _SIZES[type][0], _recipients(type, body)
    excluded = {id: reason for id in ids if (reason := _exclusion(int(id), body))}
    errors = [
        unmet(type, key, "RecipientNotExcludedRequirement", id, excludeReason=reason)
        for id, reason in excluded.items()
    ]
    # Only the low-volume kind goes ahead without the contacts that it may not mail.
    if errors and (key != "contactIds" or len(errors) == len(ids)):
        raise Refusal(400, errors)
    if key == "contactIds":
        body |= {key: [id for id in ids if id not in excluded], "exclusions": errors}
    body |= {
        "id": str(len(site.deployments) + 1),
        "currentStatus": "normal",
        "depth": "complete",
        "successfulSendCount": str(len(ids) - len(errors)),
        "failedSendCount": "0",
    }
    site.deployments.append(body)
    return body, 201


@api.get("/<int:id>")
def deployment(version: str, id: int) -> ResponseReturnValue:
    deployments = wire.current_site().deployments
    if not 1 <= id <= len(deployments):
        raise Refusal(404)
    return deployments[id - 1]


def _check_email(type: str, email: Any) -> None:
    if not isinstance(email, dict) or not email.get("name"):
        raise refuse(type, "email", "NotNullRequirement")
    if type == "EmailInlineDeployment" and "id" not in email:
        content = email.get("htmlContent") or {}
        if not email.get("subject") or content.get("type") != "RawHtmlContent":
            raise refuse(type, "email", "NotNullRequirement")
    elif str(email.get("id")) not in map(str, wire.current_site().assets["Email"]):
        raise refuse(type, "email", "IdRequirement", email.get("id"))


def _recipients(type: str, body: Document) -> list[str]:
    key, most = _SIZES[type]
    given = [body.get(key)] if most == 1 else body.get(key)
    if not isinstance(given, list) or not 1 <= len(given) <= most:
        raise refuse(type, key, "CountRequirement")
    if key == "contacts":
        given = [contact.get("id") if isinstance(contact, dict) else None for contact in given]
    for id in given:
        if not wire.current_site().contacts.find(ID, str(id)):
            raise refuse(type, key, "IdRequirement", id)
    return [str(id) for id in given]


def _exclusion(contact: int, body: Document) -> str | None:
    contacts, options = wire.current_site().contacts, body.get("sendOptions") or {}
    for option, key, value, reason in _EXCLUSIONS:
        allowed = str(options.get(option)).lower() == "true"
        if not allowed and contacts.reader(contacts.field(key))(contact) == value:
            return reason
    return None
