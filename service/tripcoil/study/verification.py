"""Proves graded settings on the relay itself: the right breakers open, and with what margin."""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from tripcoil.settings.document import parse_document
from tripcoil.settings.loading import validate
from tripcoil.study.circuits import Circuits
from tripcoil.study.export import settings_text
from tripcoil.study.grading import Graded
from tripcoil.study.network import KINDS, PHASE_EARTH, THREE_PHASE, Network
from tripcoil.study.sensing import Sensors
from tripcoil.study.simulation import Simulation, Trip


@dataclass(frozen=True)
class Backup:
    """With the breaker of `downstream` stuck, `upstream` trips this much after it."""

    upstream: str
    downstream: str
    margin_s: float


@dataclass(frozen=True)
class Shot:
    state: str
    fault: str
    expected: list[str]
    trips: list[Trip]
    backups: list[Backup]
    problem: str | None

    @property
    def passed(self) -> bool:
        return self.problem is None


def verify(graded: Graded, states: Sequence[str]) -> Iterator[Shot]:
    """Three-phase and earth faults at each bus, half-way along each line and at each load."""
    station = validate(parse_document(settings_text(graded), "the exported settings"), "run")
    circuits = Circuits(graded.study)
    sensors = Sensors(circuits)
    inside = [
        each
        for each in circuits.circuit_locations()
        if each.along == 0.5 or each.circuit >= len(circuits.numbers)
    ]
    backed = {pair.downstream for pair in graded.survey.pairs}
    for state in states:
        after = functools.lru_cache(32)(Network.in_state(circuits, state).after_opening)
        for location in circuits.bus_locations() + inside:
            for kind in (THREE_PHASE, PHASE_EARTH):
                start = functools.partial(
                    Simulation, graded, station, sensors, after, (location, kind)
                )
                if shot := _shoot(start, state, f"{KINDS[kind]} {location.name}", backed):
                    yield shot


def _shoot(
    start: Callable[..., Simulation], state: str, fault: str, backed: set[str]
) -> Shot | None:
    """None if no device stands between the fault and a source."""
    real = start()
    if not real.expected:
        return None
    real.run()
    wrong = [trip.device for trip in real.strays]
    problem = None
    if wrong:
        problem = f"{' and '.join(wrong)} should not have tripped"
    elif real.feeding:
        problem = f"not cleared by {' and '.join(real.feeding)}"
    timed = (_time_backup(start(name), name) for name in real.expected if name in backed)
    backups = [backup for backup in timed if backup]
    return Shot(state, fault, real.expected, real.trips, backups, problem)


def _time_backup(stuck: Simulation, name: str) -> Backup | None:
    stuck.run()
    own = next((trip for trip in stuck.trips if trip.device == name), None)
    other = next(iter(stuck.strays), None)
    if own is None or other is None:
        return None
    return Backup(other.device, name, round(other.time_s - own.time_s, 4))
