from elqrelay import Call, Record, Step, app
from elqrelay.responsys import Recipient, SendEmail


@app.send("thank-you", fields={"email": "{{Contact.Field(C_EmailAddress)}}"}, consent=True)
def thank_you(record: Record, step: Step[object]) -> Call:
    """Sends each contact the thank-you email."""
    return Call(SendEmail("Thanks"), Recipient({"EMAIL_ADDRESS_": record["email"]}))
