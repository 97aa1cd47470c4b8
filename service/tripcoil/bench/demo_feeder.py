"""The demo's plant: a radial feeder with load, a fault, and a breaker that obeys."""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from tripcoil.elements.plant import Line

CHANNELS = ["IA", "IB", "IC", "IN", "VA", "VB", "VC", "CB"]
FULL_SCALES = [20_000.0] * 4 + [12_000.0] * 3 + [1.0]
SOURCE_OHM = 0.05 + 0.6j
LOAD_A = cmath.rect(240, -0.35)
OPENING_S = 0.04


class DemoFeeder:
    def __init__(self, line: Line, phase_volts: float, frequency_hz: float, rate_hz: float) -> None:
        self._line = line
        self._rotation = np.exp(-2j * np.pi * np.arange(3) / 3)
        self._emf = phase_volts * self._rotation
        self._omega, self._rate_hz = math.tau * frequency_hz, rate_hz
        self._now_s = 0.0
        self.restore()

    @property
    def is_open(self) -> bool:
        return not self._poles.any()

    def restore(self) -> None:
        self._fault = np.zeros(3, complex)
        self._fault_s = self._decay_s = 1.0
        self._parting_s = math.inf
        self._poles = np.ones(3, bool)

    def apply_fault(self, phase: str, distance_km: float) -> None:
        """A bolted fault from one phase to earth."""
        n, share = "ABC".index(phase), distance_km / self._line.length_km
        loop = SOURCE_OHM + share * self._line.z1 * (1 + self._line.k0)
        before = self._emf[n] - (SOURCE_OHM + share * self._line.z1) * LOAD_A * self._rotation[n]
        self._fault[n] = before / loop
        self._fault_s, self._decay_s = self._now_s, loop.imag / loop.real / self._omega

    def trip(self) -> None:
        self._parting_s = min(self._parting_s, self._now_s + OPENING_S)

    def samples(self, rows: range) -> NDArray[np.float32]:
        t = np.arange(rows.start - 1, rows.stop)[:, None] / self._rate_hz
        self._now_s = rows.stop / self._rate_hz
        turn = math.sqrt(2) * np.exp(1j * self._omega * t)
        steady = LOAD_A * self._rotation + self._fault
        start = math.sqrt(2) * self._fault * cmath.exp(1j * self._omega * self._fault_s)
        offset = -start.real * np.exp(-np.maximum(t - self._fault_s, 0) / self._decay_s)
        amperes = (steady * turn).real + offset
        inductance = SOURCE_OHM.imag / self._omega
        drop = (SOURCE_OHM * steady * turn).real + offset * (
            SOURCE_OHM.real - inductance / self._decay_s
        )
        # Once the contacts have parted, each pole's arc goes out at its next current zero.
        zero = (amperes[1:] * amperes[:-1] <= 0) & (t[1:] >= self._parting_s)
        closed = self._poles & ~np.logical_or.accumulate(zero)
        self._poles = closed[-1]
        amperes, volts = amperes[1:] * closed, (self._emf * turn).real[1:] - drop[1:] * closed
        columns = [amperes, amperes.sum(axis=1), volts, closed.any(axis=1)]
        return np.column_stack(columns).astype(np.float32)
