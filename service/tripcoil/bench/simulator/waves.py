"""Three-phase driving voltages whose size, angle and frequency can step, ramp and swing."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Phasors = NDArray[np.complex128]
ABC_DEG = np.array([0.0, -120.0, 120.0])


class Ramp:
    """A value that moves in a straight line to its target, and stays there."""

    def __init__(self, value: float | Sequence[float] | Floats) -> None:
        self.first = self.now = self._target = np.array(value, float, ndmin=1)
        self._left_s = 0.0

    def move(self, target: float | Sequence[float] | Floats, over_s: float = 0) -> None:
        self._target, self._left_s = np.array(target, float, ndmin=1), over_s
        if not over_s:
            self.now = self._target

    def run(self, ahead_s: Floats) -> Floats:
        """Its values at these times from now, of which the last becomes now."""
        if self._left_s <= 0:
            return self.now
        values: Floats = self.now + np.minimum(ahead_s / self._left_s, 1) * (
            self._target - self.now
        )
        self.now, self._left_s = values[-1], self._left_s - float(ahead_s[-1, 0])
        return values


class Wave:
    """√2 · rms · Σ share · cos(order · angle), over the fundamental and its harmonics."""

    def __init__(
        self, rms: Floats, angles_deg: Floats, frequency_hz: float, harmonics: Mapping[int, float]
    ) -> None:
        """`harmonics` are in per cent, by order."""
        self.rms, self.angles_deg = Ramp(rms), Ramp(angles_deg)
        self.frequency_hz = Ramp(frequency_hz)
        self.shares = {1: 1.0} | {order: pct / 100 for order, pct in harmonics.items()}
        self.reset(0)

    def reset(self, turned_deg: float) -> None:
        self.turned_deg = turned_deg
        self._swing_deg = self._swung_s = self._swing_s = 0.0
        for ramp in (self.rms, self.angles_deg, self.frequency_hz):
            ramp.move(ramp.first)

    def swing(self, angle_deg: float, period_s: float, cycles: int) -> None:
        """Away by the angle and back again in each period, as 1 − cos."""
        self._swing_deg, self._period_s = angle_deg, period_s
        self._swung_s, self._swing_s = 0.0, cycles * period_s

    def phasors(self, order: int) -> Phasors:
        """Peak values, whose real parts are the present instant's."""
        angles = np.radians(order * (self.turned_deg + self.angles_deg.now))
        peaks = math.sqrt(2) * self.shares.get(order, 0) * self.rms.now
        return np.asarray(peaks * np.exp(1j * angles), complex)

    def run(self, count: int, step_s: float) -> Floats:
        ahead_s = step_s * np.arange(1.0, count + 1)[:, None]
        turns = np.full((count, 1), 360 * step_s) * self.frequency_hz.run(ahead_s)
        if self._swung_s < self._swing_s:
            times = np.minimum(self._swung_s + step_s * np.arange(count + 1), self._swing_s)
            turns[:, 0] -= np.diff(self._swing_deg / 2 * np.cos(math.tau * times / self._period_s))
            self._swung_s += count * step_s
        turned = self.turned_deg + np.cumsum(turns, axis=0)
        self.turned_deg = float(turned[-1, 0]) % 360
        angles = np.radians(turned + self.angles_deg.run(ahead_s))
        shape = sum(share * np.cos(order * angles) for order, share in self.shares.items())
        return math.sqrt(2) * self.rms.run(ahead_s) * shape
