"""Tests of the other current elements."""

import math
from collections.abc import Iterator
from dataclasses import replace

from tripcoil.bench.commissioning.levels import Level, definite
from tripcoil.bench.commissioning.planners.long_timers import long_time, turns_after
from tripcoil.bench.commissioning.shots import YES, Cause, Spell, Test, Tolerance, timed
from tripcoil.bench.commissioning.states import NOTHING, State, one_phase, polar, sequences
from tripcoil.bench.commissioning.subject import RAMP_TICKS, Subject, time_to_fall
from tripcoil.elements.current.broken_conductor import BrokenConductorSettings
from tripcoil.elements.current.cold_load import ColdLoadSettings
from tripcoil.elements.current.sensitive_earth_fault import SensitiveEarthFaultSettings
from tripcoil.elements.current.switch_on_to_fault import SwitchOnToFaultSettings
from tripcoil.elements.current.undercurrent import UndercurrentSettings


def sensitive_earth_fault(
    subject: Subject, settings: SensitiveEarthFaultSettings
) -> Iterator[Test]:
    circuit, volts = subject.circuit, 2 * settings.voltage_v
    axis_deg = settings.correction_deg + 90 * (settings.earthing == "isolated")
    pickup_a = max(settings.pickup_a, (settings.pickup_w or 0) / volts)

    def at(amperes: float, angle_deg: float = 0.0, residual_v: float = volts) -> State:
        displaced = circuit.voltages(sequences(circuit.phase_v, zero=-residual_v / 3))
        return displaced | subject.currents(one_phase(0, polar(amperes, axis_deg + angle_deg)))

    level = Level(subject, at, pickup_a, "A", healthy=0.0)
    yield level.pickup()
    yield level.dropoff(0.95 * pickup_a, settings.reset_s)
    limits = definite(subject, settings.delay_s, subject.tick_s)
    yield subject.timing("time at 2 × pickup", limits, at(2 * pickup_a))
    yield Level(subject, lambda v: at(5 * pickup_a, 0, v), settings.voltage_v, "V").pickup(
        "least 3V0"
    )
    multiple = 50
    edge_deg = min(settings.sector_deg, math.degrees(math.acos(1 / multiple)))
    for side, name in ((1, "leading"), (-1, "lagging")):
        yield subject.boundary(
            f"{name} boundary",
            Tolerance.ANGLE.about(side * edge_deg),
            lambda angle_deg: at(multiple * pickup_a, angle_deg),
            sense=-side,
            normal=at(0),
            dwell_s=0.2,
        )
    yield subject.restrains("still on a healthy feeder", at(5 * pickup_a, 180), seconds=0.3)


def undercurrent(subject: Subject, settings: UndercurrentSettings) -> Iterator[Test]:
    pickup_a, cutoff_a = settings.pickup_a, settings.cutoff_a or 0.2 * settings.pickup_a
    level = Level(subject, lambda a: subject.currents(sequences(a)), pickup_a, "A", sense=-1)
    level = replace(level, healthy=1.5 * pickup_a)
    yield from level.tests(settings.delay_s, (1 + cutoff_a / pickup_a) / 2, 1.05)
    yield replace(level, setting=cutoff_a, sense=1, healthy=None).pickup("cut-off")
    yield subject.restrains("still when switched off", level.at(0), level.normal)


def broken_conductor(subject: Subject, settings: BrokenConductorSettings) -> Iterator[Test]:
    load_a = subject.ct_a * max(0.3, 2 * settings.least_current_pct / 100)

    def at(ratio_pct: float) -> State:
        return subject.currents(sequences(load_a, load_a * ratio_pct / 100))

    level = Level(subject, at, settings.pickup_pct, "%", Tolerance.DERIVED, healthy=0.0)
    yield from level.tests(settings.delay_s, 1.5)


