"""Applies every fault in every state, and collects what grading needs to know of them.

A fault that is fed from several sides is cleared in steps. So each is applied again with the other
sides open, which gives the last relay its largest current, and finds one that saw none at first.
"""

import functools
import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tripcoil.study.circuits import Circuits, Infeed, Location
from tripcoil.study.description import Study
from tripcoil.study.devices import Quantity
from tripcoil.study.network import (
    DOUBLE_EARTH,
    KINDS,
    PHASE_EARTH,
    PHASE_PHASE,
    Fault,
    Network,
)
from tripcoil.study.sensing import LEAST_EARTH_FAULT, Readings, Sensors

WEAK_SHARE = 0.8
"""A device with less than this share of a fellow's current waits for that fellow to open."""


Link = tuple[int, Quantity, int]
"""A pair, by the numbers of its devices."""


class Scenario(NamedTuple):
    state: str
    infeed: Infeed
    location: str
    kind: int
    opened: frozenset[str]
    """The breakers that have tripped already."""

    @property
    def fault(self) -> str:
        text = f"{KINDS[self.kind]} {self.location}"
        text += " at minimum infeed" if self.infeed == "min" else ""
        return text + (f", after {' and '.join(sorted(self.opened))} opened" if self.opened else "")


Currents = tuple[float, float, float]
"""In the upstream stage; and downstream in the largest phase, and to earth."""


@dataclass
class Case:
    """What the two devices of a pair carry in one scenario."""

    scenario: Scenario
    first_a: Currents
    later_a: Currents
    """Once the fellows have opened."""
    fellows: list[tuple[str, float, float]]
    """Devices with a far larger share of the fault, each with its phase and earth current."""
    bolted_only: bool
    """The device downstream is not meant to see this fault through resistance."""


class Pair:
    """`quantity` is of the upstream stage. Downstream, whichever stage is fastest counts."""

    def __init__(
        self, upstream: str, quantity: Quantity, downstream: str, cases: list[Case]
    ) -> None:
        self.upstream, self.quantity, self.downstream = upstream, quantity, downstream
        self.cases = cases
        self.first_a = np.array([case.first_a for case in cases])
        self.later_a = np.array([case.later_a for case in cases])
        self.bolted_only = np.array([case.bolted_only for case in cases])


