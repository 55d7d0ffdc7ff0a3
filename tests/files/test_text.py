import os

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pumpsched.errors import InputError
from pumpsched.files.text import decode, decode_leniently, read_bytes

WESTERN = "[TITLE]\r\nEstação elevatória, 5 €\n"


@pytest.mark.parametrize(
    "codec",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"],
)
def test_unicode_with_and_without_a_mark(codec):
    assert decode(WESTERN.encode(codec), "f") == (WESTERN, codec)


@pytest.mark.parametrize(
    ("codec", "words"),
    [
        *(("cp1252", words) for words in ("Estação", "Größe ÄÖÜ", "€", "m³/h ±°", "——••——")),
        *(("cp1251", words) for words in ("Насос", "НАСОС", "Время;Цена (руб/кВтч)")),
        ("koi8-r", "Насосная станция"),
        ("cp1253", "Αντλιοστάσιο και δεξαμενή"),
        ("cp1255", "תחנת שאיבה"),
        ("cp1256", "محطة الضخ"),
        ("cp874", "สถานีสูบน้ำ"),
        ("gb18030", "一号泵站供水管网"),
        ("big5", "一號抽水站供水管網"),
        ("cp932", "配水池とポンプ場"),
        ("cp949", "배수지와 펌프장"),
    ],
)
def test_legacy_code_pages(codec, words):
    text = f"[TITLE]\n{words}\n[END]\n"
    assert decode(text.encode(codec), "f") == (text, codec)


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(st.lists(st.integers(32, 255), max_size=30))
def test_legacy_text_encodes_back_to_the_same_bytes(values):
    data = bytes([65, *values])
    text, codec = decode(data, "f")
    assert text.encode(codec) == data


def test_a_given_encoding_is_used_and_checked():
    assert decode("Łódź".encode("cp1250"), "f", "windows-1250") == ("Łódź", "cp1250")
    with pytest.raises(InputError, match="not utf-8 text at byte 1"):
        decode(b"a\xe9b", "f", "utf-8")
    with pytest.raises(InputError, match="not an encoding"):
        decode(b"a", "f", "klingon")


def test_binary_is_refused_but_padding_is_not():
    with pytest.raises(InputError, match="f: this is not a text file"):
        decode(bytes(range(256)) * 4, "f")
    assert decode(b"[END]\n" + bytes(5000), "f")[0].startswith("[END]\n")


def test_a_stray_byte_in_utf8_is_mended():
    assert decode_leniently("réseau Näf".encode() + b" caf\xe9", "f") == "réseau Näf café"


def test_files_that_cannot_be_read(tmp_path):
    (tmp_path / "big").write_bytes(b"12345")
    assert read_bytes(tmp_path / "big", limit=5) == b"12345"
    cases = {
        "big": "larger than the limit",
        "none": "no such file",
        "": "a folder",
        "a\0": "cannot",
    }
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "pipe")
        cases["pipe"] = "not an ordinary file"
    for name, message in cases.items():
        with pytest.raises(InputError, match=message):
            read_bytes(tmp_path / name, limit=4)
