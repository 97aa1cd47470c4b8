"""A user's own plan: sequences of steps, and what the relay must do in them."""

import functools
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, ValidationError, model_validator

from tripcoil.bench.commissioning.circuit import Circuit
from tripcoil.bench.commissioning.injection import Run
from tripcoil.bench.commissioning.shots import YES, Limits, Test, Tolerance, timed, within
from tripcoil.bench.commissioning.states import VOLTAGES, Port, State
from tripcoil.bench.commissioning.steps import Step, play, signal_problems
from tripcoil.model import Model, Name, SettingError, explain, unknown
from tripcoil.settings.document import SettingsError, read_document
from tripcoil.settings.station import Settings

LEVELS = {"at_a": ("currents_a", "A"), "at_v": ("voltages_v", "V"), "at_hz": ("frequency_hz", "Hz")}
KINDS = ("after_s", "within_s", "never", *LEVELS)


class Expectation(Model):
    """What one signal must do, from the start of one step."""

    signal: str
    """Such as `51P`, `51P.pickup` or `79.lockout`."""
    turns: Literal["on", "off"] = "on"
    """Which change is awaited."""
    step: int | None = Field(None, ge=1)
    """Counted from 1. The last, unless given."""
    after_s: float | None = Field(None, gt=0)
    """It turns after this long."""
    within_s: float | None = Field(None, gt=0)
    """It turns no later than this."""
    never: bool = False
    """It does not turn."""
    at_a: float | None = Field(None, gt=0)
    """On a ramp, it turns when the current that moves furthest is this."""
    at_v: float | None = Field(None, gt=0)
    """The same for the voltages."""
    at_hz: float | None = Field(None, gt=0)
    """The same for the frequency."""
    tolerance_pct: float | None = Field(None, gt=0, le=100)
    """In place of the product's stated tolerance."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if sum(bool(getattr(self, key)) for key in KINDS) != 1:
            raise SettingError(f"give exactly one of {', '.join(KINDS)}")
        if self.tolerance_pct and (self.within_s or self.never):
            raise SettingError("has no effect on within_s or never", "tolerance_pct")
        return self

    @property
    def level(self) -> str | None:
        return next((key for key in LEVELS if getattr(self, key)), None)

    @property
    def limits(self) -> Limits:
        if self.level:
            stated = Tolerance.PICKUP if self.turns == "on" else Tolerance.DROPOFF
            stated = Tolerance.FREQUENCY if self.at_hz else stated
            limits = stated.about(getattr(self, self.level), LEVELS[self.level][1])
        elif self.after_s:
            limits = timed(self.after_s)
        else:
            return within(self.within_s) if self.within_s else YES
        if margin := limits.expected * (self.tolerance_pct or 0) / 100:
            return limits._replace(low=limits.expected - margin, high=limits.expected + margin)
        return limits


class Sequence(Model):
    """One injection, from rest."""

    name: str = Field(min_length=1, max_length=200)
    """For the report."""
    bay: Name | None = None
    """Needed if the settings have several."""
    group: int = 1
    """The settings group."""
    steps: list[Step] = Field(min_length=1, max_length=200)
    """What is injected."""
    expect: list[Expectation] = Field(min_length=1, max_length=200)
    """Each is one shot in the report."""

    def bay_in(self, settings: Settings) -> str:
        return self.bay or next(iter(settings.bays))

    def problems(self, settings: Settings) -> Iterator[SettingError]:
        if self.bay is None and len(settings.bays) > 1:
            yield SettingError(f"give its bay: one of {', '.join(settings.bays)}")
            return
        if (bay := settings.bays.get(self.bay_in(settings))) is None:
            yield SettingError(unknown("bay", self.bay or "", settings.bays), "bay")
            return
        if self.group not in (1, *bay.groups):
            yield SettingError(f"the bay has no group {self.group}", "group")
        for n, step in enumerate(self.steps):
            yield from (each.under("steps", n) for each in step.problems(bay))
        for n, each in enumerate(self.expect):
            yield from (e.under("expect", n) for e in signal_problems(each.signal, bay, "signal"))
            if (each.step or 0) > len(self.steps):
                yield SettingError(f"there are {len(self.steps)} steps", "expect", n, "step")
            elif each.level:
                step, key = self.steps[(each.step or 0) - 1], LEVELS[each.level][0]
                if not (step.ramp and getattr(step, key)):
                    yield SettingError(f"needs a step that ramps {key}", "expect", n, each.level)

    def tests(self, circuit: Circuit) -> Iterator[tuple[str, Test]]:
        """Each with its element. They share one run."""
        played = functools.cache(partial(play, circuit, self.steps))
        for each in self.expect:
            name = f"{self.name}: {each.signal} {'never ' * each.never}turns {each.turns}"
            test = Test(name, each.limits, partial(self._measure, each, played))
            yield each.signal.partition(".")[0], test

    def _measure(
        self, expected: Expectation, played: Callable[[], tuple[Run, list[State]]]
    ) -> float | None:
        run, states = played()
        n, trace = (expected.step or len(self.steps)) - 1, run.trace
        began, step = trace.steps[n], self.steps[n]
        at = (trace.on_at if expected.turns == "on" else trace.off_at)(expected.signal, began)
        if expected.never:
            was_on = trace.was_on(expected.signal, began)
            return not was_on if expected.turns == "on" else was_on and at is None
        if at is None or not expected.level:
            return None if at is None else at - began
        if (share := (at - began) / step.duration_s) > 1:
            return None
        if expected.at_hz:
            start_hz = states[n].frequency_hz or run.nominal_hz
            return start_hz + share * ((step.frequency_hz or 0) - start_hz)
        ports: list[Port] = [("current", name) for name in step.currents_a]
        return _level(states[n], states[n + 1], ports if expected.at_a else [VOLTAGES], share)


def _level(start: State, end: State, ports: list[Port], share: float) -> float:
    """The size, that far along a ramp, of the phasor that moves furthest."""
    paths = [
        (start.ports.get(port, {}).get(key, 0j), end.ports[port].get(key, 0j))
        for port in ports
        for key in {**start.ports.get(port, {}), **end.ports[port]}
        if key[1] == 1
    ]
    first, last = max(paths, key=lambda path: abs(path[1] - path[0]), default=(0j, 0j))
    return abs(first + share * (last - first))


class Plan(Model):
    version: Literal[1]
    """Of this format."""
    sequences: list[Sequence] = Field(min_length=1, max_length=1000)
    """Each is run from rest."""


def load_plan(path: Path, settings: Settings) -> Plan:
    """Raises InputError, which lists all that is wrong."""
    document = read_document(path)
    try:
        plan = Plan.model_validate(document.values)
    except ValidationError as error:
        raise SettingsError(document, list(explain(error, Plan))) from None
    problems = [
        problem.under("sequences", n)
        for n, each in enumerate(plan.sequences)
        for problem in each.problems(settings)
    ]
    if problems:
        raise SettingsError(document, problems)
    return plan
