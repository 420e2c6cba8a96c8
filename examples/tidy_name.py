from elqrelay import Record, Reject, Step, app

NAME = {"name": "{{Contact.Field(C_FirstName)}}"}


@app.action("tidy-name", fields=NAME, writes=NAME, repeatable=True)
def tidy_name(record: Record, step: Step[object]) -> dict[str, str] | None:
    """Capitalises a first name that was typed all in one case."""
    name = record["name"].strip()
    if not name:
        raise Reject("There is no first name")
    return {"name": name.title()} if name.islower() or name.isupper() else None
