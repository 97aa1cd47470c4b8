"""The sizes of the positive and negative sequence, also from a meter that gives no angles."""

import math

from tripcoil.measurement.phasors import Phasors


def sequence_sizes(phasors: Phasors, has_angles: bool) -> tuple[float, float]:
    """Positive, then negative.

    With no zero sequence the three phasors close a triangle, whose sides fix both sizes:
    |X1|², |X2|² = (a² + b² + c² ± 4√3·area) / 6. Which is which cannot be told, so the larger is
    taken for the positive.
    """
    if has_angles:
        return abs(phasors.positive), abs(phasors.negative)
    a, b, c = (each * each for each in phasors.magnitudes)
    total = a + b + c
    spread = math.sqrt(3 * max(0.0, total * total - 2 * (a * a + b * b + c * c)))
    return math.sqrt((total + spread) / 6), math.sqrt(max(0.0, total - spread) / 6)
