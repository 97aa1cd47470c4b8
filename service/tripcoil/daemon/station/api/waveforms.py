"""Routes for looking into a record. FastAPI runs them in threads, off the event loop."""

import functools
import math
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, HTTPException, Query
from fastapi.responses import JSONResponse
from numpy.typing import NDArray

from tripcoil.daemon.station.api.guard import ThisStation
from tripcoil.daemon.station.core import Station
from tripcoil_protocols.errors import InputError
from tripcoil_protocols.recordings import Recording, read_recording

router = APIRouter(prefix="/records/{record}", tags=["history"])

Instant = Annotated[float, Query(ge=-1e6, le=1e6)]


@router.get("/samples")
def samples(
    station: ThisStation,
    record: str,
    from_s: Instant = -1e6,
    to_s: Instant = 1e6,
    points: Annotated[int, Query(ge=2, le=10_000)] = 2000,
) -> JSONResponse:
    """Its waveforms, and the spans in which each signal is on. Times count from the trigger.

    Where there are more samples than `points`, each run of them gives its least and its greatest.
    """
    if to_s < from_s:
        raise HTTPException(422, [{"key": "to_s", "message": "is before from_s"}])
    recording = _open(station, record)
    time_s = recording.time_s - recording.trigger_s
    # One more on each side, so that a line reaches the edges of its plot.
    rows = slice(max(0, _row(time_s, from_s) - 1), _row(time_s, to_s) + 2)
    times, values = envelope(time_s[rows], recording.analog[rows], points)
    return JSONResponse(
        {
            "first_s": time_s[0],
            "last_s": time_s[-1],
            "rate_hz": recording.rate_hz,
            "time_s": times.round(7).tolist(),
            "channels": [
                {"name": channel.name, "unit": channel.unit, "values": list(map(_number, column))}
                for channel, column in zip(recording.channels, values.T.tolist(), strict=True)
            ],
            "signals": [
                {"name": name, "on_s": _spans(time_s, column)}
                for name, column in zip(recording.digital_names, recording.digital.T, strict=True)
            ],
        }
    )


@router.get("/readings")
def readings(station: ThisStation, record: str, at_s: Instant) -> dict[str, Any]:
    """Each channel's sample nearest to that time, and its RMS over the cycle that ends there."""
    recording = _open(station, record)
    time_s = recording.time_s - recording.trigger_s
    row = _row(time_s, at_s)
    rms = _cycle_rms(recording, row)
    channels = [
        {"name": channel.name, "unit": channel.unit, "value": _number(value), "rms": _number(size)}
        for channel, value, size in zip(recording.channels, recording.analog[row], rms, strict=True)
    ]
    return {"at_s": round(float(time_s[row]), 7), "channels": channels}


def envelope(
    time_s: NDArray[np.float64], values: NDArray[np.float64], points: int
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """At most `points` rows, which keep every peak and every gap."""
    if len(time_s) <= points:
        return time_s, values
    edges = np.linspace(0, len(time_s), points // 2 + 1).astype(int)
    first, last = edges[:-1], edges[1:] - 1
    least, greatest = np.minimum.reduceat(values, first), np.maximum.reduceat(values, first)
    rising = values[last] >= values[first]
    pairs = np.stack([np.where(rising, least, greatest), np.where(rising, greatest, least)], 1)
    return time_s[np.stack([first, last], 1).ravel()], pairs.reshape(-1, values.shape[1])


def _open(station: Station, record: str) -> Recording:
    path = station.storage.records.path(record, "cfg")
    if path is None:
        raise HTTPException(404, "no such record")
    try:
        return _read(path)
    except InputError:
        raise HTTPException(404, "the record's files are missing or damaged") from None


@functools.lru_cache(maxsize=1)
def _read(path: Path) -> Recording:
    """Zooming asks for one record again and again, and a record never changes."""
    return read_recording(path)


def _row(time_s: NDArray[np.float64], at_s: float) -> int:
    return int(np.abs(time_s - at_s).argmin())


def _cycle_rms(recording: Recording, row: int) -> NDArray[np.float64]:
    """A cycle is seldom a whole number of samples, so the oldest counts in part."""
    length = (recording.rate_hz or 0) / (recording.frequency_hz or math.inf)
    count = math.ceil(length)
    if not 2 < count <= row + 1:
        return np.full(len(recording.channels), np.nan)
    weights = np.minimum(1, length - np.arange(count))[::-1]
    return np.asarray(np.sqrt(weights @ recording.analog[row + 1 - count : row + 1] ** 2 / length))


def _spans(time_s: NDArray[np.float64], on: NDArray[np.bool_]) -> Any:
    edges = np.flatnonzero(np.diff(on, prepend=False, append=False))
    return time_s[np.minimum(edges, len(time_s) - 1)].round(7).reshape(-1, 2).tolist()


def _number(value: float) -> float | None:
    return float(f"{value:.6g}") if math.isfinite(value) else None
