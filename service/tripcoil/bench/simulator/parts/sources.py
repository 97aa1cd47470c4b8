"""What drives the circuit: a grid or a generator, and a test set's ideal outputs."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from tripcoil.bench.simulator.circuit import EARTH
from tripcoil.bench.simulator.network import Degrees, Device, Kv, Network, Ohm, Part
from tripcoil.bench.simulator.waves import ABC_DEG, Floats, Wave
from tripcoil.model import Name, SettingError

Harmonics = dict[Annotated[int, Field(ge=2, le=25)], Annotated[float, Field(ge=0, le=100)]]
Polar = Annotated[
    list[tuple[Annotated[float, Field(ge=0, le=1e7)], Degrees]], Field(min_length=1, max_length=3)
]
"""[RMS, degrees] of each phase, or of phase A alone for a balanced set."""


@dataclass
class Source(Device):
    wave: Wave
    rated_v: float


@dataclass
class Injector(Device):
    currents: Wave
    voltages: Wave


class SourcePart(Part):
    """A grid or a generator: a star of voltages behind an impedance."""

    type: Literal["source"]
    bus: Name
    """Where its terminals are."""
    kv: Kv
    """Rated, phase to phase."""
    fault_mva: float = Field(ge=0.01, le=1e6)
    """Of a three-phase fault at its terminals. A generator's is its rating over x″d."""
    x_over_r: float = Field(10, ge=0.1, le=500)
    """The offset of that fault decays with the time constant X / (ω·R)."""
    z0_over_z1: float = Field(1, ge=0.05, le=100)
    """Without the earthing impedance."""
    voltage_pct: float = Field(100, ge=0, le=200)
    """Behind the impedance."""
    angle_deg: Degrees = 0
    """Load flows from a source that leads to one that lags."""
    harmonics_pct: Harmonics = {}
    """Of its voltage, by order."""
    earthing: Literal["solid", "resistance", "isolated", "coil"] = "solid"
    """Of its star point."""
    earthing_ohm: Ohm | None = None
    """The earthing resistor, or the one in parallel with a coil that stands for all its losses."""
    coil_a: float | None = Field(None, ge=0.1, le=1e4)
    """What the Petersen coil draws at the rated phase voltage."""

    @model_validator(mode="after")
    def _earthing_is_complete(self) -> Self:
        wanted = {"earthing_ohm": ("resistance", "coil"), "coil_a": ("coil",)}
        for key, kinds in wanted.items():
            if (getattr(self, key) is None) == (self.earthing in kinds):
                verdict = "is required" if self.earthing in kinds else "has no effect"
                raise SettingError(f"{verdict} with earthing: {self.earthing}", key)
        return self

    def build(self, name: str, network: Network) -> None:
        circuit, rated_v = network.circuit, 1000 * self.kv / math.sqrt(3)
        rms = np.full(3, rated_v * self.voltage_pct / 100)
        wave = Wave(rms, self.angle_deg + ABC_DEG, network.frequency_hz, self.harmonics_pct)
        z1 = impedance(self.kv**2 / self.fault_mva, self.x_over_r)
        star = circuit.node()
        sections = network.series(name, [star] * 3, network.bus(self.bus), z1, z1 * self.z0_over_z1)
        for branches, share in sections:
            circuit.drive(branches, wave, share)
        network.currents[name], network.currents[f"{name}.star"] = sections[-1][0], sections[0][0]
        network.devices[name] = Source(wave, rated_v)
        if self.earthing != "isolated":
            foot = circuit.node()
            network.currents[f"{name}.neutral"] = [circuit.branch(EARTH, foot)]
            circuit.branch(foot, star, self.earthing_ohm or 0)
            if self.coil_a:
                circuit.branch(foot, star, henry=rated_v / self.coil_a / network.omega)


class InjectorPart(Part):
    """A test set: three ideal currents and three ideal voltages, for states and ramps."""

    type: Literal["injector"]
    currents_a: Polar = [(0, 0)]
    """At the start."""
    voltages_v: Polar = [(0, 0)]
    """At the start, phase to earth."""
    harmonics_pct: Harmonics = {}
    """Of its currents, by order."""

    def build(self, name: str, network: Network) -> None:
        circuit, hertz = network.circuit, network.frequency_hz
        currents = Wave(*three_phases(self.currents_a, "currents_a"), hertz, self.harmonics_pct)
        voltages = Wave(*three_phases(self.voltages_v, "voltages_v"), hertz, {})
        # Round a loop of one ohm, each volt drives an ampere.
        network.currents[name] = [circuit.branch(EARTH, EARTH, 1) for _ in range(3)]
        circuit.drive(network.currents[name], currents)
        circuit.drive([circuit.branch(EARTH, node, 1) for node in network.bus(name)], voltages)
        network.devices[name] = Injector(currents, voltages)


def impedance(ohm: float, x_over_r: float) -> complex:
    return ohm * complex(1, x_over_r) / math.hypot(1, x_over_r)


def three_phases(given: Polar, key: str) -> tuple[Floats, Floats]:
    if len(given) == 2:
        raise SettingError("give all three phases, or phase A alone for a balanced set", key)
    rms, degrees = np.array(given, float).T
    return rms * np.ones(3), degrees + ABC_DEG * (len(given) == 1)
