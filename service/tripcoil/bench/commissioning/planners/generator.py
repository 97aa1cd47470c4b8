"""Tests of a generator's own elements."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from tripcoil.bench.commissioning.curves import fitting
from tripcoil.bench.commissioning.levels import Level, definite
from tripcoil.bench.commissioning.shots import Drawing, Point, Test, Tolerance, timed
from tripcoil.bench.commissioning.states import VOLTAGES, State, auxiliary, polar, sequences
from tripcoil.bench.commissioning.subject import Subject
from tripcoil.elements.machine.loss_of_field import LossOfFieldSettings
from tripcoil.elements.machine.negative_sequence_heating import NegativeSequenceHeatingSettings
from tripcoil.elements.machine.rotor_earth_fault import RotorEarthFaultSettings
from tripcoil.elements.machine.stator_winding import InterturnSettings, StatorEarthFaultSettings
from tripcoil.elements.machine.third_harmonic import ThirdHarmonicSettings


def loss_of_field(subject: Subject, settings: LossOfFieldSettings) -> Iterator[Test | Drawing]:
    radius, volts = settings.diameter_ohm / 2, subject.circuit.phase_v
    centre = -1j * (settings.offset_ohm + radius)

    def at(angle_deg: float, ohms: float) -> State:
        return subject.currents(sequences(volts / (centre + polar(ohms, angle_deg))))

    def place(angle_deg: float, ohms: float) -> Point:
        point = centre + polar(ohms, angle_deg)
        return point.real, point.imag

    for angle_deg in (-90, 0, 180, 60):
        yield subject.boundary(
            f"radius at {angle_deg}° from the centre",
            Tolerance.REACH.about(radius, "Ω"),
            partial(at, angle_deg),
            sense=-1,
            place=partial(place, angle_deg),
        )
    limits = definite(subject, settings.delay_s, subject.tick_s)
    yield subject.timing("time inside the circle", limits, at(-90, radius / 4))
    yield Drawing("impedance", [place(5 * n, radius) for n in range(73)])


def negative_sequence_heating(
    subject: Subject, settings: NegativeSequenceHeatingSettings
) -> Iterator[Test | Drawing]:
    rated_a, pickup_a = settings.rated_a, settings.rated_a * settings.pickup_pct / 100

    def at(negative_a: float) -> State:
        """I1 stays the larger, as a meter without angles takes it to be."""
        return subject.currents(sequences(1.5 * negative_a, negative_a))

    def time_s(per_unit: float) -> float:
        withstand_s = min(settings.withstand_s / per_unit**2, settings.max_time_s or math.inf)
        return max(withstand_s, settings.min_time_s)

    def place(per_unit: float, seconds: float) -> Point:
        return per_unit * rated_a, seconds

    level = Level(subject, at, pickup_a, "A")
    yield level.pickup()
    yield level.dropoff(0.95 * pickup_a)
    times = {each: time_s(each) for each in (2.0, 1.0, 0.7, 4.0)}
    for each in fitting(times, subject.effort.longest_s / 2):
        name, limits = f"time at I2 = {each:g} per unit", timed(times[each], subject.tick_s)
        yield subject.timing(name, limits, at(each * rated_a), place=partial(place, each))
    drawn = np.geomspace(pickup_a / rated_a, 5, 80).tolist()
    yield Drawing("time", [place(each, time_s(each)) for each in drawn], "I2 (A)")


def _auxiliary_level(
    subject: Subject, settings: StatorEarthFaultSettings | InterturnSettings
) -> Level:
    setting, unit = settings.pickup_v or settings.pickup_a or 0.0, "V" if settings.pickup_v else "A"
    return Level(subject, partial(auxiliary, settings.input), setting, unit)


def stator_earth_fault(subject: Subject, settings: StatorEarthFaultSettings) -> Iterator[Test]:
    level = _auxiliary_level(subject, settings)
    yield from level.tests(settings.delay_s, hold_s=settings.reset_s)
    if not subject.circuit.source.meter:
        third = auxiliary(settings.input, 2 * level.setting, 3)
        yield subject.restrains("still on third harmonic", third, third)


def interturn(subject: Subject, settings: InterturnSettings) -> Iterator[Test]:
    level = _auxiliary_level(subject, settings)
    yield from level.tests(settings.delay_s)
    if settings.directional:
        # With the unbalance outside, V2 = −jX2·I2.
        nominal_v = subject.circuit.phase_v
        outside = subject.circuit.voltages(sequences(nominal_v, -0.05j * nominal_v))
        outside |= subject.currents(sequences(negative=0.2 * subject.ct_a))
        yield subject.restrains("still on a fault outside", level.at(2 * level.setting), outside)


def third_harmonic(subject: Subject, settings: ThirdHarmonicSettings) -> Iterator[Test]:
    circuit = subject.circuit
    emf_v = 3 * circuit.phase_v * settings.min_harmonic_pct / 100

    def at(neutral_pct: float, voltage: float = 1.0) -> State:
        neutral_v = emf_v * neutral_pct / 100
        waves = dict(circuit.voltages(sequences(voltage * circuit.phase_v)).ports[VOLTAGES])
        waves |= {(lead, 3): emf_v - neutral_v for lead in "ABC"}
        return State({VOLTAGES: waves}) | auxiliary(settings.input, -neutral_v, 3)

    level = Level(subject, at, settings.reach_pct, "%", Tolerance.DERIVED, -1, 60, subject.tick_s)
    yield level.pickup("reach")
    limits = timed(settings.delay_s, 2 * subject.tick_s)
    yield subject.timing("time for a fault at the neutral", limits, at(0), level.normal)
    unexcited = 0.009 * settings.min_voltage_pct
    yield subject.restrains("still at low voltage", at(0, unexcited), at(60, unexcited))


def rotor_earth_fault(subject: Subject, settings: RotorEarthFaultSettings) -> Iterator[Test]:
    volts, order = 3 * settings.min_injection_v, int(settings.injection == "ac")
    coupling = complex(settings.coupling_ohm)
    if settings.coupling_uf:
        coupling += 1e6 / (1j * math.tau * subject.circuit.nominal_hz * settings.coupling_uf)

    def at(ohms: float) -> State:
        injected = auxiliary(settings.voltage_input, volts, order)
        return injected | auxiliary(settings.current_input, volts / (coupling + ohms), order)

    pickup_ohm = settings.pickup_ohm
    level = Level(subject, at, pickup_ohm, "Ω", Tolerance.DERIVED, -1, 10 * pickup_ohm)
    yield from level.tests(settings.delay_s, 0.5, 1 / 0.95)
    yield subject.timing(
        "alarm on a lost injection",
        timed(1.0, subject.tick_s),
        auxiliary(settings.voltage_input, 0),
        level.normal,
        signal=f"{subject.name}.no_injection",
    )
