"""zeep, loaded with Oracle's WSDL, drives the simulator. Every answer is held to the schemas."""

from datetime import UTC, datetime, timedelta
from urllib.parse import urlsplit

import pytest
import requests
import zeep
from lxml import etree
from zeep.exceptions import Fault
from zeep.xsd import Nil

from elqrelay_tools.simulators.responsys import ResponsysSimulator
from tests.tools.simulators.responsys.test_access import recover, sign
from tests.tools.simulators.responsys.test_faults import post_soap
from tests.tools.simulators.responsys.test_rest import ADA, BOB, merge_rule

LIBRARY = "/contentlibrary"


class Loopback(zeep.Transport):
    """The WSDL names a real Oracle host, so anything but a file or loopback is an error."""

    def load(self, url):
        assert urlsplit(url).scheme in ("", "file")
        return super().load(url)

    def post(self, address, message, headers):
        assert urlsplit(address).hostname == "127.0.0.1"
        return super().post(address, message, headers)


class Soap(zeep.Plugin):
    def __init__(self, sim, wsdl, schema):
        self.url, self.schema = sim.url, schema
        self.account = sim.add_account("api", "secret", limits={"login": 100})
        self.client = zeep.Client(wsdl, transport=Loopback(operation_timeout=10), plugins=[self])
        self.http = self.client.transport.session
        self.service = self.client.create_service(
            "{urn:ws.rsys.com}ResponsysWSSoapBinding",
            f"{sim.url}/webservices/services/ResponsysWSService",
        )
        self.driven = set()
        self.session = self.service.login("api", "secret")

    def __getattr__(self, name):
        headers = {"SessionHeader": {"sessionId": self.session}}
        return lambda *args: self.service[name](*args, _soapheaders=headers)

    def ingress(self, envelope, http_headers, operation):
        self.driven.add(operation.name)
        self.validate(envelope)
        return envelope, http_headers

    def validate(self, envelope):
        answer = envelope.find("{*}Body")[0]
        for element in answer.find("detail") if answer.tag.endswith("}Fault") else [answer]:
            self.schema.assertValid(element)

    def post(self, body):
        response = post_soap(self.http, self.url, body, self.session)
        self.validate(etree.fromstring(response.content))
        return response


@pytest.fixture
def soap(recorded):
    folder = recorded / "responsys/wsdl"
    schema = etree.XMLSchema(file=str(folder / "ResponsysWSTypes_Schema.xsd"))
    with ResponsysSimulator() as sim:
        yield Soap(sim, str(folder / "ResponsysWS_Level1.wsdl"), schema)


def at(name, folder="Main"):
    return {"folderName": folder, "objectName": name}


def data(names, *rows):
    return {"fieldNames": names.split(), "records": [{"fieldValues": list(row)} for row in rows]}


def fields(*names):
    return [{"fieldName": name, "fieldType": "STR500"} for name in names]


def cells(retrieved):
    return [record.fieldValues for record in retrieved.records]


def signed(data):
    return [byte - 256 * (byte > 127) for byte in data]


def unsigned(numbers):
    return bytes(number % 256 for number in numbers)


def fault_of(call, *args):
    with pytest.raises(Fault) as raised:
        call(*args)
    return raised.value.message, raised.value.detail.findtext(".//{*}exceptionCode")


def drive_sending(soap):
    rule, offer = merge_rule(), {"optionalData": [{"name": "OFFER", "value": "<&>"}]}
    for operation in (soap.mergeTriggerEmail, soap.HaMergeTriggerEmail):
        assert operation(data("EMAIL_ADDRESS_", [ADA]), rule, at("Welcome"), [offer])[0].success
    phone = data("MOBILE_NUMBER_ MOBILE_COUNTRY_", ["4712", "NO"])
    rule = merge_rule(matchColumnName1="MOBILE_NUMBER_")
    assert soap.mergeTriggerSMS(phone, rule, at("Reminder"), [offer])[0].success
    one = {"fieldNames": phone["fieldNames"], "record": phone["records"][0]}
    assert soap.HaMergeTriggerSms(one, rule, at("Reminder"), offer).success
    both = [
        {"recipient": {"listName": at("CONTACTS"), "emailAddress": to}, **offer}
        for to in (ADA, BOB)
    ]
    assert [each.success for each in soap.triggerCampaignMessage(at("Welcome"), both)] == [
        True,
        False,
    ]
    assert soap.triggerCustomEvent({"eventName": "SignedUp"}, both)[0].success
    assert [message.to for message in soap.account.outbox] == [ADA, ADA, "4712", "4712", ADA, ADA]
    assert all(message.variables == {"OFFER": "<&>"} for message in soap.account.outbox)

    soap.account.behaviour.launch_seconds = 3600
    id = soap.launchCampaign(at("Welcome"), Nil, Nil)
    assert soap.getLaunchStatus([id])[0].launchState == "PENDING"
    assert (
        fault_of(soap.launchCampaign, at("Welcome"), Nil, Nil)[1] == "CAMPAIGN_LAUNCH_IN_PROGRESS"
    )
    soap.account.behaviour.launch_seconds = 0
    assert soap.getLaunchStatus([id])[0].launchState == "DONE"
    proof = {"proofEmailAddress": BOB, "proofLaunchType": "LAUNCH_TO_ADDRESS"}
    assert (
        soap.getLaunchStatus([soap.launchCampaign(at("Welcome"), proof, Nil)])[0].launchType
        == "PROOF"
    )
    assert soap.scheduleCampaignLaunch(at("Welcome"), Nil, Nil, datetime.now(UTC) + timedelta(1))
    assert [message.to for message in soap.account.outbox[6:]] == [ADA, BOB]


