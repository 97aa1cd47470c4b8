"""Breaker failure: ANSI 50BF."""

import math
from typing import Literal, Self

from pydantic import Field, model_validator

from tripcoil.elements.base import IDLE, Demand, Element, ElementSettings, Rank, Report, Stage
from tripcoil.elements.breaker.interruption import CurrentDetector
from tripcoil.elements.expression import Expression
from tripcoil.elements.logic.certainty import Premise
from tripcoil.elements.plant import Plant
from tripcoil.elements.timing import DefiniteTimer, DropoffTimer
from tripcoil.measurement.measurements import Measurements
from tripcoil.model import Name, SettingError

USUAL_PICKUP = 0.1
"""Of the CT's rating."""
RETRIPPING = Stage(True, flags=frozenset({"retrip"}), demands=frozenset({Demand.TRIP}))


class BreakerFailureSettings(ElementSettings):
    """Breaker failure: a retrip, then a backup trip for the breakers around it (ANSI 50BF)."""

    rank = Rank.SCHEME
    flags = {"retrip": "trip"}

    type: Literal["breaker_failure"]
    start: Expression = "bay.trip"
    """True while the breaker is told to trip. Add the inputs from other relays that trip it."""
    detect: Literal["current", "contact", "either", "both"] = "current"
    """What shows that the breaker has not opened: its current, `breaker.closed`, either or both."""
    current: Name | None = None
    """The CT set, if not the bay's first."""
    pickup_a: float | None = Field(None, ge=0.001, le=1e6)
    """Current flows above this, in any phase. A tenth of the CT's rating unless given."""
    residual_a: float | None = Field(None, ge=0.001, le=1e6)
    """Current also flows while 3I0 is above this."""
    retrip_s: float | None = Field(None, ge=0, le=10)
    """After this long it trips its own breaker again, and sets `retrip` for a second coil."""
    delay_s: float = Field(0.2, ge=0.03, le=10)
    """After this long it operates. Allow the breaker's clearing time, a cycle, and a margin."""

    @model_validator(mode="after")
    def _keys_have_effect(self) -> Self:
        if self.retrip_s is not None and self.retrip_s >= self.delay_s:
            raise SettingError("the retrip must come before delay_s", "retrip_s")
        for key in ("current", "pickup_a", "residual_a"):
            if self.detect == "contact" and getattr(self, key) is not None:
                raise SettingError("no current is measured with detect: contact", key)
        return self

    def build(self, plant: Plant) -> Element:
        return BreakerFailure(self, plant)


class BreakerFailure(Element):
    def __init__(self, settings: BreakerFailureSettings, plant: Plant) -> None:
        self._detect = settings.detect
        self._start = Premise(plant, settings.start, "start")
        self._closed = plant.condition(None if settings.detect == "current" else "breaker.closed")
        self._detectors = [] if settings.detect == "contact" else _detectors(settings, plant)
        self._retrip = DefiniteTimer(math.inf if settings.retrip_s is None else settings.retrip_s)
        self._backup = DefiniteTimer(settings.delay_s)
        # A deeply saturated CT gives nothing for most of a cycle, which must not restart the time.
        self._lull = DropoffTimer(plant.window_s)
        self._stage = IDLE

    def step(self, now: Measurements) -> Stage:
        started = self._start.holds(now.elapsed_s)
        if started:
            self._stage = self._time(now)
        elif started is False and self._backup.running_s is not None:
            self.reset()
        return self._stage

    def reset(self) -> None:
        for timer in (self._retrip, self._backup, self._lull):
            timer.reset()
        for detector in self._detectors:
            detector.reset()
        self._stage = IDLE

    def report(self) -> Report:
        return {"timer_pct": 100 * self._backup.progress}

    def _time(self, now: Measurements) -> Stage:
        stuck = self._is_stuck(now)
        timing = self._lull.held(stuck, now.elapsed_s)
        retrip = self._retrip.expired(timing, now.elapsed_s)
        operate = self._backup.expired(timing, now.elapsed_s)
        if stuck:
            return (RETRIPPING if retrip else IDLE)._replace(pickup=True, operate=operate)
        return self._stage if operate and self._stage.operate else IDLE

    def _is_stuck(self, now: Measurements) -> bool:
        flows = any(each.flows(now) for each in self._detectors)
        return flows and self._closed() if self._detect == "both" else flows or self._closed()


def _detectors(settings: BreakerFailureSettings, plant: Plant) -> list[CurrentDetector]:
    """With `either`, the contact goes on working while the currents are invalid."""
    vital = settings.detect != "either"
    currents = plant.currents(settings.current, vital=vital)
    pickup_a = settings.pickup_a or USUAL_PICKUP * currents.rated
    detectors = [CurrentDetector(wave, pickup_a) for wave in currents.waves]
    if settings.residual_a:
        residual = plant.residual_current(settings.current, vital=vital).residual_wave
        detectors.append(CurrentDetector(residual, settings.residual_a))
    return detectors
