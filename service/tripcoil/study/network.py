"""A network as it is switched, and faults on it by symmetrical components.

Loads are left out, so every live bus stands at the same per unit voltage, and a fault's currents
are those that it draws through the bus impedance matrices. A fault a share x along a branch
from a to b draws (1 − x) of its current at a and x at b, and has x(1 − x)·Z more in series.
Transformers' phase shifts are left out of the matrices, and put back at each device.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tripcoil.study.circuits import Circuits, Complexes, Floats, Infeed, Location

KINDS = ("three-phase", "phase-phase", "phase-earth", "double-earth")
"""On phases ABC, BC, A and BC."""
THREE_PHASE, PHASE_PHASE, PHASE_EARTH, DOUBLE_EARTH = range(4)
TO_PHASES = np.exp(-2j * np.pi / 3 * np.outer(range(3), range(3)))
LEAK = 1e-7
"""Per unit from each node to earth, so that an isolated system has a solution."""
_TURNS = np.exp(-1j * np.pi / 6 * np.outer([3, 1, -1], range(12)))
"""By sequence and clock number. Zero sequence is reversed by clock numbers 2, 6 and 10."""


class PhaseShiftError(Exception):
    def __init__(self, branch: str) -> None:
        self.branch = branch


@dataclass(frozen=True)
class Fault:
    """Each kind of bolted fault at one place, per unit."""

    location: Location
    volts: float
    """Before it."""
    impedances: Complexes
    """At the fault, by sequence."""
    currents: Complexes
    """Into the fault, by kind and sequence."""
    shares: Complexes
    """Of those currents, from each end's bus into its circuit: by sequence and end."""
    transfers: Complexes
    """The fall in each bus's voltage for each unit of them: by sequence and bus."""
    turns: Complexes
    """The phase shift from the fault to each bus: by sequence and bus."""

    @property
    def x_over_r(self) -> float:
        impedance = complex(self.impedances[1])
        return impedance.imag / max(impedance.real, 1e-6 * impedance.imag)

    @property
    def largest_phase(self) -> Floats:
        """By kind."""
        return np.asarray(np.abs(self.currents @ TO_PHASES).max(axis=1))


class Network:
    def __init__(
        self, circuits: Circuits, out_of_service: frozenset[int], opened: frozenset[str]
    ) -> None:
        self.circuits, self.out_of_service, self.opened = circuits, out_of_service, opened
        self._node_of = list(circuits.bus_of)
        self._size = len(circuits.buses) + len(opened)
        for node, device in enumerate(sorted(opened), len(circuits.buses)):
            self._node_of[circuits.end_of[device]] = node
        self.clocks = self._energise()
        """For each live node, how many times 30° it lags. Buses are the first nodes."""
        self._solved: dict[Infeed, tuple[Complexes, Complexes]] = {}
        self._nodes = np.array(self._node_of).reshape(-1, 2)
        self._lags = np.array([self.clocks.get(bus, 0) for bus in circuits.buses.values()])

    @classmethod
    def in_state(cls, circuits: Circuits, state: str) -> Self:
        names = circuits.study.switching[state]
        out = frozenset(circuits.numbers[name] for name in names if name in circuits.numbers)
        return cls(circuits, out, frozenset(names).intersection(circuits.end_of))

    def after_opening(self, devices: frozenset[str]) -> "Network":
        return Network(self.circuits, self.out_of_service, self.opened | devices)

    def fault(self, location: Location, infeed: Infeed) -> Fault | None:
        """None where the network is dead."""
        circuit, along = location.circuit, location.along
        if location.bus is not None:
            start = end = location.bus
        elif circuit in self.out_of_service:
            return None
        else:
            start, end = self._node_of[2 * circuit : 2 * circuit + 2]
        if start not in self.clocks:
            return None
        ports, matrices = self._solution(infeed)
        transfers = (1 - along) * matrices[:, start] + along * matrices[:, end]
        impedances = (1 - along) * transfers[:, start] + along * transfers[:, end]
        if 0 < along < 1:
            impedances += along * (1 - along) / ports[:, circuit, 0, 0]
        falls = transfers[:, self._nodes]
        shares = -ports[..., 0] * falls[..., :1] - ports[..., 1] * falls[..., 1:]
        if location.bus is None:
            shares[:, circuit] += (1 - along, along)
        volts = self.circuits.volts[infeed]
        turns = _TURNS[:, (self._lags - self.clocks[end if along else start]) % 12]
        currents = volts * _sequence_currents(*impedances.tolist())
        return Fault(location, volts, impedances, currents, shares.reshape(3, -1), transfers, turns)

    def _energise(self) -> dict[int, int]:
        circuits, node_of = self.circuits, self._node_of
        links: list[list[tuple[int, int, int]]] = [[] for _ in range(self._size)]
        for circuit, lag in enumerate(circuits.lags):
            if circuit not in self.out_of_service:
                start, end = node_of[2 * circuit], node_of[2 * circuit + 1]
                links[start].append((end, lag, circuit))
                links[end].append((start, -lag, circuit))
        clocks: dict[int, int] = {}
        for root in (node_of[2 * n] for n in circuits.feeding if n not in self.out_of_service):
            waiting = [] if root in clocks else [root]
            clocks.setdefault(root, 0)
            for node in waiting:
                for other, lag, circuit in links[node]:
                    if other not in clocks:
                        clocks[other] = clocks[node] + lag
                        waiting.append(other)
                    elif (clocks[node] + lag - clocks[other]) % 12:
                        raise PhaseShiftError(list(circuits.numbers)[circuit])
        return clocks

    def _solution(self, infeed: Infeed) -> tuple[Complexes, Complexes]:
        """The circuits in service, and the bus impedance matrix of each sequence."""
        if infeed not in self._solved:
            ports = self.circuits.admittances[infeed].copy()
            ports[:, list(self.out_of_service)] = 0
            nodal = np.zeros((3, self._size, self._size), complex)
            rows, columns = self._nodes[:, :, None], self._nodes[:, None, :]
            for sequence in range(3):
                np.add.at(nodal[sequence], (rows, columns), ports[sequence])
            own = np.arange(self._size)
            # Beside a very large admittance, the leak would be lost in rounding.
            nodal[0, own, own] += LEAK + 1e-13 * np.abs(nodal[0, own, own])
            nodal[:, own, own] += [node not in self.clocks for node in range(self._size)]
            alike = np.array_equal(ports[1], ports[2])
            inverses = np.linalg.inv(nodal[: 3 - alike])[[0, 1, 2 - alike]]
            self._solved[infeed] = ports, inverses.astype(complex, copy=False)
        return self._solved[infeed]


def _sequence_currents(z0: complex, z1: complex, z2: complex) -> Complexes:
    """For one per unit of voltage."""
    between, to_earth = 1 / (z1 + z2), 1 / (z0 + z1 + z2)
    double = 1 / (z1 * z2 + z2 * z0 + z0 * z1)
    return np.array(
        [
            [0, 1 / z1, 0],
            [0, between, -between],
            [to_earth, to_earth, to_earth],
            [-z2 * double, (z0 + z2) * double, -z0 * double],
        ]
    )
