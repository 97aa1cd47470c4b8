"""Whether a current transformer is adequate."""

import cmath
import math
from typing import Annotated, NamedTuple

from tripcoil.study.calculators.inputs import Is, calculator, one_of, ratio_of, turns_of

Ct = Annotated[str, Is("Primary/secondary amperes, such as 400/1.")]
Winding = Annotated[float, Is("The resistance of the CT's secondary winding.", 0)]
Fault = Annotated[float, Is("The primary fault current, RMS and symmetrical.")]
LIMITER_ABOVE_V = 3000
"""The peak that secondary wiring is usually trusted with."""


class CtError(NamedTuple):
    secondary_a: float
    ratio_error_pct: float
    phase_error_deg: float
    composite_error_pct: float
    emf_v: float


@calculator
def ct_error(
    *,
    ct: Ct,
    primary_a: Annotated[float, Is("The primary current.")],
    magnetising_a: Annotated[float, Is("The secondary exciting current along the flux.", 0)],
    loss_a: Annotated[float, Is("The secondary exciting current along the EMF.", 0)] = 0,
    burden_ohm: Annotated[float, Is("The impedance of the leads and the relay.")],
    burden_power_factor: Annotated[float, Is("Lagging.", 0, 1)] = 1,
    winding_ohm: Winding = 0,
) -> CtError:
    """The ratio and phase errors of a CT. A phase error is positive if the secondary leads."""
    loop = winding_ohm + cmath.rect(burden_ohm, math.acos(burden_power_factor))
    exciting = complex(loss_a, -magnetising_a) * loop / abs(loop)
    ideal_a = primary_a / turns_of(ct)
    # |secondary + exciting| = ideal, with the secondary current as the reference.
    in_phase_a = math.sqrt(max(ideal_a**2 - exciting.imag**2, 0))
    secondary_a = max(in_phase_a - exciting.real, 0)
    return CtError(
        secondary_a,
        100 * (secondary_a / ideal_a - 1),
        -math.degrees(cmath.phase(secondary_a + exciting)),
        min(100 * abs(exciting) / ideal_a, 100),
        secondary_a * abs(loop),
    )


class KneePoint(NamedTuple):
    steady_v: float
    transient_factor: float
    needed_knee_v: float
    adequate: bool | None
    saturates_after_s: float | None


@calculator
def ct_knee_point(
    *,
    ct: Ct,
    fault_a: Fault,
    burden_ohm: Annotated[float, Is("The resistance of the leads and the relay.")],
    winding_ohm: Winding = 0,
    x_over_r: Annotated[float, Is("Of the primary circuit; 0 leaves out the offset.", 0)] = 0,
    remanence_pct: Annotated[float, Is("Flux left in the core, of that at the knee.", 0, 95)] = 0,
    knee_v: Annotated[float | None, Is("The CT's knee point, to judge it.")] = None,
    frequency_hz: Annotated[float, Is("Of the system.", 10, 1000)] = 50,
) -> KneePoint:
    """The knee point that carries a fully offset fault, whose flux is 1 + X/R times the steady."""
    steady_v = fault_a / turns_of(ct) * (winding_ohm + burden_ohm)
    free = 1 - remanence_pct / 100
    needed_v = steady_v * (1 + x_over_r) / free
    if knee_v is None or knee_v >= needed_v:
        return KneePoint(steady_v, 1 + x_over_r, needed_v, True if knee_v else None, None)
    # The flux's envelope is 1 + (X/R)(1 − exp(−t/T)) times the steady peak.
    headroom = knee_v * free / steady_v - 1
    after_s = 0.0
    if headroom > 0:
        after_s = -x_over_r / (2 * math.pi * frequency_hz) * math.log(1 - headroom / x_over_r)
    return KneePoint(steady_v, 1 + x_over_r, needed_v, False, after_s)


class Core(NamedTuple):
    turns: float
    area_cm2: float
    peak_flux_wb: float


@calculator
def ct_core(
    *,
    fault_a: Fault,
    burden_ohm: Annotated[float, Is("The whole secondary resistance, with the winding's.")],
    time_constant_s: Annotated[float, Is("Of the primary DC offset.")],
    flux_density_t: Annotated[float, Is("The most that the core may reach.", 0.001, 3)],
    turns: Annotated[float | None, Is("Secondary turns, to find the area.")] = None,
    area_cm2: Annotated[float | None, Is("The core's section, to find the turns.")] = None,
) -> Core:
    """The turns or core area that the offset's flux, √2·I·R·T / N², does not saturate."""
    one_of(turns=turns, area_cm2=area_cm2)
    flux_turns2 = math.sqrt(2) * fault_a * burden_ohm * time_constant_s
    flux_wb = flux_density_t * area_cm2 / 1e4 if area_cm2 else flux_turns2 / (turns or 1) ** 2
    return Core(math.sqrt(flux_turns2 / flux_wb), 1e4 * flux_wb / flux_density_t, flux_wb)


