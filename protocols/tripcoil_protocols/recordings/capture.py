"""Network captures: Sampled Values become analog channels, and GOOSE beside them digital ones."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from tripcoil_protocols.errors import InputError
from tripcoil_protocols.frames import Frame, FrameError
from tripcoil_protocols.iec61850 import LE_CHANNELS, LE_CURRENTS, RATES_HZ, goose, steps
from tripcoil_protocols.iec61850.gathering import Gatherer, Reading, Seconds
from tripcoil_protocols.iec61850.pcap import captured_frames
from tripcoil_protocols.iec61850.sv import Decoder, Traits
from tripcoil_protocols.recordings.limits import check_size
from tripcoil_protocols.recordings.recording import Channel, Recording

_NOMINAL_HZ = {4000: 50.0, 12800: 50.0, 5760: 60.0, 15360: 60.0}
"""The other rates serve both frequencies."""
_PACE_TOLERANCE = 0.05
_LAST_TIME_S = 2**32


@dataclass
class _Stream:
    name: str
    width: int
    asdus: list[tuple[Traits, int, bytes, float]] = field(default_factory=list)
    """Traits, count, sample and time of day."""

    def channels(self, prefix: str) -> list[Channel]:
        if self.width != len(LE_CHANNELS):
            return [Channel(f"{prefix}CH{n + 1}") for n in range(self.width)]
        return [Channel(prefix + name, "A" if name[0] == "I" else "V") for name in LE_CHANNELS]


def read_capture(data: bytes, rate_hz: float | None) -> Recording:
    warnings: list[str] = []
    streams, messages = _sort(data, warnings)
    if not streams:
        raise InputError(_without_samples(messages, warnings))
    if rate_hz is not None and not (rate_hz % 1 == 0 and 1 <= rate_hz <= 65536):
        raise InputError(f"{rate_hz:g} Hz is not a rate of Sampled Values")
    rates = {each.name: int(rate_hz or _rate(each)) for each in streams}
    rate = Counter(rates.values()).most_common(1)[0][0]
    if not rate:
        raise InputError("neither smpCnt nor the capture's times show a standard rate: give --rate")
    for name in (name for name, own in rates.items() if own != rate):
        warnings.append(f"{name} is left out, as its rate is not {rate} Hz")
    kept, seconds = [each for each in streams if rates[each.name] == rate], Seconds()
    placed = [_place(each, rate, seconds, warnings, alone=len(kept) == 1) for each in kept]
    first = min(frames[0].first_index for frames in placed)
    length = max(frames[-1].first_index + len(frames[-1].samples) for frames in placed) - first
    check_size(length, sum(each.width for each in kept))
    analog = np.hstack([_rows(frames, first, length) for frames in placed])
    time_s = np.arange(length) / rate
    digital = _states(messages, first / rate + time_s, analog.shape[1])
    prefixes = [f"{each.name}." if len(streams) > 1 else "" for each in kept]
    return Recording(
        channels=tuple(c for each, p in zip(kept, prefixes, strict=True) for c in each.channels(p)),
        analog=analog,
        digital_names=tuple(digital),
        digital=np.array(list(digital.values()), bool).reshape(len(digital), length).T,
        time_s=time_s,
        rate_hz=float(rate),
        frequency_hz=_NOMINAL_HZ.get(rate),
        start_ns=first * 10**9 // rate,
        device=", ".join(each.name for each in kept),
        warnings=tuple(warnings),
    )


def _sort(
    data: bytes, warnings: list[str]
) -> tuple[list[_Stream], list[tuple[goose.Message, float]]]:
    streams: dict[tuple[str, bool], _Stream] = {}
    messages = []
    odd: set[str] = set()

    def choose(traits: Traits) -> tuple[_Stream, Traits] | None:
        name, width = traits.sv_id + "-test" * traits.test, len(traits.usable)
        if width:
            stream = streams.setdefault((traits.sv_id, traits.test), _Stream(name, width))
            if width == stream.width:
                return stream, traits
        odd.add(f"{name}: samples that are not its usual pairs of value and quality are left out")
        return None

    decoder = Decoder(choose)
    for frame, wall_s in captured_frames(data, warnings):
        try:
            if not 0 <= wall_s < _LAST_TIME_S:
                raise FrameError
            asdus = decoder.asdus(frame)
        except FrameError:
            odd.add("damaged or cut frames are left out")
            continue
        for (stream, traits), at, sample in asdus:
            stream.asdus.append((traits, frame[at] << 8 | frame[at + 1], frame[sample], wall_s))
        if not asdus and (message := goose.decode(frame)):
            messages.append((message, wall_s))
    warnings += sorted(odd)
    return [streams[key] for key in sorted(streams)], messages


def _without_samples(messages: list[tuple[goose.Message, float]], warnings: list[str]) -> str:
    blocks = Counter(message.gocb_ref for message, _ in messages)
    found = ", ".join(f"{count} of {name}" for name, count in sorted(blocks.items())[:10])
    only = f", only GOOSE messages: {found}" if blocks else ""
    return "; ".join([f"the capture holds no Sampled Values{only}", *warnings])


def _rate(stream: _Stream) -> int:
    """Where the count wraps, or else the standard rate nearest to its pace. 0 if neither tells."""
    counts, times = np.array([(count, wall_s) for _, count, _, wall_s in stream.asdus]).T
    top = int(counts.max()) + 1
    if top in RATES_HZ and ((counts[:-1] == top - 1) & (counts[1:] == 0)).any():
        return top
    advances, spells = np.diff(counts), np.diff(times)
    steady = (np.abs(advances) < 100) & (spells < 0.1)
    pace = advances[steady].sum() / max(spells[steady].sum(), 1e-9)
    rate = min((each for each in RATES_HZ if each >= top), key=lambda n: abs(n - pace), default=0)
    return rate if abs(pace - rate) <= _PACE_TOLERANCE * rate else 0


def _place(
    stream: _Stream, rate: int, seconds: Seconds, warnings: list[str], *, alone: bool
) -> list[Frame]:
    """The stream's frames in order and apart, with indices that count from 1970."""
    frames: list[Frame] = []
    notes: dict[str, None] = {}
    gatherer = Gatherer(rate, rate, seconds, frames.append, lambda _, note: notes.setdefault(note))
    scale = steps(stream.width, LE_CURRENTS)
    if stream.width != len(LE_CHANNELS):
        scale = (1.0,) * stream.width
        notes["its data set is not that of 9-2LE, so its values are counts, not A and V"] = None
    readings: dict[Traits, Reading] = {}
    for traits, count, sample, wall_s in stream.asdus:
        if traits not in readings:
            readings[traits] = gatherer.reading(traits, scale, local_clock=True)
        gatherer.add(readings[traits], count, sample, wall_s, wall_s)
    gatherer.flush()
    if not frames:
        raise InputError(f"{stream.name}: {'; '.join(notes)}")
    dated = next((each for each in frames if each.synchronised), None)
    if dated:
        shift = (dated.time_ns * rate + 10**9 // 2) // 10**9 - dated.first_index
    else:
        shift = round(stream.asdus[0][3] * rate) - frames[0].first_index
    if not (alone or all(each.synchronised for each in frames)):
        notes["it is not synchronised, so its angles cannot be compared with others"] = None
    if any(traits.test for traits in readings):
        notes["it is flagged as test data"] = None
    placed, end = [], frames[0].first_index + shift
    resumes = end
    for frame in frames:
        start = frame.first_index + shift
        if start < resumes:
            # One row stays invalid, so that the two runs are not spliced.
            resumes = end + 1
            notes["its count went back, and what overlaps is left out"] = None
        if len(samples := frame.samples[max(0, resumes - start) :]):
            placed.append(Frame(samples, max(start, resumes)))
            resumes = end = start + len(frame.samples)
    if missing := end - placed[0].first_index - sum(len(each.samples) for each in placed):
        notes[f"{missing:,} samples are missing"] = None
    warnings += [f"{stream.name}: {note}" for note in notes]
    return placed


def _rows(frames: list[Frame], first: int, length: int) -> NDArray[np.float64]:
    rows = np.full((length, frames[0].samples.shape[1]), np.nan)
    for each in frames:
        rows[each.first_index - first :][: len(each.samples)] = each.samples
    return rows


def _states(
    messages: list[tuple[goose.Message, float]], wall_s: NDArray[np.float64], analog: int
) -> dict[str, NDArray[np.bool_]]:
    """Each binary entry, as of when its messages were captured. It is off until the first."""
    changes: dict[str, list[tuple[float, bool]]] = {}
    for message, at_s in messages:
        for entry in range(1, len(message.entries) + 1):
            if state := message.state(entry):
                name = f"{message.gocb_ref}{'-test' * message.simulated}#{entry}"
                changes.setdefault(name, [(-np.inf, False)]).append((at_s, bool(state.value)))
    check_size(len(wall_s), analog, len(changes))
    states = {}
    for name, seen in changes.items():
        times, values = zip(*sorted(seen, key=lambda each: each[0]), strict=True)
        states[name] = np.array(values)[np.searchsorted(times, wall_s, side="right") - 1]
    return states
