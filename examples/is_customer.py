from pydantic import BaseModel, Field

from elqrelay import Record, Step, app

EMAIL = "{{Contact.Field(C_EmailAddress)}}"


class Settings(BaseModel):
    domains: list[str] = Field(title="Customer domains")


@app.decision("is-customer", fields={"email": EMAIL}, settings=Settings)
def is_customer(record: Record, step: Step[Settings]) -> bool:
    """Asks whether a contact works for a customer."""
    return record["email"].rpartition("@")[2].lower() in step.settings.domains
