"""A two-winding transformer: three cores that saturate, each with a T of leakage impedances."""

import itertools
import math
import re
from typing import Literal

from pydantic import Field

from tripcoil.bench.simulator.circuit import EARTH, Iron
from tripcoil.bench.simulator.network import Kv, Network, Ohm, Part, Remanence
from tripcoil.bench.simulator.parts.sources import impedance
from tripcoil.model import Name, SettingError

MAGNETISING_PU = 0.003
IRON_LOSS_PU = 0.001


class TransformerPart(Part):
    """Its windings, `NAME.hv` and `NAME.lv`, can be faulted."""

    type: Literal["transformer"]
    hv: Name
    """The bus of the first winding."""
    lv: Name
    """The bus of the second."""
    rated_mva: float = Field(ge=0.01, le=5000)
    """The base of its impedances."""
    windings_kv: tuple[Kv, Kv]
    """Phase to phase, on the tap in use."""
    vector_group: str
    """Of star and delta windings, such as Dyn11 or YNd1."""
    impedance_pct: float = Field(ge=1, le=50)
    """Shared equally by the windings."""
    x_over_r: float = Field(25, ge=1, le=200)
    """Of that impedance."""
    earthing_ohm: tuple[Ohm, Ohm] = (0, 0)
    """In each neutral that the vector group brings out."""
    knee_pct: float = Field(120, ge=105, le=200)
    """The flux at which the core saturates, of the rated peak."""
    saturated_pct: float = Field(15, ge=1, le=200)
    """The magnetising reactance beyond the knee."""
    remanence_pct: tuple[Remanence, Remanence, Remanence] = (0, 0, 0)
    """Each core's flux in a case that starts with it dead, of the rated peak."""

    def build(self, name: str, network: Network) -> None:
        cores = network.nodes()
        base_ohm = self.windings_kv[0] ** 2 / self.rated_mva
        henry = base_ohm / network.omega
        peak_wb = 1000 * self.windings_kv[0] * math.sqrt(2 / 3) / network.omega
        for core, remanence_pct in zip(cores, self.remanence_pct, strict=True):
            network.circuit.branch(core, EARTH, base_ohm / IRON_LOSS_PU)
            iron = Iron(
                network.circuit.branch(core, EARTH),
                henry=henry / MAGNETISING_PU,
                saturated_henry=henry * self.saturated_pct / 100,
                knee_wb=peak_wb * self.knee_pct / 100,
                remanence_wb=peak_wb * remanence_pct / 100,
            )
            network.circuit.irons.append(iron)
        leakage = impedance(base_ohm * self.impedance_pct / 200, self.x_over_r)
        for n, (connection, shift, polarity) in enumerate(_connections(self.vector_group)):
            winding, terminals = f"{name}.{('hv', 'lv')[n]}", network.bus((self.hv, self.lv)[n])
            turns = self.windings_kv[n] / self.windings_kv[0]
            if connection == "d":
                turns, starts = turns * math.sqrt(3), [*terminals[1:], terminals[0]]
            else:
                starts = [network.circuit.node()] * 3
            if connection == "yn":
                neutral = network.circuit.branch(EARTH, starts[0], self.earthing_ohm[n])
                network.currents[f"{winding}.neutral"] = [neutral]
            elif self.earthing_ohm[n]:
                raise SettingError(f"{winding} has no neutral to earth", "earthing_ohm", n)
            network.windings[winding] = starts
            own = leakage * turns**2
            for branches, share in network.series(winding, starts, terminals, own, own):
                for phase, branch in enumerate(branches):
                    core = cores[(phase - shift) % 3]
                    network.circuit.wind(branch, core, polarity * share * turns)


def _connections(vector_group: str) -> list[tuple[str, int, int]]:
    """Each winding's connection, the phase that it has on the first core, and its polarity."""
    if found := re.fullmatch(r"(yn?|d)(yn?|d)(1[01]|\d)", vector_group.strip().lower()):
        high, low, clock = found.groups()
        for shift, polarity in itertools.product(range(3), (1, -1)):
            # In hours of 30°: a delta's winding leads its terminal by one.
            lag = (low == "d") - (high == "d") - 4 * shift + 6 * (polarity < 0)
            if lag % 12 == int(clock):
                return [(high, 0, 1), (low, shift, polarity)]
    message = f"{vector_group!r} is no group of two star or delta windings, such as Dyn11 or YNyn0"
    raise SettingError(message, "vector_group")
