import struct
from datetime import UTC, datetime

import comtrade
import numpy as np
import pytest
from numpy.testing import assert_allclose

from tripcoil_protocols.errors import InputError
from tripcoil_protocols.recordings import Channel, limits, read_recording

IA = "1,IA,A,,A,1,0,0,-32767,32767,1,1,P"
CODES = {"BINARY": "h", "BINARY32": "i", "FLOAT32": "f"}


def cfg(
    *,
    first="North,relay,1999",
    analog=(IA,),
    digital=0,
    rates="1\n1000,3",
    start="02/03/2021,10:00:00.000000",
    trigger=None,
    form="ASCII",
    tail="1",
):
    counts = f"{len(analog) + digital},{len(analog)}A,{digital}D"
    states = [f"{n + 1},D{n + 1},,,0" for n in range(digital)]
    return "\n".join(
        [first, counts, *analog, *states, "50", rates, start, trigger or start, form, tail]
    )


def dat(values=(1, 2, 3), form="ASCII", stamps=None):
    stamps = [1000 * n for n in range(len(values))] if stamps is None else stamps
    rows = [(n + 1, stamps[n], value) for n, value in enumerate(values)]
    if form == "ASCII":
        return "".join(f"{n},{stamp},{value}\r\n" for n, stamp, value in rows).encode()
    return b"".join(struct.pack(f"<II{CODES[form]}", *row) for row in rows)


@pytest.fixture
def read(tmp_path):
    def read(data=None, *, code_page="utf-8", **fields):
        (tmp_path / "r.cfg").write_bytes(cfg(**fields).encode(code_page))
        (tmp_path / "r.dat").write_bytes(dat() if data is None else data)
        return read_recording(tmp_path / "r.cfg")

    return read


@pytest.mark.parametrize("form", ["ASCII", *CODES])
def test_each_format_agrees_with_an_independent_reader(read, tmp_path, form):
    values, words = [-300, 7, 12000], [0b1, 1 << 16, 0x8002]
    if form == "ASCII":
        rows = [[n + 1, 0, values[n], *(words[n] >> b & 1 for b in range(17))] for n in range(3)]
        data = "\n".join(",".join(map(str, row)) for row in rows).encode()
    else:
        layout = f"<II{CODES[form]}I"
        data = b"".join(struct.pack(layout, n + 1, 0, values[n], words[n]) for n in range(3))
    ours = read(data, analog=["1,IA,,,A,0.25,-3,0,-32767,32767,1,1,P"], digital=17, form=form)
    theirs = comtrade.load(str(tmp_path / "r.cfg"))
    assert_allclose(ours.analog.T, theirs.analog)
    assert_allclose(ours.digital.T, theirs.status)
    assert_allclose(ours.time_s, theirs.time, rtol=1e-6)
    assert (ours.rate_hz, ours.frequency_hz, ours.warnings) == (1000, 50, ())


@pytest.mark.parametrize(
    ("unit", "ratio", "si", "value"),
    [
        ("kV", "110,0.1,P", "V", 1000),
        ("mA", "1,1,P", "A", 0.001),
        (" A ", "600,5,s", "A", 120),
        ("кА", "1,1,P", "A", 1000),
        ("В", "10000,100,S", "V", 100),
        ("Hz", "600,5,S", "Hz", 1),
    ],
)
def test_values_become_primary_amperes_and_volts(read, unit, ratio, si, value):
    found = read(analog=[f"1,X,,,{unit},1,0,0,-9,9,{ratio}"], code_page="cp1251")
    assert found.channels == (Channel("X", si),)
    assert found.analog[0, 0] == pytest.approx(value)


