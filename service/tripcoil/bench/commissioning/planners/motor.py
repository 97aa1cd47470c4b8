"""Tests of the thermal replica and the motor elements."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from tripcoil.bench.commissioning.curves import fitting
from tripcoil.bench.commissioning.levels import Level
from tripcoil.bench.commissioning.planners.long_timers import long_time, turns_after
from tripcoil.bench.commissioning.shots import YES, Drawing, Point, Test, Tolerance, timed
from tripcoil.bench.commissioning.states import NOTHING, State, sequences
from tripcoil.bench.commissioning.subject import Subject, time_to_fall
from tripcoil.elements.machine.motor_start import MotorStartSettings
from tripcoil.elements.machine.single_phasing import SinglePhasingSettings
from tripcoil.elements.machine.stall import StallSettings
from tripcoil.elements.machine.start_limit import StartLimitSettings
from tripcoil.elements.machine.thermal import ThermalSettings

MULTIPLES = (10, 1.5, 2, 4, 6, 20, 40)
"""Of k·In. The large ones let a slow replica be timed in seconds."""
HOT = 0.8


def thermal(subject: Subject, settings: ThermalSettings) -> Iterator[Test | Drawing]:
    limit_a, tick_s = settings.overload_factor * settings.rated_a, subject.tick_s

    def at(amperes: float, negative_a: float = 0.0) -> State:
        return subject.currents(sequences(amperes, negative_a))

    def heating_s(multiple: float, start: float = 0.0, end: float = 1.0) -> float:
        """IEC 60255-149."""
        return settings.heating_s * math.log((multiple**2 - start) / (multiple**2 - end))

    def place(multiple: float, seconds: float) -> Point:
        return multiple * limit_a, seconds

    level = Level(subject, at, limit_a, "A", dwell_s=tick_s)
    yield level.pickup()
    yield level.dropoff(0.98 * limit_a)
    multiples = fitting({m: heating_s(m) for m in MULTIPLES}, subject.effort.longest_s / 2)[:3]
    for multiple in multiples:
        name, limits = f"cold time at {multiple:g} × k·In", timed(heating_s(multiple), tick_s)
        yield subject.timing(name, limits, at(multiple * limit_a), place=partial(place, multiple))
    fast, slow = multiples[0], min(multiples)
    for flag, pct in (("alarm", settings.alarm_pct), ("barred", settings.restart_pct)):
        if pct:
            limits, signal = timed(heating_s(fast, end=pct / 100), tick_s), f"{subject.name}.{flag}"
            yield subject.timing(f"time until {flag}", limits, at(fast * limit_a), signal=signal)

    def hot_time() -> float | None:
        patience_s = subject.patience_s(hot)
        with subject.run() as run:
            run.hold(at(slow * limit_a), heating_s(slow, end=HOT))
            run.hold(NOTHING, 1.0)
            began = run.hold(at(slow * limit_a), patience_s, until=subject.operated)
        return subject.time_to(run, subject.operated, began)

    cooled = HOT * math.exp(-1.0 / (settings.cooling_s or settings.heating_s))
    hot = subject.polled(timed(heating_s(slow, cooled), tick_s))
    yield Test(f"time at {slow:g} × k·In from {HOT:.0%} hot", hot, hot_time)
    if weight := settings.negative_weight:
        # With I2 = I1 / 2 the largest phase carries 1.5·I1.
        positive_a = fast * limit_a / math.sqrt(1.5**2 + weight / 4)
        limits = timed(heating_s(fast), tick_s)
        yield subject.timing("time with I2 half of I1", limits, at(positive_a, positive_a / 2))
    drawn = (1 + np.geomspace(0.05, 1.3 * max(multiples), 80)).tolist()
    yield Drawing("time", [place(m, heating_s(m)) for m in drawn], "Current (A)")


def motor_start(subject: Subject, settings: MotorStartSettings) -> Iterator[Test]:
    start_a = settings.start_a or 5 * settings.rated_a
    stopped = subject.currents(sequences(0))
    turning, sensing_s = subject.requiring(settings.turning), 2 * subject.tick_s

    def at(amperes: float) -> State:
        return subject.currents(sequences(amperes))

    def starts() -> bool:
        with turning.run(stopped) as run:
            began = run.hold(at(start_a), 0.9 * settings.max_start_s)
            run.hold(at(settings.rated_a), 0.6 + 0.2 * settings.max_start_s + 2 * sensing_s)
        running = subject.responds(run, f"{subject.name}.running", began)
        return running and not run.trace.was_on(subject.name)

    for share in (1.0, 0.9):
        expected_s = settings.max_start_s / (share**2 if settings.start_a else 1)
        name = f"longest start at {share * start_a:.4g} A"
        yield turning.timing(name, timed(expected_s, sensing_s), at(share * start_a), stopped)
    yield Test("lets a shorter start run up", YES, starts)
    if settings.locked_s:
        locked = subject.requiring(f"not ({settings.turning})")
        limits = timed(settings.locked_s, sensing_s)
        yield locked.timing("time with the rotor locked", limits, at(start_a), stopped)


def stall(subject: Subject, settings: StallSettings) -> Iterator[Test]:
    def at(amperes: float) -> State:
        return subject.currents(sequences(amperes))

    level = Level(subject, at, settings.pickup_a, "A", healthy=settings.rated_a)
    yield from level.tests(settings.delay_s)
    yield subject.restrains("still during a start", at(2 * settings.pickup_a), at(0), 1.0)


def start_limit(subject: Subject, settings: StartLimitSettings) -> Iterator[Test]:
    stopped, starting = (subject.currents(sequences(n * settings.rated_a)) for n in (0, 3))
    start_s, stop_s = 5 * subject.tick_s, 0.3 + 3 * subject.tick_s

    def bar_s(count: int) -> float:
        """From the last of that many starts in quick succession."""
        full = count >= settings.starts
        period_left_s = settings.period_s - (settings.starts - 1) * (start_s + stop_s)
        return max(settings.between_starts_s, period_left_s * full)

    def barred_for(count: int) -> float | None:
        with subject.run(stopped) as run:
            for _ in range(count):
                began = run.hold(starting, start_s)
                run.hold(stopped, stop_s)
            turns_after(run, stopped, long_time(subject, bar_s(count)), began)
        return time_to_fall(run.trace, subject.operated, began)

    def is_free(count: int) -> bool:
        with subject.run(stopped) as run:
            for _ in range(count):
                run.hold(starting, start_s)
                run.hold(stopped, stop_s)
        return not subject.responds(run, subject.name, 0.0)

    yield subject.restrains("no bar before a start", stopped)
    for count in sorted({1, settings.starts - 1, settings.starts} - {0}):
        starts = f"{count} start{'s' * (count > 1)}"
        if bar_s(count):
            limits = long_time(subject, bar_s(count))
            yield Test(f"bar after {starts}", limits, partial(barred_for, count))
        else:
            yield Test(f"no bar after {starts}", YES, partial(is_free, count))
    yield subject.restrains("no bar on a running motor", NOTHING, starting)


def single_phasing(subject: Subject, settings: SinglePhasingSettings) -> Iterator[Test]:
    def at(ratio_pct: float) -> State:
        return subject.currents(sequences(settings.rated_a, settings.rated_a * ratio_pct / 100))

    level = Level(subject, at, settings.pickup_pct, "%", Tolerance.DERIVED, healthy=0.0)
    yield from level.tests(settings.delay_s, 100 / settings.pickup_pct)
