"""The simulator's command."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tripcoil.cli.options import Json
from tripcoil.cli.printing import describe_event, plain, print_json
from tripcoil_protocols.errors import InputError

if TYPE_CHECKING:
    from tripcoil.bench.simulator import Outcome


def simulate(
    path: Annotated[Path, typer.Argument(metavar="SCENARIO", help="The scenario file.")],
    settings_path: Annotated[
        Path | None,
        typer.Argument(metavar="[SETTINGS]", help="A relay's settings, to close the loop."),
    ] = None,
    case: Annotated[
        str | None, typer.Option(help="Default: every case, or the first with --out or --live.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE.cfg", help="Write COMTRADE.")] = None,
    live: Annotated[
        bool, typer.Option("--live", help="Stream in real time to the relay that is running.")
    ] = False,
    test: Annotated[bool, typer.Option("--test", help="Flag live frames as test data.")] = False,
    as_json: Json = False,
) -> None:
    """Simulate faults: into a recording, or in closed loop with a relay."""
    import asyncio

    from tripcoil.bench import simulator
    from tripcoil.bench.simulator.live import simulate_live
    from tripcoil.settings.loading import load_settings

    if out and out.suffix.lower() != ".cfg":
        raise InputError(f"--out {out}: the name must end in .cfg")
    if (live and not settings_path) or (test and not live):
        raise InputError("--live needs the relay's SETTINGS" if live else "--test needs --live")
    scenario = simulator.load_scenario(path)
    settings = load_settings(settings_path, "run" if live else "check") if settings_path else None
    failed = False
    for name in [scenario.case_name(case)] if case or out or live else scenario.cases:

        def show(event: dict[str, Any], name: str = name) -> None:
            if as_json:
                print_json({"case": name, **event})
            else:
                print(f"{event['t']:9.4f} s  {describe(event)}", flush=True)

        if not as_json:
            print(plain(f"{name}: {scenario.cases[name].label}".removesuffix(": ")), flush=True)
        if live and settings and settings_path:
            running = simulate_live(scenario, settings, settings_path, name, show, test=test)
            outcome = asyncio.run(running)
        else:
            outcome = simulator.simulate(scenario, settings, case=name)
            for event in outcome.events:
                show(event)
        if settings and (settings.mqtt or not live):
            _print_verdict(outcome, scenario.cases[name].trips is not None, as_json)
        if out:
            outcome.save(out)
            if not as_json:
                print(plain(f"Wrote {out}"))
        failed |= bool(outcome.failures)
    raise typer.Exit(failed)


def describe(event: dict[str, Any]) -> str:
    if event["kind"] == "plant":
        return plain(f"{'(plant)':<10} {event['part']}: {event['message']}")
    return describe_event(event)


def _print_verdict(outcome: "Outcome", expected: bool, as_json: bool) -> None:
    if as_json:
        verdict = {"trips": outcome.trips, "failures": outcome.failures}
        print_json({"case": outcome.case, "kind": "verdict", **verdict})
    elif outcome.failures:
        print(f"FAILED: {'; '.join(outcome.failures)}\n")
    else:
        print(f"Tripped: {', '.join(outcome.trips) or 'nothing'}{', as expected' * expected}\n")


COMMANDS: tuple[Callable[..., None], ...] = (simulate,)
