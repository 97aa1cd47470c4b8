"""Which phases are faulted, from the change in the currents.

Differences between phases hold no zero sequence, so the answer does not depend on the earthing.
A fault from A to earth leaves ΔIB - ΔIC at zero; one between B and C makes it the largest.
"""

from tripcoil.measurement.phasors import Phasors

PAIRS = ("AB", "BC", "CA")


def classify(change: Phasors) -> str:
    """AG, BC, CAG, ABC and so on, from the fault currents less those before the fault."""
    sizes = [abs(difference) for difference in change.between_phases]
    largest, smallest = max(sizes), min(sizes)
    earthed = abs(change.residual) > 0.1 * change.largest
    if earthed and smallest < 0.25 * largest:
        return "CAB"[sizes.index(smallest)] + "G"
    if abs(change.negative) < 0.2 * abs(change.positive):
        return "ABC"
    return PAIRS[sizes.index(largest)] + "G" * earthed