class Survey:
    def __init__(self, study: Study) -> None:
        self._circuits = circuits = Circuits(study)
        self._sensors = sensors = Sensors(circuits)
        self._own_circuits = sensors.end_numbers // 2
        self._cases: dict[Link, dict[object, Case]] = defaultdict(dict)
        self._waiting: list[tuple[Link, Case]] = []
        """Cases of the fault in hand whose later currents are yet to be found."""
        self._largest, self._through = np.zeros((2, 2, len(sensors.names)))
        self.least: dict[tuple[str, str], tuple[float, Scenario]] = {}
        """The least fault in each stage's zone. "unearthed" is an earth fault on a phase stage."""
        locations = circuits.bus_locations() + circuits.circuit_locations()
        for state in study.switching:
            after = functools.lru_cache(32)(Network.in_state(circuits, state).after_opening)
            for location in _by_neighbourhood(circuits, locations):
                for infeed in circuits.infeeds:
                    self._apply(after, state, location, infeed)
        names = sensors.names
        self.pairs = [
            Pair(names[up], quantity, names[down], list(cases.values()))
            for (up, quantity, down), cases in sorted(self._cases.items())
            if names[down] not in study.devices[names[up]].not_graded_with
        ]

    def largest_a(self, device: str, quantity: Quantity) -> float:
        return self._largest.item(int(quantity == "earth"), self._sensors.numbers[device])

    def through_a(self, device: str, quantity: Quantity) -> float:
        """The largest current for a fault that is not on the device's own branch."""
        return self._through.item(int(quantity == "earth"), self._sensors.numbers[device])

    def _apply(
        self,
        after: Callable[[frozenset[str]], Network],
        state: str,
        location: Location,
        infeed: Infeed,
    ) -> None:
        best: dict[tuple[str, str, int], tuple[float, Scenario]] = {}
        steps: list[frozenset[str]] = [frozenset()]
        self._waiting = []
        for opened in steps:
            fault = after(opened).fault(location, infeed)
            if fault is None:
                continue
            first = self._record(fault, Scenario(state, infeed, location.name, 0, opened), best)
            if first and not opened:
                steps += [first - {name} for name in sorted(first) if len(first) > 1] + [first]
        for (name, stage, _), found in best.items():
            if found[0] < self.least.get((name, stage), (math.inf,))[0]:
                self.least[name, stage] = found

    def _record(
        self, fault: Fault, base: Scenario, best: dict[tuple[str, str, int], tuple[float, Scenario]]
    ) -> frozenset[str]:
        """Returns the devices that should clear the fault."""
        sensors, location = self._sensors, fault.location
        readings, flows = sensors.read(fault), sensors.flows(fault)
        largest = np.array([readings.phase_a.max(axis=0), readings.earth_a.max(axis=0)])
        np.maximum(self._largest, largest, out=self._largest)
        if location.bus is None:
            largest *= self._own_circuits != location.circuit
        np.maximum(self._through, largest, out=self._through)

        def keep(device: int, stage: str, amperes: float, scenario: Scenario) -> None:
            key = (sensors.names[device], stage, scenario.kind)
            if amperes > best.get(key, (0,))[0]:
                best[key] = amperes, scenario

        for link, case in self._waiting:
            if base.opened and sensors.names[link[2]] not in base.opened:
                case.later_a = _currents(readings, link, case.scenario.kind)
        first: set[int] = set()
        earthed = abs(fault.currents[PHASE_EARTH, 0]) > LEAST_EARTH_FAULT
        either_a = readings.phase_a + readings.earth_a
        for kind in range(len(KINDS)) if earthed else range(PHASE_EARTH):
            scenario = base._replace(kind=kind)
            guards = sensors.guards(fault, flows[kind], either_a[kind])
            first.update(guards)
            self._pair("phase", guards, readings, scenario)
            for device in guards:
                if kind <= PHASE_PHASE:
                    keep(device, "phase", readings.phase_a.item(kind, device), scenario)
                elif kind == PHASE_EARTH and not readings.earth_a[kind, device]:
                    keep(device, "unearthed", readings.phase_a.item(kind, device), scenario)
            if kind in (PHASE_EARTH, DOUBLE_EARTH) and sensors.has_earth.any():
                plain = {n: ups for n, ups in guards.items() if not sensors.has_earth[n]}
                earth_guards = sensors.guards(fault, fault.shares[0].real, readings.earth_a[kind])
                self._pair("earth", plain | earth_guards, readings, scenario)
                # The phase stages see a double earth fault, however little of it goes to earth.
                for device in earth_guards.keys() & guards.keys() if kind == PHASE_EARTH else ():
                    keep(device, "earth", readings.earth_a.item(kind, device), scenario)
        return frozenset(sensors.names[device] for device in first)

    def _pair(
        self, quantity: Quantity, guards: dict[int, list[int]], seen: Readings, scenario: Scenario
    ) -> None:
        sensors, kind = self._sensors, scenario.kind
        own_a = seen.phase_a if quantity == "phase" else seen.earth_a
        for down, ups in guards.items():
            for up in ups:
                link = (up, quantity, down)
                amperes = _currents(seen, link, kind)
                if amperes[0] < 0.1 or up in guards:
                    continue
                fellows = [
                    (sensors.names[n], seen.phase_a.item(kind, n), seen.earth_a.item(kind, n))
                    for n in guards
                    if up in guards[n] and own_a[kind, down] < WEAK_SHARE * own_a[kind, n]
                ]
                bolted_only = bool(fellows) or (quantity == "earth" and not amperes[2])
                key = (scenario.state, *map(round, amperes), bolted_only)
                if key not in self._cases[link]:
                    case = Case(scenario, amperes, amperes, fellows, bolted_only)
                    self._cases[link][key] = case
                    if fellows and not scenario.opened:
                        self._waiting.append((link, case))


def _currents(seen: Readings, link: Link, kind: int) -> Currents:
    up, quantity, down = link
    own_a = seen.phase_a if quantity == "phase" else seen.earth_a
    return own_a.item(kind, up), seen.phase_a.item(kind, down), seen.earth_a.item(kind, down)


def _by_neighbourhood(circuits: Circuits, locations: list[Location]) -> list[Location]:
    """Each bus, then the circuits that end on it: the same few breakers clear all of these."""

    def order(location: Location) -> tuple[int, bool]:
        if location.bus is not None:
            return location.bus, False
        return max(circuits.bus_of[2 * location.circuit : 2 * location.circuit + 2]), True

    return sorted(locations, key=order)
