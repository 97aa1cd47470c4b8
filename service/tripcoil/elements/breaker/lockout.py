"""Lockout: ANSI 86.

The trip lasts only as long as its cause. What is latched is the bar on closing, so that a restart
brings back the bar and never the trip.
"""

from typing import Literal

from tripcoil.elements.base import IDLE, Demand, Element, ElementSettings, Rank, Stage, State
from tripcoil.elements.expression import Expression
from tripcoil.elements.logic.certainty import certainly
from tripcoil.elements.plant import Plant
from tripcoil.measurement.measurements import Measurements

LOCKED = Stage(flags=frozenset({"locked"}), demands=frozenset({Demand.BAR_CLOSE}))
LOCKING = LOCKED._replace(operate=True)


class LockoutSettings(ElementSettings):
    """Lockout: trips, and bars closing until it is reset, even over a restart (ANSI 86)."""

    rank = Rank.SCHEME
    flags = {"locked": "alarm"}

    type: Literal["lockout"]
    when: Expression
    """The trips that need an inspection, such as `87T or buchholz or 50BF`."""
    reset: Expression | None = None
    """Releases it as it turns true, as the reset command does, if the cause has gone."""

    def build(self, plant: Plant) -> Element:
        return Lockout(self, plant)


class Lockout(Element):
    def __init__(self, settings: LockoutSettings, plant: Plant) -> None:
        self._cause = certainly(plant, settings.when, "when")
        self._pressed = certainly(plant, settings.reset or "false", "reset")
        self._let_go = certainly(plant, settings.reset or "false", "reset", False)
        self._locked = self._button_was_up = False

    def step(self, now: Measurements) -> Stage:
        if self._cause():
            self._locked, self._button_was_up = True, False
            return LOCKING
        return self.step_blocked(now) if self._locked else IDLE

    def step_blocked(self, now: Measurements) -> Stage:
        """A block keeps it from locking, and releases nothing. Nor does a stuck reset button."""
        if self._button_was_up and self._pressed():
            self._locked = False
        self._button_was_up = self._let_go()
        return LOCKED if self._locked else IDLE

    def reset(self) -> None:
        self._button_was_up = False

    def acknowledge(self) -> None:
        self._locked &= self._cause()

    def save(self) -> State:
        return {"locked": self._locked}

    def restore(self, state: State, elapsed_s: float) -> None:
        self._locked = state["locked"]
