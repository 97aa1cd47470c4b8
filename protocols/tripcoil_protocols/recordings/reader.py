"""Chooses the reader for a file."""

from pathlib import Path

import numpy as np

from tripcoil_protocols.errors import InputError
from tripcoil_protocols.recordings.comtrade.reader import read_combined, read_pair
from tripcoil_protocols.recordings.csv.reader import read_csv
from tripcoil_protocols.recordings.files import companion, naming, read_bytes
from tripcoil_protocols.recordings.limits import MAX_RATE_HZ, MIN_RATE_HZ
from tripcoil_protocols.recordings.recording import Recording


def read_recording(
    path: Path, *, encoding: str | None = None, rate_hz: float | None = None
) -> Recording:
    """Read a COMTRADE recording (its .cfg, .dat or .cff) or a CSV file.

    `encoding` replaces the guess at a legacy code page. `rate_hz` is for a CSV file that has no
    time column. Raises InputError, naming the file, the place and the cause.
    """
    # Absurd numbers overflow when scaled. The readers test their results instead of each step.
    with np.errstate(all="ignore"):
        with naming(path):
            if path.suffix.lower() == ".cff":
                return read_combined(read_bytes(path), encoding)
            if path.suffix.lower() not in (".cfg", ".dat", ".hdr", ".inf"):
                if rate_hz is not None and not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
                    raise InputError(f"{rate_hz} Hz is not a usable sample rate")
                return read_csv(read_bytes(path), encoding, rate_hz)
            path.stat()
            cfg, dat = _part(path, ".cfg"), _part(path, ".dat")
        return read_pair(cfg, dat, encoding)


def _part(path: Path, suffix: str) -> Path:
    found = path if path.suffix.lower() == suffix else companion(path, suffix)
    if found is None:
        raise InputError(f"COMTRADE needs {path.stem}{suffix} in the same folder")
    return found