@pytest.mark.parametrize(
    ("form", "span", "stored", "missing"),
    [
        ("ASCII", "-32767,32767", 99999, True),
        ("ASCII", "-99999,99999", 99999, True),
        ("ASCII", "0,999900", 999999, True),
        ("ASCII", "-32767,32767", "", True),
        ("ASCII", "-200000,200000", 99999, False),
        ("BINARY", "-32768,32767", -32768, True),
        ("BINARY", "-32768,32767", -1, False),
        ("BINARY32", "-9,9", -(2**31), True),
        ("FLOAT32", "-9,9", -3.4028234e38, True),
    ],
)
def test_a_marker_is_missing_unless_it_is_a_fair_value(read, form, span, stored, missing):
    channel = f"1,IA,,,A,1,0,0,{span}"
    found = read(dat([1, stored, 3], form), first="North,1", analog=[channel], form=form, tail="")
    assert_allclose(found.analog[:, 0], [1, np.nan if missing else stored, 3])


def test_a_current_clipped_at_full_scale_is_not_missing(read):
    values = [-25000, -32768, -32768, -21000]
    found = read(dat(values, "BINARY"), analog=["1,IA,,,A,1,0,0,-32768,32767"], form="BINARY")
    assert_allclose(found.analog[:, 0], values)


@pytest.mark.parametrize(
    ("first", "start", "tail", "utc"),
    [
        ("N,1,1999", "02/03/2021,10:00:00.5", "1", (2021, 3, 2, 10, 0, 0, 500000)),
        ("N,1", "02/03/98,10:00:00", "", (1998, 2, 3, 10)),
        ("N,1,1997", "03/25/09,10:00:00.000", "1", (2009, 3, 25, 10)),
        ("N,1,2013", "2021-03-02, 10:00:00", "1\n-5h30,x\n0,0", (2021, 3, 2, 15, 30)),
    ],
)
def test_the_start_is_in_utc(read, first, start, tail, utc):
    expected = datetime(*utc, tzinfo=UTC).timestamp()
    assert read(first=first, start=start, tail=tail).start_ns == int(expected * 1000) * 10**6


@pytest.mark.parametrize(
    ("start", "tail", "step"),
    [("10:00:00.000000", "0.5", 500), ("10:00:00.000000000", "1", 250_000)],
)
def test_stamps_give_the_rate_when_none_is_declared(read, start, tail, step):
    data = dat(stamps=[700, 700 + step, 700 + 2 * step])
    assert read(data, rates="0\n0,3", start=f"02/03/2021,{start}", tail=tail).rate_hz == 4000


def test_several_rates_add_up(read):
    found = read(dat(range(5), stamps=[0] * 5), rates="2\n1000,3\n100,5")
    assert found.rate_hz is None
    assert_allclose(found.time_s, [0, 0.001, 0.002, 0.012, 0.022])


def test_stamps_settle_the_step_between_two_waveform_rates(read):
    stamps = np.append(np.arange(11) * 250, 2500 + np.arange(1, 10) * 1000)
    found = read(dat(range(20), stamps=stamps), rates="2\n4000,10\n1000,20")
    assert_allclose(found.time_s, stamps / 1e6)


def test_lost_rows_leave_a_hole_in_time(read):
    stamps = np.delete(np.arange(30) * 1000, [10, 11])
    found = read(dat(range(28), stamps=stamps), rates="1\n1000,28")
    assert_allclose(found.time_s, stamps / 1e6)
    assert "lost rows: 2" in found.warnings[0]


def test_skew_is_removed(read):
    time_s = np.arange(48) / 1200
    late = 1000 * np.sin(100 * np.pi * (time_s + 400e-6))
    found = read(dat(late), analog=["1,IA,,,A,1,0,400,-1000,1000"], rates="1\n1200,48")
    error = np.abs(found.analog[:, 0] - 1000 * np.sin(100 * np.pi * time_s))
    assert error[1:].max() < 0.1
    assert error[0] < 10


@pytest.mark.parametrize("form", ["ASCII", "BINARY"])
def test_padding_is_not_data(read, form):
    found = read(dat(form=form) + b"\x1a" * 64, form=form, tail="1\n\n\x1a")
    assert (len(found.analog), found.warnings) == (3, ())


