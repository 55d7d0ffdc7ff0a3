import zipfile

import pytest

from pumpsched.errors import InputError
from pumpsched.tables import workbook
from pumpsched.tables.numbers import parse_number
from pumpsched.tables.table import Row, parse_table, read_table


@pytest.mark.parametrize("separator", [",", ";", "\t", "|"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_rows_keep_their_lines(separator, end):
    text = 'Title\n\n"a\nb",c,,\n,,\n 1 , "2"\n3,4'.replace(",", separator).replace("\n", end)
    assert parse_table(text, "f").rows == (
        Row(1, ("Title",)),
        Row(3, (f"a{end}b", "c")),
        Row(6, ("1", "2")),
        Row(7, ("3", "4")),
    )


@pytest.mark.parametrize(
    ("text", "number"),
    [
        *[("1,234.5", 1234.5), ("1.234,5", 1234.5), ("1\xa0234,5", 1234.5), ("1'234", 1234)],
        *[("(2.5)", -2.5), ("−2", -2), ("-£2", -2), ("1E-3", 0.001), (",5", 0.5), ("0,125", 0.125)],
        *[(text, None) for text in ("nan", "inf", "1e999", "1_0", "1.2.3", "", "7:00", "1,23,4")],
    ],
)
def test_numbers(text, number):
    assert parse_number(text) == number


@pytest.mark.parametrize(
    ("text", "number"),
    [("a;1,234", 1.234), ("a,1.234", 1.234), ("a;1.234;0,5", 1234), ('a,"1,234",0.5', 1234)],
)
def test_the_rest_of_the_file_settles_a_doubtful_number(text, number):
    table = parse_table(text, "f")
    assert table.number(table.rows[0], 1) == number


def test_workbooks_that_are_refused(tmp_path, monkeypatch):
    path = tmp_path / "book.xlsx"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(2_000_000))
    with pytest.raises(InputError, match="not a readable .xlsx"):
        read_table(path)
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 1_000_000)
    with pytest.raises(InputError, match="unpacks to over the limit of 1 MB"):
        read_table(path)
    path.write_bytes(b"\xd0\xcf\x11\xe0" + bytes(100))
    with pytest.raises(InputError, match="Save it as .xlsx or CSV"):
        read_table(path)
