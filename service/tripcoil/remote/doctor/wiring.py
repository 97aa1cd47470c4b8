"""Judges a bay's wiring from its phasors on load, as one would with a phase-angle meter.

Load is nearly balanced. So where a set is far from balance, and reversing one phase or the order
of rotation brings it there, that is the mistake: no two such changes give the same result.
"""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from tripcoil.measurement.phasors import Phasors
from tripcoil.measurement.wiring import CurrentSet, VoltageSet, Wiring
from tripcoil.remote.doctor.finding import Finding

LEAST_LOAD = 0.02
"""Of the CT's rating."""
LEAST_VOLTS = 20.0
BALANCED = 0.3
"""(|I2| + |I0|) / |I1|. It is 4 with one phase reversed, and 1 with one phase open."""
BACKWARDS_DEG = 100
"""A capacitor or a reactor is at 90°."""
VOLTAGE_TOLERANCE, FREQUENCY_TOLERANCE_HZ = 0.25, 3.0
LEAST_RESTRAINT_PU, SPILL = 0.05, 0.4


@dataclass(frozen=True)
class LiveSet:
    key: str
    settings: CurrentSet | VoltageSet
    phasors: dict[str, complex]
    rotation: str
    flipped: str
    """The phase, if any, that is reversed against the other two."""
    positive: complex
    """Once those are allowed for."""


def judge_wiring(
    name: str, bay: Wiring, nominal_hz: float, report: dict[str, Any], *, backfed: bool
) -> list[Finding]:
    subject, values = f"bay {name}", report["measurements"]
    sets, skipped = [], []
    for key, settings, readings, unit, least in _wired_sets(bay, values):
        found = _live_set(key, settings, _phasors(readings, unit), least)
        if isinstance(found, str):
            skipped.append(Finding("unchecked", "wiring", subject, f"{key} {found}"))
        else:
            sets.append(found)
    faults = list(_frequency(values["frequency_hz"], nominal_hz, sets))
    if not faults:
        faults = [*_rotation(bay, sets), *_polarity(sets), *_voltage(bay, sets)]
    if not faults:
        faults = [*_direction(name, bay, sets, backfed), *_spill(report["elements"])]
    findings = [Finding("problem", check, subject, *words) for check, *words in faults]
    if sets and not faults:
        text = f"{', '.join(each.key for each in sets)}: balanced, and {bay.rotation.upper()}"
        findings.append(Finding("ok", "wiring", subject, text))
    return findings + skipped


def _wired_sets(
    bay: Wiring, values: dict[str, Any]
) -> Iterator[tuple[str, CurrentSet | VoltageSet, dict[str, Any], str, float]]:
    if bay.voltages and bay.voltages.phases:
        yield "voltages", bay.voltages, values.get("voltages", {}), "v", LEAST_VOLTS
    for name, each in bay.currents.items():
        if each.phases:
            least = LEAST_LOAD * bay.ratings_a(name)[0]
            yield f"currents.{name}", each, values["currents"].get(name, {}), "a", least


def _phasors(readings: dict[str, Any], unit: str) -> dict[str, complex]:
    phasors = {}
    for phase in "ABCN":
        reading = readings.get(phase, {})
        size, angle = reading.get(f"fundamental_{unit}"), reading.get("angle_deg")
        if size is not None and angle is not None:
            phasors[phase] = cmath.rect(size, math.radians(angle))
    return phasors


def _live_set(
    key: str, settings: CurrentSet | VoltageSet, phasors: dict[str, complex], least: float
) -> LiveSet | str:
    """Or why it cannot be judged."""
    if not phasors.keys() >= set("ABC"):
        return "gives no valid phasors"
    if max(abs(phasors[phase]) for phase in "ABC") < least:
        return "is too small to judge: try again on load"
    for rotation in ("abc", "acb"):
        for flipped in ("", "A", "B", "C"):
            a, b, c = (-phasors[p] if p == flipped else phasors[p] for p in rotation.upper())
            mended = Phasors(a, b, c, a + b + c)
            if abs(mended.negative) + abs(mended.residual) / 3 < BALANCED * abs(mended.positive):
                return LiveSet(key, settings, phasors, rotation, flipped, mended.positive)
    shown = (f"{abs(phasors[p]):.0f} at {_degrees(phasors[p]):.0f}°" for p in "ABC")
    return f"is too unbalanced to judge ({', '.join(shown)}): check each phase's channel"


