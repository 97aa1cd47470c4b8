from collections.abc import Callable

import typer

settings_app = typer.Typer()
COMMANDS: tuple[Callable[..., None], ...] = ()
