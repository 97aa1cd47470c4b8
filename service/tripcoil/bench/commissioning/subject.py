"""The element under test, with the conditions that it needs and the ways to measure it."""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from tripcoil.bench.commissioning.circuit import Circuit
from tripcoil.bench.commissioning.injection import Run, UntestableError, too_long
from tripcoil.bench.commissioning.shots import YES, Cause, Limits, Point, Spell, Test
from tripcoil.bench.commissioning.states import NOTHING, State, Three
from tripcoil.bench.commissioning.trace import Observer, operated

LEAD_TICKS, RAMP_TICKS, DWELL_TICKS = 10, 5, 4
WIDEST = 100
"""In tolerances: how far from the expected value a boundary is sought."""


@dataclass(frozen=True)
class Effort:
    longest_s: float = 60.0
    """The longest that any one state is held."""
    resolution: float = 0.1
    """Of a search, as a share of the tolerance."""


@dataclass(frozen=True)
class Subject:
    circuit: Circuit
    name: str
    effort: Effort
    standing: Cause = field(default_factory=Cause)
    """Holds throughout each run: what lifts the element's block, for one."""
    lead_s: float = 0.0
    """What the element needs after a start, beyond the usual."""

    @property
    def tick_s(self) -> float:
        return self.circuit.tick_s

    @property
    def pickup(self) -> str:
        return f"{self.name}.pickup"

    @property
    def operated(self) -> str:
        return operated(self.name, self.circuit.elements[self.name].action)

    @property
    def ct_set(self) -> str:
        return getattr(self.circuit.elements[self.name], "current", None) or self.circuit.first_set

    @property
    def ct_a(self) -> float:
        return self.circuit.bay.ratings_a(self.ct_set)[0]

    def currents(self, phases: Three) -> State:
        return self.circuit.currents(self.ct_set, phases)

    def requiring(self, expression: str | None) -> "Subject":
        if not expression:
            return self
        cause = self.circuit.arrange(expression, given=self.standing.state)
        return replace(self, standing=self.standing.beside(cause))

    def cause(self, state: State, seconds: float, normal: State = NOTHING) -> Cause:
        standing = self.standing
        lead = Spell(standing.state | normal, standing.seconds + self.lead_s)
        prelude = (*standing.prelude, *[lead] * bool(self.lead_s or standing.seconds))
        return Cause(standing.state | normal | state, seconds, prelude)

    @contextlib.contextmanager
    def run(self, normal: State = NOTHING, prelude: tuple[Spell, ...] = ()) -> Iterator[Run]:
        """A relay from rest, settled on `normal`. Its trace is whole once the block has ended."""
        circuit, standing = self.circuit, self.standing
        prelude = (*standing.prelude, *(each for each in prelude if each not in standing.prelude))
        lead_s = LEAD_TICKS * self.tick_s + circuit.debounce_s
        circuit.relay.begin(circuit.group)
        run = Run(circuit.relay, circuit.rest | standing.state, self.effort.longest_s)
        try:
            for spell in prelude:
                (run.wait if spell.skippable else run.hold)(spell.state, spell.seconds + lead_s)
            if prelude:
                run.ramp(normal, RAMP_TICKS * self.tick_s)
            run.hold(normal, lead_s + standing.seconds + self.lead_s)
            run.prepared = run.now
            yield run
        finally:
            run.finish()

    def spells(self, run: Run, expression: str) -> Iterator[tuple[float, float]]:
        assumed = self.circuit.assumed(run.first) | dict.fromkeys(run.first.inputs, False)
        return run.trace.spells(expression, assumed)

    def true_at(self, run: Run, expression: str, since: float) -> float:
        """When an expression that the test depends on came true."""
        for start, _ in self.spells(run, expression):
            if start >= since:
                return start
        raise UntestableError(f"the injection did not make {expression!r} true")

    def confirm_unblocked(self, run: Run, since: float) -> None:
        """An element that kept still while it was blocked has shown nothing."""
        block = self.circuit.elements[self.name].block
        if block and any(end > max(since, run.prepared) for _, end in self.spells(run, block)):
            raise UntestableError(f"the injection itself blocks it, by {block!r}")

    def responds(self, run: Run, signal: str, since: float) -> bool:
        if run.trace.was_on(signal, since):
            return True
        self.confirm_unblocked(run, since)
        return False

    def time_to(
        self, run: Run, signal: str, since: float, began: float | None = None
    ) -> float | None:
        """Negative if it came after `began` but too soon."""
        at = run.trace.on_at(signal, since if began is None else began)
        if at is None:
            self.confirm_unblocked(run, since)
        return None if at is None else at - since

    def patience_s(self, limits: Limits) -> float:
        """Long enough to measure a time that is well out, where the limit on a state allows."""
        if limits.expected > self.effort.longest_s:
            raise too_long(limits.expected)
        return (
            max(limits.high, min(3 * limits.high, self.effort.longest_s)) + LEAD_TICKS * self.tick_s
        )

    def polled(self, limits: Limits) -> Limits:
        """A meter's timer runs in whole polls."""
        if not self.circuit.source.meter:
            return limits
        return limits._replace(low=max(0, limits.low - self.tick_s), high=limits.high + self.tick_s)

    def timing(
        self,
        name: str,
        limits: Limits,
        fault: State,
        normal: State = NOTHING,
        *,
        signal: str | None = None,
        since: str | None = None,
        place: Callable[[float], Point] | None = None,
    ) -> Test:
        """From a step to `fault`, or from the signal `since`, until the element operates."""
        awaited, limits = signal or self.operated, self.polled(limits)
        slack_s = 0.5 * bool(since)

        def measure() -> float | None:
            patience_s = self.patience_s(limits) + slack_s
            with self.run(normal) as run:
                began = run.hold(normal | fault, patience_s, until=awaited)
            start = run.trace.on_at(since, began) if since else began
            return None if start is None else self.time_to(run, awaited, start)

        cause = None if signal else self.cause(fault, limits.high + slack_s / 2, normal)
        return Test(name, limits, measure, place, cause)

    def restrains(
        self, name: str, state: State, normal: State = NOTHING, seconds: float = 0.0
    ) -> Test:
        """It neither picks up nor operates on a step to `state`."""

        def measure() -> bool:
            with self.run(normal) as run:
                began = run.hold(normal | state, seconds + LEAD_TICKS * self.tick_s)
            return not any(self.responds(run, each, began) for each in (self.pickup, self.name))

        return Test(name, YES, measure)

    def boundary(
        self,
        name: str,
        limits: Limits,
        at: Callable[[float], State],
        *,
        sense: int = 1,
        normal: State = NOTHING,
        step: bool = False,
        dwell_s: float = 0.0,
        signal: str | None = None,
        place: Callable[[float], Point] | None = None,
    ) -> Test:
        """Ramps, or steps, from `normal` to `at(x)`. With a `sense` of 1, more x picks it up."""
        awaited = signal or self.pickup

        def acts(x: float) -> bool:
            with self.run(normal) as run:
                began = run.ramp(normal | at(x), 0.0 if step else RAMP_TICKS * self.tick_s)
                run.hold(normal | at(x), dwell_s + DWELL_TICKS * self.tick_s, until=awaited)
            return self.responds(run, awaited, began)

        return self.search(name, limits, acts, sense, place)

    def search(
        self,
        name: str,
        limits: Limits,
        acts: Callable[[float], bool],
        sense: int = 1,
        place: Callable[[float], Point] | None = None,
    ) -> Test:
        tolerance, expected = limits.high - limits.expected, limits.expected
        widest = WIDEST * tolerance
        if limits.unit != "°":
            widest = min(widest, abs(expected) / 2)

        def measure() -> float | None:
            step = tolerance * self.effort.resolution
            offset = find_edge(lambda x: acts(expected + sense * x), step, widest)
            return None if offset is None else expected + sense * offset

        return Test(name, limits, measure, place)


def find_edge(acts: Callable[[float], bool], step: float, widest: float) -> float | None:
    """The least offset at which it acts, having seen that it does not at a little less.

    A sound relay takes two trials. Otherwise the bracket is moved out, and then halved.
    """
    idle, active = -math.inf, math.inf
    trial = step
    while math.isinf(active - idle):
        if acts(trial):
            active, following = trial, -step if trial > 0 else 4 * trial
        else:
            idle, following = trial, 4 * trial
        if abs(trial) >= widest and math.isinf(active - idle):
            return None
        trial = max(-widest, min(following, widest))
    while active - idle > max(2.001 * step, abs(active) / 50):
        middle = (idle + active) / 2
        idle, active = (idle, middle) if acts(middle) else (middle, active)
    return active


def time_to_fall(trace: Observer, signal: str, since: float) -> float | None:
    """From `since` until the signal turned off."""
    at = trace.off_at(signal, since)
    return None if at is None else at - since
