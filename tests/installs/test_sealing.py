"""A step's secrets are sealed in the table, and appear in no reason."""

import json
from dataclasses import dataclass, replace
from typing import Annotated
from urllib.parse import quote, quote_plus

import pytest
import requests
from pydantic import AliasPath, BaseModel, Field, Secret, SecretStr, model_validator

from elqrelay import Call, Choices, Consent, Hint, Misconfigured, Reject
from elqrelay.errors import Unavailable
from elqrelay.installs.configuring import InvalidSettings
from elqrelay.installs.sealing import MASK
from elqrelay.responsys import MergeExtension, Recipient
from elqrelay.sdk.secrets import scrub, secret_keys
from elqrelay_tools import registration
from tests.support.inprocess.aws import refusal, stored
from tests.support.visitor import Page

pytestmark = pytest.mark.slow

TOKEN = "hush/+ é&=secret"
EMAIL = {"email": "{{Contact.Field(C_EmailAddress)}}"}


class Login(BaseModel):
    user: str
    password: SecretStr


class Settings(BaseModel):
    token: SecretStr
    login: Login | None = None
    region: str = "eu"


@pytest.fixture
def used(scene, services):
    """The token that each call of the service `mine` was given."""
    tokens = []
    act = services.action("mine", settings=Settings)
    act(lambda record, step: tokens.append(step.settings.token.get_secret_value()))
    scene.stack.eloqua.register(registration.forms(scene.stack.base_url, services))
    return tokens


def in_storage(scene):
    return str(stored(scene.stack, scene.install)).lower()


def test_secrets_are_sealed_and_a_copy_of_the_step_has_them(scene, used):
    settings = {"token": TOKEN, "login": {"user": "ada", "password": "hush-two"}}
    scene.run("mine", settings, [scene.contact()])
    scene.step.copy().run([scene.contact("bob@example.com")])
    scene.stack.settle()
    assert used == [TOKEN, TOKEN]
    assert "hush" not in in_storage(scene)


def test_the_mask_keeps_a_saved_secret_and_is_refused_where_there_is_none(scene, used):
    step = scene.customer.add_step("mine", {"token": TOKEN})
    scene.customer.configure(step, {"token": MASK, "region": "us"})
    step.run([scene.contact()])
    scene.stack.settle()
    assert used == [TOKEN]
    with pytest.raises(InvalidSettings, match="token: The asterisks stand for a saved secret"):
        scene.customer.add_step("mine", {"token": MASK})


def test_a_secret_that_the_first_release_stored_works_and_the_sweep_seals_it(scene, used):
    step, instances = scene.customer.add_step("mine", {"token": "old"}), scene.stack.store.instances
    instances.save_settings(instances.get(scene.install, step.id), json.dumps({"token": TOKEN}))
    for is_in_the_clear in (True, False):
        assert ("hush" in in_storage(scene)) is is_in_the_clear
        step.run([scene.contact(f"{is_in_the_clear}@example.com")])
        scene.wait(600)
    assert used == [TOKEN, TOKEN]


def test_a_record_waits_while_kms_fails_and_is_not_misconfigured(scene, used):
    scene.start("mine", {"token": f"{TOKEN} that no worker has opened"}, [scene.contact()])
    failures = iter(range(2))

    def fail(operation, request):
        is_the_steps = operation == "decrypt" and b"hsuh" in request["CiphertextBlob"]
        if is_the_steps and next(failures, None) is not None:
            raise refusal("KMSInternalException", operation)

    scene.stack.aws.before_call = fail
    scene.stack.settle(failing=True)
    assert (scene.results(), next(failures, None)) == ([("done", "")], None)


