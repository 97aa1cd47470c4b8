"""What a bay must remember through a restart: heat, lockouts, wear, its settings group."""

import time
from pathlib import Path
from typing import Any

from tripcoil.daemon.files import read_versioned, versioned, write_atomically
from tripcoil.relay.bay import Bay


def store_state(state_dir: Path, bay: str, state: dict[str, Any]) -> None:
    write_atomically(_path(state_dir, bay), versioned({"time_ns": time.time_ns(), **state}))


def restore_state(state_dir: Path, name: str, bay: Bay) -> str | None:
    """Returns what went wrong, if there is a saved state that cannot be used."""
    try:
        state = read_versioned(_path(state_dir, name))
        bay.restore(state, max(0.0, (time.time_ns() - state["time_ns"]) / 1e9))
    except (FileNotFoundError, NotADirectoryError):
        pass
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        return f"heat, lockouts and wear start afresh: the saved state is unusable ({error})"
    return None


def _path(state_dir: Path, bay: str) -> Path:
    return state_dir / "bays" / f"{bay}.json"
