"""A current transformer that saturates.

    i₂ = i₁/N − iₘ        dλ/dt = R·i₂ + L·di₂/dt        iₘ = iₖ·(λ/λₖ)²¹

Its burden is nothing to the power system, so it is solved apart from the circuit. Well under the
knee iₘ is so small that remanence stays where it was left, as it does in a closed core.
"""

import cmath
import math

import numpy as np
from pydantic import Field

from tripcoil.bench.simulator.network import Remanence
from tripcoil.bench.simulator.waves import Floats
from tripcoil.measurement.wiring import Ratio, split_ratio
from tripcoil.model import Model

EXPONENT = 21
KNEE_EXCITING = 0.02
"""iₖ, the peak exciting current at the knee, as a share of the rated secondary current."""


class CtSettings(Model):
    """A set of like CTs."""

    ratio: Ratio
    """Primary/secondary amperes."""
    knee_v: float = Field(ge=1, le=1e5)
    """The RMS secondary voltage at the knee."""
    burden_ohm: float = Field(ge=0.01, le=1e4)
    """The whole secondary loop: winding, leads, relay and any balancing resistor."""
    burden_mh: float = Field(0, ge=0, le=1e3)
    """The loop's inductance."""
    remanence_pct: list[Remanence] = Field([0], min_length=1, max_length=3)
    """Of the knee's flux, from phase A on. Positive hastens saturation by a positive offset."""


class CurrentTransformer:
    def __init__(self, settings: CtSettings, phase: int, omega: float, step_s: float) -> None:
        primary, secondary = split_ratio(settings.ratio)
        # Currents are kept in primary amperes, and flux in units of the knee's.
        per_ampere = secondary / primary * omega / (math.sqrt(2) * settings.knee_v)
        self._resistance = settings.burden_ohm * per_ampere
        self._inductance = settings.burden_mh / 1000 * per_ampere
        self._knee_a = KNEE_EXCITING * primary
        self._remanence = [*settings.remanence_pct, 0, 0][phase] / 100
        self._step_s = step_s

    def settle(self, amperes: complex, omega: float) -> None:
        """Start on a steady primary current, given as its peak phasor at the next step."""
        back = cmath.exp(-1j * omega * self._step_s)
        linked = self._resistance * amperes / (1j * omega) * back
        before = linked * back
        self._history = self._remanence + linked.real, self._remanence + before.real

    def run(self, primary: Floats) -> Floats:
        """The secondary current times the ratio, by Gear's rule on q = λ − L·i₂."""
        (last, earlier), knee_a, inductance = self._history, self._knee_a, self._inductance
        gain = inductance + 2 / 3 * self._step_s * self._resistance
        secondary = []
        for amperes in primary.tolist():
            flux = _flux((4 * last - earlier) / 3 + gain * amperes, gain * knee_a)
            amperes -= knee_a * flux**EXPONENT
            last, earlier = flux - inductance * amperes, last
            secondary.append(amperes)
        self._history = last, earlier
        return np.array(secondary)


def _flux(total: float, weight: float) -> float:
    """Solves x + weight·xⁿ = total. From beyond the root, Newton's method cannot overshoot."""
    flux = total
    if abs(total) > 1:
        flux = math.copysign(min(abs(total), (abs(total) / weight) ** (1 / EXPONENT)), total)
    while True:
        power = weight * flux ** (EXPONENT - 1)
        excess = (flux + power * flux - total) / (1 + EXPONENT * power)
        flux -= excess
        if not abs(excess) > 1e-9:
            return flux
