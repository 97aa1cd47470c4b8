"""Comparators and timers. Time is the sum of the passes' `elapsed_s`, never a clock."""

from tripcoil.elements.base import IDLE, Stage

ROUNDING_S = 1e-9
"""Keeps a sum of pass lengths from missing a delay by a rounding error."""


class Threshold:
    """Picks up above a level, and drops off below a share of it."""

    def __init__(self, level: float, dropoff_ratio: float = 0.95) -> None:
        self.level = level
        self._dropoff_ratio = dropoff_ratio
        self.picked_up = False

    @property
    def in_force(self) -> float:
        return self.level * self._dropoff_ratio if self.picked_up else self.level

    def exceeded(self, value: float) -> bool:
        self.picked_up = value > self.in_force
        return self.picked_up

    def undercut(self, value: float) -> bool:
        """For an under-element, whose drop-off ratio is above 1."""
        self.picked_up = value < self.in_force
        return self.picked_up

    def reset(self) -> None:
        self.picked_up = False


class DefiniteTimer:
    """Operates once a condition has held for the delay, counted from the first pass that saw it."""

    def __init__(self, delay_s: float) -> None:
        self.delay_s = delay_s
        self.running_s: float | None = None

    @property
    def progress(self) -> float:
        if self.running_s is None:
            return 0.0
        return min(1.0, self.running_s / self.delay_s) if self.delay_s else 1.0

    def expired(self, active: bool, elapsed_s: float) -> bool:
        if not active:
            self.running_s = None
            return False
        self.running_s = 0.0 if self.running_s is None else self.running_s + elapsed_s
        return self.running_s + ROUNDING_S >= self.delay_s

    def step(self, active: bool, elapsed_s: float, phases: str = "") -> Stage:
        operate = self.expired(active, elapsed_s)
        return Stage(True, operate, phases) if active else IDLE

    def reset(self) -> None:
        self.running_s = None


class DropoffTimer:
    """Follows a condition up at once, and down after the delay."""

    def __init__(self, delay_s: float) -> None:
        self._delay_s = delay_s
        self._left_s = 0.0

    def held(self, active: bool, elapsed_s: float) -> bool:
        if active:
            self._left_s = self._delay_s
        elif self._left_s > 0:
            self._left_s -= elapsed_s
        return active or self._left_s > ROUNDING_S

    def reset(self) -> None:
        self._left_s = 0.0
