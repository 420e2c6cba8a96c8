"""Services that are deployed only to exercise the pages."""

from datetime import date
from enum import Enum
from typing import Annotated, Literal

from pydantic import BaseModel, Field, SecretStr

from elqrelay import Call, Choices, EloquaField, SendSettings, app, html
from elqrelay.responsys import DeleteMembers, Recipient


class Tier(Enum):
    GOLD = 1
    SILVER = 2


class Login(BaseModel):
    user: str
    password: SecretStr


class Everything(BaseModel):
    name: str = Field(title="Name", max_length=20, alias="stepName")
    source: EloquaField | None = None
    headers: dict[str, str] = {}
    note: str = Field("Hello", max_length=2000)
    count: int = Field(3, ge=1)
    ratio: float | None = None
    enabled: bool = True
    maybe: bool | None = None
    colour: Literal["red", "deep-blue"] = "red"
    tier: Tier = Tier.GOLD
    domains: list[str] = Field(default_factory=lambda: ["example.com"])
    starts: date | None = None
    token: SecretStr | None = None
    login: Login | None = None
    weights: dict[str, int] = {}


def check(step):
    if step.settings.name == "crash":
        raise RuntimeError("ada@example.com")


@app.action("everything", settings=Everything, check=check)
def everything(record, step):
    """Has one setting of each kind."""


class BrokenList(BaseModel):
    name: Annotated[str, Choices(lambda typed, on: typed["no such setting"])]


@app.action("broken-list", settings=BrokenList)
def broken_list(record, step):
    pass


class Deleting(SendSettings):
    address: EloquaField = "{{Contact.Field(C_EmailAddress)}}"


@app.send("deleting", settings=Deleting)
def deleting(record, step):
    row = Recipient({"EMAIL_ADDRESS_": record[step.settings.address]})
    return Call(DeleteMembers("CONTACTS"), row)


@app.menu("trial-menu")
def trial_menu(asset, context):
    match asset.name:
        case "crash":
            raise RuntimeError("ada@example.com")
        case "lists":
            return html("<b>{{ lists[0].name }}</b>", lists=context.responsys.lists())
    return f"<b>{asset.type} {asset.id} {asset.name}</b>"
