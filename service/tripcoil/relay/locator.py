"""Distance to a fault from one end of a line, by Takagi's method.

In the faulted loop, V = m·Z1·I + Rf·If. The fault's own current If is not measured, but the
change in our current is nearly in phase with it, and multiplying by its conjugate removes Rf.
"""

from tripcoil.elements.plant import Line
from tripcoil.measurement.fault_type import PAIRS
from tripcoil.measurement.phasors import Phasors


def locate(
    line: Line, fault_type: str, voltages: Phasors, currents: Phasors, change: Phasors
) -> dict[str, float]:
    """Empty if the quantities give no answer."""
    phases = fault_type.removesuffix("G")
    if len(phases) == 1:
        n = "ABC".index(phases)
        volts, amperes = voltages.phases[n], currents.phases[n] + line.k0 * currents.residual
        polarising = change.phases[n] - sum(change.phases) / 3
    else:
        n = PAIRS.index(phases[:2])
        volts, amperes = voltages.between_phases[n], currents.between_phases[n]
        polarising = change.between_phases[n]
    reactive = (line.z1 * amperes * polarising.conjugate()).imag
    if not reactive:
        return {}
    return {"distance_km": line.length_km * (volts * polarising.conjugate()).imag / reactive}