def _degrees(phasor: complex) -> float:
    return math.degrees(cmath.phase(phasor))


Faults = Iterator[tuple[str, str, str]]
"""The check, what is wrong, and the remedy."""


def _frequency(measured_hz: float | None, nominal_hz: float, sets: list[LiveSet]) -> Faults:
    if sets and measured_hz and abs(measured_hz - nominal_hz) > FREQUENCY_TOLERANCE_HZ:
        text = f"the frequency reads {measured_hz:.1f} Hz, not {nominal_hz:g}"
        yield "frequency", text, "Correct frequency_hz, or the stream's sample_rate_hz."


def _rotation(bay: Wiring, sets: list[LiveSet]) -> Faults:
    if wrong := [each for each in sets if each.rotation != bay.rotation]:
        seen, keys = wrong[0].rotation, " and ".join(each.key for each in wrong)
        remedy = f"Two phases are exchanged: correct the wiring, or the order of phases in {keys}."
        if len(wrong) == len(sets):
            remedy = f"If the plant does rotate so, set rotation: {seen}. Else t{remedy[1:]}"
        yield "rotation", f"{keys}: the rotation is {seen.upper()}, against the settings", remedy


def _polarity(sets: list[LiveSet]) -> Faults:
    for each in sets:
        total, residual = sum(each.phasors[p] for p in "ABC"), each.phasors.get("N", 0j)
        if each.flipped:
            text = f"{each.key}: phase {each.flipped} is reversed against the other two"
            yield "polarity", text, _turning(each, each.flipped)
        elif abs(total) > 0.05 * abs(each.positive) and abs(residual + total) < abs(total) / 2:
            text = f"{each.key}: the residual opposes the sum of the phases"
            yield "polarity", text, _turning(each, "N")


def _turning(each: LiveSet, phases: str) -> str:
    given = each.settings.reversed
    before = set("ABCN" * given if isinstance(given, bool) else given)
    after = ", ".join(sorted(before ^ set(phases)))
    return f"Correct the wiring, or in {each.key} set reversed: [{after}]."


def _voltage(bay: Wiring, sets: list[LiveSet]) -> Faults:
    for each in sets:
        if each.key == "voltages" and bay.voltage_kv:
            share = abs(each.positive) / bay.phase_voltage_v
            if abs(share - 1) > VOLTAGE_TOLERANCE:
                text = f"the voltage reads {share * bay.voltage_kv:.3g} kV, not {bay.voltage_kv:g}"
                remedy = "Check voltage_kv, the VTs' vt and connection, and the stream's secondary."
                yield "voltage", text, remedy


def _direction(name: str, bay: Wiring, sets: list[LiveSet], backfed: bool) -> Faults:
    """Three reversed CTs look just like power that flows the other way."""
    by_key = {each.key: each for each in sets}
    voltages = by_key.get("voltages")
    currents = by_key.get(f"currents.{next(iter(bay.currents), '')}")
    if voltages and currents:
        ratio = currents.positive / voltages.positive
        if abs(_degrees(-ratio if backfed else ratio)) > BACKWARDS_DEG:
            way = "into" if backfed else "out of"
            text = f"{currents.key}: power flows {way} the zone; the current is at "
            remedy = _turning(currents, "ABC" if currents.settings.residual is None else "ABCN")
            remedy += " Check too that CTs and VTs agree on which phase is A."
            if not backfed:
                remedy += f" If power does flow that way, give --backfed {name}."
            yield "polarity", f"{text}{_degrees(ratio):.0f}° to the voltage", remedy


def _spill(elements: dict[str, dict[str, Any]]) -> Faults:
    for name, each in elements.items():
        spill, restraint = each.get("differential_pu") or 0, each.get("restraint_pu") or 0
        if restraint > LEAST_RESTRAINT_PU and spill > SPILL * restraint:
            text = f"{name}: its ends do not balance: {spill:.2f} pu against {restraint:.2f} pu"
            remedy = "Every CT must be positive into the zone. Check reversed, ct and vector_group."
            yield "polarity", text, remedy
