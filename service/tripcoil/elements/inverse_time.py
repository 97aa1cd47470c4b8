"""The timer of a graded stage: definite or inverse, with its kinds of reset."""

import math
from typing import Literal, Self

from pydantic import Field, model_validator

from tripcoil.elements.base import ElementSettings
from tripcoil.elements.curves import CURVES, Curve, CurveName, PointCurve, Points
from tripcoil.elements.timing import ROUNDING_S
from tripcoil.model import SettingError


class GradedSettings(ElementSettings):
    """The keys of any element that is timed by a curve."""

    curve: Literal["definite", CurveName, "user"] = "definite"
    """Definite time, a standard curve, or one through `points`."""
    delay_s: float = Field(0, ge=0, le=3600)
    """The definite time. On a curve, it is added to the curve's time."""
    tms: float = Field(1, ge=0.001, le=100)
    """The time multiplier, or time dial, of a curve."""
    points: Points | None = None
    """A user curve: pairs of [multiple of pickup, seconds]."""
    min_time_s: float = Field(0, ge=0, le=60)
    """The stage never operates faster than this."""
    flat_above: float = Field(20, ge=2, le=1000)
    """The multiple of pickup beyond which a curve gets no faster."""
    reset: Literal["instant", "definite", "disc"] = "instant"
    """After drop-off the timer clears at once, holds for `reset_s`, or runs back like a disc."""
    reset_s: float | None = Field(None, gt=0, le=3600)
    """The hold time, or a disc's return at no current and a TMS of 1 (default: the curve's)."""

    @model_validator(mode="after")
    def _curve_is_complete(self) -> Self:
        if (self.curve == "user") != (self.points is not None):
            raise SettingError("curve: user and points go together", "curve")
        if self.curve == "definite" and self.tms != 1:
            raise SettingError("tms has no effect on definite time: choose a curve", "tms")
        if self.reset == "instant" and self.reset_s is not None:
            raise SettingError("reset_s has no effect: set reset to definite or disc", "reset_s")
        if self.reset != "instant" and not self.reset_time_s:
            raise SettingError(f"a {self.reset} reset of this curve needs reset_s", "reset")
        return self

    @property
    def shape(self) -> Curve | None:
        return PointCurve(self.points) if self.points else CURVES.get(self.curve)

    @property
    def reset_time_s(self) -> float:
        published = self.shape.reset_s if self.shape and self.reset == "disc" else None
        return self.reset_s or published or 0.0


class GradedTimer:
    """Integrates dt / t(M), and operates at 1.

    A fault takes a cycle to fill the filter, so the timer starts late and a curve runs slow at
    first. That loss is credited, which makes the operate time count from the fault's inception.
    """

    def __init__(self, settings: GradedSettings, window_s: float) -> None:
        self._settings = settings
        self._curve = settings.shape
        self._reset_s = settings.reset_time_s
        self._window_s = window_s
        self.progress = 0.0
        self._running = self._operated = False
        self._resting_s = 0.0

    def time_s(self, multiple: float) -> float:
        settings = self._settings
        time_s = settings.delay_s
        if self._curve:
            time_s += settings.tms * self._curve.time_s(min(multiple, settings.flat_above))
        return max(time_s, settings.min_time_s)

    def run(self, multiple: float, elapsed_s: float) -> bool:
        """A pass above the drop-off level. True once the time has run."""
        time_s = self.time_s(multiple)
        if time_s == 0:
            self.progress = 1.0
        elif self._running:
            self.progress = min(1.0, self.progress + elapsed_s / time_s)
        self._running, self._resting_s = True, 0.0
        if time_s < math.inf and not self._operated:
            on_curve = self._curve and time_s > self._settings.min_time_s
            credit_s = self._window_s * (0.6 if on_curve else 0.6 / multiple)
            self._operated = (1 - self.progress) * time_s <= credit_s + ROUNDING_S
        return self._operated

    def rest(self, multiple: float, elapsed_s: float) -> None:
        """A pass after drop-off."""
        self._running = self._operated = False
        self._resting_s += elapsed_s
        if self._settings.reset == "disc":
            speed = max(0.0, 1 - multiple * multiple) / (self._settings.tms * self._reset_s)
            self.progress = max(0.0, self.progress - speed * elapsed_s)
        elif self._resting_s >= self._reset_s:
            self.progress = 0.0

    def reset(self) -> None:
        self.progress = 0.0
        self._running = self._operated = False
