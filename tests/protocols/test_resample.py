from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tripcoil_protocols.errors import InputError
from tripcoil_protocols.recordings import Channel, Recording, evenly_sampled


def wave(time_s):
    return np.sin(100 * np.pi * time_s + 0.3)


def sampled(*stretches):
    """Two channels of a unit sine, from pairs of a rate and a number of steps."""
    time_s = np.cumsum([0.0, *(1 / rate for rate, count in stretches for _ in range(count))])
    return Recording(
        channels=(Channel("IA", "A"), Channel("IB", "A")),
        analog=np.column_stack([wave(time_s)] * 2),
        digital_names=("trip",),
        digital=(time_s >= 0.0499)[:, None],
        time_s=time_s,
        rate_hz=None,
    )


def test_an_even_recording_is_returned_as_it_is():
    recording = replace(sampled((50, 10)), rate_hz=50.0)
    assert evenly_sampled(recording) is recording


@pytest.mark.parametrize(
    "stretches",
    [[(1200, 120), (5000, 100), (1200, 60)], [(1190, 50), (1210, 50)], [(600, 60), (1000, 50)]],
)
def test_a_sine_keeps_its_amplitude_and_its_times(stretches):
    recording = sampled(*stretches)
    even = evenly_sampled(recording)
    assert_allclose(np.diff(even.time_s), 1 / even.rate_hz)
    assert even.duration_s == pytest.approx(recording.duration_s, abs=1 / even.rate_hz)
    assert_allclose(even.analog[:, 0], wave(even.time_s), atol=2.5e-3)


def test_the_fastest_rate_is_kept_and_states_never_change_early():
    even = evenly_sampled(sampled((1000, 100), (4000, 100)))
    assert even.rate_hz == 4000
    assert even.time_s[np.argmax(even.digital)] == pytest.approx(0.05)


@pytest.mark.parametrize("gap", [(50, 5), (10, 1), (2000, 1)], ids=["trend", "hole", "lost row"])
def test_trends_and_holes_become_missing(gap):
    even = evenly_sampled(sampled((4000, 200), gap, (4000, 200)))
    end_s = 0.05 + gap[1] / gap[0]
    inside = (even.time_s > 0.0501) & (even.time_s < end_s - 1e-4)
    outside = (even.time_s < 0.0499) | (even.time_s > end_s + 1e-4)
    assert inside.any() and np.isnan(even.analog[inside]).all()
    assert_allclose(even.analog[outside, 0], wave(even.time_s[outside]), atol=1e-6)


def test_no_rms_value_leaks_from_the_edge_of_a_trend():
    recording = sampled((4000, 200), (50, 5), (4000, 200))
    recording.analog[200:206] = 99
    assert np.nanmax(evenly_sampled(recording).analog) < 1.001


def test_a_recording_that_is_all_trend_is_kept():
    assert not np.isnan(evenly_sampled(sampled((10, 20), (5, 20))).analog).any()


def test_a_missing_value_stays_in_its_channel_and_is_not_bridged():
    recording = sampled((1000, 100), (4000, 100))
    recording.analog[30, 0] = np.nan
    even = evenly_sampled(recording)
    assert_allclose(even.time_s[np.isnan(even.analog[:, 0])], np.arange(117, 124) / 4000)
    assert not np.isnan(even.analog[:, 1]).any()


def test_a_grid_too_large_to_hold_is_refused():
    with pytest.raises(InputError, match="over the limit"):
        evenly_sampled(sampled((4000, 20), (1e-5, 1), (4000, 20)))
