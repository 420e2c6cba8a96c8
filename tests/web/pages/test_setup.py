import pytest

from elqrelay.installs.responsys_access import stored_account
from elqrelay_tools.local.customer import PASSWORD
from elqrelay_tools.simulators.responsys import ResponsysSimulator
from tests.support.harness import logs
from tests.support.visitor import HOSTILE, Page

pytestmark = pytest.mark.local_stack("pages")


def app_page(customer):
    return Page.open(customer.site.configure_url())


def badges(page):
    return page.tree.xpath("//*[contains(@class, 'badge')]/text()")


def account_of(local, customer):
    return stored_account(local.stack.store, customer.install)


@pytest.mark.parametrize("api", ["rest", "async", "soap"])
def test_an_account_is_tested_and_stored_and_its_password_never_shown(local, customer, api):
    local.responsys.add_account(user := f"{customer.name}-2", password := " p&ss wörd ")
    page = app_page(customer).press("connect", user=user, password=password, api=api)
    assert "Responsys is connected" in page.notices
    account = account_of(local, customer)
    assert (account.user, account.password, account.api) == (user, password, api)
    tested = page.press("test")
    assert badges(tested) == ["Tested just now"] * 2
    assert "wörd" not in page.source + tested.source + app_page(customer).source
    assert "wörd" not in "".join(logs(local))


def test_a_certificate_login_is_stored_and_its_key_never_shown(local, customer):
    issued = customer.account.issue_certificates()
    pems = {
        "private_key": issued.client_private_key,
        "server_certificate": issued.server_certificate,
    }
    refused = app_page(customer).press("connect", method="certificate", user="nobody", **pems)
    page = refused.press("connect", user=customer.name, private_key=issued.client_private_key)
    assert (refused.status, page.status) == (502, 200)
    assert issued.client_private_key.splitlines()[1] not in refused.source + page.source
    assert page.press("connect", api="soap").status == 200
    account = account_of(local, customer)
    assert (account.private_key, account.password) == (issued.client_private_key, None)


def test_a_refused_login_leaves_the_stored_account_and_keeps_what_was_typed(local, customer):
    page = app_page(customer).press("connect", user=HOSTILE, password="wrong-pw", api="async")
    assert (page.status, page["user"], page["api"]) == (502, [HOSTILE], ["async"])
    assert "was not saved" in page.notices
    assert ("wrong-pw" in page.source, "<img" in page.source) == (False, False)
    assert account_of(local, customer).password == PASSWORD


def test_the_stored_password_goes_only_to_its_own_address_and_user(local, customer):
    page = app_page(customer)
    other_user = local.responsys.add_account(f"{customer.name}-2", PASSWORD)
    with ResponsysSimulator() as elsewhere:
        twin = elsewhere.add_account(customer.name, PASSWORD)
        moved = page.press("connect", login_url=elsewhere.url)
        page.press("test", login_url=elsewhere.url)
    renamed = page.press("connect", user=f"{customer.name}-2")
    for refused in (moved, renamed):
        assert "Enter this again" in refused.errors["password"]
    assert (twin.calls, other_user.calls) == ([], [])

    page.press("connect", login_url=f"{local.responsys.url}/rest/api", api="async")
    assert account_of(local, customer).api == "async"


def test_mistakes_stand_beside_their_fields(customer):
    typed = {"login_url": "not an address", "user": "", "method": "certificate"}
    page = app_page(customer).press("connect", **typed)
    assert page.status == 400
    assert page.errors.keys() == {"login_url", "user", "private_key", "server_certificate"}
    pems = {"private_key": "x", "server_certificate": "y"}
    unreadable = app_page(customer).press("connect", method="certificate", **pems)
    assert (unreadable.status, "PEM form" in unreadable.notices) == (400, True)


def test_testing_finds_what_has_broken_and_authorising_again_mends_it(customer):
    customer.site.revoke()
    customer.account.inject("maintenance", "*")
    page = app_page(customer)
    assert badges(page) == ["Connected"] * 2
    page = page.press("test")
    assert badges(page) == ["Not working"] * 2

    (link,) = page.tree.xpath("//a[@target='_blank']/@href")
    landing = Page(customer.site.browse(link))
    assert (landing.status, "close this tab" in landing.text) == (200, True)
    assert badges(page.press("test")) == ["Tested just now"] * 2


def test_an_install_that_was_never_authorised_can_be_by_its_own_site_alone(local, customer):
    site = local.eloqua.add_site(f"{customer.name}b")
    site.enable()
    site.installed = True

    def authorise_as(user):
        page = Page.open(site.configure_url())
        assert badges(page) == ["Not connected"] * 2
        return user.browse(page.tree.xpath("//a/@href")[0]).status_code

    assert [authorise_as(customer.site), authorise_as(site)] == [403, 200]
    assert badges(Page.open(site.configure_url())) == ["Connected", "Not connected"]
