"""Judges a stream, by the frames that were overheard or by what the relay says of it."""

from typing import Any

from tripcoil.remote.doctor.broker import LISTEN_S, Heard, Message
from tripcoil.remote.doctor.finding import Finding
from tripcoil.settings.streams import SampleStream
from tripcoil.settings.topics import Topics
from tripcoil_protocols.frames import Frame, FrameError, decode

PACE_TOLERANCE = 0.05
RATE_TOLERANCE = 1e-5

_REMEDIES = {
    "silent": "Check that the sender runs, and that it sends to where the settings say.",
    "malformed": "Send frames as docs/protocols.md lays them out.",
    "channels": "List in streams.{}.channels every channel that is sent, in its order.",
    "rate": "Set streams.{}.sample_rate_hz to the true rate, or correct the sender.",
    "repeated": "Only one device may send this stream, and its index must count samples.",
    "late": "Check the network, the load on this computer, and both clocks.",
    "retained": "Publish without the retain flag, and clear the retained message.",
    "test": "Stop the test set, or give the bay test_mode: true.",
    "lost": "Check the network and the broker's load. The index must count samples, not frames.",
}


def _problem(name: str, check: str, message: str) -> Finding:
    return Finding("problem", check, f"stream {name}", message, _REMEDIES[check].format(name))


def judge_heard(
    name: str, stream: SampleStream, heard: Heard, topics: Topics
) -> tuple[Finding, list[Frame]]:
    """With the frames, if they are fit to measure."""
    messages = heard.get(name, [])
    if any(each.retained for each in messages):
        return _problem(name, "retained", "the broker holds a retained frame"), []
    if not messages:
        text = f"nothing came on {topics.samples(name)} in {LISTEN_S:g} s"
        if strangers := sorted(heard.keys() - topics.settings.streams.keys()):
            text += f", but frames came for {', '.join(strangers[:5])}"
        remedy = "Check that the sender runs, its topic, and the broker's access list."
        return _problem(name, "silent", text)._replace(remedy=remedy), []
    try:
        decoded = [(each, decode(each.payload)) for each in messages]
    except FrameError as error:
        return _problem(name, "malformed", str(error)), []
    real = [(message, frame) for message, frame in decoded if not frame.test]
    if not real:
        return _problem(name, "test", "every frame is flagged as test data"), []
    if fault := _first_fault(stream, real):
        return _problem(name, *fault), []
    text = f"{len(stream.channels)} channels at {stream.sample_rate_hz:g} Hz"
    return Finding("ok", "stream", f"stream {name}", text), [frame for _, frame in real]


def _first_fault(stream: SampleStream, real: list[tuple[Message, Frame]]) -> tuple[str, str] | None:
    rate_hz, width = stream.sample_rate_hz, len(stream.channels)
    expected, lost = real[0][1].first_index, 0
    for _, frame in real:
        if (count := frame.samples.shape[1]) != width:
            return "channels", f"frames have {count} channels, not {width}"
        if frame.rate_hz is not None and not abs(frame.rate_hz / rate_hz - 1) < RATE_TOLERANCE:
            return "rate", f"frames say {frame.rate_hz:g} Hz, not {rate_hz:g}"
        if frame.first_index < expected:
            return "repeated", "frames overlap, repeat or come out of order"
        lost += frame.first_index - expected
        expected = frame.first_index + len(frame.samples)
    if lost:
        return "lost", f"{lost} samples were lost in {LISTEN_S:g} s"
    pace_hz = _pace_hz(real, rate_hz)
    if pace_hz is None:
        return "silent", "frames come only now and then"
    if abs(pace_hz / rate_hz - 1) > PACE_TOLERANCE:
        return "rate", f"about {float(f'{pace_hz:.2g}'):g} samples come a second, not {rate_hz:g}"
    return None


def _pace_hz(real: list[tuple[Message, Frame]], rate_hz: float) -> float | None:
    """Between the promptest frames of the first and last thirds, which jitter does not move."""
    ends = [(sent.arrival_s, frame.first_index + len(frame.samples)) for sent, frame in real]
    third = max(1, len(ends) // 3)
    (start_s, first), (end_s, last) = (
        min(part, key=lambda end: end[0] - (end[1] - ends[0][1]) / rate_hz)
        for part in (ends[:third], ends[-third:])
    )
    return (last - first) / (end_s - start_s) if end_s - start_s > LISTEN_S / 10 else None


def judge_reported(name: str, before: dict[str, Any], after: dict[str, Any]) -> Finding:
    """By two of the relay's reports, a moment apart, so that old troubles do not count."""
    refused = {
        reason: count - before.get("refused", {}).get(reason, 0)
        for reason, count in after["refused"].items()
        if reason in _REMEDIES
    }
    if any(count > 0 for count in refused.values()):
        reason = max(refused, key=refused.__getitem__)
        return _problem(name, reason, f"the relay refuses frames: {after['trouble']}")
    if not after["up"]:
        return _problem(name, "silent", f"the relay gets nothing: {after['trouble'] or 'silent'}")
    if (lost := after["lost_samples"] - before.get("lost_samples", 0)) > 0:
        return _problem(name, "lost", f"the relay has just lost {lost} samples")
    return Finding("ok", "stream", f"stream {name}", "the relay gets usable frames")
