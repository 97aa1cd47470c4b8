"""Lines, loads and switchgear frames."""

import math
from typing import Literal

from pydantic import Field

from tripcoil.bench.simulator.circuit import EARTH
from tripcoil.bench.simulator.network import Kv, Network, Ohm, Part
from tripcoil.model import Name, SettingError


class LinePart(Part):
    """A transposed line or cable, as one π."""

    type: Literal["line"]
    start: Name = Field(alias="from")
    """The bus from which a fault's position is counted."""
    to: Name
    """The bus at its other end."""
    z1_ohm: tuple[Ohm, Ohm]
    """[R, X] of the whole line."""
    z0_ohm: tuple[Ohm, Ohm] | None = None
    """Three times Z1 unless it is given."""
    capacitance_uf: float = Field(0, ge=0, le=1000)
    """Of each phase to earth."""

    def build(self, name: str, network: Network) -> None:
        z1 = complex(*self.z1_ohm)
        z0 = complex(*self.z0_ohm) if self.z0_ohm else 3 * z1
        start, end = network.bus(self.start), network.bus(self.to)
        network.series(name, start, end, z1, z0)
        for node in (*start, *end):
            network.circuit.capacitor(node, 0.5e-6 * self.capacitance_uf)
        if min(abs(z1), abs(z0)) < 1e-6:
            raise SettingError("needs an impedance: join two buses with a breaker instead")


class LoadPart(Part):
    """A constant impedance with no path to earth, as behind a delta winding."""

    type: Literal["load"]
    bus: Name
    """Where it is."""
    kv: Kv
    """The voltage at which it takes its power."""
    mva: float = Field(ge=1e-3, le=1e5)
    """Its apparent power."""
    power_factor: float = Field(0.95, ge=0.05, le=1)
    """Lagging."""

    def build(self, name: str, network: Network) -> None:
        ohm, star = self.kv**2 / self.mva, network.circuit.node()
        henry = ohm * math.sqrt(1 - self.power_factor**2) / network.omega
        network.currents[name] = [
            network.circuit.branch(node, star, ohm * self.power_factor, henry)
            for node in network.bus(self.bus)
        ]


class FramePart(Part):
    """A switchboard's frame with one bond to earth, for frame-leakage protection."""

    type: Literal["frame"]

    def build(self, name: str, network: Network) -> None:
        network.frames[name] = network.circuit.node()
        network.currents[name] = [network.circuit.branch(network.frames[name], EARTH)]
