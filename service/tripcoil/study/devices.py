"""The protection of a study file: relays, fuses, and the rules by which they are graded."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from tripcoil.elements.curves import CurveName, Points
from tripcoil.measurement.wiring import Ratio, split_ratio
from tripcoil.model import Model, Name, SettingError

Quantity = Literal["phase", "earth"]
Technology = Literal["numerical", "static", "electromechanical"]
Direction = Literal["none", "forward", "reverse"]
Amperes = Annotated[float, Field(ge=0.01, le=1e6)]
Percent = Annotated[float, Field(ge=0.1, le=10_000)]
Multiplier = Annotated[float, Field(ge=0.001, le=100)]
Seconds = Annotated[float, Field(ge=0, le=3600)]


def _check_order(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError("write the least first, then the greatest")
    return ends


Ordered = AfterValidator(_check_order)


class Ranges(Model):
    """What can be set. An earth stage falls back on its relay, and a relay on `grading`."""

    pickup_step_pct: float = Field(1, ge=0.001, le=100)
    """Of the CT's primary rating, as are the ranges of current."""
    pickup_range_pct: Annotated[tuple[Percent, Percent], Ordered] = (5, 400)
    """The least and the greatest pickup."""
    high_set_range_pct: Annotated[tuple[Percent, Percent], Ordered] = (10, 4000)
    """The least and the greatest high set."""
    tms_step: float = Field(0.01, ge=0.0001, le=1)
    """A chosen TMS is a multiple of this."""
    tms_range: Annotated[tuple[Multiplier, Multiplier], Ordered] | None = None
    """By default 0.05 to 1.2 on IEC curves, and 0.05 to 15 on the others."""
    delay_step_s: float = Field(0.01, ge=0.001, le=1)
    """A chosen definite time is a multiple of this."""
    delay_range_s: Annotated[tuple[Seconds, Seconds], Ordered] = (0.05, 3)
    """The shortest and the longest definite time."""


class StageKeys(Ranges):
    """A timed stage and its high set. What is left out is chosen."""

    curve: Literal["definite", CurveName] = "iec-si"
    """Definite time, or a standard curve. An earth stage has its relay's by default."""
    pickup_a: Amperes | None = None
    """Primary amperes."""
    tms: Multiplier | None = None
    """The time multiplier of a curve."""
    delay_s: Seconds | None = None
    """The definite time."""
    high_set: bool = False
    """Choose a high set."""
    high_set_a: Amperes | None = None
    """A given high set."""
    high_set_delay_s: Seconds = 0
    """Its delay."""
    direction: Direction = "none"
    """Forward is from the bus into the branch. An earth stage has its relay's by default."""
    rca_deg: float | None = Field(None, ge=-180, le=180)
    """As on an `overcurrent` element: by default 45 for phase and -45 for earth."""

    def check_keys(self) -> None:
        if self.curve == "definite" and self.tms is not None:
            raise SettingError("has no effect on definite time: give delay_s", "tms")
        if self.curve != "definite" and self.delay_s is not None:
            raise SettingError("has no effect on a curve: give tms, or curve: definite", "delay_s")
        if self.high_set_delay_s and not (self.high_set or self.high_set_a):
            raise SettingError("has no effect without a high set", "high_set_delay_s")
        if self.rca_deg is not None and self.direction == "none":
            raise SettingError("has no effect without a direction", "rca_deg")


class BreakerRating(Model):
    """For the check of breaker duty."""

    breaking_ka: float = Field(gt=0, le=1000)
    """Symmetrical, RMS."""
    making_ka: float | None = Field(None, gt=0, le=3000)
    """Peak. By default 2.55 times the breaking current."""
    short_time_ka: float | None = Field(None, gt=0, le=1000)
    """By default the breaking current."""
    short_time_s: float = Field(1, gt=0, le=10)
    """How long it withstands that."""


class Device(Model):
    at: Name
    """Its bus."""
    branch: Name | None = None
    """The branch, source or generator that it switches. Without one, it feeds a load."""
    not_graded_with: list[Name] = []
    """Devices downstream whose loss is the same as its own. It is graded with those beyond."""

    @property
    def opening_s(self) -> float:
        return 0


