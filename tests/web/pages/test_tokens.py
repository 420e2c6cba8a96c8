"""Who may open a page or post its form, and what the answers let a browser do."""

import json
import struct
import time
from base64 import urlsafe_b64decode, urlsafe_b64encode
from dataclasses import replace

import pytest
import requests

from elqrelay.store import Store
from elqrelay.web.pages.frame import refusal
from elqrelay.web.pages.tokens import Visit
from elqrelay_tools.local.customer import WELCOME
from tests.support.harness import new_customer, signed_url
from tests.support.visitor import Page, stored_settings

pytestmark = pytest.mark.local_stack("pages")

EMAIL = "/services/responsys-email/configure"


@pytest.fixture(scope="module")
def customer(local):
    return new_customer(local)


@pytest.fixture(scope="module")
def step(customer):
    return customer.add_step("responsys-email", WELCOME)


def post(local, path, token, **more):
    form = {"token": token, "action": "save", "setting.campaign": "Receipt", **more}
    return Page(requests.post(local.base_url + path, form))


def token_of(url):
    return Page.open(url)["token"][0]


@pytest.mark.parametrize("path", ["/app/configure", EMAIL, "/services/activity/open"])
def test_an_unsigned_visit_gets_a_page_that_says_what_to_do(local, customer, step, path):
    page = Page.open(f"{local.base_url}{path}?install={customer.install}&instance={step.id}")
    assert page.status == 401
    assert "open it again from Eloqua" in page.text
    assert not page.tree.forms


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        (EMAIL, "instance is missing"),
        ("/services/nothing/configure", "no such service"),
        ("/services/responsys-email/open", "no such menu"),
    ],
)
def test_a_mistaken_address_gets_a_page_with_the_cause(local, customer, path, cause):
    page = Page.open(signed_url(local, "GET", path, install=customer.install))
    assert (page.status, cause in page.text) == (200, True)
    assert page.response.headers["content-type"].startswith("text/html")


def test_a_failed_oauth_callback_is_a_page(local):
    page = Page.open(f"{local.base_url}/app/oauth/callback?state=unknown&code=1")
    assert (page.status, page.tree.findtext(".//h1")) == (400, "That did not work")
    assert "Start again from Eloqua" in page.text


def test_one_install_cannot_open_or_save_anothers_step(local, customer, step):
    other = new_customer(local)
    url = signed_url(local, "GET", EMAIL, install=other.install, instance=step.id)
    blank = Page.open(url)
    assert (blank["campaign"], "has no settings" in blank.notices) == ([""], True)
    assert "Not saved" in blank.press("save", campaign="Welcome").notices

    own = token_of(other.add_step("responsys-email").configure_url())
    claims, _, signature = own.partition(".")
    theirs = json.loads(urlsafe_b64decode(claims))
    theirs |= {"install": customer.install, "instance": step.id}
    altered = f"{urlsafe_b64encode(json.dumps(theirs).encode()).decode()}.{signature}"
    assert post(local, EMAIL, altered).status == 401
    post(local, f"{EMAIL}?install={customer.install}&instance={step.id}", own)
    assert stored_settings(local, customer, step) == WELCOME


def test_a_token_is_good_for_its_own_page_alone(local, customer, step):
    for_step, for_app = token_of(step.configure_url()), token_of(customer.site.configure_url())
    attempts = [
        *((EMAIL, token) for token in ("", "é.é", for_step[:-1], for_app)),
        ("/services/responsys-sms/configure", for_step),
        ("/app/configure", for_step),
    ]
    assert [post(local, *each).status for each in attempts] == [401] * len(attempts)
    assert stored_settings(local, customer, step) == WELCOME


def test_posting_does_not_lengthen_a_tokens_life(local, customer, step):
    visit = Visit(customer.install, "responsys-email", step.id, expires=int(time.time()) + 60)
    token = visit.token(local.stack.store)
    assert post(local, EMAIL, token, action="refresh")["token"] == [token]


def test_an_expired_form_saves_nothing_and_gives_back_only_what_was_typed(local, customer, step):
    past = int(time.time()) - 1
    token = Visit(customer.install, "responsys-email", step.id, expires=past).token
    page = post(local, EMAIL, token(local.stack.store))
    assert (page.status, page["campaign"], page["token"]) == (401, ["Receipt"], [])
    assert "over an hour" in page.notices
    assert "FIRST_NAME" not in page.source
    assert stored_settings(local, customer, step) == WELCOME

    token = Visit(customer.install, expires=past).token
    page = post(local, "/app/configure", token(local.stack.store), user="ada", password="typed-pw")
    assert (page.status, page["user"]) == (401, ["ada"])
    assert not any(text in page.source for text in ("typed-pw", customer.name, "oauth2"))


def test_a_form_outlives_neither_its_step_nor_its_install(local):
    customer = new_customer(local)
    step = customer.add_step("responsys-email")
    step_page, app_page = Page.open(step.configure_url()), Page.open(customer.site.configure_url())
    step.delete()
    assert step_page.press("save", campaign="Welcome").status == 404
    customer.site.uninstall()
    assert app_page.press("test").status == 404


def test_an_oversized_form_is_refused(local, step):
    page = post(local, EMAIL, token_of(step.configure_url()), padding="x" * 1_000_000)
    assert (page.status, "larger than" in page.text) == (400, True)


def test_every_page_may_be_framed_only_by_eloqua_and_loads_nothing(local, customer, step):
    site = customer.site
    urls = [step.configure_url(), site.configure_url(), site.menu_url("activity", step.asset)]
    for url in [*urls, local.base_url + EMAIL]:
        headers = requests.get(url).headers
        policy = dict(each.split(" ", 1) for each in headers["content-security-policy"].split("; "))
        loopback = "http://127.0.0.1:* http://localhost:*"
        assert policy["frame-ancestors"] == f"https://*.eloqua.com {loopback}"
        assert (policy["default-src"], policy["form-action"]) == ("'none'", "'self'")
        inline = policy["script-src"].split() + policy["style-src"].split()
        assert all(source.startswith("'sha256-") for source in inline)
        assert (headers["referrer-policy"], headers["cache-control"]) == ("no-referrer", "no-store")
        assert not {"set-cookie", "x-frame-options"} & set(map(str.lower, headers))


def test_a_deployed_stack_allows_no_other_frame_even_a_trusted_hosts(local):
    env = replace(local.stack.store.env, elqrelay_trusted_hosts="proxy.example.com")
    policy = refusal(Store(env), 404, "No")["headers"]["content-security-policy"]
    assert policy.endswith("; frame-ancestors https://*.eloqua.com")


@pytest.mark.parametrize("size", [16, 32, 96])
def test_icons_are_public_and_of_the_size_that_they_name(local, size):
    answer = requests.get(f"{local.base_url}/icons/{size}.png")
    assert (answer.headers["content-type"], answer.content[:4]) == ("image/png", b"\x89PNG")
    assert struct.unpack(">II", answer.content[16:24]) == (size, size)


def test_there_are_no_other_icons(local):
    assert requests.get(f"{local.base_url}/icons/64.png").status_code == 404
