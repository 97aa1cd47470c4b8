"""Chooses one relay's settings, given those of the devices that it backs up."""

import bisect
import math
from collections.abc import Mapping

from tripcoil.study.description import Study
from tripcoil.study.devices import Quantity, StageKeys
from tripcoil.study.stages import DeviceSettings, Protection, Stage
from tripcoil.study.survey import Pair, Survey
from tripcoil.study.sweep import Sweep, current_ratio, matching_pickups_a

INRUSH_MULTIPLE = 8
"""Of a transformer's rated current: a high set stays above the fundamental of its inrush."""


class Choice:
    """The lowest pickup that will do, then the shortest time that keeps every margin."""

    def __init__(
        self,
        study: Study,
        survey: Survey,
        name: str,
        quantity: Quantity,
        pairs: list[Pair],
        settings: Mapping[str, DeviceSettings],
    ) -> None:
        self._study, self._survey, self._settings = study, survey, settings
        self._backed = [pair for pair in pairs if pair.downstream in settings]
        self._name, self._quantity = name, quantity
        self._relay = study.relays[name]
        self._keys = self._relay.stages(study.grading)[quantity]
        self._step_a = self._keys.pickup_step_pct * self._relay.ct_a / 100
        self.notes: list[str] = []
        self.graded = True
        """False if no setting within the relay's ranges keeps the margins."""
        timed = self._timed()
        self.protection = Protection(timed, self._high_set(timed.pickup_a))

    def _timed(self) -> Stage:
        keys = self._keys
        pickup_a, highest_a = (keys.pickup_a,) * 2 if keys.pickup_a else self._pickup_range()
        shortest, longest, step = _time_range(keys)
        needed = self._needed(pickup_a)
        if needed > longest:
            steps = range(round((highest_a - pickup_a) / self._step_a) + 1)
            enough = bisect.bisect_left(
                steps, True, key=lambda n: self._needed(pickup_a + n * self._step_a) <= longest
            )
            if enough < len(steps):
                lowest_a, pickup_a = pickup_a, round(pickup_a + enough * self._step_a, 6)
                self._note(
                    f"pickup raised from {lowest_a:g} to {pickup_a:g} A, "
                    f"as the {self._time_name} can be no more than {longest:g}"
                )
                needed = self._needed(pickup_a)
            else:
                self._give_up(highest_a, longest)
                needed = self._needed(pickup_a, bolted=True)
        time = min(max(_up(needed, step), shortest), longest)
        if keys.curve == "definite":
            return Stage(keys.curve, pickup_a, delay_s=time)
        return Stage(keys.curve, pickup_a, tms=time)

    def _pickup_range(self) -> tuple[float, float]:
        """From the pickup that is wanted to the highest that still sees the least fault.

        Load comes before sensitivity, and sensitivity before the steps above other devices.
        """
        relay, rules, step_a = self._relay, self._study.grading, self._step_a
        least_a, most_a = (pct * relay.ct_a / 100 for pct in self._keys.pickup_range_pct)
        load_a = relay.load_a or 0
        if self._quantity == "phase":
            wanted_a = least_a = min(max(least_a, _up(load_a / relay.reset_ratio, step_a)), most_a)
        else:
            wanted_a = load_a * rules.earth_pickup_pct / 100
        if weakest := self._survey.least.get((self._name, self._quantity)):
            most_a = min(most_a, -_up(-weakest[0] / rules.sensitivity, step_a))
        for pair in self._backed:
            below = self._settings[pair.downstream]
            wanted_a = max(wanted_a, rules.pickup_ratio * matching_pickups_a(pair, below).max())
            if fuse := self._study.fuses.get(pair.downstream):
                wanted_a = max(wanted_a, rules.fuse_ratio * fuse.rating_a * current_ratio(pair))
        most_a = max(most_a, least_a)
        return min(max(_up(wanted_a, step_a), least_a), most_a), most_a

    def _needed(self, pickup_a: float, *, bolted: bool = False) -> float:
        """The least TMS or definite time. It falls as the pickup rises."""
        stage = Stage(self._keys.curve, pickup_a, tms=1, delay_s=1)
        needed = 0.0
        for pair in self._backed:
            sweep = Sweep(self._study, pair, stage, self._settings)
            travel = sweep.travel()
            if bolted:
                travel = travel[sweep.downstream_s[:, -1] < math.inf, -1]
            needed = max(needed, float(travel.max(initial=0)))
        return needed - 1e-9

    def _high_set(self, pickup_a: float) -> Stage | None:
        keys, name, quantity = self._keys, self._name, self._quantity
        level_a = keys.high_set_a
        if keys.high_set and level_a is None:
            least_a, most_a = (pct * self._relay.ct_a / 100 for pct in keys.high_set_range_pct)
            through_a = self._study.grading.high_set_ratio * self._survey.through_a(name, quantity)
            level_a = _up(max(through_a, least_a, pickup_a, self._inrush_a()), self._step_a)
            reach_a = min(most_a, self._survey.largest_a(name, quantity))
            if level_a > reach_a:
                limit = "its range" if reach_a == most_a else "the largest fault"
                self._note(f"no high set: {level_a:g} A is beyond {limit}, {reach_a:.0f} A")
                return None
        return Stage("definite", level_a, delay_s=keys.high_set_delay_s) if level_a else None

    def _inrush_a(self) -> float:
        branch = self._study.branches.get(self._relay.branch or "")
        if self._quantity == "earth" or not branch or not branch.vector_group:
            return 0
        rated_a = 1000 * (branch.rated_mva or 0) / math.sqrt(3) / self._study.kv_of(self._name)
        return INRUSH_MULTIPLE * rated_a

    def _give_up(self, highest_a: float, longest: float) -> None:
        self.graded = False
        keys = self._keys
        if keys.pickup_a is None or (keys.tms is None and keys.delay_s is None):
            others = ", ".join(pair.downstream for pair in self._backed)
            self._note(
                f"cannot be graded with {others}: the {self._time_name} can be no more than "
                f"{longest:g}, and the pickup no more than {highest_a:g} A"
            )

    @property
    def _time_name(self) -> str:
        return "delay in seconds" if self._keys.curve == "definite" else "TMS"

    def _note(self, text: str) -> None:
        self.notes.append(f"{self._name} {self._quantity}: {text}.")


def _time_range(keys: StageKeys) -> tuple[float, float, float]:
    """The least, the greatest and the step."""
    if keys.curve == "definite":
        given, ends, step = keys.delay_s, keys.delay_range_s, keys.delay_step_s
    else:
        usual = (0.05, 1.2) if keys.curve.startswith("iec") else (0.05, 15)
        given, ends, step = keys.tms, keys.tms_range or usual, keys.tms_step
    if given is not None:
        return given, given, step
    longest = max(-_up(-ends[1], step), ends[0])
    return min(_up(ends[0], step), longest), longest, step


def _up(value: float, step: float) -> float:
    return round(math.ceil(value / step - 1e-7) * step, 6)
