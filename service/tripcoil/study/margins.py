"""The time that must lie between two devices in series."""

from typing import NamedTuple

from tripcoil.study.devices import Fuse, Grading, Relay, Technology

FUSE_TO_FUSE = 2
"""Two fuses discriminate when their ratings are more than this far apart."""


class Tolerances(NamedTuple):
    timing_error_pct: float
    overshoot_s: float
    safety_s: float
    fixed_margin_s: float


TOLERANCES: dict[Technology, Tolerances] = {
    "electromechanical": Tolerances(7.5, 0.05, 0.1, 0.4),
    "static": Tolerances(5, 0.03, 0.05, 0.35),
    "numerical": Tolerances(5, 0.02, 0.03, 0.3),
}


class Rule(NamedTuple):
    """The margin is share · t + fixed_s, where t is the time of the device downstream."""

    share: float
    fixed_s: float


def margin_rule(
    grading: Grading, upstream: Relay | Fuse, downstream: Relay | Fuse, *, definite: bool
) -> Rule:
    """A CT's error moves a curve's time, but not a definite one."""
    if isinstance(downstream, Fuse):
        return Rule(0, 0) if isinstance(upstream, Fuse) else Rule(0.4, 0.15)
    down = TOLERANCES[downstream.technology]
    up = TOLERANCES[upstream.technology] if isinstance(upstream, Relay) else down
    if grading.margin == "fixed":
        return Rule(0, grading.margin_s or max(up.fixed_margin_s, down.fixed_margin_s))
    ct_error_pct = 0 if definite else grading.ct_error_pct
    return Rule(
        (up.timing_error_pct + down.timing_error_pct + ct_error_pct) / 100,
        downstream.breaker_s + up.overshoot_s + max(up.safety_s, down.safety_s),
    )