class Balance(NamedTuple):
    add_to_first_ohm: float
    add_to_second_ohm: float


@calculator
def balancing_resistor(
    *,
    first_ohm: Annotated[float, Is("The winding and leads of one CT.")],
    second_ohm: Annotated[float, Is("Those of the other.")],
    exciting_ratio: Annotated[float, Is("First CT's exciting current over the second's.")] = 1,
) -> Balance:
    """The resistor that makes two CTs saturate together: K1·Z1 = K2·Z2."""
    return Balance(
        max(second_ohm / exciting_ratio - first_ohm, 0),
        max(first_ohm * exciting_ratio - second_ohm, 0),
    )


class HighImpedance(NamedTuple):
    stability_v: float
    stabilising_ohm: float
    operating_primary_a: float
    peak_v: float
    needs_limiter: bool
    needed_knee_v: float
    adequate: bool


@calculator
def high_impedance(
    *,
    ct: Ct,
    through_fault_a: Annotated[float, Is("The largest primary current for a fault outside.")],
    winding_ohm: Winding,
    leads_ohm: Annotated[float, Is("The longest loop from a CT to the relay.")],
    knee_v: Annotated[float, Is("The CTs' knee point.")],
    setting_a: Annotated[float, Is("The relay's secondary pickup.")],
    relay_ohm: Annotated[float, Is("The relay's own resistance.", 0)] = 0,
    internal_fault_a: Annotated[float | None, Is("By default the through fault.")] = None,
    cts: Annotated[int, Is("How many are in parallel.", 1, 100)] = 2,
    exciting_a: Annotated[float, Is("Of each CT, at the stability voltage.", 0)] = 0,
) -> HighImpedance:
    """The stabilising resistor and peak voltage of a high-impedance scheme."""
    turns, loop_ohm = turns_of(ct), winding_ohm + leads_ohm
    stability_v = through_fault_a / turns * loop_ohm
    branch_ohm = max(stability_v / setting_a, relay_ohm)
    prospective_v = (internal_fault_a or through_fault_a) / turns * (loop_ohm + branch_ohm)
    # The CT saturates after the crest, so that nothing is cut off, up to twice the knee point.
    peak_v = math.sqrt(2) * prospective_v
    if prospective_v > 2 * knee_v:
        peak_v = 2 * math.sqrt(2 * knee_v * (prospective_v - knee_v))
    needed_v = 2 * setting_a * branch_ohm
    return HighImpedance(
        stability_v,
        branch_ohm - relay_ohm,
        turns * (setting_a + cts * exciting_a),
        peak_v,
        peak_v > LIMITER_ABOVE_V,
        needed_v,
        knee_v >= needed_v,
    )


class EffectiveSetting(NamedTuple):
    secondary_a: float
    primary_a: float
    of_rating_pct: float


@calculator
def earth_fault_setting(
    *,
    ct: Ct,
    setting_a: Annotated[float, Is("The relay's secondary pickup.")],
    exciting_a: Annotated[float, Is("Of each CT, at the relay's voltage at pickup.", 0)],
    cts: Annotated[int, Is("How many are in parallel.", 1, 100)] = 3,
) -> EffectiveSetting:
    """The effective setting of a residually connected relay, which must also excite the CTs."""
    secondary_a = setting_a + cts * exciting_a
    return EffectiveSetting(
        secondary_a, secondary_a * turns_of(ct), 100 * secondary_a / ratio_of(ct)[1]
    )


class PlugMultiple(NamedTuple):
    pickup_a: float
    multiple: float


@calculator
def plug_multiple(
    *, ct: Ct, setting_pct: Annotated[float, Is("Of the CT's rating.")], fault_a: Fault
) -> PlugMultiple:
    """A plug setting in primary amperes, and a fault as a multiple of it."""
    pickup_a = ratio_of(ct)[0] * setting_pct / 100
    return PlugMultiple(pickup_a, fault_a / pickup_a)
