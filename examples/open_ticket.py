from pydantic import BaseModel, Field, SecretStr

from elqrelay import Record, Step, app, call_api

URL = "https://desk.example.com/api/tickets"


class Settings(BaseModel):
    token: SecretStr = Field(title="API token")
    subject: str = Field("Call this contact", title="Subject")


@app.action("open-ticket", fields={"email": "{{Contact.Field(C_EmailAddress)}}"}, settings=Settings)
def open_ticket(record: Record, step: Step[Settings]) -> None:
    """Opens a ticket in the help desk for each contact."""
    ticket = {"requester": record["email"], "subject": step.settings.subject}
    call_api("POST", URL, bearer=step.settings.token, json=ticket)
