"""Whatever the bytes, reading gives a sound recording or an InputError."""

import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tripcoil_protocols.errors import InputError
from tripcoil_protocols.recordings import evenly_sampled, read_recording, write_comtrade


def combined(rates, form, data):
    return (
        "--- file type: CFG ---\nNorth,relay,2013\n3,2A,1D\n"
        "1,IA,,,kA,0.5,1,90,-32768,32767,400,1,S\n2,VA,,,V,2,0,0,-99999,99999,1,1,P\n"
        f"1,trip,,,0\n50\n{rates}\n02/03/2021,10:00:00.0\n02/03/2021,10:00:00.002\n{form}\n"
        f"1\n+1,+1\n0,0\n--- file type: DAT {form} ---\n"
    ).encode() + data


ROWS = [(n + 1, 1000 * n, 7 * n, -n, n % 2) for n in range(8)]
TEXT = "".join(",".join(map(str, row)) + "\n" for row in ROWS).encode()
SOUND = [
    ("r.cff", combined("2\n1000,4\n2000,8", "ASCII", TEXT)),
    ("r.cff", combined("0\n0,8", "ASCII", TEXT)),
    ("r.cff", combined("1\n1000,8", "BINARY", b"".join(struct.pack("<IIhhH", *r) for r in ROWS))),
    ("r.cff", combined("0\n0,8", "FLOAT32", b"".join(struct.pack("<IIffH", *r) for r in ROWS))),
    ("r.csv", b"Title\nn,time (us),IA (kA),VA,trip\n" + TEXT),
    ("r.csv", b't;IA\nms;A\n0;"1,5"\n0,5;2\n1;3\n1,5;4\n'),
    ("r.csv", b"time,IA\n" + b"".join(b"2021-03-02T10:00:00.00%dZ,1\n" % n for n in range(5))),
    ("r.csv", b"Record Length,3,,-0.001,1,\nSource,CH1,,0,2,\n,,,0.001,3,\n"),
]
TOKENS = b', ; \n \r \t " \0 \x1a - . 0 nan inf 1e308 1e-320 99999 99999999999999999999 \xff\xff'
EDITS = st.tuples(
    st.integers(0, 999),
    st.integers(0, 6),
    st.sampled_from(TOKENS.split(b" ")) | st.binary(max_size=4),
)


def check(path):
    try:
        found = read_recording(path)
    except InputError as error:
        assert str(path) in str(error)
        return
    assert found.analog.shape == (len(found.time_s), len(found.channels))
    assert found.digital.shape == (len(found.time_s), len(found.digital_names))
    assert found.time_s[0] == 0 and (np.diff(found.time_s) > 0).all()
    assert not np.isinf(found.analog).any()
    try:
        even = evenly_sampled(found)
    except InputError:
        return
    write_comtrade(even)


@pytest.mark.filterwarnings("error")
@settings(max_examples=400)
@given(st.sampled_from(SOUND), st.lists(EDITS, max_size=4))
def test_damage_raises_nothing_but_an_input_error(tmp_path_factory, sound, edits):
    name, content = sound[0], bytearray(sound[1])
    for place, length, replacement in edits:
        at = place * len(content) // 1000
        content[at : at + length] = replacement
    path = tmp_path_factory.getbasetemp() / name
    path.write_bytes(content)
    check(path)


@pytest.mark.filterwarnings("error")
@given(st.sampled_from(["r.cff", "r.csv"]), st.binary())
def test_noise_raises_nothing_but_an_input_error(tmp_path_factory, name, content):
    path = tmp_path_factory.getbasetemp() / name
    path.write_bytes(content)
    check(path)
