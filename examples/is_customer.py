from pydantic import BaseModel, Field

from elqrelay import Record, Step, app


class Setup(BaseModel):
    domains: list[str] = Field(title="Customer domains")


@app.decision("is-customer", fields={"email": "{{Contact.Field(C_EmailAddress)}}"}, settings=Setup)
def is_customer(record: Record, step: Step[Setup]) -> bool:
    """Asks whether a contact works for a customer."""
    domains = " ".join(step.settings.domains).lower().replace(",", " ").split()
    return record["email"].rpartition("@")[2].lower() in domains
