"""Holds settings, chosen or given, to the margins, the load and the least fault."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from tripcoil.study.description import Study
from tripcoil.study.devices import Quantity
from tripcoil.study.margins import FUSE_TO_FUSE
from tripcoil.study.network import THREE_PHASE
from tripcoil.study.stages import DeviceSettings, Stage
from tripcoil.study.survey import Pair, Survey
from tripcoil.study.sweep import NEVER_S, Sweep, current_ratio, matching_pickups_a

ROUNDING_S = 1e-4


@dataclass(frozen=True, kw_only=True)
class Finding:
    """A pair at one fault; or, with nothing downstream, one relay against a limit."""

    kind: Literal["margin", "pickup", "fuses", "load", "sensitivity"]
    upstream: str
    downstream: str | None = None
    quantity: Quantity
    state: str | None = None
    fault: str | None = None
    upstream_a: float | None = None
    downstream_a: float | None = None
    upstream_s: float | None = None
    downstream_s: float | None = None
    """None if it does not operate."""
    margin_s: float | None = None
    required_s: float | None = None
    shortfall_s: float | None = None
    shortfall_a: float | None = None
    """Where the trouble is a pickup or a rating."""
    message: str = ""

    @property
    def holds(self) -> bool:
        return self.shortfall_s is None and self.shortfall_a is None


def check_pair(study: Study, pair: Pair, settings: dict[str, DeviceSettings]) -> list[Finding]:
    """For each state in which the upstream stage picks up, the fault that tells most.

    Of the faults that break the margin, that is the worst of the plainest sort: bolted and
    three-phase, else bolted, else through resistance. If none does, it is the closest.
    """
    below = settings[pair.downstream]
    best: dict[str, tuple[tuple[int, float], Finding]] = {}
    for stage in settings[pair.upstream][pair.quantity].stages:
        sweep = Sweep(study, pair, stage, settings)
        spare_s = np.minimum(sweep.upstream_s(), NEVER_S) - sweep.earliest_s
        scenarios = [pair.cases[row].scenario for row in sweep.rows]
        ranks = np.full(spare_s.shape, 2)
        ranks[:, -1] = [scenario.kind != THREE_PHASE for scenario in scenarios]
        ranks[spare_s > -ROUNDING_S] = 3
        states = np.array([scenario.state for scenario in scenarios])
        for state in dict.fromkeys(states.tolist()):
            own = np.where((states == state)[:, None], ranks, 4)
            candidates = np.where(own == own.min(), spare_s, np.inf)
            if candidates.min() > NEVER_S / 2:
                continue
            # Among equals, the first scenario and the bolted fault.
            row, back = np.argwhere(candidates[:, ::-1] <= candidates.min() + 1e-9)[0].tolist()
            order = (int(own.min()), float(candidates.min()))
            if state not in best or order < best[state][0]:
                best[state] = order, _finding(pair, stage, below, sweep, (row, -1 - back))
    return [_check_ratings(study, pair, finding) for _, finding in best.values()]


def _finding(
    pair: Pair, stage: Stage, below: DeviceSettings, sweep: Sweep, at: tuple[int, int]
) -> Finding:
    case = pair.cases[sweep.rows[at[0]]]
    scenario, up, down = case.scenario, pair.upstream, pair.downstream
    upstream_a, down_s = sweep.upstream_a.item(at), sweep.downstream_s.item(at)
    by_earth = pair.quantity == "earth" and "earth" in below
    down_a = (sweep.earth_a if by_earth else sweep.phase_a).item(at)
    up_s = sweep.upstream_s().item(at)
    fault = scenario.fault + (", through resistance" if upstream_a < case.first_a[0] else "")
    if case.later_a != case.first_a:
        fault += f", with {' and '.join(name for name, _, _ in case.fellows)} opening meanwhile"
    finding = Finding(
        kind="margin",
        upstream=up,
        downstream=down,
        quantity=pair.quantity,
        state=scenario.state,
        fault=fault,
        upstream_a=round(upstream_a, 1),
        downstream_a=round(down_a, 1),
        upstream_s=round(up_s, 4),
    )
    start = f"{up} over {down}, {fault}, state {scenario.state}: {up} carries {upstream_a:.0f} A"
    if np.isinf(down_s):
        short_a = float(matching_pickups_a(pair, below).max()) - stage.pickup_a
        message = (
            f"{start} and trips, while {down} carries {down_a:.0f} A and does not pick up. "
            f"The pickup of {up} is {short_a:.0f} A too low."
        )
        return replace(finding, kind="pickup", shortfall_a=round(short_a, 1), message=message)
    required_s = sweep.earliest_s.item(at) - down_s
    short_s = required_s - (up_s - down_s)
    message = (
        f"{start} and takes {up_s:.3f} s; {down} carries {down_a:.0f} A and takes {down_s:.3f} s."
    )
    if short_s >= ROUNDING_S:
        message += f" The margin is {short_s:.3f} s short of {required_s:.3f} s."
    return replace(
        finding,
        downstream_s=round(down_s, 4),
        margin_s=round(up_s - down_s, 4),
        required_s=round(required_s, 4),
        shortfall_s=round(short_s, 4) if short_s >= ROUNDING_S else None,
        message=message,
    )


def _check_ratings(study: Study, pair: Pair, finding: Finding) -> Finding:
    up, down = study.fuses.get(pair.upstream), study.fuses.get(pair.downstream)
    if not (up and down and finding.holds):
        return finding
    least_a = round(FUSE_TO_FUSE * down.rating_a * current_ratio(pair), 1)
    if up.rating_a > least_a:
        return finding
    message = (
        f"{pair.upstream} over {pair.downstream}, state {finding.state}: its rating of "
        f"{up.rating_a:g} A must be more than {least_a:g} A, or both fuses may melt."
    )
    return replace(finding, kind="fuses", shortfall_a=least_a - up.rating_a, message=message)


def check_limits(
    study: Study, survey: Survey, name: str, settings: DeviceSettings
) -> Iterator[Finding]:
    """A relay must drop off on its load, and see the least fault in its zone."""
    relay, pickup_a = study.relays[name], settings["phase"].pickup_a
    if (short_a := round((relay.load_a or 0) / relay.reset_ratio - pickup_a, 3)) > 0:
        yield Finding(
            kind="load",
            upstream=name,
            quantity="phase",
            upstream_a=relay.load_a,
            shortfall_a=round(short_a, 1),
            message=f"{name} drops off at {pickup_a * relay.reset_ratio:.0f} A, "
            f"which is under its load of {relay.load_a:g} A.",
        )
    for quantity, protection in settings.items():
        if (name, quantity) not in survey.least:
            continue
        least_a, scenario = survey.least[name, quantity]
        needed_a = study.grading.sensitivity * protection.pickup_a
        if round(needed_a - least_a, 3) > 0:
            yield Finding(
                kind="sensitivity",
                upstream=name,
                quantity=quantity,
                state=scenario.state,
                fault=scenario.fault,
                upstream_a=round(least_a, 1),
                shortfall_a=round(needed_a - least_a, 1),
                message=f"{name}, {scenario.fault}, state {scenario.state}: it carries only "
                f"{least_a:.0f} A, and its {quantity} pickup of {protection.pickup_a:g} A "
                f"needs {needed_a:.0f} A to be sure.",
            )
