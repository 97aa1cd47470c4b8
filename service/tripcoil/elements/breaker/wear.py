"""Breaker wear: operations, ΣI²t of the arcs, and opening time."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from tripcoil.elements.base import IDLE, Element, ElementSettings, Rank, Report, Stage, State
from tripcoil.elements.expression import Expression
from tripcoil.elements.logic.certainty import certainly
from tripcoil.elements.plant import Plant
from tripcoil.measurement.measurements import Measurements
from tripcoil.model import Name

LONGEST_OPENING_S = 1.0
"""A breaker that takes longer has failed to open, and drew no arc."""


class BreakerWearSettings(ElementSettings):
    """Breaker wear: counts operations and ΣI²t, and times each opening (ANSI 52CM)."""

    rank = Rank.SCHEME
    flags = {"operations": "alarm", "worn": "alarm", "slow": "alarm"}

    type: Literal["breaker_wear"]
    action: Literal["alarm", "signal"] = "signal"
    """It never trips. Its own signal is true while any of its three alarms is."""
    current: Name | None = None
    """The CT set, if not the bay's first."""
    start: Expression = "bay.trip or bay.manual_open"
    """True while the breaker is told to open. Add the inputs from other relays that trip it."""
    parting_s: float = Field(0.03, ge=0, le=0.5)
    """From the trip until the contacts part and the arc begins."""
    alarm_operations: int | None = Field(None, ge=1, le=1_000_000)
    """Raises `operations` at this many openings."""
    alarm_ka2s: float | None = Field(None, gt=0, le=1e9)
    """Raises `worn` when ΣI²t of any pole reaches this, in kA²·s."""
    alarm_opening_s: float | None = Field(None, ge=0.01, lt=LONGEST_OPENING_S)
    """Raises `slow` when an opening takes longer, until a faster one or the reset command."""
    reset: Expression | None = None
    """Zeroes the counters, after an overhaul. The reset command leaves them alone."""

    def build(self, plant: Plant) -> Element:
        return BreakerWear(self, plant)


@dataclass
class Opening:
    age_s: float = 0.0
    timed: bool = True
    """False once its time is taken, or cannot be known."""
    a2s: NDArray[np.float64] = field(default_factory=lambda: np.zeros(3))


class BreakerWear(Element):
    def __init__(self, settings: BreakerWearSettings, plant: Plant) -> None:
        self._settings = settings
        plant.require_waveforms("timing the breaker")
        self._currents = plant.currents(settings.current, vital=False)
        self._poles = [plant.wiring.rotation.index(letter) for letter in "abc"]
        self._start = plant.condition(settings.start, "start")
        self._overhauled = certainly(plant, settings.reset or "false", "reset")
        self._closed = plant.condition("breaker.closed")
        self._open = plant.condition("breaker.open")
        self._live = plant.condition("breaker.live")
        self._operations, self._ka2s, self._slow = 0, [0.0] * 3, False
        self._opening_s: float | None = None
        self._stage = IDLE
        self._opening: Opening | None = None
        self._was_closed = self._was_started = False

    def step(self, now: Measurements) -> Stage:
        started = self._start()
        if started and not self._was_started and self._was_closed and not self._opening:
            self._opening = Opening()
        self._was_started = started
        if self._opening:
            self._follow(self._opening, now)
        if self._closed():
            self._was_closed = True
        elif self._was_closed and self._open():
            self._was_closed = False
            self._operations += 1
            self._judge()
        if self._overhauled():
            self._zero()
        return self._stage

    def reset(self) -> None:
        self._opening = None
        self._was_closed = self._was_started = False

    def acknowledge(self) -> None:
        self._slow = False
        self._judge()

    def report(self) -> Report:
        report: Report = {"operations": self._operations}
        report |= {f"wear_{pole}_ka2s": each for pole, each in zip("abc", self._ka2s, strict=True)}
        return report if self._opening_s is None else report | {"opening_s": self._opening_s}

    def save(self) -> State:
        return {
            "operations": self._operations,
            "ka2s": self._ka2s,
            "opening_s": self._opening_s,
            "slow": self._slow,
        }

    def restore(self, state: State, elapsed_s: float) -> None:
        self._operations, self._ka2s = state["operations"], state["ka2s"]
        self._opening_s, self._slow = state["opening_s"], state["slow"]
        self._judge()

    def _follow(self, opening: Opening, now: Measurements) -> None:
        opening.age_s += now.elapsed_s
        rate_hz = now.source.rate_hz
        arcing = round((opening.age_s - self._settings.parting_s) * rate_hz)
        if arcing > 0:
            samples = self._currents.samples(min(arcing, now.window.pass_samples))
            opening.a2s += np.nansum(samples**2, axis=0)[self._poles] / rate_hz
        opening.timed &= not now.missing
        overdue = opening.age_s >= LONGEST_OPENING_S
        if opening.timed and (self._open() or overdue):
            opening.timed, self._opening_s = False, opening.age_s
            self._slow = opening.age_s > (self._settings.alarm_opening_s or np.inf)
        if self._open() and (overdue or not self._live()):
            self._ka2s = (self._ka2s + opening.a2s / 1e6).tolist()
            self._opening = None
        elif overdue:
            self._opening = None
        self._judge()

    def _zero(self) -> None:
        self._operations, self._ka2s, self._slow = 0, [0.0] * 3, False
        self._opening_s = None
        self._stage = IDLE

    def _judge(self) -> None:
        alarms = {
            "operations": self._operations >= (self._settings.alarm_operations or np.inf),
            "worn": max(self._ka2s) >= (self._settings.alarm_ka2s or np.inf),
            "slow": self._slow,
        }
        flags = frozenset(name for name, raised in alarms.items() if raised)
        self._stage = Stage(operate=True, flags=flags) if flags else IDLE
