"""Phasors from half a cycle: ready twice as soon, but open to DC and even harmonics.

The currents' mimic is a replica of the line. Then V = m·Z·I holds through any DC offset.
"""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from tripcoil.measurement.filters import MIMIC_LAG_CYCLES
from tripcoil.measurement.phasors import Phasors, ThreePhase


def half_cycle(phases: ThreePhase, period: float, ago: int, replica: complex | None) -> Phasors:
    """As it stood `ago` samples before the present, turned on to it. Voltages take no replica."""
    weights = _weights(period, ago, replica)
    a, b, c = (weights @ phases.samples(len(weights))).tolist()
    return Phasors(a, b, c, a + b + c)


@functools.lru_cache(maxsize=256)
def _weights(period: float, ago: int, replica: complex | None) -> NDArray[np.complex128]:
    """A least-squares fit of a sinusoid, behind the same mimic or average as the main filter."""
    step = math.tau / period
    angles = step * np.arange(round(period / 2))
    real, imaginary = np.linalg.pinv(np.column_stack([np.cos(angles), np.sin(angles)]))
    lag = max(1, round(period * MIMIC_LAG_CYCLES))
    taps = np.ones(lag + 1)
    taps[[0, -1]] = 0.5
    if replica is not None:
        # The mean of R·i + L·di/dt over the lag, by the trapezium rule.
        taps *= replica.real * 2 * math.tan(step / 2) / replica.imag
        taps[[0, -1]] += 1, -1
    taps = np.concatenate([np.zeros(ago), taps])
    gain = math.sqrt(2) * (taps @ np.exp(-1j * step * np.arange(len(taps))))
    weights: NDArray[np.complex128] = np.convolve(real + 1j * imaginary, taps / gain)[::-1].copy()
    return weights
