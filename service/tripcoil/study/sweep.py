"""A pair over the whole range of current.

Resistance in a fault lowers all of its currents alike. So each bolted fault is scaled down until
the upstream stage drops off, and the two devices keep the ratio in which they share it.

A device with a small share of a fault is not meant to clear it at that current: a fellow opens
first, and the share grows. Both timers then run at one speed until that moment, and another after.
"""

from collections.abc import Mapping

import numpy as np

from tripcoil.study.circuits import Floats
from tripcoil.study.description import Study
from tripcoil.study.margins import margin_rule
from tripcoil.study.stages import DeviceSettings, Stage, device_times_s
from tripcoil.study.survey import Case, Pair

JUST_ABOVE = 1.0001
NEVER_S = 1e9
"""Stands for a switching that does not come, so that no sum holds two infinities."""
_DESCENT = np.linspace(1, 0, 100)


class Sweep:
    """Rows are the cases in which the upstream stage picks up. The last column is bolted."""

    def __init__(
        self, study: Study, pair: Pair, stage: Stage, settings: Mapping[str, DeviceSettings]
    ) -> None:
        below = settings[pair.downstream]
        seen = np.isfinite(device_times_s(below, *pair.later_a.T[1:]))
        picks_up = pair.first_a[:, 0] > JUST_ABOVE * stage.pickup_a
        self.rows = np.flatnonzero(picks_up & (seen | ~pair.bolted_only))
        upstream_a, phase_a, earth_a = pair.first_a[self.rows].T[..., None]

        lowest = JUST_ABOVE * stage.pickup_a / upstream_a
        lowest[pair.bolted_only[self.rows]] = 1
        corners = [stage.corners_a / upstream_a]
        for quantity, protection in below.items():
            amperes = np.maximum(phase_a if quantity == "phase" else earth_a, 1e-9)
            corners += [each.corners_a / amperes for each in protection.stages]
        scale = np.hstack([np.clip(np.hstack(corners), lowest, 1), lowest**_DESCENT])
        self.upstream_a, self.phase_a, self.earth_a = (
            scale * amperes for amperes in (upstream_a, phase_a, earth_a)
        )

        self._stage = stage
        self._later_a, *later_below_a = pair.later_a[self.rows].T[..., None]
        switches_s = [_switch_s(study, pair.cases[row], settings) for row in self.rows]
        self._switch_s = np.array(switches_s).reshape(-1, 1)
        self.downstream_s = self._in_two_steps(
            device_times_s(below, self.phase_a, self.earth_a), device_times_s(below, *later_below_a)
        )
        curves = {stage.curve, *(protection.timed.curve for protection in below.values())}
        devices = study.devices[pair.upstream], study.devices[pair.downstream]
        rule = margin_rule(study.grading, *devices, definite=curves == {"definite"})
        self.earliest_s = (1 + rule.share) * self.downstream_s + rule.fixed_s
        """Before this the upstream stage must not operate."""

    def upstream_s(self) -> Floats:
        times_s = self._stage.times_s
        return self._in_two_steps(times_s(self.upstream_a), times_s(self._later_a))

    def travel(self) -> Floats:
        """How far the upstream timer has run by `earliest_s`. It operates at 1."""
        times_s, first_s = self._stage.times_s, np.minimum(self.earliest_s, self._switch_s)
        later = np.minimum(self.earliest_s - first_s, NEVER_S) / times_s(self._later_a)
        return np.asarray(first_s / times_s(self.upstream_a) + later)

    def _in_two_steps(self, first_s: Floats, later_s: Floats) -> Floats:
        left = np.maximum(1 - self._switch_s / first_s, 1e-12)
        switched = (first_s > self._switch_s) & (self._switch_s < NEVER_S)
        return np.where(switched, self._switch_s + left * later_s, first_s)


def _switch_s(study: Study, case: Case, settings: Mapping[str, DeviceSettings]) -> float:
    """When the last of the fellows has opened."""
    times_s = (
        float(device_times_s(settings[name], phase_a, earth_a)) + study.devices[name].opening_s
        if name in settings
        else NEVER_S
        for name, phase_a, earth_a in case.fellows
    )
    return min(max(times_s, default=NEVER_S), NEVER_S)


def matching_pickups_a(pair: Pair, below: DeviceSettings) -> Floats:
    """By case: the upstream current at which the device downstream picks up."""
    upstream_a, phase_a, earth_a = pair.first_a.T
    multiples = phase_a / below["phase"].pickup_a
    if earth := below.get("earth"):
        multiples = np.maximum(multiples, earth_a / earth.pickup_a)
    return np.where(pair.bolted_only, 0, upstream_a / np.maximum(multiples, 1))


def current_ratio(pair: Pair) -> float:
    """The most amperes upstream for each one in a phase downstream."""
    ratios = pair.first_a[:, 0] / np.maximum(pair.first_a[:, 1], 1e-9)
    return float(np.max(ratios, where=~pair.bolted_only, initial=0))
