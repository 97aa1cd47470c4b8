"""The command that tests a relay against its settings."""

import contextlib
import itertools
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tripcoil.cli.options import Host, Json, SettingsPath
from tripcoil.cli.printing import plain, print_json, print_table
from tripcoil_protocols.errors import InputError

if TYPE_CHECKING:
    from tripcoil.bench.commissioning.results import Results

Names = list[str] | None


def commission(
    settings_path: SettingsPath,
    bay: Annotated[Names, typer.Option(help="Only these bays. Repeat it, or use commas.")] = None,
    element: Annotated[Names, typer.Option(help="Only these elements, likewise.")] = None,
    plan: Annotated[Path | None, typer.Option(help="Run this plan, not the derived one.")] = None,
    live: Annotated[
        bool, typer.Option("--live", help="Test the running relay, with flagged frames over MQTT.")
    ] = False,
    host: Host = None,
    longest: Annotated[
        float, typer.Option(min=1, max=86400, help="Leave untested what takes more seconds.")
    ] = 60,
    html: Annotated[Path | None, typer.Option(help="Write the report to this file.")] = None,
    junit: Annotated[Path | None, typer.Option(help="Write JUnit XML to this file.")] = None,
    every_shot: Annotated[bool, typer.Option("--all", help="List the passed shots too.")] = False,
    as_json: Json = False,
) -> None:
    """Derive a test plan from the settings, and run it in process or on a live relay."""
    from tripcoil.bench import commission as run

    for path in filter(None, (html, junit)):
        # Found now, and not after an hour of live tests.
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(f"{path}: give a file in a folder that exists")
        if path.resolve() in (settings_path.resolve(), plan and plan.resolve()):
            raise InputError(f"{path}: the report would overwrite an input")
    with _progress_bar() as progress:
        results = run(
            settings_path,
            bays=_split(bay),
            elements=_split(element),
            plan=plan,
            live=live,
            host=host,
            longest_s=longest,
            progress=progress,
        )
    if as_json:
        print_json(results.as_json())
    else:
        _print(results, every_shot)
    if html:
        _write(html, results.as_html().encode())
    if junit:
        _write(junit, results.as_junit())
    if not results.passed:
        raise typer.Exit(1)


def _split(given: Names) -> list[str]:
    return [name.strip() for each in given or () for name in each.split(",")]


def _write(path: Path, content: bytes) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


@contextlib.contextmanager
def _progress_bar() -> Iterator[Callable[[int, int, str], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeElapsedColumn()
    name = progress.TextColumn("{task.description}", markup=False)
    with progress.Progress(*columns, name, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("planning", total=None)
        yield lambda done, total, now: bar.update(
            task, completed=done, total=total, description=plain(now)[:50]
        )


def _print(results: "Results", every_shot: bool) -> None:
    from tripcoil.bench.commissioning import wording as words

    elements = itertools.groupby(results.shots, lambda shot: (shot.bay, words.element_label(shot)))
    verdicts = [(key, [shot.passed for shot in shots]) for key, shots in elements]
    if verdicts and not every_shot:
        counts = ((*key, len(own), "pass" if all(own) else "FAIL") for key, own in verdicts)
        print_table(("Bay", "Element", ">Shots", "Verdict"), counts)
        print()
    if listed := results.shots if every_shot else results.failures:
        texts = words.expected_text, words.measured_text, words.error_text
        print_table(
            ("Bay", "Element", "Test", ">Expected", ">Measured", ">Error", "Verdict"),
            (
                (
                    *(shot.bay, words.element_label(shot), shot.name),
                    *(text(shot) for text in texts),
                    "pass" if shot.passed else "FAIL",
                )
                for shot in listed
            ),
        )
        print()
    for each in results.untested:
        what = ", ".join(filter(None, [f"{each.bay} {words.element_label(each)}", each.name]))
        print(plain(f"Untested: {what}: {each.reason}"))
    print(f"{results.summary}.")


COMMANDS = (commission,)
