"""The tests of any element that compares one quantity with a level: pickup, drop-off and time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from tripcoil.bench.commissioning.shots import Limits, Test, Tolerance, timed, within
from tripcoil.bench.commissioning.states import NOTHING, State
from tripcoil.bench.commissioning.subject import DWELL_TICKS, RAMP_TICKS, Subject

INSTANT_TICKS = 2
"""An element without a delay operates within this many cycles."""


@dataclass(frozen=True)
class Level:
    subject: Subject
    at: Callable[[float], State]
    """The injection that gives the quantity a value."""
    setting: float
    unit: str
    tolerance: Tolerance = Tolerance.PICKUP
    sense: int = 1
    """-1 for an under-element."""
    healthy: float | None = None
    """The value from which each run starts, if not from rest."""
    dwell_s: float = 0.0
    """How much longer than usual it takes to see a change."""

    @property
    def normal(self) -> State:
        return NOTHING if self.healthy is None else self.at(self.healthy)

    def pickup(self, name: str = "pickup") -> Test:
        limits = self.tolerance.about(self.setting, self.unit)
        return self.subject.boundary(
            name, limits, self.at, sense=self.sense, normal=self.normal, dwell_s=self.dwell_s
        )

    def dropoff(self, expected: float, hold_s: float = 0.0) -> Test:
        """`hold_s` is how long the element is set to stay picked up."""
        subject, tick_s = self.subject, self.subject.tick_s
        absolute = self.tolerance is Tolerance.FREQUENCY
        limits = (self.tolerance if absolute else Tolerance.DROPOFF).about(expected, self.unit)
        beyond = self.at(self.setting + self.sense * 10 * (limits.high - expected))

        def drops(x: float) -> bool:
            with subject.run(self.normal) as run:
                began = run.ramp(beyond, RAMP_TICKS * tick_s, until=subject.pickup)
                if not run.trace.was_on(subject.pickup, began):
                    run.hold(beyond, self.dwell_s + DWELL_TICKS * tick_s, until=subject.pickup)
                falling = run.ramp(self.at(x), DWELL_TICKS * tick_s)
                run.hold(self.at(x), self.dwell_s + hold_s + 2 * tick_s)
            dropped = run.trace.off_at(subject.pickup, falling) is not None
            if dropped or run.trace.on_at(subject.pickup, began) is None:
                subject.confirm_unblocked(run, began)
            return dropped

        return subject.search("drop-off", limits, drops, -self.sense)

    def time(self, delay_s: float, value: float) -> Test:
        """The timer starts once the filter has passed the setting, which is within a cycle."""
        name = f"time at {value:.4g} {self.unit}"
        limits = definite(self.subject, delay_s, self.subject.tick_s)
        return self.subject.timing(name, limits, self.at(value), self.normal)

    def tests(
        self, delay_s: float, multiple: float = 2, dropoff: float = 0.95, hold_s: float = 0.0
    ) -> Iterator[Test]:
        """`multiple` and `dropoff` are of the setting."""
        yield self.pickup()
        yield self.dropoff(dropoff * self.setting, hold_s)
        yield self.time(delay_s, multiple * self.setting)


def definite(subject: Subject, delay_s: float, sensing_s: float = 0.0) -> Limits:
    """No element can be timed to less than it takes to be sure of a fault."""
    fastest_s = INSTANT_TICKS * subject.tick_s + sensing_s
    return timed(delay_s, sensing_s) if delay_s > fastest_s else within(fastest_s + delay_s)
