import pytest

from elqrelay.http import Http
from elqrelay.installs.connections import Connections
from elqrelay.web.pages import lookups
from elqrelay.web.pages.hurried import HurriedHttp
from elqrelay_services import app
from elqrelay_tools.local.customer import WELCOME
from tests.support.harness import logs, new_customer, signed_url
from tests.support.visitor import HOSTILE, Page, stored_settings

pytestmark = pytest.mark.local_stack("pages")

CITY = "{{Contact.Field(C_City)}}"
EVERYTHING = {
    "stepName": "Ada",
    "source": CITY,
    "headers": {"X-One": " 1 ", "X-Two": "two\nlines"},
    "note": "\nDear all,\n  hello",
    "count": 7,
    "ratio": 0.5,
    "enabled": False,
    "maybe": False,
    "colour": "deep-blue",
    "tier": 2,
    "domains": ["a.example", "b.example"],
    "starts": "2030-01-02",
    "token": "hush-one",
    "login": {"user": "ada", "password": "hush-two"},
    "weights": {"a": 1},
}


@pytest.fixture(scope="module")
def customer(local):
    return new_customer(local)


def open_step(customer, service="responsys-email", settings=None, **options):
    step = customer.add_step(service, settings, **options)
    return step, Page.open(step.configure_url())


def test_saving_names_from_the_live_lists_configures_the_step_in_eloqua(local, customer):
    step, page = open_step(customer)
    assert {"Welcome", "Receipt"} <= set(page.suggestions("campaign"))
    assert "FIRST_NAME" in page.suggestions("fields.name")
    assert "First Name" in page.suggestions("fields.value")

    mappings = {"fields": {"FIRST_NAME": "first name", "": ""}, "variables": {"CITY": CITY}}
    page = page.press("save", campaign="Welcome", **mappings)
    assert (page.status, page.notices) == (200, "Saved. You can close this window.")
    assert (page["fields.value"], page["variables.value"]) == (["First Name"], ["City"])
    assert WELCOME.items() <= stored_settings(local, customer, step).items()
    assert not step.requires_configuration
    assert CITY in step.record_definition.values()


def test_a_custom_objects_step_offers_its_fields_and_its_contacts(customer):
    orders = customer.site.add_custom_object("Orders", ["Item", "City"])
    step, page = open_step(customer, custom_object=orders)
    assert {"Item", "City", "Contact: City"} <= set(page.suggestions("variables.value"))
    page.press("save", campaign="Welcome", variables={"A": "City", "B": "Contact: City"})
    wanted = {
        orders.statement("City"),
        CITY.replace("{{", f"{{{{CustomObject[{orders.id}]."),
    }
    assert wanted <= set(step.record_definition.values())


def test_opening_the_page_tells_a_step_where_it_is_but_does_not_move_it(local, customer):
    step = customer.add_step("responsys-email")
    orders = customer.site.add_custom_object("Visits", ["Place"])
    path = "/services/responsys-email/configure"
    query = {"install": customer.install, "instance": step.id, "entity": "CustomObjectRecords"}
    for number in (str(orders.id), "999"):
        place = {"object": number, "asset": number, "assettype": "Program"}
        Page.open(signed_url(local, "GET", path, **query, **place))
    found, first = local.stack.instance(step.id, customer.install), str(orders.id)
    assert (found.custom_object, found.asset, found.asset_type) == (first, first, "Program")


def test_every_mistake_stands_beside_its_field_with_what_was_typed(local, customer):
    step, page = open_step(customer)
    assert page.tree.xpath("//details[not(@open)]//*[@name='setting.max_age_hours']")
    typed = {"fields": {"FIRST_NAME": "Frist Name"}, "variables": {"A": "City", "B": "{{City}}"}}
    page = page.press("save", constants={"": "orphan"}, max_age_hours="soon", **typed)
    assert page.status == 400
    assert page.errors["campaign"] == "This is required"
    assert "did you mean 'First Name'" in page.errors["fields.value"]
    assert "is not Eloqua markup" in page.errors["variables.value"]
    assert "Give this row a name" in page.errors["constants.name"]
    assert "Enter a number" in page.errors["max_age_hours"]
    assert (page["variables.value"], page["max_age_hours"]) == (["City", "{{City}}"], ["soon"])
    assert not page.tree.xpath("//details//*[@aria-invalid]")
    assert (step.requires_configuration, stored_settings(local, customer, step)) == (True, None)


def test_a_name_in_two_rows_is_not_silently_one(customer):
    rows = {"setting.variables.name": ["A", "A "], "setting.variables.value": ["City", "Title"]}
    page = open_step(customer)[1].press("save", campaign="Welcome", **rows)
    assert page.errors["variables.name"] == "A is in more than one row"


def test_a_services_own_check_is_shown_beside_the_setting_that_it_names(customer):
    page = open_step(customer, "responsys-event")[1].press("save", event="Nope", list="CONTACTS")
    assert page.errors == {"event": "Responsys has no custom event Nope"}


def test_a_bug_in_a_service_loses_nothing_and_quotes_nothing(local, customer):
    page = open_step(customer, "everything")[1].press("save", stepName="crash")
    assert (page.status, page["stepName"]) == (500, ["crash"])
    assert "RuntimeError" in page.notices
    assert "ada@example.com" not in page.source + "".join(logs(local))
    page = open_step(customer, "broken-list")[1]
    assert "Lists from the service could not be loaded" in page.notices
    assert "Saved." in page.press("save", name="typed").notices