class Relay(StageKeys, Device):
    """An overcurrent relay with its breaker."""

    ct: Ratio
    """Primary/secondary amperes."""
    load_a: float | None = Field(None, ge=0, le=1e6)
    """The largest load in its operating direction. Needed to choose the pickup."""
    earth: StageKeys | None = None
    """An earth-fault stage: `true`, or what is given of it."""
    technology: Technology = "numerical"
    """It decides the margin."""
    reset_ratio: float = Field(0.95, ge=0.5, le=0.99)
    """Drop-off over pickup."""
    breaker_s: float = Field(0.1, ge=0.02, le=1)
    """From the trip to the end of the arc."""
    breaker: BreakerRating | None = None
    """The breaker's ratings."""

    @field_validator("earth", mode="before")
    @classmethod
    def _earth_may_be_a_flag(cls, given: Any) -> Any:
        return {"true": {}, "false": None}.get(given, given) if isinstance(given, str) else given

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.pickup_a is None and self.load_a is None:
            raise SettingError("is required to choose the pickup; or give pickup_a", "load_a")
        for quantity, keys in self.stages().items():
            try:
                keys.check_keys()
                if keys.high_set and not keys.high_set_a and self.branch is None:
                    message = "the study does not know what lies beyond a load: give high_set_a"
                    raise SettingError(message, "high_set")
            except SettingError as error:
                raise error.under(*["earth"] * (quantity == "earth")) from None
        return self

    @property
    def opening_s(self) -> float:
        return self.breaker_s

    @property
    def ct_a(self) -> float:
        return split_ratio(self.ct)[0]

    def stages(self, ranges: Ranges | None = None) -> dict[Quantity, StageKeys]:
        """With all that each inherits filled in."""
        phase = _inherit(self, ranges, *Ranges.model_fields) if ranges else self
        if self.earth is None:
            return {"phase": phase}
        inherited = ("curve", "direction", *Ranges.model_fields)
        return {"phase": phase, "earth": _inherit(self.earth, phase, *inherited)}


def _inherit(own: StageKeys, parent: Ranges, *keys: str) -> StageKeys:
    unset = (key for key in keys if key not in own.model_fields_set)
    return own.model_copy(update={key: getattr(parent, key) for key in unset})


class Fuse(Device):
    """A fuse, by its pre-arcing curve."""

    rating_a: Amperes
    """Its rated current."""
    points: Points
    """Pairs of [amperes, seconds]. It never melts below the first."""

    @model_validator(mode="after")
    def _points_are_amperes(self) -> Self:
        if self.points[0][0] < self.rating_a:
            raise SettingError("starts below rating_a: write each as [amperes, seconds]", "points")
        return self


class Grading(Ranges):
    """The rules."""

    margin: Literal["fixed", "calculated"] = "fixed"
    """Fixed by the relays' technology, or calculated from their errors and the breaker's time."""
    margin_s: float | None = Field(None, gt=0, le=5)
    """One fixed margin for all relays."""
    ct_error_pct: float = Field(10, ge=0, le=50)
    """Allowed for in a calculated margin."""
    pickup_ratio: float = Field(1.1, ge=1, le=5)
    """A pickup is chosen this far above the next one downstream."""
    fuse_ratio: float = Field(3, ge=1, le=10)
    """A pickup is chosen this far above the rating of a fuse downstream."""
    earth_pickup_pct: float = Field(30, ge=0, le=100)
    """An earth-fault pickup is chosen at this share of the load, or above."""
    sensitivity: float = Field(1.3, ge=1, le=10)
    """The least fault in a relay's zone must be this many times its pickup."""
    high_set_ratio: float = Field(1.3, ge=1, le=5)
    """A high set is chosen this far above the largest through fault."""

    @model_validator(mode="after")
    def _one_kind_of_margin(self) -> Self:
        if self.margin == "calculated" and self.margin_s:
            raise SettingError("has no effect with margin: calculated", "margin_s")
        if self.margin == "fixed" and "ct_error_pct" in self.model_fields_set:
            raise SettingError("has no effect without margin: calculated", "ct_error_pct")
        return self
