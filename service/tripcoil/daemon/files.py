"""State files that are either whole or absent, and that say their version."""

import json
import os
from pathlib import Path
from typing import Any

VERSION = 1


def write_durably(path: Path, data: bytes, mode: int = 0o644) -> None:
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, mode), "wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def rename_durably(old: Path, new: Path) -> None:
    old.replace(new)
    folder = os.open(new.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


def write_atomically(path: Path, data: bytes, mode: int = 0o644) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")
    try:
        write_durably(partial, data, mode)
        rename_durably(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def versioned(values: dict[str, Any]) -> bytes:
    return json.dumps({"version": VERSION, **values}, indent=1).encode()


def read_versioned(path: Path) -> dict[str, Any]:
    """Raises OSError, or ValueError if it is damaged or of a version that this release lacks."""
    values = json.loads(path.read_bytes())
    if not isinstance(values, dict) or values.pop("version", None) != VERSION:
        raise ValueError(f"not of format version {VERSION}")
    return values