def test_rows_are_added_and_removed_without_script(customer):
    page = open_step(customer, settings=WELCOME)[1].press("add setting.fields")
    assert page["fields.name"] == ["FIRST_NAME", ""]
    page = page.press("remove setting.fields 0", fields={"FIRST_NAME": "City", "COMPANY": "Title"})
    assert (page["fields.name"], page["variables.name"]) == (["COMPANY"], ["CITY"])


def test_saving_an_untouched_form_changes_no_setting_of_any_kind(local, customer):
    step, page = open_step(customer, "everything", EVERYTHING)
    saved = page.press("save")
    assert saved.status == 200
    assert stored_settings(local, customer, step) == EVERYTHING
    assert "hush" not in page.source + saved.source


def test_a_new_form_holds_the_defaults_and_emptying_one_counts(local, customer):
    step, page = open_step(customer, "everything")
    parse = app.get("everything").settings.model_validate
    page = page.press("save", stepName="Ada")
    assert parse(stored_settings(local, customer, step)) == parse({"stepName": "Ada"})
    page.press("save", note="", domains="", enabled=None, count="")
    saved = parse(stored_settings(local, customer, step))
    assert (saved.note, saved.domains, saved.enabled, saved.count) == ("", [], False, 3)


def test_values_that_cannot_be_read_are_named(customer):
    typed = {"count": "0", "ratio": "nan", "starts": "May", "weights": "{", "login": '{"user": ""}'}
    page = open_step(customer, "everything")[1].press("save", stepName="x" * 21, **typed)
    assert page.errors.keys() == {"stepName", *typed}
    assert page.errors["login"] == "password: This is required"


def test_a_secret_can_be_replaced_and_removed_but_is_never_sent_back(local, customer):
    step, page = open_step(customer, "everything", EVERYTHING)
    refused = page.press("save", token="hush-new", count="0", **{"setting.login.forget": "on"})
    assert "hush" not in refused.source
    refused.press("save", count="1")
    saved = stored_settings(local, customer, step)
    assert (saved["token"], saved["login"]) == ("hush-new", None)


def test_text_from_users_and_vendors_stays_text(local):
    customer = new_customer(local)
    customer.account.add_campaign(HOSTILE)
    customer.site.add_field(customer.site.contacts, "C_Odd", HOSTILE, "string")
    mappings = {"variables": {HOSTILE: HOSTILE}, "constants": {"A": f"</textarea>\n{HOSTILE}"}}
    warned = open_step(customer)[1].press("save", campaign=HOSTILE, **mappings)
    page = warned.press(*warned.tree.xpath("//button[text()='Save anyway']/@value"))
    assert "Saved." in page.notices
    assert HOSTILE in page.suggestions("campaign")
    assert page["variables.value"] == [HOSTILE]
    refused = page.press("save", fields={HOSTILE: "City"}, mode=HOSTILE)
    for each in (warned, page, refused, page.press("try")):
        assert (len(each.tree.xpath("//script")), each.tree.xpath("//img")) == (1, [])


def test_responsys_being_down_is_said_and_asked_once_and_names_can_be_typed(local):
    customer = new_customer(local)
    outage = customer.account.inject("maintenance", "*", times=100)
    step, page = open_step(customer)
    assert (page.status, len(outage.calls)) == (200, 1)
    assert "Lists from Responsys could not be loaded" in page.notices
    assert "First Name" in page.suggestions("fields.value")
    assert "Saved." in page.press("save", campaign="Welcome").notices
    assert not step.requires_configuration


def test_eloqua_being_down_is_said_and_saves_nothing_until_it_is_back(local, customer):
    step = customer.add_step("responsys-email", WELCOME)
    outage = local.eloqua.faults.respond("*", "/api/", 503, times=100, site=customer.name)
    page = Page.open(step.configure_url())
    assert (page.status, outage.hits, page["variables.value"]) == (200, 1, [CITY])
    assert "Lists from Eloqua could not be loaded" in page.notices
    assert "type this one's markup" in page.press("save", fields={"A": "City"}).text

    page = page.press("save", campaign="Receipt")
    assert (page.status, page.notices.startswith("Not saved. Eloqua")) == (502, True)
    assert stored_settings(local, customer, step) == WELCOME
    outage.release()
    page.press("save")
    assert stored_settings(local, customer, step)["campaign"] == "Receipt"


def test_no_vendor_is_asked_once_a_requests_time_is_spent(local, customer):
    instance = local.stack.instance(customer.add_step("responsys-email").id, customer.install)
    connections = Connections(local.stack.store, customer.install)
    late = lookups.Lookups(connections, instance, HurriedHttp(Http(), seconds=-1).require_time)
    assert late.fields.by_label == {}
    assert [notice.detail for notice in late.notices()] == ["There was no time left to ask."]


def test_every_services_page_opens_with_a_name_for_each_control(customer):
    for service in (each for each in app if each.has_instances):
        page = open_step(customer, service.name)[1]
        nameless = page.tree.xpath(
            "(//input[not(@type='hidden')] | //select | //textarea)"
            "[not(@aria-label or ancestor::label or @id = //label/@for)]/@name"
        )
        assert (service.name, page.status, nameless) == (service.name, 200, [])
