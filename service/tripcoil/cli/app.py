"""The list of commands."""

from collections.abc import Callable
from typing import Annotated

import typer

from tripcoil.cli import (
    bench,
    commission,
    operating,
    recordings,
    running,
    settings,
    simulate,
    study,
)

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from tripcoil import __version__

        print(__version__)
        raise typer.Exit


@app.callback()
def tripcoil(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """A software protection relay. Start with: tripcoil demo"""


COMMANDS: tuple[Callable[..., None], ...] = (
    bench.demo,
    settings.init,
    settings.check,
    running.run,
    *operating.COMMANDS,
    running.registers,
    running.poll,
    recordings.inspect,
    recordings.replay,
    bench.play,
    *simulate.COMMANDS,
    *commission.COMMANDS,
)
for command in COMMANDS:
    app.command()(command)
app.add_typer(study.app, name="study")
app.add_typer(operating.settings_app, name="settings")
