"""Each breaker's ratings against the fault levels at its bus."""

import math
from dataclasses import dataclass

from tripcoil.study.calculators.breakers import MAKING_FACTOR
from tripcoil.study.grading import Graded
from tripcoil.study.levels import FaultLevel, fault_levels
from tripcoil.study.stages import device_times_s


@dataclass(frozen=True)
class Duty:
    relay: str
    breaking_ka: float
    making_ka: float
    """The first peak."""
    duration_s: float | None
    """Until the back-up has cleared the largest fault. None if nothing clears it."""
    exceeded: list[str] | None
    """The ratings that fall short. None if the breaker's ratings are not given."""


def breaker_duties(graded: Graded) -> list[Duty]:
    """A breaker is held to the whole fault level of its bus, in the worst state."""
    study = graded.study
    by_state = [fault_levels(study, state=state) for state in study.switching]
    duties = []
    for name, relay in study.relays.items():
        levels = [each[relay.at] for each in by_state]
        breaking_ka = max(map(_largest_ka, levels))
        making_ka = max(_peak_factor(each.x_over_r) * _largest_ka(each) for each in levels)
        duration_s = _duration_s(graded, name)
        exceeded = None
        if rating := relay.breaker:
            withstand = (rating.short_time_ka or rating.breaking_ka) ** 2 * rating.short_time_s
            # The current is never more than the rated one, however briefly it flows.
            heat = breaking_ka**2 * max(duration_s or 0, rating.short_time_s)
            short = {
                "breaking": breaking_ka > rating.breaking_ka,
                "making": making_ka > (rating.making_ka or MAKING_FACTOR * rating.breaking_ka),
                "short-time": heat > withstand,
            }
            exceeded = [key for key, falls_short in short.items() if falls_short]
        duties.append(Duty(name, round(breaking_ka, 2), round(making_ka, 2), duration_s, exceeded))
    return duties


def _largest_ka(level: FaultLevel) -> float:
    return max(level.three_phase_a, level.phase_earth_a, level.double_earth_a) / 1000


def _peak_factor(x_over_r: float) -> float:
    """√2·κ, as in IEC 60909."""
    return math.sqrt(2) * (1.02 + 0.98 * math.exp(-3 / max(x_over_r, 1e-3)))


def _duration_s(graded: Graded, name: str) -> float | None:
    """Of the slowest back-up at the relay's largest fault, or of the relay itself."""
    study, settings, survey = graded.study, graded.settings, graded.survey
    carried = [(name, survey.largest_a(name, "phase"))]
    for pair in survey.pairs:
        if pair.downstream == name and pair.quantity == "phase":
            carried.append((pair.upstream, pair.first_a.item(int(pair.first_a[:, 1].argmax()), 0)))
    times_s = [
        float(device_times_s(settings[device], amperes, 0)) + study.devices[device].opening_s
        for device, amperes in carried
    ]
    return max((round(each, 3) for each in times_s if each < math.inf), default=None)
