"""Tests of breaker failure and breaker wear.

Their times are too short to wait for a live relay's events. So a first run finds how long after the
fault the trip comes, and the breaker is then opened by the clock.
"""

import functools
import math
from collections.abc import Callable, Iterator
from functools import partial

from tripcoil.bench.commissioning.injection import UntestableError, too_long
from tripcoil.bench.commissioning.shots import YES, Cause, Test, Tolerance, timed
from tripcoil.bench.commissioning.states import NOTHING, State, sequences
from tripcoil.bench.commissioning.subject import LEAD_TICKS, Subject
from tripcoil.elements.breaker.failure import BreakerFailureSettings
from tripcoil.elements.breaker.wear import BreakerWearSettings

ARC_S = 0.4


def _trip_time(subject: Subject, start: str, cause: Cause, normal: State) -> Callable[[], float]:
    @functools.cache
    def seconds() -> float:
        with subject.run(normal, cause.prelude) as run:
            began = run.hold(normal | cause.state, cause.seconds + 3 * subject.tick_s)
        return subject.true_at(run, start, began) - began

    return seconds


def breaker_failure(subject: Subject, settings: BreakerFailureSettings) -> Iterator[Test]:
    circuit, tick_s = subject.circuit, subject.tick_s
    cause, stuck = circuit.arrange(settings.start), circuit.closed()
    if settings.detect != "contact":
        pickup_a = settings.pickup_a or 0.1 * subject.ct_a
        stuck |= subject.currents(sequences(max(2 * pickup_a, circuit.load_a)))
    fault = stuck | cause.state
    trip_s = _trip_time(subject, settings.start, cause._replace(state=fault), NOTHING)

    def time_of(signal: str, lasting_s: float) -> float | None:
        """From the start, with a breaker that opens after that long."""
        lasting_s += trip_s()
        with subject.run(prelude=cause.prelude) as run:
            began = run.hold(fault, lasting_s)
            run.hold(fault | circuit.opened(), settings.delay_s + LEAD_TICKS * tick_s)
        return subject.time_to(run, signal, subject.true_at(run, settings.start, began), began)

    def needs_a_start() -> bool:
        with subject.run() as run:
            began = run.hold(stuck, settings.delay_s + LEAD_TICKS * tick_s)
        if any(subject.spells(run, settings.start)):
            raise UntestableError(f"the test current by itself makes {settings.start!r} true")
        return not subject.responds(run, subject.pickup, began)

    for name, signal, seconds in (
        ("time to the backup trip", subject.operated, settings.delay_s),
        ("time to the retrip", f"{subject.name}.retrip", settings.retrip_s),
    ):
        if seconds is not None:
            limits = subject.polled(timed(seconds))
            whole = Cause(fault, cause.seconds + limits.high, cause.prelude)
            measure = partial(time_of, signal, 2 * limits.high)
            yield Test(name, limits, measure, cause=whole if signal == subject.operated else None)
    in_time_s = max(0.0, settings.delay_s - 1.5 * tick_s - circuit.debounce_s)
    name = f"still if the breaker opens in {1000 * in_time_s:.0f} ms"
    yield Test(name, YES, lambda: time_of(subject.operated, in_time_s) is None)
    yield Test("still without a start", YES, needs_a_start)


def breaker_wear(subject: Subject, settings: BreakerWearSettings) -> Iterator[Test]:
    circuit, tick_s = subject.circuit, subject.tick_s
    cause, closed, opened = circuit.arrange(settings.start), circuit.closed(), circuit.opened()
    trip_s = _trip_time(subject, settings.start, cause, closed)
    settle_s = circuit.debounce_s + 3 * tick_s

    def alarms(flag: str, *spells: tuple[State, float]) -> bool:
        """After a trip and those states, the breaker opens."""
        tripping_s = trip_s() + tick_s / 4
        with subject.run(closed, cause.prelude) as run:
            began = run.hold(closed | cause.state, tripping_s)
            for state, seconds in (*spells, (opened, 2 * settle_s)):
                run.hold(state, seconds)
        return subject.responds(run, f"{subject.name}.{flag}", began)

    def wears(ka2s: float) -> bool:
        arc = closed | subject.currents(sequences(1000 * math.sqrt(ka2s / ARC_S)))
        return alarms("worn", (closed, settings.parting_s), (arc, ARC_S))

    def counts(operations: int) -> bool:
        if (seconds := 2 * settle_s * operations) > subject.effort.longest_s:
            raise too_long(seconds)
        with subject.run(closed) as run:
            for _ in range(operations):
                run.hold(closed, settle_s)
                last = run.hold(opened, settle_s)
        return (run.trace.on_at(f"{subject.name}.operations") or 0.0) >= last

    if slow_s := settings.alarm_opening_s:
        yield Test("alarm on a slow opening", YES, lambda: alarms("slow", (closed, slow_s)))
        if (quick_s := slow_s - circuit.debounce_s - 1.5 * tick_s) > 0:
            name = f"none on an opening in {1000 * quick_s:.0f} ms"
            yield Test(name, YES, lambda: not alarms("slow", (closed, quick_s)))
    if settings.alarm_ka2s:
        limits = Tolerance.WEAR.about(settings.alarm_ka2s, "kA²s")
        yield subject.search("wear that raises the alarm", limits, wears)
    if operations := settings.alarm_operations:
        yield Test(f"alarm at operation {operations}", YES, partial(counts, operations))
    elif not (slow_s or settings.alarm_ka2s):
        raise UntestableError("it has no alarm, and its counters give no events")
