import pytest

from tests.tools.tables.files import cells, workbook

FIELDS = ("Email", "Company", "Fax", "City")


@pytest.mark.parametrize(
    "content",
    [
        "ada@example.org\n",
        "Ada;ada@example.org\nBo;bo@example.org\n",
        "ada@example.org,Company,Fax\nbo@example.org,Person,Web\n",
        "Ada,\nBo,bo@example.org\nCy,cy@example.org\n",
        "+44 7400 123456,Fax\n+44 7400 123457,Web\n",
        "0035g00000XyZabAAB\n0035g00000Qw7cdAAF\n",
        "2001\n2002\n",
        "C-1001,Oslo\nC-1002,Rome\n",
        workbook([1001, "Oslo"], [1002, "Rome"]),
    ],
)
def test_a_first_row_of_data_stops_the_reading_until_no_header_is_passed(read, content):
    with pytest.raises(ValueError, match=r"looks like data.*--no-header"):
        read(content, FIELDS)
    table = read(content, FIELDS, has_header=False)
    assert (table.header[0], next(table.rows())[0]) == ("#1", 1)


def test_with_no_header_a_blank_column_keeps_its_place_and_a_repeated_row_is_kept(read):
    table = read("a@example.org;;Lee, Jo\n" * 2, has_header=False)
    assert table.header == ["#1", "#2", "#3"]
    assert cells(table) == [["a@example.org", "", "Lee, Jo"]] * 2


def test_a_heading_that_nothing_confirms_is_pointed_out(read):
    assert "Took 'Acme' on line 1 for a heading" in read("Acme\nGlobex\n").notes[0]


@pytest.mark.parametrize(
    ("content", "needed", "header"),
    [
        ("Mail,Kind,Via\na@example.org,Company,Fax\n", "", ["Mail", "Kind", "Via"]),
        ("Mail,Kind,Via\na@x.org,,\nb@x.org,,\n,Company,Fax\n", "", ["Mail", "Kind", "Via"]),
        ("Firm,Kind,Via\nAcme,Company,Fax\n", "Firm", ["Firm", "Kind", "Via"]),
        ("Firm,Kind\nAcme,Company\n", "", ["Firm", "Kind"]),
        ("Company,Fax\nEmail,Note\na@example.org,x\n", "Email", ["Email", "Note"]),
        ("Owner:,me@example.org\nName,Email\nA,a@example.org\n", "Email", ["Name", "Email"]),
        ("Report owner,me@x.org\nName,Email\nA,a@example.org\n", "Email", ["Name", "Email"]),
        ("Mail,2025,2026\na@example.org,1,2\n", "", ["Mail", "2025", "2026"]),
        ("Email,1,2\na@example.org,1,2\n", "Email", ["Email", "1", "2"]),
    ],
)
def test_the_header_is_told_from_titles_and_from_data_that_names_fields(
    read, content, needed, header
):
    assert read(content, FIELDS, needed=needed.__eq__).header == header


def test_records_above_the_header_are_not_left_out_as_a_title(read):
    with pytest.raises(ValueError, match="line 1 looks like data, but the header is below"):
        read("a@example.org,Oslo\nEmail,City\nb@example.org,Rome\n", needed="Email".__eq__)
