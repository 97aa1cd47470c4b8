"""Neutral earthing: how much of a stator is protected, the resistor, and the Petersen coil.

A fault a share x from the star point drives x·V / |Rn + x·Z|, where Z is the winding's impedance.
"""

import math
from typing import Annotated, NamedTuple

from tripcoil.study.calculators.inputs import Is, calculator, one_of
from tripcoil_protocols.errors import InputError

Kilovolts = Annotated[float, Is("The rated voltage, phase to phase.")]
Rating = Annotated[float | None, Is("The machine's rating, for values in per cent.")]
Pickup = Annotated[float | None, Is("The relay's primary pickup.")]
PickupShare = Annotated[float | None, Is("The same, of the rated current.")]
Resistance = Annotated[float, Is("Of one phase of the winding.", 0)]
Reactance = Annotated[float | None, Is("Of one phase of the winding; by default none.", 0)]
ReactanceShare = Annotated[float | None, Is("The same, on the rating.", 0)]


class Coverage(NamedTuple):
    unprotected_pct: float
    protected_pct: float
    pickup_a: float
    terminal_fault_a: float


@calculator
def stator_coverage(
    *,
    kv: Kilovolts,
    neutral_ohm: Annotated[float, Is("The earthing resistor.")],
    pickup_a: Pickup = None,
    pickup_pct: PickupShare = None,
    rated_mva: Rating = None,
    resistance_ohm: Resistance = 0,
    reactance_ohm: Reactance = None,
    reactance_pct: ReactanceShare = None,
) -> Coverage:
    """The share of a stator winding in which an earth fault operates the relay."""
    volts, amperes = 1000 * kv / math.sqrt(3), _pickup_a(kv, rated_mva, pickup_a, pickup_pct)
    winding = complex(resistance_ohm, _reactance_ohm(kv, rated_mva, reactance_ohm, reactance_pct))
    terminal_a = volts / abs(neutral_ohm + winding)
    share = 1.0
    if terminal_a > amperes:
        share = neutral_ohm / (math.sqrt((volts / amperes) ** 2 - winding.imag**2) - winding.real)
    return Coverage(100 * share, 100 * (1 - share), amperes, terminal_a)


class Resistor(NamedTuple):
    neutral_ohm: float
    pickup_a: float
    terminal_fault_a: float
    power_kw: float


@calculator
def earthing_resistor(
    *,
    kv: Kilovolts,
    unprotected_pct: Annotated[float, Is("The share that may stay unprotected.", 0.01, 100)],
    pickup_a: Pickup = None,
    pickup_pct: PickupShare = None,
    rated_mva: Rating = None,
    resistance_ohm: Resistance = 0,
    reactance_ohm: Reactance = None,
    reactance_pct: ReactanceShare = None,
) -> Resistor:
    """The largest earthing resistor that leaves no more than a share of a stator unprotected."""
    volts, amperes = 1000 * kv / math.sqrt(3), _pickup_a(kv, rated_mva, pickup_a, pickup_pct)
    winding = complex(resistance_ohm, _reactance_ohm(kv, rated_mva, reactance_ohm, reactance_pct))
    if volts / amperes <= abs(winding):
        raise InputError(f"the winding alone holds an earth fault under the pickup, {amperes:g} A")
    whole_ohm = math.sqrt((volts / amperes) ** 2 - winding.imag**2) - winding.real
    neutral_ohm = whole_ohm * unprotected_pct / 100
    terminal_a = volts / abs(neutral_ohm + winding)
    return Resistor(neutral_ohm, amperes, terminal_a, terminal_a**2 * neutral_ohm / 1000)


class Coil(NamedTuple):
    inductance_h: float
    reactance_ohm: float
    current_a: float
    rating_kva: float


@calculator
def petersen_coil(
    *,
    kv: Kilovolts,
    capacitance_uf: Annotated[float, Is("From each phase to earth, of the whole network.")],
    frequency_hz: Annotated[float, Is("Of the system.", 10, 1000)] = 50,
    overcompensation_pct: Annotated[float, Is("Coil current beyond resonance.", -50, 50)] = 0,
) -> Coil:
    """The coil that cancels a network's capacitive earth-fault current: ωL = 1 / 3ωC."""
    omega, volts = 2 * math.pi * frequency_hz, 1000 * kv / math.sqrt(3)
    amperes = 3 * omega * capacitance_uf / 1e6 * volts * (1 + overcompensation_pct / 100)
    return Coil(volts / amperes / omega, volts / amperes, amperes, volts * amperes / 1000)


def _pickup_a(kv: float, mva: float | None, amperes: float | None, pct: float | None) -> float:
    one_of(pickup_a=amperes, pickup_pct=pct)
    return amperes or (pct or 0) * 10 * _rating(mva) / math.sqrt(3) / kv


def _reactance_ohm(kv: float, mva: float | None, ohm: float | None, pct: float | None) -> float:
    if pct is None:
        return ohm or 0
    one_of(reactance_ohm=ohm, reactance_pct=pct)
    return pct / 100 * kv**2 / _rating(mva)


def _rating(mva: float | None) -> float:
    if mva is None:
        raise InputError("a value in per cent needs rated_mva")
    return mva