def test_a_secret_in_a_failed_requests_url_is_in_no_reason(scene, services):
    @services.action("mine", settings=Settings)
    def call(record, step):
        token = step.settings.token.get_secret_value()
        url = f"{scene.stack.base_url}/{'x' * 190}/{token}"  # so that the reason is cut short in it
        requests.get(url, {"key": token}, timeout=5).raise_for_status()

    ((outcome, reason),) = scene.run("mine", {"token": TOKEN}, [scene.contact()])
    assert (outcome, "404" in reason, "/[secret]" in reason) == ("unknown", True, True)
    menu = Page.open(scene.site.menu_url("activity", scene.step.asset))
    assert "refused the request, with the status 404" in menu.text
    shown = scene.command("executions", "show", scene.execution.id, "--json")
    assert "hush" not in menu.source + shown + in_storage(scene)


def test_a_secret_is_not_in_the_problem_of_a_step_that_waits(scene, services):
    @services.action("mine", settings=Settings, repeatable=True)
    def call(record, step):
        raise Unavailable(f"No answer to ?key={quote(step.settings.token.get_secret_value())}")

    scene.start("mine", {"token": TOKEN}, [scene.contact()])
    scene.stack.clock.run(60)
    assert scene.problem == "No answer to ?key=[secret]"


def test_a_secret_is_not_in_a_feeders_dead_letter_or_a_checks_refusal(scene, services):
    def check(step):
        if step.settings.region == "mars":
            raise Misconfigured(f"Refused {step.settings.token.get_secret_value()}")

    @services.feeder("mine", settings=Settings, check=check)
    def feed(records, step):
        raise Reject(f"Refused {step.settings.token.get_secret_value()}")

    scene.stack.eloqua.register(registration.forms(scene.stack.base_url, services))
    with pytest.raises(InvalidSettings, match=r"^Refused \[secret\]$"):
        scene.customer.add_step("mine", {"token": TOKEN, "region": "mars"})
    step = scene.customer.add_step("mine", {"token": TOKEN})
    scene.stack.send("FeedQueue", {"install": scene.install, "instance": step.id, "records": []})
    requests_made = []
    scene.stack.aws.before_call = lambda operation, request: requests_made.append(request)
    scene.stack.clock.run(60)
    (letter,) = (each for each in requests_made if "MessageAttributes" in each)
    assert letter["MessageAttributes"]["reason"]["StringValue"] == "mine: Refused [secret]"


@pytest.mark.parametrize("api", ["rest", "async"])
def test_a_secret_that_responsys_quotes_is_not_in_the_reason(scene, services, api):
    @services.send("mine", fields=EMAIL, settings=Settings)
    def write(record, step):
        row = {"EMAIL_ADDRESS_": record["email"], "POINTS": step.settings.token.get_secret_value()}
        return Call(MergeExtension("CONTACTS", "LOYALTY"), Recipient(row))

    scene.customer.connect(api=api)
    scene.account.add_member("ada@example.com")
    ((_, reason),) = scene.run("mine", {"token": TOKEN}, [scene.contact()])
    assert reason.startswith('The value "[secret]" is not valid')


@pytest.mark.parametrize(
    "spell",
    [
        str,
        quote,
        quote_plus,
        requests.utils.requote_uri,
        lambda text: quote(text, safe="").lower(),
        lambda text: quote(quote(text, safe="")),
        lambda text: json.dumps(text)[1:-1].replace("/", "\\/"),
        lambda text: repr(text.encode())[2:-1],
        lambda text: text[:9],
    ],
)
def test_each_spelling_of_a_secret_is_scrubbed(spell):
    assert scrub(f"key={spell(TOKEN)}", Settings(token=TOKEN)) == "key=[secret]"


def test_a_secret_url_is_scrubbed_without_its_host_and_a_nested_secret_too():
    settings = Settings(
        token="https://hooks.example/T1/hush\n", login={"user": "a", "password": "pw1"}
    )
    assert scrub("url: /T1/hush (as a:pw1)", settings) == "url: [secret] (as a:[secret])"


def test_a_setting_is_secret_under_each_of_its_names():
    class Aliased(BaseModel, alias_generator=str.upper):
        pin: Secret[int] | None = None
        logins: list[Login] = []
        plain: str = ""
        key: SecretStr | None = Field(None, validation_alias=AliasPath("auth", "key"))

    assert secret_keys(Aliased) == {"pin", "PIN", "logins", "LOGINS", "key", "auth"}


