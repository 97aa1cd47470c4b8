import numpy as np
import pytest
from numpy.testing import assert_allclose

from tripcoil_protocols.errors import InputError
from tripcoil_protocols.recordings import Channel, read_recording


@pytest.fixture
def read(tmp_path):
    def read(text, code_page="utf-8", **options):
        (tmp_path / "r.csv").write_bytes(text.encode(code_page))
        return read_recording(tmp_path / "r.csv", **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "time,IA (A)\n0,1500\n0.001,-250\n0.002,0\n",
        "Feeder 1, north\n\nSamples,3\nt [ms],IA [kA]\n0,1.5\n1,-0.25\n2,0\nEnd of data\n",
        "Time;IA\nµs;kA\n0;1,5\n1000;-0,25\n2000;0\n",
        "sep=;\r\nZeit/ms;IA/A;\r\n0;1.500,0;\r\n;;\r\n1;-250,0;\r\n2;0;\r\n",
        '"time_ms","IA_kA"\n"0","1,5"\n"1","-0,25"\n"2","0"\n',
        "Время, мс\tIA, кА\r0\t1,5\r1\t−0,25\r2\t0\r",
        "时间（ms）,IA（kA）\n0,１．５\n1,-0.25\n2,0\n",
        "t (ms),IA (kA)\n-,-\n0,1.5\n1,-0.25\n2,0\n",
        "# time IA(A)\n 0.000  1500\n 0.001  -250\n 0.002  0\n",
        ",time,IA (A),note\n0,5.000,1500,ok\n1,5.001,-250,ok\n2,5.002,0,ok\n",
        "stamp,IA (A)\n23:59:59.999,1500\n00:00:00,-250\n00:00:00.001,0\n",
    ],
)
@pytest.mark.parametrize("code_page", ["utf-8", "utf-16"])
def test_many_layouts_give_one_recording(read, text, code_page):
    found = read(text, code_page)
    assert (found.channels, found.rate_hz) == ((Channel("IA", "A"),), 1000)
    assert_allclose(found.analog[:, 0], [1500, -250, 0])


def test_a_phase_letter_is_not_taken_for_a_unit(read):
    found = read("t,I_A,V(a),I(A)\n0,1,2,3\n0.001,1,2,3\n")
    assert [channel.name for channel in found.channels] == ["I_A", "V(a)", "I(A)"]


@pytest.mark.parametrize(
    ("heading", "stamp"),
    [("time", "2021-03-02T11:00:00.00{}+01:00"), ("date,time", "02.03.2021,10:00:00.00{}")],
)
def test_dates_give_the_start(read, heading, stamp):
    found = read(f"{heading},IA\n" + "".join(f"{stamp.format(n)},1\n" for n in range(4)))
    assert (found.start_ns, found.rate_hz) == (1_614_679_200 * 10**9, 1000)


def test_a_date_that_reads_both_ways_is_not_guessed(read):
    found = read("time,IA\n02/03/2021 10:00:00.000,1\n02/03/2021 10:00:00.001,1\n")
    assert found.start_ns is None
    assert "no certain date" in found.warnings[0]


def test_tektronix_settings_stand_beside_the_samples(read):
    found = read("Record Length,3,,-0.001,1,\nSource,CH2,,0.000,2,\nVertical Units,A,,0.001,3,\n")
    assert (found.channels, found.trigger_s) == ((Channel("CH2", "A"),), 0.001)
    assert_allclose(found.analog[:, 0], [1, 2, 3])


@pytest.mark.parametrize(
    ("rate_hz", "style"), [(960, ".6f"), (3840, ".4f"), (960, ".3f"), (4800, ".3f"), (7680, "g")]
)
def test_the_rate_is_fitted_to_rounded_times(read, rate_hz, style):
    rows = "".join(f"{n / rate_hz:{style}},1\n" for n in range(2000))
    assert read("time,IA\n" + rows).rate_hz == rate_hz


def test_one_lost_row_is_not_mistaken_for_rounding(read):
    kept = np.delete(np.arange(200), 90)
    found = read("time,IA\n" + "".join(f"{n / 1000},1\n" for n in kept))
    assert found.rate_hz is None
    assert_allclose(found.time_s, kept / 1000)


def test_empty_cells_are_missing(read):
    found = read("time,IA,IB\n0,,\n0.001,#N/A,2\n0.002,3,9.9e37\n0.003,4,5\n")
    assert_allclose(found.analog.T, [[np.nan, np.nan, 3, 4], [np.nan, 2, np.nan, 5]])


def test_a_given_rate_stands_in_for_a_time_column(read):
    found = read("1,2\n3,4\n", rate_hz=4000)
    assert (found.analog.tolist(), found.duration_s) == ([[1, 2], [3, 4]], 0.00025)


def test_a_cut_last_row_is_dropped(read):
    found = read("time,IA,IB\n0,1,2\n0.001,1,2\n0.002,1,2\n0.003,1")
    assert len(found.analog) == 3
    assert "line 5" in found.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("IA,IB\n1,2\n3,4\n", "line 2: no time column"),
        ("time,IA\n0,1\n0.25,2\n0.5,3\n", "line 2: .*unknown unit of time"),
        ('t (ms),IA\n0,"1,500"\n1,"2,250"\n', "line 2: .*'1,500' may mark decimals or thousands"),
        ("t (ms);IA\n0;1,5\n1;2.5\n", "line 3: .*different decimal marks"),
        ("t (ms),IA\n0,0,1,5\n0,5,2,5\n", "line 1: 2 headings stand above 4 columns"),
        ("t (ms),IA\n0,1\n1,oops\n2,3\n3,4\n", "line 3: column 2 is 'oops'"),
        ("t (ms),IA\n0,1\n2,1\n1,1\n", "line 4: the time goes backwards"),
        ("t (ms),IA\n0,1\n1,1\n1,1\n2,1\n", "line 4: the time repeats"),
        ("t (ms),IA\n#VALUE!,1\n1,1\n2,1\n", "line 2: column 1 is '#VALUE!'"),
        ("time,IA\n0 s,1\n1 s,1\n", "line 2: the time column holds text"),
        ("time,IA\n", "line 1: no rows of numbers"),
    ],
)
def test_doubt_and_damage_are_named(read, text, message):
    with pytest.raises(InputError, match=f"r.csv: {message}"):
        read(text)
