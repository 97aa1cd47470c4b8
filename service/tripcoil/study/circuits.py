"""Each item of plant as a two-port in each sequence, per unit on 1 MVA and its buses' voltages."""

import cmath
import math
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripcoil.study.description import Study
from tripcoil.study.plant import Branch, EarthingTransformer, Generator, Source

Infeed = Literal["max", "min"]
Complexes = NDArray[np.complex128]
Floats = NDArray[np.float64]
_SERIES = np.array([[1, -1], [-1, 1]])


class Location(NamedTuple):
    """Where a fault is: on a bus, or a share of the way along a circuit, inside its breakers."""

    name: str
    bus: int | None = None
    circuit: int = 0
    along: float = 0.0


class Circuits:
    """The branches, then the plant on one bus, then the way to each device's load.

    Circuit c has the ends 2c and 2c + 1. One that stands on a single bus uses only the first.
    Sequences are in the order zero, positive, negative.
    """

    def __init__(self, study: Study) -> None:
        self.study = study
        self.buses = {name: n for n, name in enumerate(study.buses)}
        self.numbers = {name: n for n, name in enumerate([*study.branches, *study.shunts])}
        ends = [bus for each in study.branches.values() for bus in (each.start, each.end)]
        ends += [each.bus for each in study.shunts.values() for _ in range(2)]
        self.end_of: dict[str, int] = {}
        for name, device in study.devices.items():
            if device.branch is None:
                self.end_of[name] = len(ends)
                ends += [device.at] * 2
            else:
                first = 2 * self.numbers[device.branch]
                self.end_of[name] = first + (ends[first] != device.at)
        self.bus_of = [self.buses[bus] for bus in ends]
        self.ends_at: list[list[int]] = [[] for _ in self.buses]
        for end, bus in enumerate(self.bus_of):
            self.ends_at[bus].append(end)
        self.base_a = np.array([1000 / math.sqrt(3) / bus.kv for bus in study.buses.values()])
        self.lags = [each.windings(study.buses)[2] for each in study.branches.values()]
        self.feeding = [self.numbers[name] for name in (*study.sources, *study.generators)]
        self.volts: dict[Infeed, float] = {
            "max": study.voltage_factor,
            "min": study.min_voltage_factor,
        }
        self.admittances = {infeed: self._admittances(infeed) for infeed in self.volts}

    @property
    def infeeds(self) -> list[Infeed]:
        """Both, if they differ."""
        most, least = self.admittances.values()
        same = self.volts["max"] == self.volts["min"] and np.array_equal(most, least)
        return ["max"] if same else ["max", "min"]

    def bus_locations(self) -> list[Location]:
        return [Location(f"at bus {name}", n) for name, n in self.buses.items()]

    def circuit_locations(self) -> list[Location]:
        """Both ends of each branch, the middle of each line, and the start of each load's way."""
        found = []
        for n, (name, branch) in enumerate(self.study.branches.items()):
            found.append(Location(f"on {name} close to {branch.start}", None, n, 0))
            found.append(Location(f"on {name} close to {branch.end}", None, n, 1))
            if branch.vector_group is None:
                found.append(Location(f"half-way along {name}", None, n, 0.5))
        for name, device in self.study.devices.items():
            if device.branch is None:
                found.append(Location(f"just beyond {name}", None, self.end_of[name] // 2))
        return found

    def _admittances(self, infeed: Infeed) -> Complexes:
        """By sequence, circuit, and the two ends."""
        study = self.study
        ports = np.zeros((3, len(self.bus_of) // 2, 2, 2), complex)
        for name, branch in study.branches.items():
            ports[:, self.numbers[name]] = _branch(study, branch)
        for name, each in study.shunts.items():
            base_ohm = study.buses[each.bus].kv ** 2
            ports[:, self.numbers[name], 0, 0] = _shunt(each, base_ohm, infeed, self.volts[infeed])
        return ports


def _shunt(
    plant: Source | Generator | EarthingTransformer, base_ohm: float, infeed: Infeed, volts: float
) -> tuple[complex, complex, complex]:
    neutral = 3 * complex(*plant.neutral_ohm) / base_ohm
    if isinstance(plant, EarthingTransformer):
        return 1 / (complex(*plant.z0_ohm) / base_ohm + neutral), 0, 0
    if isinstance(plant, Source):
        mva = plant.min_fault_mva if infeed == "min" and plant.min_fault_mva else plant.fault_mva
        z1 = z2 = cmath.rect(volts / mva, math.atan(plant.x_over_r))
        z0 = z1 * plant.z0_over_z1
    else:
        per_pct = complex(1 / plant.x_over_r, 1) / 100 / plant.rated_mva
        x1_pct = plant.transient_pct if infeed == "min" else None
        z0, z1, z2 = (
            (pct or plant.subtransient_pct) * per_pct
            for pct in (plant.x0_pct, x1_pct, plant.x2_pct)
        )
    return 1 / (z0 + neutral) if plant.earthed else 0, 1 / z1, 1 / z2


def _branch(study: Study, branch: Branch) -> Complexes:
    bases_ohm = [study.buses[bus].kv ** 2 for bus in (branch.start, branch.end)]

    def per_unit(ohm: tuple[float, float] | None, pct: tuple[float, float] | None) -> complex:
        if pct and branch.rated_mva:
            return complex(*pct) / 100 / branch.rated_mva
        return complex(*ohm) / bases_ohm[0] if ohm else 0

    z1 = per_unit(branch.z1_ohm, branch.z1_pct)
    z0 = per_unit(branch.z0_ohm, branch.z0_pct) or z1
    neutrals = [
        3 * complex(*ohm) / base_ohm
        for ohm, base_ohm in zip(
            (branch.from_neutral_ohm, branch.to_neutral_ohm), bases_ohm, strict=True
        )
    ]
    windings = branch.windings(study.buses)[:2]
    zero = np.zeros((2, 2), complex)
    if windings in (("", ""), ("yn", "yn")):
        zero += _SERIES / (z0 + sum(neutrals))
    for side in (0, 1):
        # A zigzag balances its own ampere-turns. A star needs a delta to do that.
        if windings[side] == "zn" or (windings[side], windings[1 - side]) == ("yn", "d"):
            zero[side, side] = 1 / (z0 + neutrals[side])
    return np.array([zero, _SERIES / z1, _SERIES / z1])