def test_the_apps_own_page_keeps_a_password_while_its_address_is_put_right(scene):
    scene.stack.responsys.add_account("other", "hush-password")
    page = Page.open(scene.site.configure_url())
    page = page.press("connect", login_url="", user="other", password="hush-password")
    assert (page.status, "hush" in page.source + in_storage(scene)) == (400, False)
    page = page.press("connect", login_url=scene.stack.responsys.url)
    assert "Responsys is connected" in page.notices

    page = page.press("connect", password="wrong")
    assert "did not accept the user name and password" in page.notices
    assert page["kept"] == []


def test_a_validator_a_list_or_a_hint_that_quotes_a_secret_does_not_show_it(scene, services):
    def refuse(typed, context):
        raise Unavailable(f"No answer to ?key={typed['token']}")

    class Quoting(BaseModel):
        token: SecretStr
        name: Annotated[str, Choices(refuse), Hint(lambda typed, _: f"For {typed['token']}")] = ""

        @model_validator(mode="after")
        def _live(self):
            if is_strict:
                raise Misconfigured(f"{self.token.get_secret_value()} is not live")
            return self

    is_strict = False
    services.action("mine", settings=Quoting)(lambda record, step: None)
    step = scene.start("mine", {"token": TOKEN}, [scene.contact()])
    is_strict = True
    scene.stack.settle()
    page = Page.open(step.configure_url()).press("save")
    assert scene.results() == [("misconfigured", "[secret] is not live")]
    assert (page.text.count("[secret]"), "hush" in page.source) == (3, False)


def test_a_secret_inside_a_dataclass_is_scrubbed():
    @dataclass(slots=True)
    class Key:
        value: SecretStr

    class Holding(BaseModel):
        key: Key

    assert scrub("Bad hush", Holding(key={"value": "hush"})) == "Bad [secret]"


def test_a_waiting_record_is_found_by_its_number_whatever_a_secret_must_look_like(scene, services):
    class Strict(BaseModel, extra="forbid"):
        token: SecretStr = Field(min_length=12, alias="apiKey")

    fields = {"number": "{{Contact.Field(C_MobilePhone)}}"}
    send = services.send(
        "mine", fields=fields, settings=Strict, consent=lambda _: Consent("sms", "number")
    )
    send(lambda record, step: None)
    step = scene.start("mine", {"apiKey": TOKEN}, [scene.contact(C_MobilePhone="+447400123456")])
    scene.command("step", "pause", "--instance", step.id)
    scene.stack.clock.run(60)
    assert "Paused by" in scene.command("person", "show", "+447400123456", "--json")


def test_a_check_that_fails_prints_no_saved_secret_and_spares_what_is_beside_one(
    scene, services, tmp_path
):
    def check(step):
        if step.settings.region == "us":
            raise KeyError(step.settings.token.get_secret_value())
        if step.settings.login:
            raise Misconfigured("The user api has no access")

    services.action("mine", settings=Settings, check=check)(lambda record, step: None)
    scene.stack.eloqua.register(registration.forms(scene.stack.base_url, services))
    step, file = scene.customer.add_step("mine", {"token": TOKEN}), tmp_path / "step.json"
    for more, ending in (
        ({"region": "us"}, "check raised KeyError: '[secret]'"),
        ({"login": {"user": "api", "password": "pw"}}, "The user api has no access"),
    ):
        file.write_text(json.dumps({"token": MASK} | more))
        assert scene.command("step", "configure", "--instance", step.id, "--file", file).endswith(
            ending
        )


def test_the_mask_keeps_a_value_that_is_no_longer_a_secret(scene, services, used):
    class Plain(BaseModel):
        token: str

    step = scene.customer.add_step("mine", {"token": TOKEN})
    services._services["mine"] = replace(services.get("mine"), settings=Plain)
    scene.customer.configure(step, scene.json("step", "show", "--instance", step.id))
    assert scene.json("step", "show", "--instance", step.id) == {"token": TOKEN}
