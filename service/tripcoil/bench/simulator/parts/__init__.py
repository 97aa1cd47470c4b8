"""The kinds of plant. Each is a thin description of itself in branches of the one circuit."""

from typing import Annotated

from pydantic import Field

from tripcoil.bench.simulator.parts.breaker import BreakerPart
from tripcoil.bench.simulator.parts.motor import MotorPart
from tripcoil.bench.simulator.parts.passive import FramePart, LinePart, LoadPart
from tripcoil.bench.simulator.parts.sources import InjectorPart, SourcePart
from tripcoil.bench.simulator.parts.transformer import TransformerPart

AnyPart = Annotated[
    SourcePart
    | InjectorPart
    | LinePart
    | LoadPart
    | FramePart
    | BreakerPart
    | TransformerPart
    | MotorPart,
    Field(discriminator="type"),
]
