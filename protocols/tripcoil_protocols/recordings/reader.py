"""Chooses the reader for a file."""

from pathlib import Path

import numpy as np

from tripcoil_protocols.errors import InputError
from tripcoil_protocols.iec61850 import missing_extra
from tripcoil_protocols.recordings.comtrade.reader import read_combined, read_pair
from tripcoil_protocols.recordings.csv.reader import read_csv
from tripcoil_protocols.recordings.files import companion, naming, read_bytes
from tripcoil_protocols.recordings.limits import MAX_RATE_HZ, MIN_RATE_HZ
from tripcoil_protocols.recordings.recording import Recording

_PCAP_MAGICS = (b"\xa1\xb2\xc3\xd4", b"\xa1\xb2\x3c\x4d")
_PCAPNG_MAGIC, _PCAPNG_ORDER = b"\n\r\r\n", b"\x1a\x2b\x3c\x4d"


def read_recording(
    path: Path, *, encoding: str | None = None, rate_hz: float | None = None
) -> Recording:
    """Read a COMTRADE recording (its .cfg, .dat or .cff), a CSV file or a network capture.

    `encoding` replaces the guess at a legacy code page. `rate_hz` is for a CSV file that has no
    time column, or a capture at an unusual rate. Raises InputError, naming the file, the place and
    the cause.
    """
    # Absurd numbers overflow when scaled. The readers test their results instead of each step.
    with np.errstate(all="ignore"):
        with naming(path):
            if _is_capture(path):
                return _read_capture(path, rate_hz)
            if path.suffix.lower() == ".cff":
                return read_combined(read_bytes(path), encoding)
            if path.suffix.lower() not in (".cfg", ".dat", ".hdr", ".inf"):
                if rate_hz is not None and not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
                    raise InputError(f"{rate_hz} Hz is not a usable sample rate")
                return read_csv(read_bytes(path), encoding, rate_hz)
            path.stat()
            cfg, dat = _part(path, ".cfg"), _part(path, ".dat")
        return read_pair(cfg, dat, encoding)


def _is_capture(path: Path) -> bool:
    """By its first bytes, in either byte order, since captures go by many extensions."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(12)
    if head[:4] == _PCAPNG_MAGIC:
        return _PCAPNG_ORDER in (head[8:], head[8:][::-1])
    return head[:4] in _PCAP_MAGICS or head[:4][::-1] in _PCAP_MAGICS


def _read_capture(path: Path, rate_hz: float | None) -> Recording:
    if lack := missing_extra():
        raise InputError(f"a network capture {lack}")
    from tripcoil_protocols.recordings.capture import read_capture

    return read_capture(read_bytes(path), rate_hz)


def _part(path: Path, suffix: str) -> Path:
    found = path if path.suffix.lower() == suffix else companion(path, suffix)
    if found is None:
        raise InputError(f"COMTRADE needs {path.stem}{suffix} in the same folder")
    return found
