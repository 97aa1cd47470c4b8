"""What a circuit breaker must break, make and withstand."""

import math
from typing import Annotated, NamedTuple

from tripcoil.study.calculators.inputs import Is, calculator, one_of
from tripcoil_protocols.errors import InputError

MAKING_FACTOR = 2.55
"""The first peak over the RMS current: √2, times 1.8 for the offset."""


class Rating(NamedTuple):
    breaking_ka: float
    making_ka: float
    short_time_ka: float


@calculator
def breaker_rating(
    *,
    fault_mva: Annotated[float, Is("The three-phase fault level, or the breaking capacity.")],
    kv: Annotated[float, Is("Phase to phase.")],
) -> Rating:
    """The breaking, making and short-time currents of a fault level."""
    breaking_ka = fault_mva / math.sqrt(3) / kv
    return Rating(breaking_ka, MAKING_FACTOR * breaking_ka, breaking_ka)


class Restriking(NamedTuple):
    peak_kv: float
    natural_khz: float
    time_to_peak_us: float
    mean_rise_kv_per_us: float
    greatest_rise_kv_per_us: float
    damping_ohm: float | None


@calculator
def restriking_voltage(
    *,
    kv: Annotated[float | None, Is("The system's voltage, phase to phase.")] = None,
    phase_kv: Annotated[float | None, Is("The same, to neutral.")] = None,
    fault_a: Annotated[float | None, Is("In place of a voltage: the current broken.")] = None,
    reactance_ohm: Annotated[float | None, Is("From the source to the breaker.")] = None,
    inductance_mh: Annotated[float | None, Is("The same, as an inductance.")] = None,
    capacitance_uf: Annotated[float | None, Is("To earth, on the source side.")] = None,
    natural_khz: Annotated[float | None, Is("In place of the capacitance.")] = None,
    power_factor: Annotated[float, Is("Of the fault.", 0, 1)] = 0,
    recovery_pct: Annotated[float, Is("The recovery voltage, of the system's.", 1, 200)] = 100,
    first_pole_factor: Annotated[float, Is("1.5 if the system is not earthed.", 1, 2)] = 1,
    frequency_hz: Annotated[float, Is("Of the system.", 10, 1000)] = 50,
) -> Restriking:
    """The restriking voltage, V·(1 − cos ωt), and the resistor that damps it critically."""
    one_of(kv=kv, phase_kv=phase_kv, fault_a=fault_a)
    one_of(capacitance_uf=capacitance_uf, natural_khz=natural_khz)
    if fault_a or capacitance_uf or (reactance_ohm and inductance_mh):
        one_of(reactance_ohm=reactance_ohm, inductance_mh=inductance_mh)
    if fault_a and power_factor:
        raise InputError("power_factor has no effect with fault_a, whose voltage is I·X already")
    omega = 2 * math.pi * frequency_hz
    henries = reactance_ohm / omega if reactance_ohm else (inductance_mh or 0) / 1000
    rms_kv = phase_kv or (kv / math.sqrt(3) if kv else (fault_a or 0) * omega * henries / 1000)
    at_zero_kv = math.sqrt(2) * rms_kv * math.sqrt(1 - power_factor**2)
    at_zero_kv *= first_pole_factor * recovery_pct / 100
    natural = 2000 * math.pi * (natural_khz or 0)
    if capacitance_uf:
        natural = 1 / math.sqrt(henries * capacitance_uf / 1e6)
    to_peak_us = 1e6 * math.pi / natural
    return Restriking(
        2 * at_zero_kv,
        natural / (2000 * math.pi),
        to_peak_us,
        2 * at_zero_kv / to_peak_us,
        at_zero_kv * natural / 1e6,
        natural * henries / 2 or None,  # ½·√(L/C)
    )
