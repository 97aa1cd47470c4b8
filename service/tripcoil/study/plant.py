"""The primary plant of a study file: buses, what feeds them, and what joins them."""

import re
from typing import Annotated, Self

from pydantic import Field, model_validator

from tripcoil.model import Model, Name, SettingError

Impedance = tuple[Annotated[float, Field(ge=0, le=1e6)], Annotated[float, Field(ge=0, le=1e6)]]
"""[R, X]."""
Megavoltamperes = Annotated[float, Field(ge=0.001, le=1e6)]
Reactance = Annotated[float, Field(ge=0.1, le=1000)]
LEAST_IMPEDANCE = 1e-6
"""In ohms or per cent. Anything less counts as none."""


class Bus(Model):
    """A busbar."""

    kv: float = Field(ge=0.1, le=1500)
    """Nominal, phase to phase."""


class Infeed(Model):
    bus: Name
    """Where it is connected."""
    earthed: bool = True
    """False if its star point is isolated."""
    neutral_ohm: Impedance = (0, 0)
    """Between its star point and earth."""

    @model_validator(mode="after")
    def _neutral_is_earthed(self) -> Self:
        if not self.earthed and any(self.neutral_ohm):
            raise SettingError("has no effect with earthed: false", "neutral_ohm")
        return self


class Source(Infeed):
    """The system beyond the study, by its fault level."""

    fault_mva: Megavoltamperes
    """The largest three-phase fault level that it gives by itself."""
    min_fault_mva: Megavoltamperes | None = None
    """The least, if that differs."""
    x_over_r: float = Field(10, gt=0, le=1e6)
    """Of its impedance."""
    z0_over_z1: float = Field(1, ge=0.01, le=1e4)
    """Its zero-sequence impedance, without `neutral_ohm`."""

    @model_validator(mode="after")
    def _minimum_is_less(self) -> Self:
        if (self.min_fault_mva or 0) > self.fault_mva:
            raise SettingError("is more than fault_mva", "min_fault_mva")
        return self


class Generator(Infeed):
    """A synchronous machine. Reactances are on its rating, at the voltage of its bus."""

    rated_mva: Megavoltamperes
    """Its rating."""
    subtransient_pct: Reactance
    """x''d, which gives the maximum infeed."""
    transient_pct: Reactance | None = None
    """x'd, which gives the minimum infeed. By default x''d."""
    x2_pct: Reactance | None = None
    """Negative sequence. By default x''d."""
    x0_pct: Reactance | None = None
    """Zero sequence. By default x''d."""
    x_over_r: float = Field(20, gt=0, le=1e6)
    """Of each of these."""

    @model_validator(mode="after")
    def _transient_is_larger(self) -> Self:
        if self.transient_pct and self.transient_pct < self.subtransient_pct:
            raise SettingError("is less than subtransient_pct", "transient_pct")
        return self


class EarthingTransformer(Model):
    """An artificial star point."""

    bus: Name
    """Where it is connected."""
    z0_ohm: Impedance
    """For each phase, without `neutral_ohm`."""
    neutral_ohm: Impedance = (0, 0)
    """Between its star point and earth."""

    @model_validator(mode="after")
    def _has_impedance(self) -> Self:
        _refuse_zero(self, "z0_ohm")
        return self


class Branch(Model):
    """A cable, a line or a reactor; with a vector group, a transformer."""

    start: Name = Field(alias="from")
    """One of its buses."""
    end: Name = Field(alias="to")
    """The other."""
    z1_ohm: Impedance | None = None
    """Positive and negative sequence. A transformer's is referred to `from`."""
    z0_ohm: Impedance | None = None
    """Zero sequence. By default as the positive."""
    z1_pct: Impedance | None = None
    """In place of ohms: per cent on `rated_mva`."""
    z0_pct: Impedance | None = None
    """Zero sequence. By default as the positive."""
    rated_mva: Megavoltamperes | None = None
    """The base of its per cent impedance."""
    vector_group: str | None = None
    """Such as Dyn11. Capitals are the side of higher voltage, and N is an earthed star point."""
    from_neutral_ohm: Impedance = (0, 0)
    """Between the star point on the `from` side and earth."""
    to_neutral_ohm: Impedance = (0, 0)
    """The same on the `to` side."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.start == self.end:
            raise SettingError(f"joins {self.start} to itself", "to")
        if (self.z1_ohm is None) == (self.z1_pct is None):
            raise SettingError("give either z1_ohm, or z1_pct with rated_mva")
        if self.z0_ohm and self.z0_pct:
            raise SettingError("give either z0_ohm or z0_pct", "z0_pct")
        if (self.z1_pct or self.z0_pct) and not self.rated_mva:
            raise SettingError("is required with an impedance in per cent", "rated_mva")
        _refuse_zero(self, "z1_ohm", "z0_ohm", "z1_pct", "z0_pct")
        if self.vector_group is not None:
            _split(self.vector_group)
        return self

    def windings(self, buses: dict[str, Bus]) -> tuple[str, str, int]:
        """The connections at `from` and at `to`, and how many times 30° `to` lags `from`."""
        if self.vector_group is None:
            return "", "", 0
        high, low, clock = _split(self.vector_group)
        steps_down = buses[self.start].kv >= buses[self.end].kv
        return (high, low, clock) if steps_down else (low, high, -clock)


class State(Model):
    """A way in which the network may be switched."""

    open: list[Name] = []
    """Plant that is out of service, and relays whose breakers are open."""


def _refuse_zero(model: Model, *keys: str) -> None:
    for key in keys:
        if (given := getattr(model, key)) and max(given) < LEAST_IMPEDANCE:
            message = "is zero: give the impedance, however small (0.0001 Ω for a bus coupler)"
            raise SettingError(message, key)


def _split(vector_group: str) -> tuple[str, str, int]:
    parts = re.fullmatch(r"(yn?|zn?|d)(yn?|zn?|d)(1[01]|\d)", vector_group.strip().lower())
    if not parts:
        message = f"{vector_group!r} is no vector group of two windings, such as Dyn11 or YNd1"
        raise SettingError(message, "vector_group")
    high, low, clock = parts[1], parts[2], int(parts[3])
    if (high[0] == "y") ^ (low[0] == "y") != clock % 2:
        parity = "an even" if clock % 2 else "an odd"
        raise SettingError(f"these windings give {parity} clock number", "vector_group")
    return high, low, clock
