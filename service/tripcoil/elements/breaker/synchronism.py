"""Synchronism check: ANSI 25."""

import cmath
import math
from collections import deque
from typing import Literal, Self

from pydantic import Field, model_validator

from tripcoil.elements.base import IDLE, Element, ElementSettings, Report, Stage
from tripcoil.elements.plant import Plant
from tripcoil.elements.timing import DefiniteTimer
from tripcoil.measurement.measurements import Measurements
from tripcoil.model import Name, SettingError

SLIP_CYCLES = 5
"""The slip is the mean over this many cycles."""
PERMITTING = Stage(operate=True)


class SynchronismCheckSettings(ElementSettings):
    """Synchronism check: its signal is true while the breaker may be closed (ANSI 25)."""

    type: Literal["synchronism_check"]
    action: Literal["signal"] = "signal"
    """Name its signal in the breaker's `close_permit`, or in a recloser's `permit`."""
    auxiliary: Name
    """The bay's auxiliary voltage from the other side of the breaker."""
    phase: Literal["A", "B", "C", "AB", "BC", "CA"] = "A"
    """Where that VT is connected."""
    auxiliary_side: Literal["bus", "line"] = "bus"
    """Which side that VT is on. The bay's own VTs are on the other."""
    angle_deg: float = Field(20, ge=1, le=80)
    """The greatest angle across the breaker."""
    slip_hz: float = Field(0.1, ge=0.005, le=1)
    """The greatest difference in frequency."""
    difference_pct: float = Field(10, ge=1, le=50)
    """The greatest difference in magnitude, as a share of nominal."""
    live_pct: float = Field(80, ge=20, le=100)
    """A side is live above this share of nominal."""
    dead_pct: float = Field(20, ge=1, le=80)
    """A side is dead below this share of nominal."""
    energise: list[Literal["dead-line", "dead-bus", "both-dead"]] = []
    """Also permit a live bus on to a dead line, a live line on to a dead bus, or both dead."""
    delay_s: float = Field(0.1, ge=0.04, le=60)
    """The conditions must have held this long."""

    @model_validator(mode="after")
    def _dead_is_not_live(self) -> Self:
        if self.dead_pct >= self.live_pct:
            raise SettingError("must be below live_pct", "dead_pct")
        return self

    def build(self, plant: Plant) -> Element:
        return SynchronismCheck(self, plant)


class SynchronismCheck(Element):
    def __init__(self, settings: SynchronismCheckSettings, plant: Plant) -> None:
        self._settings = settings
        plant.require_waveforms("measuring the slip")
        self._voltages = plant.voltages(angles=True)
        self._other = plant.auxiliary(settings.auxiliary, "auxiliary", angles=True)
        if plant.wiring.auxiliary[settings.auxiliary].unit != "V":
            raise SettingError("must be a voltage", "auxiliary")
        self._phases = [plant.wiring.rotation.index(each) for each in settings.phase.lower()]
        self._nominal_v = self._voltages.rated * (math.sqrt(3) if len(self._phases) > 1 else 1)
        self._pass_s = plant.now.pass_s
        passes = round(SLIP_CYCLES * plant.cycle_s / self._pass_s)
        self._angles: deque[float] = deque(maxlen=passes + 1)
        """Across the breaker, in radians, unwrapped."""
        self._timer = DefiniteTimer(settings.delay_s)
        self._state = "neither"

    def step(self, now: Measurements) -> Stage:
        state = self._sides()
        if state != self._state:
            self.reset()
            self._state = state
        met = self._in_step() if state == "both-live" else state in self._settings.energise
        return PERMITTING if self._timer.expired(met, now.elapsed_s) else IDLE

    def reset(self) -> None:
        self._state = "neither"
        self._angles.clear()
        self._timer.reset()

    def report(self) -> Report:
        report: Report = {"state": self._state, "difference_pct": self._difference_pct()}
        if self._angles:
            report |= {"angle_deg": self._angle_deg(), "slip_hz": self._slip_hz()}
        return report

    def _own(self) -> complex:
        phases, (first, *second) = self._voltages.phases, self._phases
        return phases[first] - phases[second[0]] if second else phases[first]

    def _sides(self) -> str:
        settings, voltages = self._settings, self._voltages
        other_pct = 100 * abs(self._other.phasor) / self._nominal_v
        # All three phases must agree, so that one blown fuse cannot pass for a dead side.
        own_live = 100 * min(voltages.magnitudes) > settings.live_pct * voltages.rated
        if own_live and other_pct > settings.live_pct:
            return "both-live"
        own_dead = 100 * voltages.largest < settings.dead_pct * voltages.rated
        if other_pct < settings.dead_pct and (own_live or own_dead):
            return "both-dead" if own_dead else f"dead-{settings.auxiliary_side}"
        if own_dead and other_pct > settings.live_pct:
            return "dead-line" if settings.auxiliary_side == "bus" else "dead-bus"
        return "neither"

    def _in_step(self) -> bool:
        settings, angles = self._settings, self._angles
        angle = cmath.phase(self._other.phasor * self._own().conjugate())
        angles.append(
            angles[-1] + math.remainder(angle - angles[-1], math.tau) if angles else angle
        )
        return (
            abs(self._angle_deg()) <= settings.angle_deg
            and abs(self._slip_hz()) <= settings.slip_hz
            and abs(self._difference_pct()) <= settings.difference_pct
        )

    def _angle_deg(self) -> float:
        return math.degrees(math.remainder(self._angles[-1], math.tau))

    def _slip_hz(self) -> float:
        """NaN, which meets no limit, until it has been watched for long enough."""
        angles = self._angles
        if len(angles) != angles.maxlen:
            return math.nan
        return (angles[-1] - angles[0]) / math.tau / ((len(angles) - 1) * self._pass_s)

    def _difference_pct(self) -> float:
        return 100 * (abs(self._other.phasor) - abs(self._own())) / self._nominal_v
