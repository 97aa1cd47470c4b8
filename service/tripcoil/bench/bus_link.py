"""The bench on a process bus: it sends Sampled Values, and hears the relay's GOOSE."""

import contextlib
import os
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from tripcoil.relay.goose import GooseSettings
from tripcoil.settings.station import Settings
from tripcoil.settings.streams import SvStream
from tripcoil.settings.topics import Topics
from tripcoil_protocols.errors import InputError
from tripcoil_protocols.frames import Frame
from tripcoil_protocols.iec61850 import GOOSE_ETHERTYPE, sv
from tripcoil_protocols.iec61850.ethernet import Sender, Tap
from tripcoil_protocols.iec61850.goose import Message, Subscriptions
from tripcoil_protocols.timestamps import iso

INTERFACE_VARIABLE = "TRIPCOIL_BENCH_INTERFACE"
"""Names the bench's interface, where that is not the relay's."""

Socket = TypeVar("Socket", Sender, Tap)


class BusLink:
    def __init__(self, settings: Settings, file: Path, stack: contextlib.AsyncExitStack) -> None:
        self._settings, self._file, self._stack = settings, file, stack
        self.streams = {n: s for n, s in settings.streams.items() if isinstance(s, SvStream)}
        used = [bay.streams() for bay in settings.bays.values()]
        self._aligned = {name for names in used if len(names) > 1 for name in names}
        self._senders: dict[str, Sender] = {}
        self._origins: dict[int, int] = {}
        """By rate: the place of the bench's sample 0, in samples since 1970."""
        self._clocks: dict[str, tuple[int, int, float]] = {}
        """By stream: the index, time and rate of its last frame."""
        self._subscriptions = Subscriptions()
        self._publishers: dict[str, tuple[str, str | None, GooseSettings]] = {}
        self._changes: dict[str, tuple[bool, int]] = {}
        """By topic: an output's state, and since when."""

    def connect(self, name: str) -> Sender:
        if name not in self._senders:
            interface = self.streams[name].interface
            self._senders[name] = self._attach(Sender, interface, f"streams.{name}")
        return self._senders[name]

    def send(self, name: str, frame: Frame) -> None:
        stream, sender = self.streams[name], self.connect(name)
        rate_hz = round(stream.sample_rate_hz)
        time_ns = frame.time_ns or time.time_ns()
        dated = (time_ns * rate_hz + 10**9 // 2) // 10**9 - frame.first_index
        origin = self._origins.setdefault(rate_hz, dated)
        if frame.time_ns and abs(dated - origin) > 1:
            origin = self._origins[rate_hz] = dated
        counts = [(origin + frame.first_index + n) % rate_hz for n in range(len(frame.samples))]
        # A stream that no bay aligns with another can safely be dated by the bench's own clock.
        synchronised = frame.synchronised or name not in self._aligned
        for each in sv.encode(
            stream.sv_id,
            frame.samples,
            stream.steps,
            counts,
            sender.mac,
            synchronised=synchronised,
            test=frame.test,
        ):
            if not sender.send(each) and (trouble := sender.mend()):
                raise InputError(f"{self._file}: {trouble}")

    def subscribe(self, hear: Callable[[str, Any], None]) -> set[str]:
        """`hear` gets what the relay would say by MQTT. Returns the topics that this replaces."""
        replaced: set[str] = set()
        places = {}
        for name, bay in self._settings.bays.items():
            if goose := bay.goose:
                places[os.environ.get(INTERFACE_VARIABLE) or goose.interface] = f"bays.{name}.goose"
                for host in bay.hosts or [""]:
                    self._publishers[goose.reference(host)] = name, host or None, goose
                    for test in (False, True):
                        replaced.update(self._topics(name, host or None, goose, test))
        self._subscriptions.wanted = {each.encode() for each in self._publishers}
        tap = partial(Tap, ethertype=GOOSE_ETHERTYPE, receive=partial(self._receive, hear))
        for interface, place in places.items():
            self._attach(tap, interface, place)
        return replaced

    def note(self, stream: str, frame: Frame) -> None:
        """GOOSE gives the time of a change, and the frames sent turn that into an index."""
        rate_hz = self._settings.streams[stream].sample_rate_hz
        time_ns = frame.time_ns or time.time_ns() - round(1e9 * len(frame.samples) / rate_hz)
        self._clocks[stream] = frame.first_index, time_ns, rate_hz

    def _attach(self, make: Callable[[str], Socket], interface: str, place: str) -> Socket:
        attached = make(os.environ.get(INTERFACE_VARIABLE) or interface)
        self._stack.callback(attached.close)
        if trouble := attached.mend():
            raise InputError(f"{self._file}: {place}.interface: {trouble}")
        return attached

    def _topics(self, bay: str, host: str | None, goose: GooseSettings, test: bool) -> list[str]:
        topics = Topics(self._settings, host)
        outputs = [topics.contact(bay, name, test=test) for name in goose.outputs]
        return outputs + [topics.of_bay("signals", bay, name, test=test) for name in goose.signals]

    def _receive(
        self, hear: Callable[[str, Any], None], frame: bytes, arrived: float, _wall_s: float
    ) -> None:
        if not (message := self._subscriptions.take(frame, arrived)):
            return
        bay, host, goose = self._publishers[message.gocb_ref]
        topics = self._topics(bay, host, goose, message.simulated)
        states = [_is_on(message, 1 + n * (1 + goose.quality)) for n in range(len(topics))]
        settings = self._settings.bays[bay]
        signals = dict(zip(settings.goose_signals(), states[len(goose.outputs) :], strict=True))
        operated = [n for n in settings.elements if signals.get(f"{n}.trip")]
        for n, (topic, on) in enumerate(zip(topics, states, strict=True)):
            if n >= len(goose.outputs):
                hear(topic, on)
                continue
            if topic not in self._changes or self._changes[topic][0] != on:
                self._changes[topic] = on, message.time_ns
            since_ns = self._changes[topic][1]
            index, time_ns, rate_hz = self._clocks.get(settings.stream or "", (0, 0, 0.0))
            state = {
                "close" if goose.outputs[n] == "close" else "trip": on,
                "elements": operated * on,
                "index": max(0, index + round((since_ns - time_ns) * rate_hz / 1e9)),
                "time": iso(since_ns),
            }
            hear(topic, state)


def _is_on(message: Message, entry: int) -> bool:
    state = message.state(entry)
    return bool(state and state.value)
