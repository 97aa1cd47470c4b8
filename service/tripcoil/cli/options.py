"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

SettingsPath = Annotated[Path, typer.Argument(metavar="SETTINGS", help="The settings file.")]
RecordingPath = Annotated[Path, typer.Argument(metavar="RECORDING", help="COMTRADE or CSV.")]
Host = Annotated[str | None, typer.Option(help="Which of the settings' hosts this is.")]
Json = Annotated[bool, typer.Option("--json", help="Print only JSON.")]
Encoding = Annotated[
    str | None, typer.Option(help="The recording's code page, such as cp1251, if it is misread.")
]
Rate = Annotated[
    float | None, typer.Option("--rate", min=1, help="Samples a second, for a CSV without times.")
]
