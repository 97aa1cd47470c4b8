"""Puts a recording with several rates, or none, on to one even grid."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tripcoil_protocols.errors import InputError
from tripcoil_protocols.recordings.interpolation import WAVEFORM_HZ, continuous_steps, interpolate
from tripcoil_protocols.recordings.limits import most_samples
from tripcoil_protocols.recordings.recording import Recording

_SUSTAINED_STEPS = 8


def evenly_sampled(recording: Recording, rate_hz: float | None = None) -> Recording:
    """The recording at one rate, with its times kept. Without `rate_hz`, at its own best rate.

    Holes, and RMS trends between stretches of waveform, become NaN. Digital channels hold their
    last state. Raises InputError, without a file's name, if no grid fits the size limits.
    """
    if recording.rate_hz is not None and rate_hz in (None, recording.rate_hz):
        return recording
    time_s = recording.time_s
    joined = continuous_steps(time_s)
    if not joined.any():
        raise InputError("too few consecutive samples to find a sample rate")
    if rate_hz is None:
        rate_hz = _grid_rate(recording, np.diff(time_s)[joined])
    elif recording.duration_s * rate_hz >= most_samples(len(recording.channels), 0):
        raise InputError(f"{recording.duration_s:g} s is too long to resample at {rate_hz:g} Hz")
    elif recording.rate_hz:
        recording = _smoothed(recording, int(recording.rate_hz / rate_hz) // 2)
    slack_s = 1e-3 / rate_hz
    grid_s = np.arange(int((recording.duration_s + slack_s) * rate_hz) + 1) / rate_hz
    row = np.searchsorted(time_s, grid_s + slack_s, side="right") - 1
    # A grid point that all but meets a sample takes its value, even at the very end of a run.
    at_s = np.where(grid_s - time_s[row] < slack_s, time_s[row], grid_s)

    analog = np.empty((len(grid_s), len(recording.channels)))
    with np.errstate(all="ignore"):
        for columns in _alike_in_gaps(recording.analog):
            values = recording.analog[:, columns]
            analog[:, columns] = interpolate(time_s, values, joined, at_s, row)
    in_a_run = np.append(joined, False) | np.append(False, joined)
    analog[~in_a_run[row]] = np.nan

    notes = [f"resampled to {rate_hz:g} Hz"]
    if not joined.all():
        notes.append(
            f"{np.diff(time_s)[~joined].sum():.4g} s in holes or sampled below "
            f"{WAVEFORM_HZ:g} Hz, first at {time_s[np.argmin(joined)]:.4f} s, count as missing"
        )
    return replace(
        recording,
        analog=analog,
        digital=recording.digital[row],
        time_s=grid_s,
        rate_hz=rate_hz,
        warnings=(*recording.warnings, *notes),
    )


def _smoothed(recording: Recording, reach: int) -> Recording:
    """Averages over the new step, so that what is above the new rate does not alias."""
    if not reach:
        return recording
    padded = np.pad(recording.analog, ((reach, reach), (0, 0)), mode="edge")
    windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1, axis=0)
    return replace(recording, analog=windows.mean(axis=2))


def _grid_rate(recording: Recording, steps: NDArray[np.float64]) -> float:
    """The fastest sustained rate, or failing that the rate that lasts longest."""
    span = min(_SUSTAINED_STEPS, len(steps))
    finest = np.convolve(steps, np.ones(span) / span, mode="valid").min()
    ordered = np.sort(steps)
    longest_lasting = ordered[np.searchsorted(np.cumsum(ordered), steps.sum() / 2)]
    limit = most_samples(len(recording.channels), len(recording.digital_names))
    for step in (finest, longest_lasting):
        near = steps[np.abs(steps - step) <= 0.25 * step]
        rate_hz = float(f"{1 / float(near.mean() if near.size else step):.6g}")
        if recording.duration_s * rate_hz + 1 <= limit:
            return rate_hz
    raise InputError(
        f"{recording.duration_s:g} s at {rate_hz:g} Hz is over the limit of {limit:,} samples "
        "for this many channels; export a shorter stretch"
    )


def _alike_in_gaps(analog: NDArray[np.float64]) -> list[list[int]]:
    """Groups of columns with NaN in the same rows, which can share their weights."""
    groups: dict[bytes, list[int]] = {}
    for number, column in enumerate(analog.T):
        groups.setdefault(np.packbits(np.isnan(column)).tobytes(), []).append(number)
    return list(groups.values())
