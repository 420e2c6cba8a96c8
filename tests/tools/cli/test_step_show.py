import json
from types import SimpleNamespace
from unittest import mock

from pydantic import BaseModel, Field, SecretStr

from elqrelay.installs.sealing import MASK
from tests.support.shell import output


class Login(BaseModel):
    user: str
    password: SecretStr


class Settings(BaseModel):
    name: str = Field(alias="stepName")
    token: SecretStr | None = Field(None, alias="apiToken")
    logins: list[Login] = []
    headers: dict[str, SecretStr] = {}


def test_no_secret_is_printed_however_deep_or_long_forgotten():
    stored = {"stepName": "Mine", "apiToken": "s", "headers": {"Key": "s"}, "old_token": "s"}
    stored["logins"] = [{"user": "ada", "password": "s"}]
    with mock.patch("elqrelay_tools.stack.Stack") as stack:
        stack().instance.return_value = SimpleNamespace(settings=json.dumps(stored))
        stack().service.return_value = SimpleNamespace(settings=Settings)
        shown = json.loads(output("step", "show", "--instance", "any"))
    assert shown == {"stepName": "Mine", **dict.fromkeys(["apiToken", "headers", "logins"], MASK)}
