"""The list of commands."""

from typing import Annotated

import typer

from tripcoil.cli import bench, recordings, running, settings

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


for command in (
    bench.demo,
    settings.init,
    settings.check,
    running.run,
    running.registers,
    running.poll,
    recordings.inspect,
    recordings.replay,
    bench.play,
):
    app.command()(command)
