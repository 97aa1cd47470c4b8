"""Sends a recording to a running relay, in real time and in the form of one of its streams."""

import asyncio
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripcoil.bench.link import NEWS, Listener, in_real_time, open_link, sample_stream
from tripcoil.measurement.source import Source, SourceChannel
from tripcoil.model import SettingError, unknown
from tripcoil.settings.process_bus import captured_names
from tripcoil.settings.station import Settings
from tripcoil_protocols.errors import InputError
from tripcoil_protocols.frames import Frame
from tripcoil_protocols.recordings import Recording, evenly_sampled

ABSENT = "none"
LINGER_S = 0.5
"""For the relay's last events."""
OUTPUTS = ("trip/#", "close/#", "outputs/#")


def stream_samples(
    settings: Settings, file: Path, stream: str, recording: Recording, mapping: Mapping[str, str]
) -> NDArray[np.float32]:
    """The recording at the stream's rate, in its order of channels, and secondary if it is.

    A stream channel takes the recorded channel of its name, unless `mapping` gives another name, a
    position, or "none" for invalid samples. Errors do not name the recording.
    """
    wanted = sample_stream(settings, file, stream)
    chosen = {name.strip().casefold(): source.strip() for name, source in mapping.items()}
    for name in chosen.keys() - {each.casefold() for each in wanted.channels}:
        raise InputError(f"--map: {unknown(f'channel of {stream}', name, wanted.channels)}")
    recording = evenly_sampled(recording, wanted.sample_rate_hz)
    names = captured_names(settings, [stream], [each.name for each in recording.channels])
    analog = [SourceChannel(name) for name in names]
    digital = [SourceChannel(each, digital=True) for each in recording.digital_names]
    source = Source(wanted.sample_rate_hz, (*analog, *digital))
    samples = np.full((len(recording.time_s), len(wanted.channels)), np.nan)
    for n, name in enumerate(wanted.channels):
        given = chosen.get(name.casefold(), name)
        if given.casefold() == ABSENT:
            continue
        by_position = name.casefold() in chosen and given.isdecimal() and int(given) > 0
        try:
            column = source.find(int(given) if by_position else given)
        except SettingError as error:
            hint = f"Choose one with --map {name}=NAME or {name}=POSITION, or give {name}={ABSENT}"
            raise InputError(f"{error.message}\n{hint}") from None
        if column < len(analog):
            samples[:, n] = recording.analog[:, column]
        else:
            samples[:, n] = recording.digital[:, column - len(analog)]
    with np.errstate(over="ignore"):
        return np.asarray(samples / settings.ratios_of(stream), np.float32)


async def play(
    settings: Settings,
    file: Path,
    stream: str,
    samples: NDArray[np.float32],
    listener: Listener,
    *,
    test: bool = False,
) -> None:
    rate_hz = settings.streams[stream].sample_rate_hz
    peaks = np.abs(np.nan_to_num(samples, posinf=0, neginf=0)).max(axis=0)
    scales, heard = {stream: np.maximum(peaks, 1).tolist()}, NEWS
    if not settings.mqtt:
        listener = _outputs_as_events(listener, test=test)
        heard = tuple("test/" * test + each for each in OUTPUTS)
    async with open_link(settings, file, scales, listener, heard) as link:
        async for rows, time_ns in in_real_time(rate_hz, len(samples)):
            block = samples[rows.start : rows.stop]
            link.send(stream, Frame(block, rows.start, time_ns, rate_hz, test=test))
        await asyncio.sleep(LINGER_S)


def _outputs_as_events(listener: Listener, *, test: bool) -> Listener:
    """Without a broker no events come, and all that can be heard is the outputs' GOOSE."""
    states: dict[tuple[str, ...], bool] = {}

    def hear(topic: list[str], message: Any) -> None:
        kind, bay, *rest = topic[test:]
        active = message["close" if kind == "close" else "trip"]
        if active != states.get(tuple(topic), False):
            states[tuple(topic)] = active
            event = {"time": message["time"], "bay": bay, "kind": "output"}
            event |= {"output": rest[0] if kind == "outputs" else kind, "active": active}
            listener(["events", bay], event | ({"test": True} if test else {}))

    return hear
