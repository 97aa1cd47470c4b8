"""Runs a simulation in real time, in closed loop with a running relay."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable
from pathlib import Path
from typing import Any

import numpy as np

from tripcoil.bench.link import Link, Listener, in_real_time, open_link
from tripcoil.bench.simulator.hookup import Hookup
from tripcoil.bench.simulator.outcome import Outcome, Tape
from tripcoil.bench.simulator.simulation import Scenario
from tripcoil.bench.simulator.waves import Floats
from tripcoil.settings.station import Settings
from tripcoil_protocols.errors import InputError
from tripcoil_protocols.frames import Frame
from tripcoil_protocols.timestamps import from_iso

LEAD_S = 1.0
"""The least steady state before a case, for the relay to accept the stream and settle."""
LINGER_S = 0.3
"""For the relay's last events."""
LATE_S = 0.05
CURRENT_RANGE, VOLTAGE_RANGE = 80, 3
"""A Modbus ring's full scale, in times the CT's rating and the phase voltage's peak."""
CONTACTS = ("trip", "close", "outputs")
HEARD = (*CONTACTS, "events", "measurements", "records", "status")


class LiveLoop:
    """Stands in for a station's merging units and its breakers."""

    def __init__(
        self, hookup: Hookup, settings: Settings, file: Path, listener: Listener, *, test: bool
    ) -> None:
        self.simulation, self._hookup = hookup.simulation, hookup
        self._settings, self._file, self._listener, self._test = settings, file, listener, test
        self._sent = 0
        self._heard_at: dict[tuple[str, str], int] = {}

    @contextlib.asynccontextmanager
    async def connected(self) -> AsyncIterator[Link]:
        heard = [f"{'test/' * (self._test and kind in CONTACTS)}{kind}/#" for kind in HEARD]
        scales = self._full_scales()
        async with open_link(self._settings, self._file, scales, self._hear, heard) as link:
            yield link

    async def stream(
        self, link: Link, total: int | None = None
    ) -> AsyncIterator[tuple[range, int, Floats]]:
        """Send frame after frame, and give each one's rows, time and primary samples."""
        rate_hz = self.simulation.rate_hz
        async for rows, time_ns in in_real_time(rate_hz, total):
            samples = self.simulation.samples(len(rows))
            streams = self._hookup.split(samples)
            for name, block in streams.items():
                # Only synchronised streams can be aligned; one alone need not trust our clock.
                frame = Frame(block, rows.start, time_ns, rate_hz, len(streams) > 1, self._test)
                for arriving in self._hookup.carry(name, frame):
                    link.send(name, arriving)
            self._sent = rows.stop
            yield rows, time_ns, samples

    def _hear(self, topic: list[str], message: Any) -> None:
        if not isinstance(message, dict):
            return
        kind, *rest = topic[1:] if topic[0] == "test" else topic
        if kind not in CONTACTS:
            self._listener(topic, message)
        elif len(rest) > (kind == "outputs"):
            active = message.get("close" if kind == "close" else "trip") is True
            output = rest[1] if kind == "outputs" else kind
            self.simulation.command(rest[0], output, active)
            if active and isinstance(index := message.get("index"), int):
                self._note_lateness(rest[0], output, index)

    def _note_lateness(self, bay: str, output: str, index: int) -> None:
        """A slow loop can upset grading, and that must not be taken for the settings' fault."""
        late_s = (self._sent - index) / self.simulation.rate_hz
        if self._heard_at.get((bay, output)) != index and late_s > LATE_S:
            self.simulation.tell(bay, f"its {output} took {1000 * late_s:.0f} ms to arrive")
        self._heard_at[bay, output] = index

    def _full_scales(self) -> dict[str, list[float]]:
        """As a merging unit's converters would be ranged: by the CT and VT ratings."""
        scales = np.ones(len(self.simulation.units))
        plant = self.simulation.scenario.settings.plant.values()
        volts = 1000 * max(max(getattr(p, "windings_kv", [getattr(p, "kv", 0)])) for p in plant)
        for n, unit in enumerate(self.simulation.units.values()):
            scales[n] = {"A": 100_000, "V": VOLTAGE_RANGE * volts or 1e6}.get(unit, 1)
        for bay in self._settings.bays.values():
            for name, each in bay.currents.items():
                phase_a, residual_a = bay.ratings_a(name)
                wired = [*((c, phase_a) for c in each.phases), (each.residual, residual_a)]
                for channel, rated_a in wired:
                    column = self._hookup.column(each.stream or bay.stream or "", str(channel))
                    if column is not None:
                        scales[column] = CURRENT_RANGE * rated_a
        return {name: row[0].tolist() for name, row in self._hookup.split(scales[None]).items()}


async def simulate_live(
    scenario: Scenario,
    settings: Settings,
    file: Path,
    case: str,
    show: Callable[[dict[str, Any]], None],
    *,
    test: bool = False,
) -> Outcome:
    """Run a case against the relay that runs `settings`, and `show` each event as it comes."""
    if test and (untestable := [n for n, bay in settings.bays.items() if not bay.test_mode]):
        raise InputError(f"{file}: bays.{untestable[0]}: --test needs test_mode: true")
    hookup = Hookup(scenario, settings, case)
    simulation, online, start_ns = hookup.simulation, False, 0
    tape = Tape(simulation, case, max(LEAD_S, scenario.settings.ready_s))

    def note(events: list[dict[str, Any]]) -> None:
        for event in tape.note(events):
            show(event)

    def hear(topic: list[str], message: Any) -> None:
        nonlocal online
        online |= topic[0] == "status" and message.get("state") == "online"
        if topic[0] == "events" and start_ns and message.get("test", False) == test:
            seconds = (from_iso(message["time"]) - start_ns) / 1e9
            if 0 <= seconds < tape.length / simulation.rate_hz:
                note([{"t": seconds, **message}])

    loop = LiveLoop(hookup, settings, file, hear, test=test)
    async with loop.connected() as link:
        async for rows, time_ns, samples in loop.stream(link, tape.length):
            if settings.mqtt and not online and rows.stop >= LEAD_S * simulation.rate_hz:
                raise InputError(f"{file}: no relay of the station {settings.station} is online")
            start_ns = start_ns or time_ns
            tape.keep(samples, rows.start)
            note(simulation.take_news())
        await asyncio.sleep(LINGER_S)
    start_ns += round(tape.lead_s * 1e9)
    return tape.outcome(judged=settings.mqtt is not None, start_ns=start_ns)
