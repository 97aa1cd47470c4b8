"""The definite timer of the slow elements: voltage, frequency, power and machines."""

from abc import abstractmethod

from tripcoil.elements.base import IDLE, Element, Stage
from tripcoil.elements.timing import ROUNDING_S
from tripcoil.measurement.measurements import Measurements

DROPOFF_RATIO = 0.95
TRANSIENT_WINDOWS = 1.25
"""While a step passes through the filter, a phasor may read anything between its two ends."""


class StageTimer:
    """Picks up once a condition has outlasted the filter's transient, and operates after the delay.

    Both count from the first pass that saw the condition. A break shorter than `reset_s` does not
    stop the count, but the stage comes to operate only while the condition is there.
    """

    def __init__(self, delay_s: float, window_s: float = 0.0, reset_s: float = 0.0) -> None:
        self._confirm_s = TRANSIENT_WINDOWS * window_s - ROUNDING_S
        self._delay_s = delay_s - ROUNDING_S
        self._reset_s = reset_s
        self.running = False
        self._run_s = self._break_s = 0.0
        self._stage = IDLE

    def step(self, active: bool, elapsed_s: float, phases: str = "") -> Stage:
        if not (active or self.running):
            return IDLE
        self._run_s = self._run_s + elapsed_s if self.running else 0.0
        self._break_s = 0.0 if active else self._break_s + elapsed_s
        self.running = True
        if active and self._run_s >= self._confirm_s:
            self._stage = Stage(True, self._run_s >= self._delay_s, phases)
        elif not active and (self._stage is IDLE or self._break_s >= self._reset_s):
            self.reset()
        return self._stage

    def reset(self) -> None:
        self.running = False
        self._run_s = self._break_s = 0.0
        self._stage = IDLE


class LevelStage(Element):
    """An element that operates once one quantity has stayed above a level."""

    def __init__(self, level: float, timer: StageTimer, phases: str = "") -> None:
        self._level = level
        self._timer = timer
        self._phases = phases
        self._in_force = level

    @abstractmethod
    def quantity(self) -> float:
        """Zero or NaN while the element is restrained."""

    def step(self, now: Measurements) -> Stage:
        above = self.quantity() > self._in_force
        if not (above or self._timer.running):
            return IDLE
        stage = self._timer.step(above, now.elapsed_s, self._phases)
        self._in_force = self._level * (DROPOFF_RATIO if stage.pickup else 1)
        return stage

    def reset(self) -> None:
        self._timer.reset()
        self._in_force = self._level
