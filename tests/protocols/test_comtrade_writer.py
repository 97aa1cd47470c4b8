from dataclasses import replace
from datetime import datetime

import comtrade
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tripcoil_protocols.recordings import Channel, Recording, read_recording, write_comtrade


def recording(count=40, rate_hz=4000.0, digital=19):
    random = np.random.default_rng(1)
    return Recording(
        channels=(Channel("IA", "A"), Channel("Uа шин", "V")),
        analog=random.normal(0, 1e4, (count, 2)),
        digital_names=tuple(f"trip {n}" for n in range(digital)),
        digital=random.random((count, digital)) > 0.5,
        time_s=np.arange(count) / rate_hz,
        rate_hz=rate_hz,
        frequency_hz=50,
        start_ns=1_614_679_200_000_250_000,
        trigger_s=0.005,
        station="North",
        device="feeder1",
    )


@pytest.fixture
def save(tmp_path):
    def save(written):
        for name, content in zip(("r.cfg", "r.dat"), write_comtrade(written), strict=True):
            (tmp_path / name).write_bytes(content)
        return tmp_path / "r.cfg"

    return save


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("digital", [0, 16, 19])
def test_an_independent_reader_agrees(save, digital):
    written = recording(digital=digital)
    found = comtrade.load(str(save(written)))
    assert found.analog_channel_ids == ["IA", "Uа шин"]
    assert_allclose(np.transpose(found.analog), written.analog, rtol=1e-6)
    assert [list(states) for states in found.status] == written.digital.T.tolist()
    assert_allclose(found.time, written.time_s, rtol=1e-6)
    assert found.start_timestamp.replace(tzinfo=None) == datetime(2021, 3, 2, 10, 0, 0, 250)
    assert found.trigger_time == pytest.approx(0.005)


def test_missing_values_survive_a_round_trip(save):
    written = recording()
    written.analog[3:9, 0] = written.analog[:, 1] = np.nan
    found = read_recording(save(written))
    assert_allclose(found.analog, written.analog, rtol=1e-6)
    assert_array_equal(found.digital, written.digital)
    assert (found.start_ns, found.trigger_s, found.rate_hz) == (written.start_ns, 0.005, 4000)


def test_a_day_at_one_hertz_does_not_overflow_the_stamps(save):
    path = save(recording(count=86_400, rate_hz=1.0))
    path.write_bytes(path.read_bytes().replace(b"\r\n1\r\n1,86400", b"\r\n0\r\n0,86400"))
    assert read_recording(path).duration_s == pytest.approx(86_399)


def test_names_cannot_break_the_format(save):
    channels = (Channel("I,A\r\n2", "A"), Channel("V\x1a\u2028B", "p,u"))
    path = save(replace(recording(), channels=channels, station="a,b\n", start_ns=None))
    assert comtrade.load(str(path)).station_name == "a b"
    assert read_recording(path).channels == (Channel("I A 2", "A"), Channel("V B", "p u"))
