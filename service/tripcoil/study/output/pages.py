"""The HTML report of a study."""

from collections.abc import Sequence

from tripcoil import __version__
from tripcoil.report import Page, Verdict
from tripcoil.study.circuits import Circuits
from tripcoil.study.description import Study
from tripcoil.study.duty import breaker_duties
from tripcoil.study.grading import Graded
from tripcoil.study.levels import fault_levels
from tripcoil.study.output import tables
from tripcoil.study.output.plots import paths, plot
from tripcoil.study.verification import Shot


def verdict(graded: Graded, shots: Sequence[Shot] = ()) -> Verdict:
    problems = []
    if graded.violations:
        problems.append(_count(len(graded.violations), "violation"))
    if failed := sum(not shot.passed for shot in shots):
        problems.append(f"{failed} of {_count(len(shots), 'simulated fault')} wrongly cleared")
    if problems:
        return Verdict("fail", f"Not graded: {' and '.join(problems)}.")
    pairs = _count(len(graded.survey.pairs), "pair")
    proof = f", and {_count(len(shots), 'simulated fault')} rightly cleared" if shots else ""
    return Verdict(
        "pass", f"Graded: {pairs} in {_count(len(graded.study.switching), 'state')}{proof}."
    )


def grading_page(graded: Graded, file_name: str, shots: Sequence[Shot] = ()) -> str:
    study = graded.study
    page = _start(study, file_name)
    page.banner(verdict(graded, shots))
    if graded.violations:
        page.section("Violations")
        page.bullets(each.message for each in graded.violations)
    if graded.relays:
        page.section("Settings")
        page.table(*tables.settings_table(graded).shown())
    if graded.notes:
        page.bullets(graded.notes)
    if graded.pairs:
        page.section("Margins")
        page.paragraph("Each pair in each state, where it fails or else where it is closest.")
        page.table(*tables.margin_table(graded.pairs).shown())
    if shots:
        page.section("Simulated faults")
        page.paragraph("Waveforms put through the relay itself. Times count from the inception.")
        page.table(*tables.shot_table(shots).shown())
    if study.devices:
        page.section("Time-current plots")
        page.paragraph(
            "Each curve ends at its largest fault current. Where paths divide, two devices carry "
            "different currents, and their margin is not the gap between their curves."
        )
        for path in paths(graded):
            page.figure(plot(graded, path), path.title)
    if any(relay.breaker for relay in study.relays.values()):
        page.section("Breaker duty")
        page.table(*tables.duty_table(graded, breaker_duties(graded)).shown())
    _add_levels(page, study)
    return page.html()


def faults_page(study: Study, file_name: str) -> str:
    page = _start(study, file_name)
    _add_levels(page, study)
    return page.html()


def _start(study: Study, file_name: str) -> Page:
    return Page(study.title, f"{file_name} · {study.frequency_hz} Hz · Tripcoil {__version__}")


def _add_levels(page: Page, study: Study) -> None:
    page.section("Fault levels")
    infeeds = Circuits(study).infeeds
    for state, names in study.switching.items():
        for infeed in infeeds:
            opened = f" ({', '.join(names)} open)" if names else ""
            page.subsection(f"State {state}{opened}, {infeed}imum infeed")
            page.table(*tables.level_table(fault_levels(study, state=state, infeed=infeed)).shown())


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
