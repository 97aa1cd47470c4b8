"""Times of minutes or hours that outlast a restart, and so need not be sat through in process."""

from tripcoil.bench.commissioning.injection import Run
from tripcoil.bench.commissioning.shots import Limits, timed
from tripcoil.bench.commissioning.states import State
from tripcoil.bench.commissioning.subject import Subject

WIDEST_S = 3.0


def long_time(subject: Subject, expected_s: float) -> Limits:
    """Closer than 1 %, so that the whole of the tolerance can be watched."""
    limits = timed(expected_s, 3 * subject.tick_s + subject.circuit.debounce_s)
    low, high = max(limits.low, expected_s - WIDEST_S), min(limits.high, expected_s + WIDEST_S)
    return subject.polled(limits._replace(low=low, high=high))


def turns_after(run: Run, state: State, limits: Limits, since: float | None = None) -> float:
    """Holds a state until past the limits, which count from `since`, or else from now."""
    since = run.now if since is None else since
    run.wait(state, max(0.0, since + limits.low - run.now))
    run.hold(state, since + limits.high + WIDEST_S - run.now)
    return since
