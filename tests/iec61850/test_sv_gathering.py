"""From Sampled Values frames to the frames that protection takes, on virtual time."""

from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from iec61850.wire import SECOND, asdu, feeder, sv_frame, tshark
from tripcoil.daemon.worker.stream_watch import StreamWatch
from tripcoil.daemon.worker.sv_in import SvIn
from tripcoil.settings.streams import SvStream
from tripcoil_protocols.iec61850 import steps, sv
from tripcoil_protocols.iec61850.gathering import Seconds


class Receiver:
    """Stands in for a worker, and keeps the frames that the stream's watch admits."""

    def __init__(self, rate=4000, seconds=None, clock_error_s=0.0, **keys):
        self.rate, self.clock_error_s, self.frames, self.refused = (
            rate,
            clock_error_s,
            [],
            Counter(),
        )
        stream = SvStream(transport="sv", interface="x", sv_id="MU01", sample_rate_hz=rate, **keys)
        self.watches = {test: StreamWatch(stream, 0) for test in (False, True)}
        bay = SimpleNamespace(now=SimpleNamespace(window=SimpleNamespace(pass_samples=10)))
        watch = SimpleNamespace(refuse=lambda reason, *_: self.refused.update([reason]))
        self.feeds = {"mu": SimpleNamespace(users=[(SimpleNamespace(bay=bay), 0)], watch=watch)}
        self.port = SvIn(self, seconds or Seconds())
        self.port.configure({"mu": stream})

    def take(self, _feed, frame, _now):
        if self.watches[frame.test].admit(frame, self.now, self.wall_s, idle=self.now):
            self.frames.append(frame)

    def receive(self, frame, at_s):
        self.now, self.wall_s = 100 + at_s, SECOND + at_s + self.clock_error_s
        self.port.receive(frame, self.now, self.wall_s)

    def send(self, numbers, *, rate=None, step=0, load_a=300, together=1, header=None, **options):
        """Sample `n` is taken at n / rate, and counted as n + step."""
        rate, numbers = rate or self.rate, list(numbers)
        rows = feeder(np.array(numbers) / rate, load_a)
        asdus = [
            asdu((n + step) % rate, row, **options) for n, row in zip(numbers, rows, strict=True)
        ]
        for n in range(0, len(numbers), together):
            frame = sv_frame(*asdus[n : n + together], **header or {})
            self.receive(frame, numbers[n + together - 1] / rate + 0.001)
        return self

    @property
    def samples(self):
        return np.vstack([frame.samples for frame in self.frames])

    @property
    def runs(self):
        """The lengths of the stretches without a break in the index."""
        indices = np.concatenate([f.first_index + np.arange(len(f.samples)) for f in self.frames])
        return [len(run) for run in np.split(indices, np.flatnonzero(np.diff(indices) != 1) + 1)]


@pytest.mark.parametrize(
    ("rate", "together", "vlan", "refresh"),
    [(4000, 1, None, False), (4800, 2, 7, True), (12800, 8, 0, False), (14400, 6, None, True)],
)
def test_values_index_and_time_run_on_through_the_wrap(rate, together, vlan, refresh):
    numbers = range(rate - 120, rate + 120)
    heard = Receiver(rate).send(numbers, together=together, refresh=refresh, header={"vlan": vlan})
    assert heard.runs == [240]
    assert heard.samples == pytest.approx(feeder(np.array(numbers) / rate), abs=0.006)
    assert heard.frames[12].time_ns == (SECOND + 1) * 10**9


def test_a_frame_is_handed_over_on_the_very_sample_of_a_pass():
    heard = Receiver().send(range(3, 29))
    assert [len(frame.samples) for frame in heard.frames] == [7, 10]
    assert len(heard.send([29]).frames) == 3


@pytest.mark.parametrize(
    ("quality", "usable"),
    [(0x2000, True), (0x00B, True), (0x20B, True)]
    + [(each, False) for each in (0x1, 0x2, 0x3, 0x009, 0x04B, 0x203, 0x400, 0x1000)],
)
def test_bad_quality_spoils_its_own_channel_and_samples_alone(quality, usable):
    heard = Receiver().send(range(13)).send([13, 14], quality=[0, quality, 0, 0, 0, 0, 0, 0])
    invalid = np.argwhere(np.isnan(heard.send(range(15, 20)).samples)).tolist()
    assert invalid == ([] if usable else [[13, 1], [14, 1]])


