"""Settings as times: the relay's own timers, tabulated so that whole sweeps can be looked up."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from tripcoil.elements.current.overcurrent import OvercurrentSettings
from tripcoil.elements.curves import PointCurve
from tripcoil.elements.inverse_time import GradedTimer
from tripcoil.study.circuits import Floats
from tripcoil.study.devices import Fuse, Quantity

INSTANT_S = 0.03
"""What a stage with no delay is taken to need."""
FLAT_ABOVE: float = OvercurrentSettings.model_fields["flat_above"].default
Table = tuple[Floats, Floats]
"""log(M − 1) against log(t), on which every curve is nearly straight."""


@dataclass(frozen=True)
class Stage:
    curve: str
    """A curve's name, "definite" or "fuse"."""
    pickup_a: float
    tms: float | None = None
    delay_s: float | None = None
    points: tuple[tuple[float, float], ...] = ()
    """Of a fuse: multiples of `pickup_a`, and seconds."""

    def times_s(self, amperes: Floats | float) -> Floats:
        """Infinite at and below the pickup."""
        excess = np.asarray(amperes) / self.pickup_a - 1
        if self.curve == "definite":
            return np.where(excess > 0, max(self.delay_s or 0, INSTANT_S), np.inf)
        table = _fuse_table(self.points) if self.points else _curve_table(self.curve)
        at_one = np.exp(np.interp(np.log(np.maximum(excess, 1e-12)), *table))
        return np.where(excess > 0, (self.tms or 1) * at_one, np.inf)

    @property
    def corners_a(self) -> list[float]:
        """Where the time steps or bends, so that a sweep must have a point there."""
        bends = [multiple for multiple, _ in self.points] or [FLAT_ABOVE]
        return [self.pickup_a * multiple for multiple in (1 - 1e-9, *bends)]


@dataclass(frozen=True)
class Protection:
    """A device's stages on one quantity."""

    timed: Stage
    high_set: Stage | None = None

    @property
    def stages(self) -> list[Stage]:
        return [self.timed, self.high_set] if self.high_set else [self.timed]

    @property
    def pickup_a(self) -> float:
        return min(stage.pickup_a for stage in self.stages)

    def times_s(self, amperes: Floats | float) -> Floats:
        return functools.reduce(np.minimum, (stage.times_s(amperes) for stage in self.stages))


DeviceSettings = dict[Quantity, Protection]


def fuse_settings(fuse: Fuse) -> DeviceSettings:
    least_a = fuse.points[0][0]
    points = tuple((amperes / least_a, time_s) for amperes, time_s in fuse.points)
    return {"phase": Protection(Stage("fuse", least_a, points=points))}


def device_times_s(
    settings: DeviceSettings, phase_a: Floats | float, earth_a: Floats | float
) -> Floats:
    """Of the fastest stage."""
    times_s = settings["phase"].times_s(phase_a)
    if earth := settings.get("earth"):
        return np.asarray(np.minimum(times_s, earth.times_s(earth_a)))
    return times_s


@functools.cache
def _curve_table(curve: str) -> Table:
    settings = OvercurrentSettings.model_validate(
        {"type": "overcurrent", "pickup_a": 1, "curve": curve}
    )
    return _tabulate(GradedTimer(settings, window_s=0).time_s, [FLAT_ABOVE])


@functools.lru_cache(1000)
def _fuse_table(points: tuple[tuple[float, float], ...]) -> Table:
    return _tabulate(PointCurve(points).time_s, [multiple for multiple, _ in points[1:]])


def _tabulate(time_s: Callable[[float], float], corners: Sequence[float]) -> Table:
    excess = np.union1d(np.geomspace(1e-7, corners[-1] - 1, 4000), np.array(corners) - 1)
    return np.log(excess), np.log([time_s(1 + each) for each in excess.tolist()])
