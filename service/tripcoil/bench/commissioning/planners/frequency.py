"""Tests of the elements that act on the frequency."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from tripcoil.bench.commissioning.curves import fitting, operate_s
from tripcoil.bench.commissioning.injection import UntestableError
from tripcoil.bench.commissioning.levels import Level
from tripcoil.bench.commissioning.shots import (
    YES,
    Drawing,
    Point,
    Test,
    Tolerance,
    timed,
    within,
)
from tripcoil.bench.commissioning.states import State, polar, sequences
from tripcoil.bench.commissioning.subject import Subject
from tripcoil.elements.machine.overfluxing import OverfluxingSettings
from tripcoil.elements.voltage.frequency import OverfrequencySettings, UnderfrequencySettings
from tripcoil.elements.voltage.rocof import RocofSettings

SENSING_TICKS = 5
"""The median makes a change three cycles late, and the filter's own window adds to that."""
HYSTERESIS_HZ = 0.02
WIDEST_SWEEP = 0.25
"""Of nominal: how far a ramp may take the frequency."""


def frequency(
    subject: Subject, settings: UnderfrequencySettings | OverfrequencySettings
) -> Iterator[Test]:
    circuit, pickup_hz = subject.circuit, settings.pickup_hz
    sense, sensing_s = 1 if pickup_hz > circuit.nominal_hz else -1, SENSING_TICKS * subject.tick_s
    subject = replace(subject, lead_s=sensing_s)

    def at(hz: float) -> State:
        return State(frequency_hz=hz)

    level = Level(subject, at, pickup_hz, "Hz", Tolerance.FREQUENCY, sense, dwell_s=sensing_s)
    level = replace(level, healthy=pickup_hz - sense * 0.5)
    beyond, normal = at(pickup_hz + sense * 0.5), level.normal
    yield level.pickup()
    yield level.dropoff(pickup_hz - sense * HYSTERESIS_HZ)
    yield subject.timing(
        "time to pick up", within(sensing_s), beyond, normal, signal=subject.pickup
    )
    limits = timed(settings.delay_s)
    yield subject.timing("time from pickup", limits, beyond, normal, since=subject.pickup)
    low = circuit.supplying(sequences(0.009 * settings.min_voltage_pct * circuit.phase_v))
    yield subject.restrains("still at low voltage", beyond, low, sensing_s)


def rocof(subject: Subject, settings: RocofSettings) -> Iterator[Test]:
    circuit, pickup = subject.circuit, settings.pickup_hz_per_s
    sensing_s = max(settings.window_s, 3 * subject.tick_s) + SENSING_TICKS * subject.tick_s
    subject = replace(subject, lead_s=sensing_s)
    signs = {"falling": (-1,), "rising": (1,), "either": (-1, 1)}[settings.direction]

    def ramped(rate: float, seconds: float, signal: str, since: str | None) -> float | None:
        """The ramp is centred on nominal, so that a steep one stays in range."""
        span_hz = rate * seconds / 2
        if abs(span_hz) > WIDEST_SWEEP * circuit.nominal_hz:
            raise UntestableError("the ramp would take the frequency out of range")
        with subject.run(State(frequency_hz=circuit.nominal_hz - span_hz)) as run:
            began = run.ramp(State(frequency_hz=circuit.nominal_hz + span_hz), seconds)
        start = run.trace.on_at(since, began) if since else began
        return None if start is None else subject.time_to(run, signal, start)

    def picks_up(sign: int, rate: float) -> bool:
        return ramped(sign * rate, sensing_s + 2 * subject.tick_s, subject.pickup, None) is not None

    def rides_a_jump() -> bool:
        with subject.run() as run:
            began = run.hold(circuit.voltages(sequences(polar(circuit.phase_v, 20))), 2 * sensing_s)
        return not subject.responds(run, subject.pickup, began)

    for sign in signs:
        limits = Tolerance.RATE.about(pickup, "Hz/s")
        name = f"pickup, {'rising' if sign > 0 else 'falling'}"
        yield subject.search(name, limits, partial(picks_up, sign))
    delay = subject.polled(timed(settings.delay_s))
    steep = partial(ramped, 1.5 * signs[0] * pickup, sensing_s + delay.high + 0.1)
    yield Test("time to pick up", within(sensing_s), partial(steep, subject.pickup, None))
    yield Test("time from pickup", delay, partial(steep, subject.operated, subject.pickup))
    yield Test("still on a phase jump of 20°", YES, rides_a_jump)
    if len(signs) == 1:
        yield Test(
            "still on a ramp the other way", YES, lambda: not picks_up(-signs[0], 2 * pickup)
        )


def overfluxing(subject: Subject, settings: OverfluxingSettings) -> Iterator[Test | Drawing]:
    circuit, pickup_pct = subject.circuit, settings.pickup_pct
    subject = replace(subject, lead_s=SENSING_TICKS * subject.tick_s)
    rated_v = circuit.phase_v * (settings.rated_kv or 1) / (circuit.bay.voltage_kv or 1)
    rated_v = rated_v if settings.rated_kv else circuit.phase_v

    def at(flux_pct: float, speed: float = 1.0) -> State:
        volts = circuit.voltages(sequences(speed * rated_v * flux_pct / 100))
        return volts | State(frequency_hz=speed * circuit.nominal_hz)

    def place(multiple: float, seconds: float) -> Point:
        return multiple * pickup_pct, seconds

    level = Level(subject, at, pickup_pct, "%", Tolerance.DERIVED, healthy=0.9 * pickup_pct)
    yield level.pickup()
    yield replace(level, at=partial(at, speed=0.9)).pickup("pickup at 90 % of the frequency")
    yield level.dropoff(0.98 * pickup_pct)
    corners = [multiple for multiple, _ in settings.points or ()]
    multiples = [(a + b) / 2 for a, b in itertools.pairwise(corners[-4:])] + corners[-1:]
    multiples = multiples or ([1.2] if settings.curve == "definite" else [1.1, 1.2, 1.4])
    times = {each: operate_s(settings, each) for each in reversed(multiples)}
    for multiple in fitting(times, subject.effort.longest_s):
        flux_pct, limits = multiple * pickup_pct, timed(times[multiple])
        name = f"time at {flux_pct:.4g} %"
        yield subject.timing(
            name, limits, at(flux_pct), level.normal, place=partial(place, multiple)
        )
    drawn = np.linspace(1.01, 1.1 * max(multiples), 80).tolist()
    yield Drawing("time", [place(m, operate_s(settings, m)) for m in drawn], "Flux (%)")
