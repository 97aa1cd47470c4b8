"""Commands on a study file."""

from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tripcoil.cli import calculators
from tripcoil.cli.options import Json
from tripcoil.cli.printing import print_json, print_table
from tripcoil_protocols.errors import InputError

if TYPE_CHECKING:
    from tripcoil.study.grading import Graded
    from tripcoil.study.verification import Shot

app = typer.Typer(no_args_is_help=True, help="Fault levels, grading, and calculators.")

StudyPath = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.")]
Report = Annotated[Path | None, typer.Option(help="Write an HTML report to this file.")]


class Infeed(StrEnum):
    MAX = "max"
    MIN = "min"


@app.command()
def faults(
    path: StudyPath,
    state: Annotated[str, typer.Option(help="The switching state.")] = "normal",
    infeed: Annotated[Infeed, typer.Option(help="Maximum or minimum.")] = Infeed.MAX,
    at: Annotated[
        str | None, typer.Option(metavar="BUS", help="One bus, with what each relay sees.")
    ] = None,
    report: Report = None,
    csv: Annotated[Path | None, typer.Option(help="Write the levels to this file.")] = None,
    currents_csv: Annotated[Path | None, typer.Option(help="Write the relays' currents.")] = None,
    as_json: Json = False,
) -> None:
    """The fault levels at each bus."""
    from tripcoil.model import unknown
    from tripcoil.report import csv_bytes
    from tripcoil.study import fault_levels, load_study
    from tripcoil.study.output import pages, tables

    study = load_study(path)
    _check_outputs(path, report, csv, currents_csv)
    levels = fault_levels(study, state=state, infeed=infeed.value)
    if at is not None:
        if at not in levels:
            raise InputError(unknown("bus", at, levels))
        levels = {at: levels[at]}
    if report:
        _write(report, pages.faults_page(study, path.name).encode())
    if csv:
        _write(csv, csv_bytes(*tables.level_table(levels)))
    if currents_csv:
        _write(currents_csv, csv_bytes(*tables.current_table(levels)))
    if as_json:
        buses = {bus: asdict(level) for bus, level in levels.items()}
        print_json({"state": state, "infeed": infeed.value, "buses": buses})
        return
    print(f"State {state}, {infeed.value}imum infeed\n")
    print_table(*tables.level_table(levels).shown())
    if at is not None and levels[at].currents:
        print()
        print_table(*tables.current_table(levels).shown())
    if others := [name for name in study.switching if name != state]:
        print(f"\nOther states, for --state: {', '.join(others)}")


@app.command()
def grade(
    path: StudyPath,
    report: Report = None,
    plots: Annotated[Path | None, typer.Option(help="Write SVG plots into this folder.")] = None,
    csv: Annotated[Path | None, typer.Option(help="Write the settings to this file.")] = None,
    margins_csv: Annotated[Path | None, typer.Option(help="Write each pair's margins.")] = None,
    export: Annotated[Path | None, typer.Option(help="Write settings for the relay.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Let --export replace a file.")] = False,
    verify: Annotated[
        bool, typer.Option("--verify", help="Put simulated faults through the relay itself.")
    ] = False,
    verify_state: Annotated[
        str | None, typer.Option(metavar="STATE", help="Verify in this state alone.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Choose the settings that are not given, and check them all."""
    from tripcoil import study as studies
    from tripcoil.report import csv_bytes
    from tripcoil.study import verification
    from tripcoil.study.export import settings_text
    from tripcoil.study.levels import check_state
    from tripcoil.study.output import pages, tables

    study = studies.load_study(path)
    _check_outputs(path, report, csv, margins_csv, export)
    if export and export.exists() and not force:
        raise InputError(f"{export}: the file exists; give --force to replace it")
    states = list(study.switching) if verify else []
    if verify_state is not None:
        check_state(study, verify_state)
        states = [verify_state]
    graded = studies.grade(study)
    shots = list(verification.verify(graded, states)) if states else []
    if export:
        _write(export, settings_text(graded).encode())
    if report:
        _write(report, pages.grading_page(graded, path.name, shots).encode())
    if plots:
        _write_plots(plots, graded)
    if csv:
        _write(csv, csv_bytes(*tables.settings_table(graded)))
    if margins_csv:
        _write(margins_csv, csv_bytes(*tables.margin_table(graded.pairs)))
    (_print_json if as_json else _print_text)(graded, shots)
    raise typer.Exit(pages.verdict(graded, shots).kind == "fail")


@app.command()
def duty(path: StudyPath, as_json: Json = False) -> None:
    """Check each breaker's ratings against the fault levels."""
    from tripcoil import study as studies
    from tripcoil.study.duty import breaker_duties
    from tripcoil.study.output.tables import duty_table

    graded = studies.grade(studies.load_study(path))
    if not graded.relays:
        raise InputError(f"{path}: the study has no relays, and so no breakers")
    duties = breaker_duties(graded)
    if as_json:
        print_json({"breakers": [asdict(each) for each in duties]})
    else:
        print_table(*duty_table(graded, duties).shown())
    raise typer.Exit(any(each.exceeded for each in duties))


calculators.add_to(app)


def _print_json(graded: "Graded", shots: list["Shot"]) -> None:
    print_json(
        {
            "relays": graded.relays,
            "violations": [asdict(each) for each in graded.violations],
            "pairs": [asdict(each) for each in graded.pairs],
            "notes": graded.notes,
            "shots": [asdict(shot) | {"passed": shot.passed} for shot in shots],
        }
    )


def _print_text(graded: "Graded", shots: list["Shot"]) -> None:
    from tripcoil.study.output import pages, tables

    for table in (
        tables.settings_table(graded),
        tables.brief_margin_table(graded.pairs),
        tables.shot_table(shots),
    ):
        if table.rows:
            print_table(*table.shown())
            print()
    for note in graded.notes:
        print(f"Note: {note}")
    for violation in graded.violations:
        print(f"VIOLATION: {violation.message}")
    print(pages.verdict(graded, shots))


def _write_plots(folder: Path, graded: "Graded") -> None:
    from tripcoil.report import svg
    from tripcoil.study.output.plots import paths, plot

    for number, path in enumerate(paths(graded), 1):
        name = f"{number:02}-{path.quantity}-{path.devices[0]}.svg"
        _write(folder / name, svg(plot(graded, path)))


def _check_outputs(study: Path, *outputs: Path | None) -> None:
    taken = {study.resolve(): "is the study itself"}
    for path in filter(None, outputs):
        if cause := taken.get(path.resolve()):
            raise InputError(f"{path}: {cause}; write to another file")
        taken[path.resolve()] = "is given for two outputs"


def _write(path: Path, content: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"{error.filename or path}: {error.strerror}") from None
