"""Whole jobs through the typed SOAP operations."""

import pytest

from elqrelay.errors import AnswerLost, NotFound, Refused, Unavailable
from elqrelay.responsys.soap import types as t


@pytest.fixture
def soap(connect, account):
    with connect() as client:
        yield client.soap
    assert (account.logins, account.open_sessions) == (1, 0)


def test_a_table_is_made_filled_read_and_removed(soap):
    table = t.InteractObject("Shop", "STOCK")
    soap.create_folder("Shop")
    soap.create_table_with_pk(table, [t.Field("SKU", "STR500"), t.Field("N", "INTEGER")], ["SKU"])
    data = t.RecordData(["SKU", "N"], [t.Record(["a", "1"]), t.Record(["b", None])])

    assert soap.merge_table_records_with_pk(table, data).insert_count == 2
    assert soap.retrieve_table_records(table, "SKU", ["SKU", "N"], ["a", "b"]).record_data == data
    with pytest.raises(Refused, match="FOLDER_ALREADY_EXISTS"):
        soap.create_folder("Shop")
    assert soap.delete_table(table)
    with pytest.raises(NotFound):
        soap.truncate_table(table)


def test_a_document_and_its_images_come_back_unchanged(soap):
    page, html = t.InteractObject("Main", "page.htm"), '<p>Zoë &amp; co</p>\r\n<img src="a.png">'
    images = [t.ImageData(bytes(range(256)), "a.png")]
    soap.create_document(page, html)
    soap.set_document_images(page, images)
    assert (soap.get_document_content(page).content, soap.get_document_images(page)) == (
        html,
        images,
    )


def test_a_lost_answer_leaves_only_a_write_in_doubt(soap, account):
    account.inject("lost_answer", "listFolders")
    account.inject("lost_answer", "launchCampaign")
    with pytest.raises(Unavailable):
        soap.list_folders()
    with pytest.raises(AnswerLost):
        soap.launch_campaign(t.InteractObject("Main", "Welcome"))
    assert len(account.launches) == 1
