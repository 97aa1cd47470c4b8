"""Tells a fault in the zone from the spill of a CT that saturates on a fault outside it.

A CT needs time to saturate, and then only loses current. So:

    how the differential current began                 verdict
    after a rise of current that passed through        external: held for a second
    together with a rise of the ends' currents         internal, at once
    from a state with no offset to saturate a CT       needs a cycle of sine wave
    any other way, or unseen                           open

When external or open, a trip needs a whole cycle that saturation could not have made.
"""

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
DISTURBANCE_PU = 0.3
PASSING = 0.5
"""The change of the sum, of the changes of the ends. A fault in the zone makes it nearly 1."""
BALANCED = 0.2
"""The most spill that unsaturated CTs and a tap changer leave, of the sum of the ends."""
THROUGH_CYCLES = 1 / 40
RISE = 0.2
"""Of the ends' currents. A partly saturated CT can seem to gain less than this."""
OFFSET = 0.1
"""An end's direct current, of the differential, with which its CT may have been saturating."""
MOSTLY_LOST = 0.8
"""The differential current, of the sum of the ends. Two saturated CTs still pass the rest."""
COLLAPSED = 0.5
"""Of its recent peak. The spill collapses, and may reverse, once a second CT saturates."""
REVERSAL, FULL_REVERSAL = 0.15, 0.35
"""The lesser peak, of the greater: for a sine wave, and for a distorted one."""
FLOWING = 0.25
"""The last half cycle's peak, of the cycle's. With less, only the tail of a CT's flux is left."""
FEEDING = 0.1
"""An end's current, of the largest, from which its angle means something."""
IN_PHASE = 0.3
"""The correlation of each end with the others: that of sine waves 73° apart."""
TRUE_CYCLES = 1 / 16
"""Longer than a fault's current takes to cross zero, and shorter than a CT's flux to swing."""


class ThroughFaultGuard:
    """For one phase. Samples come by end, instant and phase; several phases are judged as one."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.held_s = 0.0
        self.rest(0.0)

    def rest(self, elapsed_s: float) -> None:
        """The phase is below its characteristic."""
        self.held_s = max(0.0, self.held_s - elapsed_s)
        self.internal = False
        self._from_calm: bool | None = None

    def permits(
        self, ends: Sequence[complex], history: Wave, phase: int, period: float, *, risen: bool
    ) -> bool:
        """The phase is above its characteristic: may it trip?"""
        self._watch(history, period, risen=risen)
        if self.internal:
            return True
        cycle = history[:, -math.ceil(period) :]
        spill, differential = cycle[:, :, phase].sum(axis=0), abs(sum(ends))
        peak = float(np.abs(spill).max())
        if not np.abs(spill[len(spill) // 2 :]).max() > FLOWING * peak:
            return False
        if _all_feed(cycle[:, :, phase]):
            return True
        if shape.distortion(spill, period) < shape.CLEAN * differential:
            return shape.lesser_peak(spill) > REVERSAL * peak or bool(self._from_calm)
        return (
            shape.lesser_peak(spill) > FULL_REVERSAL * peak
            and differential > MOSTLY_LOST * sum(map(abs, ends))
            and peak > COLLAPSED * float(np.abs(history[..., phase].sum(axis=0)).max())
            and _never_balances(cycle, spill)
        )

    def _watch(self, history: Wave, period: float, *, risen: bool) -> None:
        if self.internal:
            return
        if self.held_s or _passed_through(history, period):
            self.held_s = HOLD_S
            self._from_calm = False
            return
        self.internal = risen and not np.isnan(history).any()
        if self._from_calm is None:
            self._from_calm = _was_calm(history, period)


def has_risen(ends: Sequence[complex], before: Sequence[complex]) -> bool:
    """The differential current is new, and it came with more current, not with less."""
    differential, carried = abs(sum(ends)), sum(map(abs, before))
    rise = sum(map(abs, ends)) - carried
    return rise > max(differential / 2, RISE * carried) and abs(sum(before)) < differential / 2


def _was_calm(history: Wave, period: float) -> bool:
    """Well before the last cycle, no end had an offset, and there was little spill."""
    count = round(period)
    before, spill = history[:, :count], np.abs(history[:, -count:].sum(axis=0)).max()
    offset = np.abs(before.mean(axis=1)).max()
    return bool(offset < OFFSET * spill and np.abs(before.sum(axis=0)).max() < spill / 2)


def _passed_through(history: Wave, period: float) -> bool:
    """The ends changed from one cycle to the next while their sum had not yet done so."""
    whole, part = int(period), period % 1
    cycle_ago = (1 - part) * history[:, 1:-whole] + part * history[:, : -whole - 1]
    change = history[:, whole + 1 :] - cycle_ago
    through = np.abs(change).sum(axis=0).max(axis=1)
    spill_so_far = np.fmax.accumulate(np.abs(change.sum(axis=0)).max(axis=1))
    passing = (through > DISTURBANCE_PU) & (spill_so_far < PASSING * through)
    return bool(np.count_nonzero(passing) >= max(1, round(THROUGH_CYCLES * period)))


def _all_feed(ends: Wave) -> bool:
    """Over a cycle a CT's core returns the energy that it took, so however far it saturates, its
    current never correlates with the wrong sign. Its phasor can: it may lead by well over 90°."""
    others = ends.sum(axis=0) - ends
    sizes, opposite = np.linalg.norm(ends, axis=1), np.linalg.norm(others, axis=1)
    agree = (ends * others).sum(axis=1) > IN_PHASE * sizes * opposite
    return bool((agree & (sizes > FEEDING * sizes.max())).all())


def _never_balances(cycle: Wave, spill: Wave) -> bool:
    """To spill both ways a CT must swing its flux right across, and meanwhile it reads true."""
    through = np.abs(cycle).sum(axis=0).max(axis=1)
    balanced = np.abs(cycle.sum(axis=0)).max(axis=1) < BALANCED * through
    telling = through > shape.lesser_peak(spill) / 3
    return bool(np.count_nonzero(balanced & telling) < max(1, round(TRUE_CYCLES * len(spill))))
