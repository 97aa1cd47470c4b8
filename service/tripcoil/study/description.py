"""The whole study file."""

from functools import cached_property
from typing import Literal

from pydantic import Field

from tripcoil.model import Model, Name
from tripcoil.study.devices import Fuse, Grading, Relay
from tripcoil.study.plant import Branch, Bus, EarthingTransformer, Generator, Source, State

NORMAL = "normal"


class Study(Model):
    """A network, its protection, and the rules for grading it."""

    version: Literal[1]
    """Of this format."""
    frequency_hz: Literal[50, 60]
    """Nominal."""
    title: str = Field("Setting study", max_length=200)
    """Heads the report."""
    voltage_factor: float = Field(1, ge=0.8, le=1.2)
    """The voltage before a fault at maximum infeed, per unit."""
    min_voltage_factor: float = Field(1, ge=0.8, le=1.2)
    """The same at minimum infeed."""
    buses: dict[Name, Bus] = Field(min_length=1, max_length=500)
    """The busbars."""
    sources: dict[Name, Source] = Field({}, max_length=100)
    """Infeeds from beyond the study."""
    generators: dict[Name, Generator] = Field({}, max_length=100)
    """Synchronous machines."""
    earthing_transformers: dict[Name, EarthingTransformer] = Field({}, max_length=100)
    """Artificial star points."""
    branches: dict[Name, Branch] = Field({}, max_length=1000)
    """Cables, lines, reactors and transformers."""
    states: dict[Name, State] = Field({}, max_length=50)
    """Switching states. `normal` is always studied, with everything closed unless it is given."""
    relays: dict[Name, Relay] = Field({}, max_length=1000)
    """Overcurrent relays."""
    fuses: dict[Name, Fuse] = Field({}, max_length=1000)
    """Fuses."""
    grading: Grading = Grading.model_construct()
    """The rules."""

    @cached_property
    def devices(self) -> dict[str, Relay | Fuse]:
        return {**self.relays, **self.fuses}

    @cached_property
    def shunts(self) -> dict[str, Source | Generator | EarthingTransformer]:
        """The plant that stands on one bus."""
        return {**self.sources, **self.generators, **self.earthing_transformers}

    @cached_property
    def switching(self) -> dict[str, list[str]]:
        """What is open in each state, the normal one first."""
        return {NORMAL: []} | {name: state.open for name, state in self.states.items()}

    def kv_of(self, device: str) -> float:
        return self.buses[self.devices[device].at].kv
