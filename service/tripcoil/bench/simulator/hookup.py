"""Connects a simulation to a relay's settings: channels to streams, and outputs to breakers."""

from collections import deque
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from tripcoil.bench.simulator.simulation import Scenario, Simulation
from tripcoil.bench.simulator.waves import Floats
from tripcoil.model import SettingError, unknown
from tripcoil.settings.document import SettingsError
from tripcoil.settings.station import Settings
from tripcoil.settings.streams import MeterStream
from tripcoil_protocols.frames import Frame


class Hookup:
    def __init__(self, scenario: Scenario, settings: Settings, only: str | None = None) -> None:
        used = {name for bay in settings.bays.values() for name in bay.streams()}
        streams = {name: each for name, each in settings.streams.items() if name in used}
        rates = {each.sample_rate_hz for each in streams.values()}
        if len(rates) > 1 or any(isinstance(each, MeterStream) for each in streams.values()):
            message = "can feed only waveform streams, all of one rate, unlike the relay's"
            raise SettingsError(scenario.document, [SettingError(message)])
        rate_hz = rates.pop() if rates else scenario.settings.sample_rate_hz
        self.simulation = Simulation(scenario, rate_hz, only)
        self.columns = {name.casefold(): n for n, name in enumerate(self.simulation.units)}
        self._streams: dict[str, tuple[list[int], Floats]] = {}
        problems = list(_mismatches(self.simulation, settings))
        for name, stream in streams.items():
            found = [self.column(name, channel) for channel in stream.channels]
            if lacking := [c for c, n in zip(stream.channels, found, strict=True) if n is None]:
                message = f"the relay's stream {name} also needs {', '.join(lacking)}"
                problems.append(SettingError(message, "measure"))
            self._streams[name] = [n or 0 for n in found], np.array(settings.ratios_of(name))
        if problems:
            raise SettingsError(scenario.document, problems)
        self._queues: dict[str, deque[tuple[float, Frame]]] = {name: deque() for name in streams}

    def column(self, owner: str, name: str) -> int | None:
        """Of `owner.name`, for where two streams or bays use one name, or else of `name`."""
        return self.columns.get(f"{owner}.{name}".casefold(), self.columns.get(name.casefold()))

    def split(self, samples: Floats) -> dict[str, NDArray[np.float32]]:
        """Each stream's channels in its own order, and secondary if it is."""
        return {
            name: (samples[:, columns] / ratios).astype(np.float32)
            for name, (columns, ratios) in self._streams.items()
        }

    def is_lost(self) -> bool:
        return self._by_chance(self.simulation.case.transport.loss_pct)

    def carry(self, stream: str, frame: Frame) -> Iterator[Frame]:
        """Put a frame through the case's transport faults, and give those that arrive now."""
        simulation, queue = self.simulation, self._queues[stream]
        transport, now_s = simulation.case.transport, frame.first_index / simulation.rate_hz
        if not self.is_lost():
            due_s = now_s + transport.jitter_s * simulation.random.random()
            queue += [(due_s, frame)] * (1 + self._by_chance(transport.repeat_pct))
        while queue and queue[0][0] <= now_s:
            yield queue.popleft()[1]

    def _by_chance(self, pct: float) -> bool:
        return pct > 0 and 100 * self.simulation.random.random() < pct


def _mismatches(simulation: Simulation, settings: Settings) -> Iterator[SettingError]:
    bays, own = settings.bays, simulation.scenario.settings
    if abs(own.frequency_hz - settings.frequency_hz) > 5:
        yield SettingError(f"the relay is set for {settings.frequency_hz} Hz", "frequency_hz")
    outputs = [f"{name}/{each}" for name, bay in bays.items() for each in ("trip", *bay.outputs)]
    elements = [f"{name}/{each}" for name, bay in bays.items() for each in bay.elements]
    for name, case in own.cases.items():
        for key in ("trips", "may_trip"):
            for n, each in enumerate(getattr(case, key) or ()):
                if each not in elements:
                    yield SettingError(unknown("element", each, elements), "cases", name, key, n)
    for name, breaker in simulation.breakers.items():
        if (bay := breaker.settings.bay) and bay not in bays:
            yield SettingError(unknown("bay", bay, bays), "plant", name, "bay")
        for each in set(breaker.settings.also_tripped_by) - set(outputs):
            yield SettingError(unknown("output", each, outputs), "plant", name, "also_tripped_by")
