"""The weights that turn a window of samples into a phasor.

The base is a one-cycle Fourier filter. Where a cycle is no whole number of samples, the least
change to its weights restores unit gain at the wanted harmonic and zero at DC and the others.

Currents pass first through a mimic, i(t) - i(t - d)·exp(-d/τ), which cancels a fault's decaying
offset. Voltages have no such offset, and are averaged over the same d instead: by
v = R·i + L·di/dt the two then describe the same instant even while a fault fills the window.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

MIMIC_X_OVER_R = 25
MIMIC_LAG_CYCLES = 1 / 16
HIGHEST_HARMONIC = 13


@dataclass(frozen=True)
class Filter:
    """Weights for one frequency, oldest sample first."""

    frequency_hz: float
    period: float
    """Samples a cycle."""
    length: int
    fundamental: NDArray[np.float64]
    mean: NDArray[np.float64]


@functools.lru_cache(maxsize=256)
def tuned(rate_hz: float, frequency_hz: float) -> Filter:
    period = rate_hz / frequency_hz
    weights = harmonic_weights(period, 1)
    mean = np.zeros(len(weights))
    cycle = _fourier(period, 0).real
    mean[-len(cycle) :] = cycle[::-1]
    return Filter(frequency_hz, period, len(weights), weights, mean)


def highest_harmonic(period: float) -> int:
    """The highest order that lies safely under half the sample rate."""
    return min(HIGHEST_HARMONIC, int((period - 1) / 2))


@functools.lru_cache(maxsize=512)
def harmonic_weights(period: float, order: int) -> NDArray[np.float64]:
    """Four columns: real and imaginary weights for a current, then for a voltage.

    They give an RMS phasor whose angle is that of the cosine at the newest sample.
    """
    lag = max(1, round(period * MIMIC_LAG_CYCLES))
    step = 2 * math.pi / period
    mimic = np.zeros(lag + 1)
    mimic[0], mimic[-1] = 1, -math.exp(-lag * step / MIMIC_X_OVER_R)
    average = np.ones(lag + 1)
    average[[0, -1]] = 0.5
    delays = np.exp(-1j * order * step * np.arange(lag + 1))
    fourier = math.sqrt(2) * _fourier(period, order)
    columns = [np.convolve(fourier, taps / (taps @ delays))[::-1] for taps in (mimic, average)]
    return np.ascontiguousarray(np.column_stack(columns)).view(np.float64)


def _fourier(period: float, order: int) -> NDArray[np.complex128]:
    """Newest sample first."""
    ages = np.arange(math.ceil(period - 1e-9))
    box = np.ones(len(ages))
    box[[0, -1]] -= (len(ages) - period) / 2
    angles = 2 * np.pi * ages / period
    weights = box * np.exp(1j * order * angles) / period
    orders = np.arange(-highest_harmonic(period), highest_harmonic(period) + 1)
    response = np.exp(-1j * np.outer(orders, angles))
    error = (orders == order) - response @ weights
    adjoint = response.conj().T
    exact: NDArray[np.complex128] = weights + adjoint @ np.linalg.solve(response @ adjoint, error)
    return exact
