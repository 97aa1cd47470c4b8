"""Holds an overcurrent stage still on a transformer's inrush, known by its second harmonic."""

from collections.abc import Sequence

from pydantic import Field

from tripcoil.measurement.phasors import ThreePhase
from tripcoil.model import Model


class InrushKeys(Model):
    inrush_pct: float | None = Field(None, ge=5, le=50)
    """Block while the second harmonic exceeds this share of the fundamental; 15 is usual."""
    inrush_cross_block: bool = False
    """Inrush in one phase blocks all three."""
    inrush_limit_a: float | None = Field(None, gt=0, le=1e6)
    """A current above this is a fault, whatever its harmonics."""


def inrush_in(
    keys: InrushKeys, quantity: str, currents: ThreePhase, level: float
) -> Sequence[bool]:
    """For each of the stage's operating currents, whether it is to be ignored."""
    share = (keys.inrush_pct or 0) / 100
    if quantity == "residual":
        return [abs(currents.residual_wave.harmonic(2)) > share * abs(currents.residual)]
    inrush = [
        fundamental > level and abs(second) > share * fundamental
        for fundamental, second in zip(currents.magnitudes, currents.harmonic(2), strict=True)
    ]
    if quantity == "negative":
        return [any(inrush)]
    return [any(inrush)] * 3 if keys.inrush_cross_block else inrush
