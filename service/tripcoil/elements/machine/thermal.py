"""Thermal overload by a first-order replica, as in IEC 60255-149: ANSI 49.

    τ · dθ/dt = (I / (k · In))² − θ        I² = Irms² + q · I2²        operate at θ = 1

One RMS window a cycle covers every sample once, so the replica advances once a cycle, by the
equation's exact solution.
"""

import math
from typing import Literal

from pydantic import Field

from tripcoil.elements.base import (
    IDLE,
    Characteristic,
    Demand,
    Element,
    ElementSettings,
    Point,
    Report,
    Stage,
    State,
)
from tripcoil.elements.machine.motor_state import STOPPED
from tripcoil.elements.plant import Plant
from tripcoil.elements.timing import ROUNDING_S, Threshold
from tripcoil.elements.voltage.sequences import Sequences
from tripcoil.measurement.measurements import Measurements
from tripcoil.model import Name

DROPOFF_RATIO = 0.98
HOTTEST = 2.0
"""Bounds the wait after a trip that was blocked, or after a test injection."""


class ThermalSettings(ElementSettings):
    """Thermal overload of a motor, transformer or cable: ANSI 49."""

    flags = {"alarm": "alarm", "barred": "state"}

    type: Literal["thermal"]
    current: Name | None = None
    """The CT set, if not the bay's first."""
    rated_a: float = Field(gt=0, le=1e6)
    """The plant's full-load current."""
    overload_factor: float = Field(1.05, ge=1, le=2)
    """k: the multiple of `rated_a` that it can carry for ever."""
    heating_s: float = Field(ge=1, le=60000)
    """The time constant while current flows."""
    cooling_s: float | None = Field(None, ge=1, le=600000)
    """The time constant at rest, if it differs: a stopped motor has lost its fan."""
    negative_weight: float = Field(0, ge=0, le=20)
    """q: the extra heat of negative-sequence current in a rotor; 3 to 6 for a motor."""
    load_weight: float = Field(1, ge=0.1, le=1)
    """Scales the heat of a load below k; for a motor, 1 − hot stall time / cold stall time."""
    alarm_pct: float = Field(95, ge=10, le=100)
    """The thermal level that raises the alarm."""
    restart_pct: float | None = Field(None, ge=5, le=100)
    """Closing is barred above this level: 100, less what one start uses."""

    def build(self, plant: Plant) -> Element:
        return Thermal(self, plant)


class Thermal(Element):
    def __init__(self, settings: ThermalSettings, plant: Plant) -> None:
        self._settings = settings
        self._sequences = Sequences.of_currents(plant, settings.current)
        self._beat_s = plant.window_s - ROUNDING_S
        self._limit_a = settings.overload_factor * settings.rated_a
        self._overload = Threshold(self._limit_a, DROPOFF_RATIO)
        self._alarm = Threshold(settings.alarm_pct / 100, DROPOFF_RATIO)
        self._level = 0.0
        self._amperes = 0.0
        self._since_s = self._unseen_s = 0.0
        self._stage: Stage | None = None

    def step(self, now: Measurements) -> Stage:
        self._since_s += now.elapsed_s
        if self._since_s >= self._beat_s or self._stage is None:
            self._advance(now)
            self._stage = self._judge()
        return self._stage

    def step_blocked(self, now: Measurements) -> Stage:
        """The plant heats whether or not the element may trip."""
        self.reset()
        if self._sequences.input in now.missing:
            self._unseen_s += now.elapsed_s
            return self._warnings()
        self._since_s += now.elapsed_s
        if self._since_s >= self._beat_s:
            self._advance(now)
        # Only the user's block lifts the bar, for an emergency start.
        return self._warnings() if self._sequences.input in now.distrusted else IDLE

    def reset(self) -> None:
        self._overload.reset()
        self._stage = None

    def report(self) -> Report:
        values: Report = {"current_a": self._amperes, "thermal_pct": 100 * self._level}
        if (left_s := self._time_s(self._amperes, self._level)) < math.inf:
            values["trip_in_s"] = left_s
        if restart_pct := self._settings.restart_pct:
            excess = max(1.0, 100 * self._level / restart_pct)
            values["restart_in_s"] = self._cooling_s * math.log(excess)
        return values

    def characteristic(self) -> Characteristic:
        """The cold curve."""
        currents = (self._limit_a * (1 + 0.01 * 1.2**n) for n in range(39))
        return Characteristic("time-current", [(a, self._time_s(a, 0.0)) for a in currents])

    def operating_points(self) -> dict[str, Point]:
        return {"I": (self._amperes, self._time_s(self._amperes, self._level))}

    def save(self) -> State:
        return {"level": self._level, "unseen_s": self._unseen_s}

    def restore(self, state: State, elapsed_s: float) -> None:
        self._level = state["level"]
        self._unseen_s = state["unseen_s"] + max(0.0, elapsed_s)
        self._stage = None

    @property
    def _cooling_s(self) -> float:
        return self._settings.cooling_s or self._settings.heating_s

    @property
    def _stopped(self) -> bool:
        return self._amperes < STOPPED * self._settings.rated_a

    def _advance(self, now: Measurements) -> None:
        settings = self._settings
        squared = max(self._sequences.phasors.rms()) ** 2
        # An open CT would show as unbalance.
        if settings.negative_weight and self._sequences.input not in now.distrusted:
            negative_a = self._sequences.sizes()[1]
            squared += settings.negative_weight * negative_a**2
        if math.isnan(squared):
            return
        self._amperes = math.sqrt(squared)
        final = squared / self._limit_a**2
        if final <= 1:
            final *= settings.load_weight
        constant_s = self._cooling_s if self._stopped else settings.heating_s
        level = self._level
        # Time that went unmeasured is taken to have passed at today's load, but never heats.
        if self._unseen_s and final < level:
            level = final + (level - final) * math.exp(-self._unseen_s / constant_s)
        level = final + (level - final) * math.exp(-self._since_s / constant_s)
        self._level = min(level, HOTTEST)
        self._since_s = self._unseen_s = 0.0

    def _judge(self) -> Stage:
        """Only an overload trips, so the trip falls with the current and hot plant can idle."""
        warnings = self._warnings()
        if not self._overload.exceeded(self._amperes):
            return warnings
        operated = self._stage is not None and self._stage.operate
        return warnings._replace(pickup=True, operate=operated or self._level >= 1)

    def _warnings(self) -> Stage:
        flags = {"alarm"} if self._alarm.exceeded(self._level) else set()
        restart_pct = self._settings.restart_pct
        if restart_pct and 100 * self._level > restart_pct:
            return Stage(flags=frozenset({*flags, "barred"}), demands=frozenset({Demand.BAR_CLOSE}))
        return Stage(flags=frozenset(flags)) if flags else IDLE

    def _time_s(self, amperes: float, level: float) -> float:
        final = (amperes / self._limit_a) ** 2
        if final <= 1:
            return math.inf
        return self._settings.heating_s * math.log((final - min(level, 1.0)) / (final - 1))
