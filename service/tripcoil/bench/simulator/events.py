"""What a case can do to the plant, beside faulting it."""

from collections.abc import Callable
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from tripcoil.bench.simulator.faults import Event, FaultEvent
from tripcoil.bench.simulator.network import Degrees, Hertz, Network, Seconds, named
from tripcoil.bench.simulator.parts.breaker import Breaker
from tripcoil.bench.simulator.parts.motor import Motor
from tripcoil.bench.simulator.parts.sources import Injector, Polar, Source, three_phases
from tripcoil.bench.simulator.waves import ABC_DEG, Floats, Ramp
from tripcoil.model import SettingError


class OpenEvent(Event):
    """A breaker's contacts part: by hand, or by a relay that is not under test."""

    do: Literal["open"]
    phases: Literal["A", "B", "C", "AB", "BC", "CA", "ABC"] = "ABC"
    """Fewer than three make a broken conductor."""

    def prepare(self, network: Network) -> Callable[[], None]:
        breaker = named("breaker", self.on, network.devices_of(Breaker), "on")
        return lambda: breaker.open(self.phases)


class CloseEvent(Event):
    """A breaker's contacts touch."""

    do: Literal["close"]
    inception_deg: Degrees | None = None
    """Wait for this angle of the voltage across pole A: 0 is its rising zero, 90 its peak."""

    def prepare(self, network: Network) -> Callable[[], None]:
        breaker = named("breaker", self.on, network.devices_of(Breaker), "on")
        if (angle_deg := self.inception_deg) is None:
            return breaker.close
        across = network.bus(breaker.settings.start)[0], network.bus(breaker.settings.to)[0]
        return lambda: network.at_angle(network.across(*across), angle_deg, breaker.close)


class JamEvent(Event):
    """A breaker sticks where it is and obeys no relay, or a motor's rotor locks."""

    do: Literal["jam"]

    def prepare(self, network: Network) -> Callable[[], None]:
        among = network.devices_of(Breaker) | network.devices_of(Motor)
        device = named("breaker or motor", self.on, among, "on")

        def jam() -> None:
            device.jammed = True
            network.tell(self.on, "has jammed")

        return jam


class SetEvent(Event):
    """A contact changes."""

    do: Literal["set"]
    level: bool
    """Its new state."""

    def prepare(self, network: Network) -> Callable[[], None]:
        named("contact", self.on, dict.fromkeys(network.levels.keys() - network.devices), "on")

        def change() -> None:
            network.levels[self.on] = self.level
            network.tell(self.on, "is on" if self.level else "is off")

        return change


class SwingEvent(Event):
    """A source's rotor swings away and back. For pole slipping, change its frequency instead."""

    do: Literal["swing"]
    angle_deg: Degrees
    """How far."""
    period_s: float = Field(ge=0.05, le=60)
    """There and back."""
    cycles: int = Field(1, ge=1, le=1000)
    """How often."""

    def prepare(self, network: Network) -> Callable[[], None]:
        source = named("source", self.on, network.devices_of(Source), "on")

        def swing() -> None:
            source.wave.swing(self.angle_deg, self.period_s, self.cycles)
            network.tell(self.on, f"swings by {self.angle_deg:g}°")

        return swing


class _Move(Event):
    frequency_hz: Hertz | None = None
    """The new frequency."""
    over_s: Seconds = 0
    """The length of a straight ramp to the new values. 0 is a step."""

    def _moving(
        self, network: Network, targets: list[tuple[Ramp, float | Floats]]
    ) -> Callable[[], None]:
        if not targets:
            raise SettingError("give a value to change")

        def move() -> None:
            for ramp, target in targets:
                ramp.move(target, self.over_s)
            network.tell(self.on, f"ramps for {self.over_s:g} s" if self.over_s else "steps")

        return move


class ChangeEvent(_Move):
    """A source steps or ramps."""

    do: Literal["change"]
    voltage_pct: float | None = Field(None, ge=0, le=200)
    """The new voltage."""
    angle_deg: Degrees | None = None
    """The new angle."""

    def prepare(self, network: Network) -> Callable[[], None]:
        source = named("source", self.on, network.devices_of(Source), "on")
        targets: list[tuple[Ramp, float | Floats]] = []
        if self.frequency_hz is not None:
            targets.append((source.wave.frequency_hz, self.frequency_hz))
        if self.voltage_pct is not None:
            targets.append((source.wave.rms, np.full(3, source.rated_v * self.voltage_pct / 100)))
        if self.angle_deg is not None:
            targets.append((source.wave.angles_deg, self.angle_deg + ABC_DEG))
        return self._moving(network, targets)


class InjectEvent(_Move):
    """An injector steps or ramps to its next state. What is not given stays."""

    do: Literal["inject"]
    currents_a: Polar | None = None
    """The new currents."""
    voltages_v: Polar | None = None
    """The new voltages."""

    def prepare(self, network: Network) -> Callable[[], None]:
        injector = named("injector", self.on, network.devices_of(Injector), "on")
        targets: list[tuple[Ramp, float | Floats]] = []
        for key, wave in (("currents_a", injector.currents), ("voltages_v", injector.voltages)):
            if given := getattr(self, key):
                targets += zip((wave.rms, wave.angles_deg), three_phases(given, key), strict=True)
            if self.frequency_hz is not None:
                targets.append((wave.frequency_hz, self.frequency_hz))
        return self._moving(network, targets)


AnyEvent = Annotated[
    FaultEvent
    | OpenEvent
    | CloseEvent
    | JamEvent
    | SetEvent
    | SwingEvent
    | ChangeEvent
    | InjectEvent,
    Field(discriminator="do"),
]
