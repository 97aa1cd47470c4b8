"""Voltage unbalance and phase reversal: ANSI 47."""

from typing import Literal

from pydantic import Field

from tripcoil.elements.base import Demand, Element, ElementSettings, Report, Stage
from tripcoil.elements.plant import Plant
from tripcoil.elements.voltage.sequences import Sequences
from tripcoil.elements.voltage.stage_timer import LevelStage, StageTimer
from tripcoil.measurement.measurements import VOLTAGE, Measurements

LIVE = 0.2
"""Of nominal. Below it, a ratio of voltages describes only what is induced on a dead bus."""
REVERSED_RATIO = 2
"""No short circuit or open phase makes V2 larger than V1."""


class VoltageUnbalanceSettings(ElementSettings):
    """Voltage unbalance: ANSI 47."""

    type: Literal["voltage_unbalance"]
    pickup_pct: float = Field(5, ge=0.5, le=80)
    """V2 as a share of V1."""
    delay_s: float = Field(5, ge=0, le=3600)
    """The definite time. It should outlast the clearing of faults elsewhere."""

    def build(self, plant: Plant) -> Element:
        return VoltageUnbalance(self, plant)


class PhaseReversalSettings(ElementSettings):
    """Phase reversal, which also bars closing: ANSI 47."""

    type: Literal["phase_reversal"]
    delay_s: float = Field(0.1, ge=0, le=60)
    """The definite time."""

    def build(self, plant: Plant) -> Element:
        return PhaseReversal(self, plant)


class _SequenceRatio(LevelStage):
    def __init__(self, ratio: float, delay_s: float, plant: Plant, *, angles: bool) -> None:
        super().__init__(ratio, StageTimer(delay_s, plant.window_s))
        self._sequences = Sequences(plant, plant.voltages(angles=angles), VOLTAGE)
        self._live_v = LIVE * self._sequences.phasors.rated

    def quantity(self) -> float:
        return self._sequences.unbalance(self._live_v)

    def report(self) -> Report:
        positive, negative = self._sequences.sizes()
        return {"positive_v": positive, "negative_v": negative}


class VoltageUnbalance(_SequenceRatio):
    def __init__(self, settings: VoltageUnbalanceSettings, plant: Plant) -> None:
        super().__init__(settings.pickup_pct / 100, settings.delay_s, plant, angles=False)


class PhaseReversal(_SequenceRatio):
    def __init__(self, settings: PhaseReversalSettings, plant: Plant) -> None:
        super().__init__(REVERSED_RATIO, settings.delay_s, plant, angles=True)

    def step(self, now: Measurements) -> Stage:
        stage = super().step(now)
        return stage._replace(demands=frozenset({Demand.BAR_CLOSE})) if stage.pickup else stage
