"""Tells a fault in the zone from the spill of a CT that saturates on a fault outside it.

A CT needs time to saturate, and then only loses current. So:

    how the differential current began                 verdict
    after a rise of current that passed through        external: held for a second
    together with a rise of the ends' currents         internal, at once
    any other way, or unseen                           open

Unless the verdict is internal, a trip needs a whole cycle that saturation could not have made.
"""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from tripcoil.elements.differential import shape
from tripcoil.elements.differential.shape import Wave

BEFORE_CYCLES = 1.25
"""The phasors this long ago are the state before the disturbance."""
HISTORY_CYCLES = 3.5
"""Covers that phasor's window, and the cycle that its samples are compared with."""
HOLD_S = 1.0
"""Outlasts the offset, and the CTs' recovery once the fault is cleared."""
DISTURBANCE_PU = 0.4
BALANCED = 0.2
"""The most spill that unsaturated CTs and a tap changer leave, of the sum of the ends."""
THROUGH_CYCLES = 1 / 40
CLEAN = 0.1
"""Distortion, of the fundamental. A CT that is right for 2 ms a half cycle makes twice this."""
REVERSAL = 0.15
"""The lesser peak, of the greater."""
FEEDING = 0.1
"""An end's current, of the largest, from which its angle means something."""
IN_PHASE_DEG = 60
"""Saturation advances a current by less than 90°, so a through fault stays beyond 90°."""


class ThroughFaultGuard:
    """For one phase. Samples come by end, instant and phase; several phases are judged as one."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.held_s = 0.0
        self.internal = False

    def rest(self, elapsed_s: float) -> None:
        """The phase is below its characteristic."""
        self.held_s = max(0.0, self.held_s - elapsed_s)
        self.internal = False

    def watch(self, history: Wave, period: float, *, risen: bool) -> None:
        """The phase is above its characteristic."""
        if self.internal:
            return
        if self.held_s or _passed_through(history, period):
            self.held_s = HOLD_S
        else:
            self.internal = risen and not np.isnan(history).any()

    def permits(self, ends: Sequence[complex], cycle: Wave, phase: int, period: float) -> bool:
        if self.internal or _all_feed(ends):
            return True
        spill = cycle[:, :, phase].sum(axis=0)
        if shape.lesser_peak(spill) < REVERSAL * np.abs(spill).max():
            return False
        clean = shape.distortion(spill, period) < CLEAN * abs(sum(ends))
        return clean or _never_balances(cycle, spill)


def has_risen(ends: Sequence[complex], before: Sequence[complex]) -> bool:
    """The differential current is new, and it came with more current, not with less."""
    differential = abs(sum(ends))
    rise = sum(map(abs, ends)) - sum(map(abs, before))
    return rise > 0.5 * differential and abs(sum(before)) < 0.5 * differential


def _passed_through(history: Wave, period: float) -> bool:
    """The ends changed from one cycle to the next while their sum had not yet done so."""
    whole, part = int(period), period % 1
    cycle_ago = (1 - part) * history[:, 1:-whole] + part * history[:, : -whole - 1]
    change = history[:, whole + 1 :] - cycle_ago
    through = np.abs(change).sum(axis=0).max(axis=1)
    spill_so_far = np.fmax.accumulate(np.abs(change.sum(axis=0)).max(axis=1))
    passing = (through > DISTURBANCE_PU) & (spill_so_far < BALANCED * through)
    return np.count_nonzero(passing) >= max(1, round(THROUGH_CYCLES * period))


def _all_feed(ends: Sequence[complex]) -> bool:
    total, least = sum(ends), FEEDING * max(map(abs, ends))
    limit = math.radians(IN_PHASE_DEG)
    return len(ends) > 1 and all(
        abs(each) > least and abs(cmath.phase(each * (total - each).conjugate())) < limit
        for each in ends
    )


def _never_balances(cycle: Wave, spill: Wave) -> bool:
    """To spill both ways a CT must swing its flux right across, and meanwhile it reads true."""
    through = np.abs(cycle).sum(axis=0).max(axis=1)
    balanced = np.abs(cycle.sum(axis=0)).max(axis=1) < BALANCED * through
    telling = through > REVERSAL * shape.lesser_peak(spill)
    return not (balanced & telling).any()
