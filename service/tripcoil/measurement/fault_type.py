"""Which phases are faulted, from the change in the currents and, if there are any, the voltages.

Differences between phases hold no zero sequence, so the answer does not depend on the earthing.
A fault from A to earth leaves ΔIB - ΔIC at zero; one between B and C makes it the largest.
"""

import cmath
import math

from tripcoil.measurement.phasors import A2, A, Phasors

PAIRS = ("AB", "BC", "CA")
DISPLACED = 0.15
"""V0 over V1: the neutral has moved, which takes a path to earth."""
DISPLACEMENT_LEAD = cmath.rect(1, math.radians(30))
"""Through fault resistance, -V0 lags the faulted phase by 0° to 90° on an isolated network, and
may lead it a little on a compensated one."""


def classify(change: Phasors, voltages: Phasors | None = None) -> str:
    """AG, BC, CAG, ABC and so on, from the fault currents less those before the fault."""
    if voltages and is_neutral_shift(voltages):
        towards = -voltages.residual * DISPLACEMENT_LEAD / voltages.positive
        angles = [abs(cmath.phase(towards / turn)) for turn in (1, A2, A)]
        return "ABC"[angles.index(min(angles))] + "G"
    sizes = [abs(difference) for difference in change.between_phases]
    largest, smallest = max(sizes), min(sizes)
    earthed = abs(change.residual) > 0.1 * change.largest
    if earthed and voltages and largest < 0.3 * change.largest:
        # An earthed transformer with no source behind it feeds all three phases alike.
        highest = max(voltages.magnitudes)
        dips = [highest - each for each in voltages.magnitudes]
        low = "".join(name for name, dip in zip("ABC", dips, strict=True) if dip >= max(dips) / 2)
        return low.replace("AC", "CA") + "G" * (len(low) < 3)
    if earthed and smallest < 0.25 * largest:
        return "CAB"[sizes.index(smallest)] + "G"
    if abs(change.negative) < 0.2 * abs(change.positive):
        return "ABC"
    return PAIRS[sizes.index(largest)] + "G" * (earthed or bool(voltages and _displaced(voltages)))


def is_neutral_shift(voltages: Phasors) -> bool:
    """An earth fault that draws too little current to disturb the voltages between phases."""
    return _displaced(voltages) and abs(voltages.negative) < 0.01 * abs(voltages.residual)


def _displaced(voltages: Phasors) -> bool:
    return abs(voltages.residual) / 3 > DISPLACED * abs(voltages.positive) > 0
