"""A bench's line to a running relay: it stands in for the merging units, and hears the relay."""

import asyncio
import contextlib
import json
import time
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from paho.mqtt.client import topic_matches_sub

from tripcoil.model import unknown
from tripcoil.settings.connection import broker_for
from tripcoil.settings.process_bus import bus_users
from tripcoil.settings.station import Settings
from tripcoil.settings.streams import MqttStream, RingStream, SampleStream
from tripcoil.settings.topics import Topics
from tripcoil_protocols import frames
from tripcoil_protocols.addresses import Address
from tripcoil_protocols.errors import InputError
from tripcoil_protocols.frames import Frame
from tripcoil_protocols.mqtt.lean import LeanClient

if TYPE_CHECKING:
    from tripcoil.bench.bus_link import BusLink

FRAME_S = 0.005
SERVER_LEAD_S = 0.3
"""A Modbus device is served this long before its first sample, for the relay to connect."""
NEWS: tuple[str, ...] = ("events/#", "status/#")

Listener = Callable[[list[str], Any], None]
"""Takes a topic's levels under the station's root, and the payload."""


def sample_stream(settings: Settings, file: Path, name: str) -> SampleStream:
    streams = {
        key: each for key, each in settings.streams.items() if isinstance(each, SampleStream)
    }
    if name not in streams:
        raise InputError(f"{file}: {unknown('waveform stream', name, streams)}")
    return streams[name]


class Link:
    def __init__(self, settings: Settings, listener: Listener) -> None:
        self.topics = Topics(settings)
        self.client = LeanClient(self._hear)
        self.stand_ins: dict[str, Callable[[Frame], None]] = {}
        """For the streams that do not go through the broker."""
        self._bus: BusLink | None = None
        self._by_goose: set[str] = set()
        self._listener = listener

    def send(self, stream: str, frame: Frame) -> None:
        if self._bus:
            self._bus.note(stream, frame)
        if stream in self.stand_ins:
            self.stand_ins[stream](frame)
        else:
            self.client.publish(self.topics.samples(stream), frames.encode(frame))

    def join(self, bus: "BusLink", heard: Sequence[str]) -> None:
        """What the relay says by GOOSE is then heard that way, and not through the broker too."""
        root = self.topics.root

        def hear(topic: str, message: Any) -> None:
            if any(topic_matches_sub(f"{root}/{each}", topic) for each in heard):
                self._tell(topic, message)

        self._bus, self._by_goose = bus, bus.subscribe(hear)

    def _tell(self, topic: str, message: Any) -> None:
        self._listener(topic.removeprefix(f"{self.topics.root}/").split("/"), message)

    def _hear(self, topic: bytes, payload: bytes, retained: bool) -> None:
        try:
            message = json.loads(payload)
        except ValueError:
            return
        if (name := topic.decode(errors="replace")) not in self._by_goose:
            self._tell(name, message)


@contextlib.asynccontextmanager
async def open_link(
    settings: Settings,
    file: Path,
    streams: Mapping[str, Sequence[float]],
    listener: Listener,
    heard: Sequence[str] = NEWS,
) -> AsyncIterator[Link]:
    """`streams` gives each channel's full scale, which a Modbus ring needs for its integers.

    `heard` are the topics for the listener. A failure of the broker or of a network interface
    raises InputError.
    """
    link = Link(settings, listener)
    async with contextlib.AsyncExitStack() as stack:
        for name, full_scales in streams.items():
            if isinstance(stream := settings.streams[name], RingStream):
                link.stand_ins[name] = await _serve_ring(stack, settings, file, stream, full_scales)
        if link.stand_ins:
            await asyncio.sleep(SERVER_LEAD_S)
        if bus_users(settings):
            from tripcoil.bench.bus_link import BusLink

            bus = BusLink(settings, file, stack)
            link.stand_ins |= {name: partial(bus.send, name) for name in bus.streams}
            sampled = [name for name in streams if name in bus.streams]
            for name in sampled:
                bus.connect(name)
            if sampled or not settings.mqtt:
                link.join(bus, heard)
        if not (settings.mqtt or any(isinstance(settings.streams[n], MqttStream) for n in streams)):
            yield link
            return
        broker = broker_for(settings, file)
        try:
            await link.client.connect(broker, [f"{link.topics.root}/{each}" for each in heard])
            async with asyncio.TaskGroup() as tasks:
                watching = tasks.create_task(link.client.watch())
                yield link
                watching.cancel()
        except (OSError, ExceptionGroup) as error:
            cause = error.exceptions[0] if isinstance(error, ExceptionGroup) else error
            if not isinstance(cause, OSError):
                raise cause from None
            message = f"the broker at {broker.address}: {str(cause) or 'no answer'}"
            raise InputError(f"{file}: mqtt.url: {message}") from None


async def _serve_ring(
    stack: contextlib.AsyncExitStack,
    settings: Settings,
    file: Path,
    stream: RingStream,
    full_scales: Sequence[float],
) -> Callable[[Frame], None]:
    from tripcoil_protocols.modbus.ring import RingDevice
    from tripcoil_protocols.modbus.server import RegisterServer

    place = f"{file}: devices.{stream.device}.url"
    address = settings.devices[stream.device].port.target
    if not isinstance(address, Address):
        raise InputError(f"{place}: only a TCP device can be stood in for")
    # The relay catches up on half a ring at most, which should hold all that it would accept.
    depth_s = max(1, 2 * stream.max_age_s)
    depth = min(round(depth_s * stream.sample_rate_hz), 60_000 // len(full_scales))
    device = RingDevice(stream.sample_rate_hz, full_scales, depth)
    server = RegisterServer(address, device.read)
    try:
        await server.serve_forever(background=True)
    except RuntimeError:
        raise InputError(f"{place}: cannot listen on {address} in the device's place") from None
    stack.push_async_callback(server.shutdown)
    return device.write


async def in_real_time(
    rate_hz: float, total: int | None = None
) -> AsyncIterator[tuple[range, int]]:
    """Each frame's sample numbers and start time, once its last sample would have been taken."""
    size = max(1, round(FRAME_S * rate_hz))
    start, start_ns, index = time.monotonic(), time.time_ns(), 0
    # As a merging unit's do, the samples fall on a grid that starts at the second.
    early_ns = start_ns % round(FRAME_S * 1e9)
    start, start_ns = start - early_ns / 1e9, start_ns - early_ns
    while total is None or index < total:
        end = index + size if total is None else min(index + size, total)
        await asyncio.sleep(start + end / rate_hz - time.monotonic())
        yield range(index, end), start_ns + round(index * 1e9 / rate_hz)
        index = end