def drive_lists(soap):
    contacts, pets, rows = at("CONTACTS"), at("PETS"), data("EMAIL_ADDRESS_", [BOB], ["bad"])
    counts = soap.mergeListMembers(contacts, rows, merge_rule())
    assert (counts.insertCount, counts.rejectedCount, counts.totalCount) == (1, 1, 2)
    good, bad = soap.mergeListMembersRIID(contacts, rows, merge_rule())
    assert bad.errorMessage == "Record 1 = Bad Email Format\r\n"
    riid = str(good.recipientId)
    assert cells(soap.retrieveListMembers(contacts, "EMAIL_ADDRESS", ["RIID_"], [BOB])) == [[riid]]
    assert soap.createProfileExtensionTable(pets, fields("PET"), contacts)
    soap.mergeIntoProfileExtension(
        pets, data("RIID_ PET", [riid, "cat"]), "RIID", True, "REPLACE_ALL"
    )
    assert cells(soap.retrieveProfileExtensionRecords(pets, "RIID", ["PET"], [riid])) == [["cat"]]
    assert soap.deleteProfileExtensionMembers(pets, "EMAIL_ADDRESS", [BOB])[0].success
    assert [each.success for each in soap.deleteListMembers(contacts, "RIID", [riid] * 2)] == [
        True,
        False,
    ]


def drive_tables(soap):
    plain, keyed, rows = (
        at("PLAIN", "Shop"),
        at("KEYED", "Shop"),
        data("K V", ["1", "a"], ["2", "b"]),
    )
    assert soap.createFolder("Shop")
    assert [folder.name for folder in soap.listFolders()] == ["Main", "Shop"]
    assert soap.createTable(plain, fields("K", "V"))
    assert soap.createTableWithPK(keyed, fields("K", "V"), ["K"])
    assert soap.mergeTableRecords(plain, rows, ["K"]).insertCount == 2
    assert soap.mergeTableRecordsWithPK(keyed, rows, True, "REPLACE_ALL").insertCount == 2
    assert soap.deleteTableRecords(keyed, "K", ["1"])[0].success
    assert cells(soap.retrieveTableRecords(keyed, "K", ["V"], ["1", "2"])) == [["b"]]
    assert soap.truncateTable(plain)
    assert soap.account.rows("PLAIN") == []
    assert soap.deleteTable(plain)
    assert soap.deleteFolder("Shop")
    assert list(soap.account.tables) == ["ORDERS"]


def drive_content(soap):
    folder = f"{LIBRARY}/spring"
    page, logo = at("page.htm", folder), at("logo.png", folder)
    assert soap.createContentLibraryFolder(folder)
    assert [each.path for each in soap.listContentLibraryFolders(LIBRARY, True)] == [folder]
    assert soap.createDocument(page, "old", "UTF_8")
    assert soap.setDocumentContent(page, "<p>é</p>")
    assert soap.getDocumentContent(page).content == "<p>é</p>"
    assert soap.setDocumentImages(page, [{"image": b"\xff\0", "imageName": "a.png"}])
    assert soap.getDocumentImages(page)[0].image == b"\xff\0"
    assert soap.deleteDocument(page)
    assert soap.createContentLibraryItem(logo, "png", {"item": b"old"})
    assert soap.setContentLibraryItem(logo, "png", {"item": b"new"})
    # These two are in the guide and the schema, but have no binding in the WSDL.
    for verb, source, target in (("copy", "logo.png", "a.png"), ("move", "a.png", "b.png")):
        element, parent = (
            soap.client.get_element(f"{{urn:ws.rsys.com}}{verb}ContentLibraryItem"),
            etree.Element("x"),
        )
        element.render(parent, element(at(source, folder), at(target, folder)))
        assert soap.post(etree.tostring(parent[0]).decode()).ok
    assert soap.getContentLibraryItem(at("b.png", folder)).itemData.item == b"new"
    assert soap.deleteContentLibraryItem(logo)
    assert list(soap.account.library.items) == [(folder, "b.png")]
    assert soap.deleteContentLibraryFolder(folder)
    assert not soap.doesContentLibraryFolderExist(folder)
    assert not any(each and each.path for each in soap.listContentLibraryFolders(LIBRARY, True))


