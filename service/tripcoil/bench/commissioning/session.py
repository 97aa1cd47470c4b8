"""Commissions a settings file: chooses the tests, runs them, and gathers the results."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from tripcoil.bench.commissioning import live as live_link
from tripcoil.bench.commissioning.derivation import Sheet, circuit_of, derive
from tripcoil.bench.commissioning.injection import (
    DisturbedError,
    Relay,
    RelayInProcess,
    UntestableError,
)
from tripcoil.bench.commissioning.plan_file import Plan, load_plan
from tripcoil.bench.commissioning.results import Results
from tripcoil.bench.commissioning.shots import Shot, Test, Untested
from tripcoil.bench.commissioning.steps import Step, play
from tripcoil.bench.commissioning.subject import Effort
from tripcoil.bench.commissioning.terminals import Terminals, with_streams
from tripcoil.bench.commissioning.trace import Trace
from tripcoil.model import explain, unknown
from tripcoil.settings.document import Document, SettingsError
from tripcoil.settings.loading import load_settings
from tripcoil.settings.station import Settings
from tripcoil_protocols.errors import InputError

ATTEMPTS = 3
"""For a live test whose frames were lost or late. One that fails is never tried again."""

Progress = Callable[[int, int, str], None]
"""Takes how many tests are done, how many there are, and the name of the next."""


def commission(
    settings: Path | str,
    *,
    bays: Sequence[str] = (),
    elements: Sequence[str] = (),
    plan: Path | str | None = None,
    live: bool = False,
    host: str | None = None,
    longest_s: float = Effort.longest_s,
    progress: Progress | None = None,
) -> Results:
    """Tests every element of a settings file, or runs a plan on it. Bad input raises InputError."""
    file = Path(settings)
    loaded = with_streams(load_settings(file, "run" if live else "check"))
    chosen = _choose(loaded, file, bays, elements)
    if host and host not in loaded.hosts:
        raise InputError(f"{file}: {unknown('host', host, loaded.hosts)}")
    own = load_plan(Path(plan), loaded) if plan else None
    effort, sheets = Effort(longest_s), list[Sheet]()
    with contextlib.ExitStack() as stack:
        connection = stack.enter_context(live_link.connect(loaded, file)) if live else None
        for bay, names in chosen.items():
            if own and all(each.bay_in(loaded) != bay for each in own.sequences):
                continue
            try:
                if connection:
                    relay: Relay = live_link.LiveRelay(connection, bay, host)
                else:
                    relay = RelayInProcess(Terminals(loaded, bay))
            except UntestableError as error:
                sheets += [Sheet(bay, name, 1, shortfall=str(error)) for name in names]
                continue
            if own:
                planned = _planned(own, loaded, bay, relay)
                sheets += [each for each in planned if not elements or each.element in names]
            else:
                sheets += derive(relay, bay, names, effort)
        return carry_out(sheets, Results(file.name, loaded.station, live), progress)


def inject(
    settings: Path | str,
    steps: Iterable[Mapping[str, Any]],
    *,
    bay: str | None = None,
    group: int = 1,
) -> Trace:
    """Takes one bay through steps, written as in a plan, from rest and in process."""
    loaded = with_streams(load_settings(settings))
    chosen = _choose(loaded, Path(settings), [bay] if bay else (), ())
    if len(chosen) > 1:
        raise InputError(f"{settings}: choose a bay from {', '.join(chosen)}")
    terminals, checked = Terminals(loaded, *chosen), []
    if group not in (1, *terminals.bay.groups):
        raise InputError(f"{settings}: the bay has no group {group}")
    for n, each in enumerate(steps, 1):
        try:
            checked.append(Step.model_validate(each))
            problems = list(checked[-1].problems(terminals.bay))
        except ValidationError as error:
            problems = list(explain(error, Step))
        if problems:
            raise SettingsError(Document(f"step {n}", each), problems)
    try:
        return play(circuit_of(RelayInProcess(terminals), group), checked)[0].trace
    except UntestableError as error:
        raise InputError(f"{settings}: {error}") from None


def carry_out(sheets: list[Sheet], results: Results, progress: Progress | None = None) -> Results:
    total, done = sum(len(sheet.tests) for sheet in sheets), 0
    for sheet in sheets:
        key = sheet.bay, sheet.element, sheet.group
        if sheet.drawing:
            results.drawings[key] = sheet.drawing
        for test in sheet.tests:
            if progress:
                progress(done, total, f"{sheet.bay} {sheet.element}: {test.name}")
            done += 1
            try:
                measured = _measure(test)
            except UntestableError as error:
                results.untested.append(Untested(*key, test.name, str(error)))
                continue
            point = test.place(measured) if test.place and measured is not None else None
            results.shots.append(Shot(*key, test.name, test.limits, measured, point))
        if sheet.shortfall:
            name = "the remaining tests" if sheet.tests else ""
            results.untested.append(Untested(*key, name, sheet.shortfall))
    return results


def _measure(test: Test) -> float | None:
    for _ in range(ATTEMPTS - 1):
        with contextlib.suppress(DisturbedError):
            return test.measure()
    return test.measure()


def _choose(
    settings: Settings, file: Path, bays: Sequence[str], elements: Sequence[str]
) -> dict[str, list[str]]:
    for name in bays:
        if name not in settings.bays:
            raise InputError(f"{file}: {unknown('bay', name, settings.bays)}")
    chosen = {n: list(bay.elements) for n, bay in settings.bays.items() if not bays or n in bays}
    if not elements:
        return chosen
    known = dict.fromkeys(name for names in chosen.values() for name in names)
    for name in elements:
        if name not in known:
            raise InputError(f"{file}: {unknown('element', name, known)}")
    chosen = {bay: [each for each in names if each in elements] for bay, names in chosen.items()}
    return {bay: names for bay, names in chosen.items() if names}


def _planned(plan: Plan, settings: Settings, bay: str, relay: Relay) -> Iterator[Sheet]:
    for sequence in (each for each in plan.sequences if each.bay_in(settings) == bay):
        try:
            tests = list(sequence.tests(circuit_of(relay, sequence.group)))
        except UntestableError as error:
            names = dict.fromkeys(each.signal.partition(".")[0] for each in sequence.expect)
            yield from (Sheet(bay, name, sequence.group, shortfall=str(error)) for name in names)
        else:
            yield from (Sheet(bay, name, sequence.group, [test]) for name, test in tests)
