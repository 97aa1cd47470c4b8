"""Tests of a recloser, with the test set playing the breaker."""

import copy
import functools
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from tripcoil.bench.commissioning.injection import RelayInProcess, Run, UntestableError, too_long
from tripcoil.bench.commissioning.shots import TIME_S, YES, Spell, Test, timed
from tripcoil.bench.commissioning.states import State
from tripcoil.bench.commissioning.subject import LEAD_TICKS, Subject
from tripcoil.elements.breaker.recloser import RecloserSettings
from tripcoil.elements.expression import signals_in


def recloser(subject: Subject, settings: RecloserSettings) -> Iterator[Test]:
    circuit, name, shots = subject.circuit, subject.name, len(settings.dead_s)
    subject = subject.requiring(settings.permit)
    if circuit.bay.breaker:
        subject = subject.requiring(circuit.bay.breaker.close_permit)
    fault, closed, opened = circuit.arrange(settings.start), circuit.closed(), circuit.opened()
    settle_s = LEAD_TICKS * subject.tick_s + circuit.debounce_s
    starters = {each.partition(".")[0] for each in signals_in(settings.start)}

    @functools.cache
    def sequence(faults: int) -> Run:
        """The fault is there for that many trips, and the breaker obeys."""
        if (longest_s := max(settings.dead_s)) > subject.effort.longest_s:
            raise too_long(longest_s)
        steps = []
        for shot in range(faults):
            dead_s = settings.dead_s[min(shot, shots - 1)]
            steps.append((closed | fault.state, subject.effort.longest_s, "bay.trip"))
            steps.append((opened, 1.5 * dead_s + settle_s, "bay.close"))
        if faults <= shots:
            steps.append((closed, 1.1 * settings.reclaim_s + settle_s, f"{name}.ready"))
        run = _as_breaker(subject, Spell(closed, settings.reclaim_s), steps)
        first = next((each for each in run.trace.events if each["kind"] == "trip"), None)
        if first is None or first["element"] not in starters:
            raise UntestableError("the injection trips first by an element that does not start it")
        return run

    def dead_time(shot: int) -> float | None:
        run = sequence(shots + 1)
        dead = [
            start
            for start, _ in subject.spells(
                run, f"{name} and breaker.open and not ({settings.start})"
            )
        ]
        return subject.time_to(run, "bay.close", dead[shot]) if shot < len(dead) else None

    def locks_out() -> bool:
        trace = sequence(shots + 1).trace
        closings = sum(each["kind"] == "close" for each in trace.events)
        return closings == shots and trace.was_on(f"{name}.lockout")

    def fast_trips() -> bool:
        run = sequence(shots + 1)
        trips = [start for start, _ in subject.spells(run, "bay.trip")]
        fast = list(subject.spells(run, f"{name}.fast"))
        return sum(any(a < t <= b for a, b in fast) for t in trips) == settings.fast_trips

    def reclaim_time() -> float | None:
        run = sequence(1)
        reclosed = run.trace.on_at("breaker.closed", run.trace.on_at("bay.close") or run.now)
        return None if reclosed is None else subject.time_to(run, f"{name}.ready", reclosed)

    for shot, dead_s in enumerate(settings.dead_s):
        yield Test(f"dead time {shot + 1}", subject.polled(timed(dead_s)), partial(dead_time, shot))
    yield Test(f"locks out on trip {shots + 1}", YES, locks_out)
    if settings.fast_trips:
        yield Test(f"fast for the first {settings.fast_trips} of the trips", YES, fast_trips)
    yield Test("reclaim time", subject.polled(timed(settings.reclaim_s)), reclaim_time)
    if settings.block and circuit.can_switch(settings.block):
        yield Test(f"not ready while {settings.block}", YES, partial(_held, subject, settings))


def _as_breaker(subject: Subject, prelude: Spell, steps: list[tuple[State, float, str]]) -> Run:
    """Each state lasts until its signal comes.

    A live relay's events may come later than any breaker would move, and breaker failure would then
    lock the recloser out. So there the breaker keeps to the times of a rehearsal in process.
    """
    rehearsal = copy.copy(subject.circuit)
    rehearsal.relay = RelayInProcess(subject.circuit.relay.terminals)
    lengths_s = []
    with replace(subject, circuit=rehearsal).run(prelude.state, (prelude,)) as run:
        for step in steps:
            began = run.hold(*step)
            lengths_s.append(run.now - began)
    if subject.circuit.relay.is_live:
        with subject.run(prelude.state, (prelude,)) as run:
            for (state, *_), length_s in zip(steps, lengths_s, strict=True):
                run.hold(state, length_s + TIME_S)
    return run


def _held(subject: Subject, settings: RecloserSettings) -> bool:
    held = subject.circuit.closed() | subject.circuit.arrange(settings.block or "").state
    with subject.run(held) as run:
        run.hold(held, settings.reclaim_s + LEAD_TICKS * subject.tick_s)
    return not run.trace.was_on(f"{subject.name}.ready")
