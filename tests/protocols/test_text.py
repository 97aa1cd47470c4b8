import pytest
from hypothesis import given
from hypothesis import strategies as st

from tripcoil_protocols.errors import InputError
from tripcoil_protocols.text import decode, split_lines


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_unicode_is_recognised_with_or_without_a_mark(encoding):
    text = "station: Süd 北 Южная\n"
    assert decode(text.encode(encoding)) == text


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1252", "Süd"),
        ("cp1252", "Subestação São João"),
        ("cp1252", "t (µs)"),
        ("cp1252", "20 °C"),
        ("cp1252", "Größe"),
        ("cp1252", "DÉPART"),
        ("cp1251", "кА"),
        ("cp1251", "А"),
        ("cp1251", "Iа"),
        ("cp1251", "ФИДЕР 7"),
        ("cp1251", "Ток фазы"),
        ("cp866", "кВ"),
        ("cp866", "Ввод 1"),
        ("cp866", "Напряжение"),
        ("gbk", "线路"),
        ("gbk", "220kV母线_Ua"),
        ("gbk", "A相电流"),
        ("cp932", "変電所の送電線で地絡事故が発生しました。遮断器を開放します。"),
    ],
)
def test_a_code_page_is_found_from_very_little_text(encoding, words):
    text = f"1,{words},,,0.25,0,0,-32767,32767\r\n"
    assert decode(text.encode(encoding)) == text


def test_one_cut_character_does_not_spoil_the_rest():
    assert decode("Южная".encode()[:-1] + ",Ввод".encode()) == "Южна\ufffd,Ввод"


def test_a_given_encoding_outranks_the_guess_but_not_a_mark():
    assert decode("Łódź".encode("cp1250"), "cp1250") == "Łódź"
    assert decode("Łódź".encode("utf-8-sig"), "cp1250") == "Łódź"


def test_text_that_is_not_in_the_given_encoding_is_refused_at_its_byte():
    with pytest.raises(InputError, match="byte 1: not valid utf-8"):
        decode("Süd".encode("cp1252"), "utf-8")


@pytest.mark.parametrize("name", ["klingon", "hex"])
def test_an_unknown_encoding_is_named(name):
    with pytest.raises(InputError, match=name):
        decode(b"text", name)


def test_lines_end_only_at_carriage_returns_and_line_feeds():
    assert split_lines("a\r\nb\rc\nd\x85e\r\r\nf") == ["a", "b", "c", "d\x85e", "f"]


@given(st.binary().map(lambda data: b"name" * 80 + data.replace(b"\0", b"")))
def test_some_code_page_fits_any_bytes(data):
    assert decode(data).startswith("name")
