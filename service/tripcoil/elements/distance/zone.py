"""One zone of distance protection: ANSI 21 and 21N.

A zone picks up as soon as the faulted loop lies deeper inside it than that loop is still moving.
A filter that is filling or emptying, a DC offset and a CVT's ringing all show as movement, so a
clear fault is taken at once and a marginal one only when it has settled.
"""

import cmath
import math
from typing import Literal, Self

from pydantic import Field, model_validator

from tripcoil.elements.base import (
    IDLE,
    Characteristic,
    Element,
    ElementSettings,
    Point,
    Report,
    Stage,
)
from tripcoil.elements.distance.disturbance import FAST_UNTIL_CYCLES
from tripcoil.elements.distance.loops import Loops, Reading
from tripcoil.elements.distance.shapes import Shape
from tripcoil.elements.idle_keys import refuse_idle_keys
from tripcoil.elements.memory import remember_voltage
from tripcoil.elements.plant import Plant
from tripcoil.elements.supervision.ct_supervision import balance_input
from tripcoil.elements.supervision.voltage_watch import watch_voltage
from tripcoil.elements.timing import DefiniteTimer
from tripcoil.measurement.measurements import Measurements
from tripcoil.model import Name, SettingError

MOVEMENT = 2.0
"""An error that turns once a cycle moves by 0.77 of its size in an eighth of one."""
FAST_REACH, FAST_VOLTAGE = 0.1, 0.03
"""The half-cycle filter's further margins: of the reach, and of the voltage that was lost."""
CVT_ERROR, CVT_CYCLES = 0.25, 1.0
"""A CVT's worst error as a share of the voltage that was lost, and its time constant."""
PASSING_CYCLES = 0.45
"""As a breaker's poles open in turn, a loop may pass through the zone for this long."""
SETTLED_CYCLES = 1.75
"""A loop that stays inside this long is no switching transient, however it moves."""
FILLING_DEG = 20
"""How far a step's angle may be out while the filter fills, even where it seems to stand still."""
HOLD = 0.03
"""Of the reach: how far the boundary moves out once the zone has picked up."""
HOLD_CYCLES = 0.3
"""A timer outlasts a dropout this short, as when a fault spreads to another phase."""


class DistanceSettings(ElementSettings):
    """One zone of distance protection (21, 21N) on the bay's line."""

    flags = {"vt_failure": "alarm", "wrong_rotation": "alarm"}

    type: Literal["distance"]
    current: Name | None = None
    """The CT set, if not the bay's first."""
    shape: Literal["mho", "quadrilateral", "impedance", "reactance"] = "mho"
    """The characteristic in the R-X plane."""
    direction: Literal["forward", "reverse", "offset"] = "forward"
    """An offset zone reaches both ways, and needs no polarising voltage."""
    reach_pct: float = Field(ge=1, le=2000)
    """Of the line's impedance, at the line's angle."""
    offset_pct: float | None = Field(None, ge=1, le=2000)
    """How far an offset zone reaches behind the relay, as a share of the line."""
    resistance_ohm: float | None = Field(None, gt=0, le=5000)
    """The reach along R of a quadrilateral or reactance zone, in the plane of V / (I + k0·3I0)."""
    tilt_deg: float = Field(3, ge=-20, le=20)
    """Turns a quadrilateral's reactance line down, for sources and line of unlike angles."""
    delay_s: float = Field(0, ge=0, le=60)
    """From pickup to trip."""
    loops: Literal["all", "earth", "phase"] = "all"
    """Faults from one phase to earth, or those between phases."""
    min_current_pct: float = Field(10, ge=2, le=500)
    """The least current in a faulted phase, as a share of the CT's rating."""
    load_ohm: float | None = Field(None, gt=0, le=5000)
    """Load encroachment: a balanced impedance above this, within `load_angle_deg`, is load."""
    load_angle_deg: float = Field(30, ge=5, le=70)
    """The load's greatest angle from the R axis, importing or exporting."""
    capacitive_vt: bool = False
    """Pull the reach in while a CVT's transient lasts. For zone 1 behind a weak source."""

    @model_validator(mode="after")
    def _keys_fit(self) -> Self:
        polygon = self.shape in ("quadrilateral", "reactance")
        if polygon and self.resistance_ohm is None:
            raise SettingError(f"a {self.shape} zone needs resistance_ohm", "shape")
        if self.direction == "offset" and self.offset_pct is None:
            raise SettingError("an offset zone needs offset_pct", "direction")
        for key, effective, remedy in (
            ("resistance_ohm", polygon, "shape: quadrilateral or reactance"),
            ("tilt_deg", self.shape == "quadrilateral", "shape: quadrilateral"),
            ("offset_pct", self.direction == "offset", "direction: offset"),
            ("load_angle_deg", self.load_ohm is not None, "load_ohm"),
        ):
            refuse_idle_keys(self, [key], effective=effective, remedy=remedy)
        return self

    def build(self, plant: Plant) -> Element:
        return Distance(self, plant)


