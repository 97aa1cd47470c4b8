"""Frequency, from the angle through which the phasors turn in a cycle.

Twice a cycle, the filter is applied to the present window and to the one a cycle before it. A
phase jump spoils at most four such estimates in a row, so the median of nine ignores it, while a
ramp passes unharmed, three cycles late.
"""

import cmath
import math
from collections import deque

from tripcoil.measurement import filters
from tripcoil.measurement.phasors import ThreePhase
from tripcoil.measurement.window import Window

RANGE = (0.7, 1.4)
"""Of nominal frequency."""
MEDIAN_OF = 9
HOLD_ESTIMATES = 20
"""Without a usable estimate, the frequency is held this long and then given up."""
TUNING_STEP_HZ = 0.05
FAR_OFF_HZ = 1.5
LEAST_VOLTAGE, LEAST_VOLTAGE_V, LEAST_CURRENT = 0.1, 10.0, 0.03


class FrequencyTracker:
    """Measures the frequency, and keeps the window's filter tuned to it."""

    def __init__(
        self,
        window: Window,
        nominal_hz: float,
        voltages: ThreePhase | None,
        currents: list[ThreePhase],
    ) -> None:
        self.frequency_hz = math.nan
        self._window = window
        self._nominal_hz = nominal_hz
        self._sets = [(each, LEAST_CURRENT * each.rated) for each in currents]
        if voltages:
            self._sets.insert(0, (voltages, max(LEAST_VOLTAGE * voltages.rated, LEAST_VOLTAGE_V)))
        self._estimates: deque[float] = deque(maxlen=MEDIAN_OF)
        self._misses = 0

    def reset(self) -> None:
        self.frequency_hz = math.nan
        self._estimates.clear()
        self._tune(self._nominal_hz)

    def update(self) -> None:
        estimate = self._estimate()
        if estimate is None:
            self._misses += 1
            if self._misses == HOLD_ESTIMATES:
                self.reset()
            return
        self._misses = 0
        self._estimates.append(estimate)
        count = len(self._estimates)
        median = sorted(self._estimates)[count // 2]
        if count > MEDIAN_OF // 2:
            self.frequency_hz = median
        # One estimate may be a transient's, but it is better than a filter that is far off tune.
        if count > 2 or abs(median - self._window.filter.frequency_hz) > FAR_OFF_HZ:
            self._tune(median)

    def _tune(self, frequency_hz: float) -> None:
        stepped = round(frequency_hz / TUNING_STEP_HZ) * TUNING_STEP_HZ
        if stepped != self._window.filter.frequency_hz:
            self._window.filter = filters.tuned(self._window.rate_hz, stepped)

    def _estimate(self) -> float | None:
        for source, least in self._sets:
            if source.largest > least:
                break
        else:
            return None
        lag = round(self._window.filter.period)
        a, b, c = source.phases
        a0, b0, c0 = self._window.before(lag)[source.column : source.column + 3]
        # Summing by phase needs no balance and no particular rotation.
        turn = a * a0.conjugate() + b * b0.conjugate() + c * c0.conjugate()
        size = math.hypot(*source.magnitudes)
        size0 = math.hypot(abs(a0), abs(b0), abs(c0))
        if not (0.9 * size0 < size < 1.1 * size0 and abs(turn) > 0.98 * size * size0):
            return None
        estimate = (1 + cmath.phase(turn) / math.tau) * self._window.rate_hz / lag
        return estimate if RANGE[0] <= estimate / self._nominal_hz <= RANGE[1] else None
