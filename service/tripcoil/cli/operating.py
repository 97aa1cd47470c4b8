"""Commands that operate a running relay."""

import enum
from collections.abc import Callable
from typing import Annotated

import typer

from tripcoil.cli import live_settings, watching
from tripcoil.cli.options import Host, Json
from tripcoil.cli.printing import plain, print_json
from tripcoil.cli.reaching import (
    CaFile,
    OwnSettings,
    TokenFile,
    Url,
    Yes,
    confirm,
    reach,
    refusal_as_verdict,
)
from tripcoil_protocols.errors import InputError


class Action(enum.StrEnum):
    OPEN = "open"
    CLOSE = "close"
    RESET = "reset"
    GROUP = "group"


def command(
    action: Annotated[Action, typer.Argument(metavar="open|close|reset|group")],
    bay: Annotated[str, typer.Argument(metavar="BAY")],
    path: OwnSettings = None,
    group: Annotated[int | None, typer.Option(min=1, help="The settings group to select.")] = None,
    yes: Yes = False,
    url: Url = None,
    host: Host = None,
    token_file: TokenFile = None,
    ca_file: CaFile = None,
    as_json: Json = False,
) -> None:
    """Open or close a bay's breaker, reset it, or change its group. Exit 1 if it is refused."""
    from tripcoil.model import unknown

    if (action is Action.GROUP) != (group is not None):
        raise InputError("the action 'group' and the option --group go together")
    client = reach(path, url, host, token_file, ca_file, writing=True).client
    status = client.get("status")
    if bay not in status["bays"]:
        raise InputError(f"{client.url}: {unknown('bay', bay, status['bays'])}")
    if action in (Action.OPEN, Action.CLOSE):
        confirm(f"{action.title()} the breaker of {bay} at {status['station']}?", yes)
    with refusal_as_verdict():
        client.command(bay, action, group)
    if as_json:
        print_json({"bay": bay, "action": action, "accepted": True})
    else:
        print(f"{bay}: {action}{f' {group}' if group else ''} was accepted.")


def doctor(
    path: OwnSettings = None,
    backfed: Annotated[
        list[str] | None,
        typer.Option(metavar="BAY", help="Power does flow out of this bay's zone. Repeat it."),
    ] = None,
    url: Url = None,
    host: Host = None,
    token_file: TokenFile = None,
    ca_file: CaFile = None,
    as_json: Json = False,
) -> None:
    """Look for mistakes in the broker, the streams and the wiring. Exit 1 if there is one."""
    from tripcoil.remote.doctor.examination import examine

    target = reach(path, url, host, token_file, ca_file, may_be_down=True)
    findings = list(examine(target.client, target.own, host, backfed or ()))
    problems = sum(each.verdict == "problem" for each in findings)
    if as_json:
        print_json({"findings": [each._asdict() for each in findings]})
    else:
        for verdict, check, subject, message, remedy in findings:
            label = verdict.upper() if verdict == "problem" else verdict
            print(plain(f"{label:<10} {check:<10} {subject}: {message}"))
            if remedy:
                print(plain(f"{'':<22}{remedy}"))
        print(f"\n{problems or 'No'} problem{'' if problems == 1 else 's'} found.")
    if problems:
        raise typer.Exit(1)


COMMANDS: tuple[Callable[..., None], ...] = (
    doctor,
    watching.status,
    watching.events,
    watching.records,
    command,
)

settings_app = typer.Typer(
    no_args_is_help=True, help="Read, compare or change a running relay's settings."
)
for each in (live_settings.get, live_settings.diff, live_settings.apply):
    settings_app.command()(each)