@pytest.mark.parametrize("flag", [{"header": {"simulated": True}}, {"quality": [0] * 7 + [0x800]}])
def test_flagged_samples_are_kept_apart_from_the_real_ones_among_them(flag):
    heard = Receiver()
    for n in range(20):
        heard.send([n]).send([n], step=1230, load_a=9000, **flag)
    assert [(f.test, abs(f.samples[:, :3]).max() > 500) for f in heard.frames] == [
        (False, False),
        (True, True),
    ] * 2


@pytest.mark.parametrize(
    ("synch", "local_clock", "synchronised"),
    [(0, True, False), (1, False, False), (1, True, True), (7, True, True), (2, False, True)],
)
def test_a_local_clock_counts_only_where_it_is_allowed(synch, local_clock, synchronised):
    (frame,) = Receiver(local_clock=local_clock).send(range(10), synch=synch).frames
    assert (frame.synchronised, frame.time_ns) == (synchronised, SECOND * 10**9 * synchronised)


@pytest.mark.parametrize("error_s", [-0.3, 0.4989, 0.5, 1000.7])
def test_two_streams_get_one_time_however_wrong_our_clock_is(error_s):
    seconds = Seconds()
    near, far = (Receiver(4000, seconds, error_s + delay_s) for delay_s in (0, 0.002))
    for n in range(0, 100, 10):
        near.send(range(n, n + 10))
        far.send(range(n, n + 10))
    assert len(near.frames) == 10
    assert [f.time_ns for f in near.frames] == [f.time_ns for f in far.frames]


@pytest.mark.parametrize("lost", [1, 37, 2500, 4001, 9000])
def test_lost_samples_are_counted_even_beyond_a_second(lost):
    heard = Receiver().send(range(100)).send(range(100 + lost, 200 + lost))
    assert heard.watches[False].lost_samples == lost


def test_a_repeated_frame_is_refused_and_does_no_harm():
    heard = Receiver().send(np.repeat(range(50), 2).tolist())
    assert (heard.runs, heard.refused) == ([50], {"repeated": 50})


@pytest.mark.parametrize("step", [-3, -300, -1500, 3, 1500])
@pytest.mark.parametrize("synch", [0, 2])
def test_a_stepped_count_is_never_spliced_and_the_stream_comes_back(step, synch):
    heard = Receiver().send(range(2000, 2100), synch=synch).send(range(2100, 4000), step=step)
    assert heard.runs[0] == 100
    assert heard.runs[-1] > 500


def test_two_units_with_one_svid_give_no_whole_cycle():
    heard = Receiver()
    for n in range(1000):
        heard.send([n]).send([n], load_a=100)
    assert max(heard.runs) < 10


@pytest.mark.parametrize(("expected", "sent"), [(4000, 4800), (4800, 4000)])
def test_another_rate_is_refused_from_the_first_wrap_until_it_is_put_right(expected, sent):
    heard = Receiver(expected).send(range(3990, 4000), rate=sent)
    heard.send(range(4000, sent + 500), rate=sent)
    assert len(heard.frames) == 1
    assert heard.refused["rate"] == sent - 3500
    assert heard.send(range(3 * expected - 20, 3 * expected + 1500)).runs[-1] > 500


def test_other_streams_are_passed_over_and_a_wrong_width_is_refused():
    heard = Receiver(channels=["IA", "IB", "IC"], current_channels=3)
    assert not heard.send(range(20), sv_id="MU02").refused
    assert heard.send(range(20)).refused == {"channels": 20}
    assert not heard.frames


@settings(max_examples=25)
@given(st.integers(0, 115), st.integers(0, 255), st.integers(14, 200))
def test_a_damaged_frame_does_not_stop_the_stream(place, byte, length):
    heard, frame = Receiver().send(range(10)), bytearray(sv_frame(asdu(10, np.zeros(8))))
    frame[place] = byte
    heard.receive(bytes(frame[:length]), 0.003)
    assert heard.send(range(3990, 4100)).frames[-1].time_ns == SECOND * 10**9 + 1_022_500_000


def test_tshark_reads_the_values_and_flags_that_we_send(tmp_path):
    row = np.array([[1.5, -2, np.nan, 3e6, 6351, -0.01, 0, 0]], np.float32)
    encoded = sv.encode(
        "U7", row, steps(8, 4), [3999], "02:00:00:00:00:01", synchronised=True, test=True
    )
    fields = "svID smpCnt smpSynch reserve1.s_bit meas_value meas_quality.validity"
    (read,) = tshark(tmp_path, list(encoded), *(f"sv.{each}" for each in fields.split()))
    *plain, validity = read.values()
    assert plain == ["U7", "3999", "2", "1", "1500,-2000,0,2147483647,635100,-1,0,0"]
    assert [int(each, 16) for each in validity.split(",")] == [0, 0, 1, 3, 0, 0, 0, 0]
