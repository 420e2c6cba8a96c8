"""The feed on the app's configure page, in the activity menu and in `doctor`."""

import pytest

from elqrelay_tools.doctor import vendors
from tests.support.loop import ADA, BOB, DAY, EVE
from tests.support.visitor import Page

pytestmark = pytest.mark.slow


def feedback_page(loop):
    return Page.open(loop.site.configure_url()).press("feedback")


def login(loop, **changes):
    server = {"host": "127.0.0.1", "port": str(loop.stack.responsys.sftp.port)}
    return server | {"user": loop.account.user, "private_key": loop.feed.private_key} | changes


def test_a_server_is_connected_and_its_key_is_never_shown_again(loop):
    page = feedback_page(loop)
    assert "Not connected" in page.text
    pasted = loop.feed.private_key.replace("\n", "\r\n")
    page = page.press("feedback connect", **login(loop, private_key=pasted))
    assert loop.stack.responsys.sftp.fingerprint in page.notices
    assert pasted.splitlines()[2] not in page.text
    assert "Connected." in page.press("feedback connect").notices
    loop.fetch()
    assert "OPT_OUT" in feedback_page(loop).text
    assert "Not connected" in feedback_page(loop).press("feedback disconnect").text


def test_mistakes_are_marked_and_nothing_is_stored(loop):
    page = feedback_page(loop).press("feedback connect", host="<b>evil.example</b>", port="ssh")
    assert page.errors.keys() == {"host", "port", "user", "private_key"}
    assert "no folder <i>" in page.press("feedback connect", **login(loop, folder="<i>")).notices
    page = feedback_page(loop).press("feedback save", hold_above="many", opt_out_list="CONTACTS")
    assert page.errors.keys() == {"hold_above"}
    assert (loop.status["server"], loop.json("feedback", "settings")) == ("", {})


def test_the_stored_key_does_not_go_to_another_user(loop):
    loop.connect()
    page = feedback_page(loop).press("feedback connect", user="someone-else")
    assert page.errors == {"private_key": "This is required"}


def test_settings_are_saved_as_the_command_shows_them(loop):
    feedback_page(loop).press("feedback save", hold_above="1,000", whole_lists="contacts\r\n")
    assert loop.json("feedback", "settings") == {"whole_lists": ["CONTACTS"], "hold_above": 1000}


def test_a_held_load_is_confirmed_once(loop):
    loop.set(hold_above=0)
    loop.mail(ADA)
    loop.feed.opt_out(ADA)
    loop.load()
    (load,), page, other = loop.status["held"], feedback_page(loop), feedback_page(loop)
    assert "Confirmed" in page.press(f"feedback confirm {load['id']}").notices
    assert "already decided" in other.press(f"feedback discard {load['id']}").notices
    loop.stack.settle()
    assert loop.unsubscribed == {ADA}


def test_doctor_says_how_far_it_has_been_read_and_what_is_wrong(loop):
    def findings():
        stack = loop.stack.stack
        return list(vendors.feed(stack, stack.install(loop.install)))

    assert findings() == []
    loop.connect()
    loop.fetch()
    (well,) = findings()
    assert "OPEN to 20" in well.detail
    loop.skip(3 * DAY)
    assert (findings()[1].status, "No new file" in findings()[1].detail) == ("failed", True)


def test_the_menu_has_each_steps_own_funnel_and_each_persons_events(loop):
    loop.mail(ADA, BOB)
    first = loop.step
    loop.mail(EVE)
    for address in (ADA, ADA, EVE):
        loop.feed.open(address)
        loop.skip(2)
    loop.load()
    menu = Page.open(loop.site.menu_url("activity", first.asset))
    (funnel,) = menu.tree.xpath("//article[@aria-label='Events of Welcome']/div[@class='chart']")
    assert funnel.text_content().split() == ["Sent", "2", "Opened", "1"]
    assert menu.press("find", person=ADA).text.count("Opened") == menu.text.count("Opened") + 2


def test_a_button_says_what_it_has_not_saved(loop):
    loop.connect()
    page = feedback_page(loop).press("feedback save", folder="other")
    assert "The SFTP server is not saved" in page.notices
    page = page.press("feedback connect", folder="download", hold_above="5")
    assert "The settings are not saved" in page.notices
    assert "not saved" not in page.press("feedback save").notices


def test_a_typed_key_outlasts_a_mistake_beside_it_unless_it_is_the_mistake(loop):
    page = feedback_page(loop).press("feedback connect", **login(loop, folder="missing"))
    page = page.press("feedback connect", folder="download")
    assert "Connected." in page.notices
    page = page.press("feedback connect", private_key="ssh-ed25519 AAAA")
    assert ("The private key is not" in page.notices, page["kept"]) == (True, [])
