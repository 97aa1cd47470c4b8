"""The six measuring loops, and the choice of the one that the fault is in.

    earth loop    Va / (Ia + k0·3I0)
    phase loop    (Vb - Vc) / (Ib - Ic)

Both read the positive-sequence impedance to a bolted fault. The other loops read nonsense, which
may well lie inside a zone, so only the chosen one may trip.
"""

import cmath
import math

from tripcoil.measurement.phasors import A2, A, Phasors

NAMES = ("AG", "BG", "CG", "AB", "BC", "CA")
MEMBERS = ((0,), (1,), (2,), (0, 1), (1, 2), (2, 0))
ROOT_3 = math.sqrt(3)
POSITIVE_TURNS = (1 + 0j, A2, A, (1 - A2) / ROOT_3, (A2 - A) / ROOT_3, (A - 1) / ROOT_3)
"""From a positive-sequence phasor to its share of each loop. The conjugates serve I2."""

EARTHED = 0.1
"""3I0 over the largest phase current. Less may be the CTs' errors."""
UNBALANCED = 0.1
"""I2 over I1."""
SECTOR = math.radians(40)
"""In a fault from one phase to earth, that phase's I2 is this near to I0."""


def loop_voltage(loop: int, voltages: Phasors) -> complex:
    """Phase loops are divided by √3, so that all six are on one scale."""
    phases = voltages.phases
    return phases[loop] if loop < 3 else (phases[loop - 3] - phases[(loop + 1) % 3]) / ROOT_3


def loop_current(loop: int, currents: Phasors, k0: complex) -> complex:
    current = loop_voltage(loop, currents)
    return current + k0 * currents.residual if loop < 3 else current


def is_earthed(currents: Phasors, least_a: float) -> bool:
    return abs(currents.residual) > max(EARTHED * currents.largest, least_a / 2)


def is_unbalanced(currents: Phasors) -> bool:
    return abs(currents.negative) > UNBALANCED * abs(currents.positive)


def select(voltages: Phasors, currents: Phasors, k0: complex, least_a: float) -> int | None:
    """Needs no memory of the load, so it follows a fault that evolves.

    Two phases to earth are measured between the phases: with fault resistance, the earth loop of
    the leading one overreaches.
    """
    live = [each > least_a for each in currents.magnitudes]
    ohms = [math.inf] * 6
    for loop in range(0 if is_earthed(currents, least_a) else 3, 6):
        amperes = abs(loop_current(loop, currents, k0))
        if amperes > least_a / 2 and live[MEMBERS[loop][0]] and live[MEMBERS[loop][-1]]:
            ohms[loop] = abs(loop_voltage(loop, voltages)) / amperes
    earth, phase = ohms.index(min(ohms[:3])), ohms.index(min(ohms[3:]), 3)
    if ohms[earth] < ohms[phase]:
        negative = currents.negative * POSITIVE_TURNS[earth].conjugate()
        if 2 * ohms[earth] < ohms[phase] or abs(cmath.phase(negative / currents.residual)) < SECTOR:
            return earth
    return phase if ohms[phase] < math.inf else None
