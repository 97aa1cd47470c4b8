"""Commands on a settings file."""

from pathlib import Path
from typing import Annotated

import typer

from tripcoil.cli.options import Json, SettingsPath
from tripcoil.cli.printing import print_json, print_table
from tripcoil_protocols.errors import InputError


def init(
    path: Annotated[Path, typer.Argument(help="The file to write.")] = Path("tripcoil.yaml"),
    example: Annotated[str, typer.Option(help="Which example to start from.")] = "feeder",
) -> None:
    """Write a commented settings file to start from."""
    from tripcoil.settings.examples import example_path

    text = example_path(example).read_bytes()
    try:
        with path.open("xb") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    print(f"Wrote {path}. Edit it, then: tripcoil check {path} && tripcoil run {path}")


def check(path: SettingsPath, as_json: Json = False) -> None:
    """Validate settings, and list every error at once."""
    from tripcoil.settings.loading import load_settings

    settings = load_settings(path)
    if as_json:
        print_json({"valid": True, "settings": settings.model_dump(mode="json")})
        return
    rows = []
    for bay, each in settings.bays.items():
        for name, element in each.elements.items():
            given = element.model_dump(exclude_unset=True, exclude={"type"})
            rows.append((bay, name, element.type, ", ".join(f"{k} {v}" for k, v in given.items())))
    print_table(["Bay", "Element", "Type", "Settings"], rows)
    print(f"{path} is valid" + ("." if settings.streams else " for replay; it has no streams."))