@pytest.mark.parametrize("form", ["ASCII", "BINARY"])
def test_a_cut_file_is_read_as_far_as_it_goes(read, form):
    found = read(dat(form=form)[:-4], form=form)
    assert_allclose(found.analog[:, 0], [1, 2])
    assert "cut short" in found.warnings[0]
    assert "3 samples are declared; read 2" in found.warnings[1]


def test_commas_in_names_are_kept(read):
    found = read(first="North, bay 2,relay,2000", analog=[IA.replace("IA", "IA, line")])
    assert (found.station, found.device) == ("North, bay 2", "relay")
    assert found.channels == (Channel("IA, line", "A"),)


def test_a_remark_is_told_from_a_station_that_starts_like_one(read):
    assert read(first="# exported, by hand\n#2 bay,relay,1999").station == "#2 bay"


def test_either_file_finds_the_others_whatever_their_case(tmp_path):
    (tmp_path / "a.b.Cfg").write_text(cfg())
    (tmp_path / "A.b.DAT").write_bytes(dat())
    (tmp_path / "a.b.HDR").write_text("Storm\n")
    for name in ("a.b.Cfg", "A.b.DAT"):
        assert read_recording(tmp_path / name).header == "Storm"


@pytest.mark.parametrize("form", ["ASCII", "BINARY"])
@pytest.mark.parametrize("marker", ["--- file type: {} ---\r\n", "-- FILE TYPE  {} ---\n"])
def test_a_combined_file_is_split_at_its_markers(tmp_path, form, marker):
    parts = {"CFG": cfg(form=form) + "\n", "INF": "", "HDR": "Storm\n", f"DAT {form}": ""}
    text = "".join(marker.format(name) + content for name, content in parts.items())
    (tmp_path / "r.CFF").write_bytes(text.encode() + dat([10, 13, 26], form))
    found = read_recording(tmp_path / "r.CFF")
    assert (found.analog[:, 0].tolist(), found.header) == ([10, 13, 26], "Storm")


@pytest.mark.parametrize(
    ("data", "fields", "message"),
    [
        (
            None,
            {"analog": [IA.replace(",1,0,0", ",x,0,0")]},
            "r.cfg: line 3: the multiplier .* 'x'",
        ),
        (None, {"analog": [IA.replace(",1,0,0", ",0,5,0,0")]}, "r.cfg: line 3: .*decimal commas"),
        (None, {"form": "XML"}, "r.cfg: line 9: the data format is 'XML'"),
        (None, {"digital": 10_000}, "r.cfg: line 2: 10,001 channels"),
        (b"1,0,1\n\n2,1,x\n3,2,1\n", {}, "r.dat: line 3: field 3 is 'x'"),
        (b"1,0,1,5\n", {}, "r.dat: line 1: 4 fields, but the configuration describes 3"),
        (dat(range(9), "FLOAT32"), {"form": "BINARY"}, "r.dat: byte 10: the sample numbers"),
        (dat(stamps=[0, 9, 5]), {"rates": "0\n0,3"}, "r.dat: sample 3: the time does not advance"),
        (b"", {}, "r.dat: the file is empty"),
    ],
)
def test_errors_name_the_file_the_place_and_the_cause(read, data, fields, message):
    with pytest.raises(InputError, match=message):
        read(data, **fields)


def test_an_absent_data_file_is_named(tmp_path):
    (tmp_path / "r.cfg").write_text(cfg())
    with pytest.raises(InputError, match=r"needs r\.dat"):
        read_recording(tmp_path / "r.cfg")


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "r.cff").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="over the limit of 256 MiB"):
        read_recording(tmp_path / "r.cff")


def test_too_many_samples_are_refused(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ANALOG_VALUES", 2)
    with pytest.raises(InputError, match="3 samples are over the limit of 2"):
        read()
