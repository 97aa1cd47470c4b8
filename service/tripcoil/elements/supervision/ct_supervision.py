"""CT supervision: a phase's current vanishes, and nothing else in the network has noticed."""

from typing import Literal

from pydantic import Field

from tripcoil.elements.base import IDLE, Action, Element, ElementSettings, Rank, Report, Stage
from tripcoil.elements.plant import Plant
from tripcoil.elements.timing import DefiniteTimer
from tripcoil.measurement.measurements import (
    VOLTAGE,
    Measurements,
    current_input,
    residual_input,
)
from tripcoil.measurement.phasors import Phasors
from tripcoil.model import Name

SAGGING, VANISHED, RETURNED = 0.85, 0.1, 0.5
"""A phase's current, as a share of the largest."""
STEADY_CURRENT, STEADY_VOLTAGE = 0.05, 0.02
"""The most that the sound phases and the voltages may move, as a share of themselves."""
MOST_LOAD = 1.5
"""Of the CT's rating. Anything larger is left to the protection."""
LOOK_BACK_CYCLES = 3.0
CONFIRM_CYCLES = 1.5
"""Longer than a breaker's poles take to follow each other, and to pass through the filter."""


def balance_input(name: str) -> str:
    """Needed by an element that would take one lost phase of this CT set for a fault."""
    return f"balance of current {name}"


class CtSupervisionSettings(ElementSettings):
    """CT circuit failure (60): blocks the elements that would take it for an unbalanced fault."""

    rank = Rank.SUPERVISION

    type: Literal["ct_supervision"]
    action: Action = "alarm"
    """On operating: raise an alarm, only set its signal, or trip the bay."""
    current: Name | None = None
    """The CT set, if not the bay's first."""
    min_load_pct: float = Field(10, ge=2, le=100)
    """The least load, as a share of the CT's rating, at which a phase can be missed."""
    blocks: Literal["unbalance", "all"] = "unbalance"
    """Earth-fault, negative-sequence overcurrent and distance elements, or all on the CT set."""

    def build(self, plant: Plant) -> Element:
        return CtSupervision(self, plant)


class CtSupervision(Element):
    def __init__(self, settings: CtSupervisionSettings, plant: Plant) -> None:
        plant.require_waveforms("CT supervision")
        name = plant.current_name(settings.current)
        # Not vital, or it would be blocked by its own verdict.
        self._currents = plant.currents(name, angles=True, vital=False)
        self._input = current_input(name)
        self._voltages = plant.now.voltages if plant.now.is_wired(VOLTAGE) else None
        self._has_residual = plant.wiring.currents[name].residual is not None
        self._least_a = self._currents.rated * settings.min_load_pct / 100
        self._by_phases = frozenset(
            [balance_input(name), *[self._input] * (settings.blocks == "all")]
        )
        self._with_residual = self._by_phases | {residual_input(name)}
        self._timer = DefiniteTimer(CONFIRM_CYCLES * plant.cycle_s)
        self._lost: list[int] = []
        self._stage = IDLE

    def step(self, now: Measurements) -> Stage:
        currents = self._currents
        at_rest = self._stage is IDLE and self._timer.running_s is None
        if at_rest and not min(currents.magnitudes) < SAGGING * currents.largest:
            return IDLE
        if self._input in now.missing:
            return self._stage if self._stage.operate else IDLE
        if self._stage.operate:
            least_a = RETURNED * max(currents.largest, self._least_a)
            returned = all(currents.magnitudes[n] > least_a for n in self._lost)
            if self._timer.expired(returned, now.elapsed_s):
                self.reset()
        else:
            self._detect(now)
        return self._stage

    def reset(self) -> None:
        self._stage = IDLE
        self._timer.reset()

    def report(self) -> Report:
        return {"sum_a": abs(sum(self._currents.phases)), "current_a": self._currents.largest}

    def _detect(self, now: Measurements) -> None:
        currents = self._currents
        low = [n for n in range(3) if currents.magnitudes[n] < SAGGING * currents.largest]
        on_load = self._least_a < currents.largest < MOST_LOAD * currents.rated
        if not (low and on_load and (self._fell_alone(low) or self._contradicted(low))):
            self.reset()
            return
        # Instantaneous stages are quicker than the proof, so they are held while it is awaited.
        distrusts = self._by_phases if self._residual_is_quiet() else self._with_residual
        if not self._timer.expired(True, now.elapsed_s):
            self._stage = Stage(distrusts=distrusts)
        elif all(currents.magnitudes[n] < VANISHED * currents.largest for n in low):
            self._lost = low
            self._stage = Stage(True, True, "".join("ABC"[n] for n in low), distrusts=distrusts)
            self._timer.reset()
        else:
            self._stage = IDLE

    def _fell_alone(self, low: list[int]) -> bool:
        currents, before = self._currents, self._currents.earlier(LOOK_BACK_CYCLES)
        fell = all(
            before.magnitudes[n] > max(currents.magnitudes[n] / SAGGING, RETURNED * before.largest)
            for n in low
        )
        sound = [n for n in range(3) if n not in low]
        if not fell or _moved(currents, before, sound) > STEADY_CURRENT * currents.largest:
            return False
        if (voltages := self._voltages) is None:
            return True
        moved = _moved(voltages, voltages.earlier(LOOK_BACK_CYCLES), [0, 1, 2])
        return not moved > STEADY_VOLTAGE * voltages.largest

    def _contradicted(self, low: list[int]) -> bool:
        """Two phases of a balanced load, and a separate residual CT that finds the third there."""
        currents = self._currents
        if len(low) > 1 or currents.magnitudes[low[0]] > VANISHED * currents.largest:
            return False
        third = abs(sum(currents.phases)) / currents.largest
        return 0.75 < third < 1.25 and self._residual_is_quiet()

    def _residual_is_quiet(self) -> bool:
        currents = self._currents
        return self._has_residual and abs(currents.residual) < 0.25 * abs(sum(currents.phases))


def _moved(phasors: Phasors, before: Phasors, phases: list[int]) -> float:
    return max(abs(phasors.phases[n] - before.phases[n]) for n in phases)
