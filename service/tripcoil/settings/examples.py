"""Finds the example files, which the wheel carries inside the package."""

from pathlib import Path

from tripcoil.model import unknown
from tripcoil_protocols.errors import InputError


def examples_dir() -> Path:
    package = Path(__file__).resolve().parents[1]
    return package / "config" if (package / "config").is_dir() else package.parents[1] / "config"


def example_path(name: str) -> Path:
    examples = {path.stem: path for path in sorted(examples_dir().glob("*.yaml"))}
    if name not in examples:
        raise InputError(unknown("example", name, examples))
    return examples[name]
