"""Zone characteristics, as comparators of voltages.

Each gives a depth: the volts by which a loop is inside its boundary, and negative outside. With
S = I·Zreach - V, which is zero for a bolted fault at the reach:

    mho               S within 90° of the memory voltage
    reactance line    S leads the current in the fault
"""

import cmath
import math
from dataclasses import dataclass

from tripcoil.elements.base import Point

SECTOR_AXIS = cmath.rect(1, math.radians(50))
SECTOR_EDGE = math.cos(math.radians(75))
"""A forward current lags the memory voltage by -25° to 125°."""
EXPANSION = 2.0
"""Memory swells a mho circle up to this multiple of its reach. A stale one must not find load."""
BOUND = 1.5
"""However far load tilts its reactance line, a polygon ends at this multiple of its corner."""


@dataclass(frozen=True)
class Shape:
    kind: str
    reach: complex
    offset: complex | None
    """The reach behind the relay, as a positive impedance. None for a directional zone."""
    resistance_ohm: float
    tilt: complex
    """Of unit size: turns the reactance line down about the reach point."""

    @property
    def farthest_ohm(self) -> float:
        longest = max(abs(self.reach), abs(self.offset or 0))
        return BOUND * (longest + self.resistance_ohm) if self.resistance_ohm else longest

    def depth(self, volts: complex, amperes: complex, memory: complex, fault: complex) -> float:
        size, ohms = abs(amperes), volts / amperes
        if self.kind == "mho":
            if self.offset is None:
                circle = ((amperes * self.reach - volts) * memory.conjugate()).real
                return min(circle, size * (EXPANSION * abs(self.reach) - abs(ohms)))
            centre = (self.reach - self.offset) / 2
            return size * (abs(self.reach - centre) - abs(ohms - centre))
        if self.kind == "impedance":
            inside = abs(self.reach) - abs(ohms)
        elif self.kind == "reactance":
            inside = min(self.reach.imag - ohms.imag, self.resistance_ohm - abs(ohms.real))
        else:
            turn = amperes / fault * abs(fault) / size
            beside = ohms.real - ohms.imag * self.reach.real / self.reach.imag
            inside = min(
                ((self.reach - ohms) * turn * self.tilt).imag,
                self.resistance_ohm - abs(beside),
                self.farthest_ohm - abs(ohms),
            )
        if self.offset is not None:
            inside = min(inside, ohms.imag + self.offset.imag)
        return size * inside

    def faces(self, amperes: complex, memory: complex) -> bool:
        """The directional lines. A mho circle has a direction of its own, so its are wider."""
        if self.offset is not None:
            return True
        along = (memory * (amperes * SECTOR_AXIS).conjugate()).real
        return along > (0 if self.kind == "mho" else SECTOR_EDGE * abs(amperes))

    def outline(self) -> list[Point]:
        """For a steady, balanced fault without load: found along rays from a point inside."""
        centre, points = self.reach / 2, []
        for degrees in range(0, 361, 2):
            ray, near, far = cmath.rect(1, math.radians(degrees)), 0.0, 2 * self.farthest_ohm
            for _ in range(16):
                ohms = centre + ray * (middle := (near + far) / 2)
                memory = cmath.rect(1, cmath.phase(ohms))
                inside = self.faces(1, memory) and self.depth(ohms, 1, memory, 1) > 0
                near, far = (middle, far) if inside else (near, middle)
            points.append((ohms.real, ohms.imag))
        return points
