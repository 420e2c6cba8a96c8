from elqrelay import Record, Step, app, html


@app.content("greeting", fields={"name": "{{Contact.Field(C_FirstName)}}"})
def greeting(record: Record, step: Step[object]) -> str:
    """Greets the reader by name."""
    return html("<h1>Hello, {{ name }}</h1>", name=record["name"] or "friend")
