from typing import Literal

from pydantic import BaseModel, Field

from elqrelay import Call, Record, Step, app
from elqrelay.responsys import MergeExtension, Recipient


class Settings(BaseModel):
    tier: Literal["Silver", "Gold"] = Field(title="Loyalty tier")


@app.send("set-tier", fields={"email": "{{Contact.Field(C_EmailAddress)}}"}, settings=Settings)
def set_tier(record: Record, step: Step[Settings]) -> Call:
    """Puts each contact in a loyalty tier in Responsys."""
    row = Recipient({"EMAIL_ADDRESS_": record["email"], "TIER": step.settings.tier})
    return Call(MergeExtension("CONTACTS", "LOYALTY"), row)