def cold_load(subject: Subject, settings: ColdLoadSettings) -> Iterator[Test]:
    circuit, name = subject.circuit, subject.operated
    dead = circuit.arrange(settings.dead_when)
    heavy_a = max(circuit.load_a, 1.05 * (settings.settled_a or 0))
    supplied = circuit.closed() | subject.currents(sequences(heavy_a))
    outage = Spell(dead.state, settings.dead_s + dead.seconds, skippable=True)
    until_cold, until_warm = (
        long_time(subject, settings.dead_s),
        long_time(subject, settings.hold_s),
    )

    def turns_cold() -> float | None:
        with subject.run(circuit.closed()) as run:
            began = turns_after(run, dead.state, until_cold)
        cold = subject.time_to(run, name, began)
        waited = subject.true_at(run, settings.dead_when, began) - began
        return None if cold is None else cold - waited

    def turns_warm() -> float | None:
        with subject.run(dead.state, (outage,)) as run:
            began = turns_after(run, supplied, until_warm)
        return time_to_fall(run.trace, name, began)

    def settles() -> float | None:
        light = circuit.closed() | subject.currents(sequences(0.95 * (settings.settled_a or 0)))
        with subject.run(dead.state, (outage,)) as run:
            began = run.hold(light, 2 + circuit.debounce_s + 3 * subject.tick_s)
        return time_to_fall(run.trace, name, began)

    def rides_through() -> bool:
        with subject.run(circuit.closed()) as run:
            for _ in range(2):
                run.wait(dead.state, 0.6 * settings.dead_s)
                run.hold(supplied, 10 * subject.tick_s + circuit.debounce_s)
        return not subject.responds(run, name, 0.0)

    cause = Cause(circuit.closed(), 0.0, (outage,))
    yield Test("outage that makes the load cold", until_cold, turns_cold, cause=cause)
    yield Test("time for which it stays cold", until_warm, turns_warm)
    yield Test("still after two short outages", YES, rides_through)
    if settings.settled_a and settings.hold_s > 1:
        limits = subject.polled(timed(1.0, circuit.debounce_s + subject.tick_s))
        yield Test("warm once the current has settled", limits, settles)


def switch_on_to_fault(subject: Subject, settings: SwitchOnToFaultSettings) -> Iterator[Test]:
    circuit, tick_s = subject.circuit, subject.tick_s
    dead = circuit.arrange(settings.dead_when)
    outage = (Spell(dead.state, settings.dead_s + dead.seconds),)
    closed = circuit.closed()
    if settings.pickup_a:
        fault = Cause(subject.currents(sequences(2 * settings.pickup_a)))
    else:
        fault = circuit.arrange(settings.when or "")
    limits = subject.polled(definite(subject, settings.delay_s, tick_s))

    def close_on(state: State, after_s: float, ramp_s: float = 0.0) -> float | None:
        with subject.run(dead.state, outage) as run:
            run.hold(closed, after_s)
            began = run.ramp(closed | state, ramp_s)
            run.hold(closed | state, fault.seconds + limits.high + 2 * tick_s, subject.operated)
        if not settings.pickup_a and run.trace.was_on(subject.operated, began):
            began = subject.true_at(run, settings.when or "", began)
        return subject.time_to(run, subject.operated, began)

    def picks_up(amperes: float) -> bool:
        ramp_s = min(3 * RAMP_TICKS * tick_s, settings.armed_s / 2)
        return close_on(subject.currents(sequences(amperes)), 0.0, ramp_s) is not None

    late_s = settings.armed_s + circuit.debounce_s + 3 * tick_s
    yield Test("time on closing on to a fault", limits, lambda: close_on(fault.state, 0.0))
    yield Test("still once disarmed", YES, lambda: close_on(fault.state, late_s) is None)
    if settings.pickup_a:
        yield subject.search("pickup", Tolerance.PICKUP.about(settings.pickup_a, "A"), picks_up)
    else:
        yield Test("still on closing on to load", YES, lambda: close_on(NOTHING, 0.0) is None)