class Distance(Element):
    def __init__(self, settings: DistanceSettings, plant: Plant) -> None:
        plant.require_waveforms("distance protection")
        line, voltages = plant.line(), plant.voltages(angles=True)
        self.fault_currents = currents = plant.currents(settings.current, angles=True)
        if settings.loops != "phase":
            plant.residual_current(settings.current)
            wired = plant.wiring.voltages
            if wired and wired.connection == "phase-phase" and wired.residual is None:
                raise SettingError("earth loops need phase-earth VTs: set loops to phase", "loops")
        plant.needs.add(balance_input(plant.current_name(settings.current)))
        self._watch = watch_voltage(plant, settings.current, vital=True)
        memory = remember_voltage(plant, voltages)
        least_a = currents.rated * settings.min_current_pct / 100
        self._loops = plant.shared(Loops, voltages, currents, memory, line, least_a)
        self._disturbance = self._loops.disturbance
        self._settings, self._nominal_v = settings, voltages.rated
        self._sign = -1 if settings.direction == "reverse" else 1
        self._shape = Shape(
            settings.shape,
            line.z1 * settings.reach_pct / 100,
            line.z1 * settings.offset_pct / 100 if settings.offset_pct else None,
            settings.resistance_ohm or 0.0,
            cmath.rect(1, math.radians(settings.tilt_deg)),
        )
        self._farthest_ohm = self._shape.farthest_ohm
        self._settled = DefiniteTimer(SETTLED_CYCLES * plant.cycle_s)
        self._leaving = DefiniteTimer(HOLD_CYCLES * plant.cycle_s)
        self._timer = DefiniteTimer(settings.delay_s)
        self._seen: Reading | None = None
        self._at_rest = True

    def step(self, now: Measurements) -> Stage:
        watch = self._watch
        if watch.doubted:
            return self.step_blocked(now)
        quiet = self._at_rest and self._loops.nearest_ohm > self._farthest_ohm
        stage = IDLE if quiet else self._decide(now)
        return stage._replace(flags=watch.alarms) if watch.alarms else stage

    def _decide(self, now: Measurements) -> Stage:
        self._at_rest = False
        seen = self._hold(self._seen) if self._seen else self._detect(now.elapsed_s)
        if seen is None and (not self._seen or self._leaving.expired(True, now.elapsed_s)):
            if self._seen or self._settled.running_s is None:
                self.reset()
            return IDLE
        was_operated = self._timer.running_s is not None and self._timer.progress >= 1
        if seen:
            self._leaving.reset()
        self._seen = latest = seen or self._seen
        operate = self._timer.expired(True, now.elapsed_s) and (seen is not None or was_operated)
        return Stage(True, operate, latest.phases if latest else "")

    def step_blocked(self, now: Measurements) -> Stage:
        self.reset()
        return Stage(flags=self._watch.alarms)

    def reset(self) -> None:
        self._seen, self._at_rest = None, True
        for timer in (self._settled, self._leaving, self._timer):
            timer.reset()

    def report(self) -> Report:
        if self._seen is None:
            return {}
        ohms = self._seen.volts / self._seen.amperes
        return {"r_ohm": ohms.real, "x_ohm": ohms.imag, "timer_pct": 100 * self._timer.progress}

    def characteristic(self) -> Characteristic:
        outline = [(self._sign * r, self._sign * x) for r, x in self._shape.outline()]
        return Characteristic("impedance", outline)

    def operating_points(self) -> dict[str, Point]:
        return {name: (z.real, z.imag) for name, z in self._loops.impedances().items()}

    def _detect(self, elapsed_s: float) -> Reading | None:
        reading = self._loops.reading()
        depth = self._depth(reading)
        settled = self._settled.expired(depth > 0, elapsed_s)
        if reading and depth > self._cvt_error(reading):
            steady = depth > self._doubt(reading) and not reading.falling
            inside_cycles = self._settled.progress * SETTLED_CYCLES
            if settled or (steady and (self._disturbance.fresh or inside_cycles > PASSING_CYCLES)):
                return reading
        if self._disturbance.fast and (reading := self._loops.reading(fast=True)):
            margin = FAST_REACH * abs(reading.amperes * self._shape.reach)
            margin += FAST_VOLTAGE * self._lost_v(reading) + self._doubt(reading)
            if self._depth(reading) > margin and not reading.falling:
                return reading
        return None

    def _hold(self, seen: Reading) -> Reading | None:
        """The fault may spread to another loop, or outlast the memory."""
        loops = self._loops
        for fast, loop in ((False, None), (False, seen.loop), (True, None)):
            reading = (
                loops.reading(fast=fast, loop=loop) if self._disturbance.fast or not fast else None
            )
            if reading is None:
                continue
            if not reading.memory:
                lag = seen.memory * seen.amperes.conjugate()
                reading = reading._replace(memory=cmath.rect(1, cmath.phase(lag * reading.amperes)))
            if self._depth(reading) > -HOLD * abs(reading.amperes * self._shape.reach):
                return reading
        return None

    def _depth(self, reading: Reading | None) -> float:
        settings, shape = self._settings, self._shape
        if reading is None or settings.loops == ("phase" if reading.loop < 3 else "earth"):
            return -math.inf
        amperes = self._sign * reading.amperes
        wrong_side = shape.offset is None and reading.behind == (self._sign > 0)
        clear_of_load = self._clear_of_load(reading)
        if wrong_side or not shape.faces(amperes, reading.memory) or clear_of_load < 0:
            return -math.inf
        fault_current = self._sign * reading.fault_current
        return min(
            clear_of_load, shape.depth(reading.volts, amperes, reading.memory, fault_current)
        )

    def _clear_of_load(self, reading: Reading) -> float:
        """In volts, like a depth: the load's edge is one more boundary of the zone."""
        settings = self._settings
        # A step of balanced load looks unbalanced until it has passed through the filter.
        filling = self._disturbance.cycles <= FAST_UNTIL_CYCLES
        if settings.load_ohm is None or not (reading.may_be_load or filling):
            return math.inf
        ohms = reading.volts / reading.amperes
        edge_deg = settings.load_angle_deg + FILLING_DEG * filling
        beyond = math.atan2(abs(ohms.imag), abs(ohms.real)) - math.radians(edge_deg)
        return abs(reading.amperes) * max(
            settings.load_ohm - abs(ohms), abs(ohms) * math.sin(beyond)
        )

    def _doubt(self, reading: Reading) -> float:
        """In volts: how wrong the depth may still be."""
        moved = self._sign * reading.amperes_moved * self._shape.reach - reading.volts_moved
        return MOVEMENT * abs(moved) + self._cvt_error(reading)

    def _cvt_error(self, reading: Reading) -> float:
        if not self._settings.capacitive_vt:
            return 0.0
        decay = math.exp(-self._disturbance.cycles / CVT_CYCLES)
        return CVT_ERROR * decay * self._lost_v(reading)

    def _lost_v(self, reading: Reading) -> float:
        return max(0.0, self._nominal_v - abs(reading.volts))
