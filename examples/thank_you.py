from pydantic import Field

from elqrelay import Call, Record, SendSettings, Step, app
from elqrelay.responsys import Recipient, SendEmail

FIELDS = {"email": "{{Contact.Field(C_EmailAddress)}}"}


class Settings(SendSettings):
    campaign: str = Field("Thanks", title="Responsys campaign")


@app.send("thank-you", fields=FIELDS, settings=Settings, consent=True)
def thank_you(record: Record, step: Step[Settings]) -> Call:
    """Sends each contact the thank-you email."""
    return Call(SendEmail(step.settings.campaign), Recipient({"EMAIL_ADDRESS_": record["email"]}))