def drive_certificate_login(soap):
    assert soap.logout()
    certificates = soap.account.issue_certificates()
    step = soap.service.authenticateServer("api", signed(b"\x80ours"))
    assert recover(certificates, unsigned(step.encryptedClientChallenge)) == b"\x80ours"
    soap.session = soap.service.loginWithCertificate(
        signed(sign(certificates, unsigned(step.serverChallenge))),
        _soapheaders={"AuthSessionHeader": {"authSessionId": step.authSessionId}},
    )
    assert soap.account.open_sessions == 1


def test_zeep_drives_every_operation_in_the_wsdl(soap):
    for drive in (drive_certificate_login, drive_sending, drive_lists, drive_tables, drive_content):
        drive(soap)
    assert soap.driven == {name for name, _ in soap.service}


def test_each_family_of_operations_has_its_own_fault(soap):
    one = [{"recipient": {"emailAddress": ADA}, "optionalData": [{"name": "A", "value": "1"}]}]
    pets = at("LOYALTY"), fields("PET"), at("CONTACTS")
    for call, args, fault, code in [
        (soap.service.login, ("api", "wrong"), "Account", "INVALID_PASSWORD"),
        (soap.service.login, ("nobody", "x"), "Account", "INVALID_USER_NAME"),
        (soap.service.authenticateServer, ("api", [1]), "Account", "CLIENT_CERTIFICATE_NOT_FOUND"),
        (soap.service.listFolders, (), "UnexpectedError", "INVALID_SOAP_HEADER"),
        (soap.createFolder, ("Main",), "Folder", "FOLDER_ALREADY_EXISTS"),
        (soap.triggerCampaignMessage, (at("X"), one), "TriggeredMessage", "CAMPAIGN_NOT_FOUND"),
        (
            soap.triggerCampaignMessage,
            (at("Welcome"), one * 201),
            "TriggeredMessage",
            "RECIPIENT_LIMIT_EXCEEDED",
        ),
        (soap.triggerCustomEvent, ({"eventId": 1}, one), "CustomEvent", "CUSTOM_EVENT_NOT_FOUND"),
        (soap.launchCampaign, (at("Welcome", "X"), Nil, Nil), "Campaign", "FOLDER_NOT_FOUND"),
        (soap.deleteListMembers, (at("X"), "RIID", ["1"]), "List", "LIST_NOT_FOUND"),
        (soap.createProfileExtensionTable, pets, "List", "TABLE_ALREADY_EXISTS"),
        (
            soap.deleteProfileExtensionMembers,
            (at("X"), "RIID", ["1"]),
            "ListExtension",
            "PROFILE_EXTENSION_NOT_FOUND",
        ),
        (soap.createTable, (at("X"), fields("ENDS_")), "Table", "INVALID_FIELD_NAME"),
        (soap.getDocumentContent, (at("X"),), "Document", "DOCUMENT_NOT_FOUND"),
    ]:
        assert fault_of(call, *args) == (f"{fault}Fault", code)


def test_throttling_is_the_padded_faultstring(soap):
    soap.account.limits["listFolders"] = 0
    assert fault_of(soap.listFolders) == (" API_LIMIT_EXCEEDED ", None)


@pytest.mark.parametrize(
    "lose",
    [
        lambda soap: soap.http.cookies.clear(),
        lambda soap: soap.account.expire_tokens(),
        lambda soap: soap.logout(),
    ],
    ids=["no cookie", "idle", "logged out"],
)
def test_a_call_needs_a_live_session_and_its_cookie(soap, lose):
    lose(soap)
    assert fault_of(soap.listFolders) == ("UnexpectedErrorFault", "INVALID_SESSION_ID")


def test_sessions_are_capped_until_one_logs_out(soap):
    soap.account.behaviour.max_sessions = 1
    assert (
        fault_of(soap.service.login, "api", "secret")[0].strip()
        == "MAX_CONCURRENT_SESSIONS_EXCEEDED"
    )
    soap.logout()
    assert soap.service.login("api", "secret")


@pytest.mark.parametrize(
    "body",
    [
        "<login><password>secret</password><username>api</username></login>",
        "<login><username>api</username></login>",
        "<login><username>api</username><password>secret</password><extra/></login>",
        '<login><username xmlns="">api</username><password>secret</password></login>',
        "<authenticateServer><username>api</username><clientChallenge>200</clientChallenge>"
        "</authenticateServer>",
        "<login>",
    ],
)
def test_a_request_that_breaks_the_schema_is_the_clients_fault(body):
    with ResponsysSimulator() as sim:
        sim.add_account("api", "secret")
        response = post_soap(requests, sim.url, body)
    assert response.status_code == 500
    assert "<faultcode>soapenv:Client</faultcode>" in response.text
