from datetime import timedelta

import pytest

import elqrelay
from elqrelay import app
from elqrelay.sdk.mistakes import ServiceError

ID, CITY = "{{Contact.Id}}", "{{Contact.Field(C_City)}}"


def many(count):
    return {f"f{n}": f"{{{{Contact.Field(C_F{n})}}}}" for n in range(count)}


def fine(record, step):
    pass


@pytest.mark.parametrize(
    ("kind", "options", "advice"),
    [
        ("action", {"fields": {"city": "C_City"}}, "put it between {{ and }}"),
        ("action", {"fields": {"city": "{{contact.field(C_City)}}"}}, "mind the capitals"),
        ("action", {"fields": {"city": "{{Contact.Field[C_City]}}"}}, "in round brackets"),
        ("action", {"fields": {"id": "{{Account.Id}}"}}, "'id' must start with {{Contact. or"),
        ("action", {"fields": [CITY]}, 'fields maps names to markup: {"id": "{{Contact.Id}}"}'),
        ("action", {"writes": {"city": None}}, "writes maps names to markup"),
        ("action", {"fields": many(250)}, "it reads 250 fields. Eloqua sends 249 at most"),
        ("action", {"fields": many(249)}, "the id among them, so keep to 248"),
        ("action", {"writes": many(100)}, "it writes 100 fields; keep to 99"),
        ("action", {"writes": {"id": ID}}, "'id' is read-only, so take it out of writes"),
        ("action", {"settings": dict}, "settings must be a subclass of pydantic's BaseModel"),
        ("action", {"check": True}, "check must be a function that takes the step"),
        ("action", {"feilds": {}}, "remove feilds=; the options are "),
        ("decision", {"writes": {"city": CITY}}, "remove writes=; the options are "),
        ("send", {"repeatable": True}, "remove repeatable=; the options are "),
        ("send", {"consent": "sms"}, "consent must be True"),
        ("feeder", {"batch": True}, "remove batch=; the options are check, every, settings"),
        ("feeder", {"every": timedelta(minutes=1)}, "a timedelta of five minutes or more"),
        ("feeder", {"every": 600}, "a timedelta of five minutes or more"),
        ("listener", {"assets": "Campaign"}, 'as lists, such as ["Campaign"]'),
        ("listener", {"assets": ["Campaigns"]}, "never hear 'Campaigns': assets are Campaign,"),
        ("listener", {"events": ["Saved"]}, "never hear 'Saved': events are Created,"),
    ],
)
def test_a_bad_option_is_refused_with_advice(kind, options, advice):
    with pytest.raises(ServiceError, match=r"^The service 'mine' cannot be registered") as raised:
        getattr(app, kind)("mine", **options)(fine)
    assert advice in str(raised.value)
    assert app.get("mine") is None


def test_the_limits_themselves_are_allowed():
    app.action("widest", fields=many(248), writes=many(99))(fine)
    app.feeder("by-id", writes={"id": ID}, every=timedelta(minutes=5))(fine)
    assert len(app.get("widest").definition(None, "")) == 249


@pytest.mark.parametrize("name", ["", "Mine", "my_step", "my/step", "1st", "x" * 51])
def test_a_name_must_suit_a_url(name):
    with pytest.raises(ServiceError, match="up to 50 lower-case letters, digits and dashes"):
        app.action(name)(fine)


def test_a_duplicate_name_says_who_has_it():
    with pytest.raises(ServiceError, match=r"responsys_email\.send_email has that name"):
        app.decision("responsys-email")(fine)


def test_a_decorator_needs_a_name():
    with pytest.raises(ServiceError, match=r"'fine'.*a name: @app.action\(\"my-action\"\)"):
        app.action(fine)


def test_a_function_takes_two_arguments():
    with pytest.raises(ServiceError, match=r"two arguments, such as \(record, step\)"):
        app.action("mine")(lambda record: None)


def test_a_function_is_not_async():
    async def later(record, step):
        pass

    with pytest.raises(ServiceError, match="with def, not async def"):
        app.action("mine")(later)


def test_every_public_name_loads():
    assert all(getattr(elqrelay, name) for name in elqrelay.__all__)
    assert not hasattr(elqrelay, "App")
