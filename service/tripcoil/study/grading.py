"""Grades a study: from the loads towards the sources, and round any loop until it settles."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from tripcoil.study.checks import Finding, check_limits, check_pair
from tripcoil.study.choice import Choice
from tripcoil.study.description import Study
from tripcoil.study.devices import Quantity, StageKeys
from tripcoil.study.stages import DeviceSettings, Protection, fuse_settings
from tripcoil.study.survey import Pair, Survey

MOST_ROUNDS = 40


@dataclass(frozen=True)
class Graded:
    relays: dict[str, dict[str, Any]]
    """Each relay's settings, under the keys of the study file."""
    pairs: list[Finding]
    """Each pair in each state, where it fails or else where it is closest."""
    violations: list[Finding]
    notes: list[str]
    study: Study = field(repr=False)
    survey: Survey = field(repr=False)
    settings: dict[str, DeviceSettings] = field(repr=False)


def grade(study: Study) -> Graded:
    """Choose the settings that are not given, and check them all."""
    survey = Survey(study)
    grader = _Grader(study, survey)
    settings = {name: grader.settings[name] for name in study.devices}
    pairs = [finding for pair in survey.pairs for finding in check_pair(study, pair, settings)]
    violations = [finding for finding in pairs if not finding.holds]
    for name in study.relays:
        violations += check_limits(study, survey, name, settings[name])
    relays = {name: _as_keys(study, name, settings[name]) for name in study.relays}
    notes = grader.notes + _gaps(study, survey, settings)
    return Graded(relays, pairs, violations, notes, study, survey, settings)


class _Grader:
    def __init__(self, study: Study, survey: Survey) -> None:
        self._study, self._survey = study, survey
        self.settings = {name: fuse_settings(fuse) for name, fuse in study.fuses.items()}
        self.notes: list[str] = []
        self._backed: dict[tuple[str, Quantity], list[Pair]] = defaultdict(list)
        below: dict[str, list[str]] = {name: [] for name in study.devices}
        for pair in survey.pairs:
            self._backed[pair.upstream, pair.quantity].append(pair)
            below[pair.upstream].append(pair.downstream)
        for group in _in_order(below):
            relays = [name for name in group if name in study.relays]
            choices = self._settle(relays) if len(relays) > 1 else self._choose(relays)
            self.notes += [note for choice in choices for note in choice.notes]

    def _choose(self, relays: list[str]) -> list[Choice]:
        choices: list[Choice] = []
        for name in relays:
            own = {
                quantity: self._choice(name, quantity)
                for quantity in self._study.relays[name].stages()
            }
            self.settings[name] = {quantity: choice.protection for quantity, choice in own.items()}
            choices += own.values()
        return choices

    def _choice(self, name: str, quantity: Quantity) -> Choice:
        pairs = self._backed[name, quantity]
        return Choice(self._study, self._survey, name, quantity, pairs, self.settings)

    def _settle(self, loop: list[str]) -> list[Choice]:
        """Relays that back each other up raise each other, until that stops or a range ends."""
        first = self._choose(loop)
        start = {name: self.settings[name] for name in loop}
        for _ in range(MOST_ROUNDS):
            before = [self.settings[name] for name in loop]
            choices = self._choose(loop)
            if before == [self.settings[name] for name in loop]:
                if self._holds(loop) or before == list(start.values()):
                    return choices
                break
            if sum(each.graded for each in choices) < sum(each.graded for each in first):
                break
        self.settings |= start
        plain = [name for name in loop if self._study.relays[name].direction == "none"]
        remedy = (
            f"give a direction to those of {', '.join(sorted(plain))} that are fed from both sides"
            if plain
            else "give one of them a high set, or use unit protection on one branch"
        )
        self.notes.append(
            f"{', '.join(sorted(loop))} back each other up in a loop that cannot be graded: "
            f"{remedy}."
        )
        return first

    def _holds(self, loop: list[str]) -> bool:
        within = (p for p in self._survey.pairs if p.upstream in loop and p.downstream in loop)
        return all(each.holds for p in within for each in check_pair(self._study, p, self.settings))


def _in_order(below: dict[str, list[str]]) -> list[list[str]]:
    """Groups that back each other up, each after all that it backs up (Kosaraju's method)."""
    above: dict[str, list[str]] = {name: [] for name in below}
    for name, others in below.items():
        for other in others:
            above[other].append(name)
    seen: set[str] = set()
    finished = [each for name in below for each in _depth_first(name, above, seen)]
    seen = set()
    return [group for name in reversed(finished) if (group := _depth_first(name, below, seen))]


def _depth_first(start: str, links: dict[str, list[str]], seen: set[str]) -> list[str]:
    """What is newly reached from `start`, each after all that it leads to."""
    if start in seen:
        return []
    seen.add(start)
    finished, path = [], [(start, iter(links[start]))]
    while path:
        name = next((each for each in path[-1][1] if each not in seen), None)
        if name is None:
            finished.append(path.pop()[0])
        else:
            seen.add(name)
            path.append((name, iter(links[name])))
    return finished


def _gaps(study: Study, survey: Survey, settings: dict[str, DeviceSettings]) -> list[str]:
    """What the settings leave uncovered without breaking a rule."""
    notes = []
    for name in study.relays:
        if not survey.largest_a(name, "phase") >= 1:
            notes.append(f"{name} sees no fault in any state: check its direction and its branch.")
        least_a, scenario = survey.least.get((name, "unearthed"), (None, None))
        if least_a and scenario and least_a < settings[name]["phase"].pickup_a:
            notes.append(
                f"{name} does not see an earth fault {scenario.location}: it carries "
                f"{least_a:.0f} A, under its phase pickup, and no earth stage of its own covers it."
            )
    plain: dict[str, list[str]] = defaultdict(list)
    for pair in survey.pairs:
        if pair.quantity == "earth" and "earth" not in settings[pair.downstream]:
            plain[pair.upstream].append(pair.downstream)
    return notes + [
        f"{name} earth: it may trip first for a weak earth fault beyond {_either(others)}, "
        "where there is no earth stage."
        for name, others in plain.items()
    ]


def _either(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} or {last}" if others else last


def _as_keys(study: Study, name: str, settings: DeviceSettings) -> dict[str, Any]:
    stages = study.relays[name].stages()
    earth = _stage_keys(stages["earth"], settings["earth"]) if "earth" in stages else None
    return _stage_keys(stages["phase"], settings["phase"]) | {"earth": earth}


def _stage_keys(given: StageKeys, protection: Protection) -> dict[str, Any]:
    timed, high_set = protection.timed, protection.high_set
    values = {
        "pickup_a": timed.pickup_a,
        "tms": timed.tms,
        "delay_s": timed.delay_s,
        "high_set_a": high_set.pickup_a if high_set else None,
    }
    chosen = [key for key, value in values.items() if value != getattr(given, key)]
    return {
        "curve": timed.curve,
        **values,
        "high_set_delay_s": high_set.delay_s if high_set else None,
        "direction": given.direction,
        "chosen": chosen,
    }
