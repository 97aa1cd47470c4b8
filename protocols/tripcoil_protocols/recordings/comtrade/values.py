"""From stored values to primary ones: missing-value markers, scale and skew."""

import numpy as np
from numpy.typing import NDArray

from tripcoil_protocols.recordings.comtrade.config import Config
from tripcoil_protocols.recordings.interpolation import continuous_steps, interpolate
from tripcoil_protocols.recordings.limits import MAX_MAGNITUDE

# The 1991 standard names 0xFFFF too, but recorders of that revision use it as an ordinary -1.
_MARKERS = {"ASCII": (99_999, 999_999), "BINARY": (-(2**15),), "BINARY32": (-(2**31),)}
_MATERIAL_SKEW_S = 5e-6  # About 0.1° at 50 or 60 Hz.


def scale_to_primary(analog: NDArray[np.float64], config: Config, warnings: list[str]) -> None:
    """Scale in place, leaving NaN for each missing value."""
    missing = ~(np.abs(analog) < MAX_MAGNITUDE)
    for marker in _MARKERS.get(config.format, ()):
        missing |= _marked_missing(analog, marker, config)
    analog *= [channel.gain for channel in config.analog]
    analog += [channel.offset for channel in config.analog]
    missing |= ~(np.abs(analog) < MAX_MAGNITUDE)
    if missing.any():
        analog[missing] = np.nan
        first = int(np.argmax(missing.any(axis=1))) + 1
        warnings.append(f"missing values: {np.count_nonzero(missing):,}, first in sample {first}")


def correct_skew(
    analog: NDArray[np.float64], time_s: NDArray[np.float64], config: Config, warnings: list[str]
) -> None:
    """Move, in place, each channel that was sampled late back to the time of its row."""
    skewed = [n for n, ch in enumerate(config.analog) if abs(ch.skew_s) > _MATERIAL_SKEW_S]
    if not skewed or len(time_s) < 4:
        return
    joined = continuous_steps(time_s)
    # A multiplexer visits every channel within about one step.
    credible_s = 1.5 * float(np.median(np.diff(time_s)))
    rows = np.arange(len(time_s))
    for number in skewed:
        channel = config.analog[number]
        if abs(channel.skew_s) > credible_s:
            warnings.append(f"the skew of channel {channel.name} is over a sample long; ignored")
            continue
        column = analog[:, [number]]
        at_s = time_s - channel.skew_s
        analog[:, [number]] = interpolate(time_s, column, joined, at_s, rows, extrapolate=True)


def _marked_missing(analog: NDArray[np.float64], marker: int, config: Config) -> NDArray[np.bool_]:
    marked: NDArray[np.bool_] = analog == marker
    if not marked.any():
        return marked
    whole_rows = marked.all(axis=1) & (len(config.analog) > 1)
    for number in np.flatnonzero(marked.any(axis=0)):
        channel = config.analog[number]
        at_the_end = marker in (channel.minimum, channel.maximum)
        if at_the_end or (marker < 0 and channel.minimum < marker):
            clipped = _clipped(analog[:, number] / marker, marked[:, number])
            marked[:, number] &= whole_rows | ~clipped
        elif channel.minimum < marker < channel.maximum:
            marked[:, number] &= whole_rows
    return marked


def _clipped(of_full_scale: NDArray[np.float64], marked: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Whether a waveform climbed to each run of full-scale values, and came down from it.

    Calling a clipped fault current missing would block the very elements that should trip.
    """
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    begins, ends = edges[0::2], edges[1::2]
    padded = np.pad(of_full_scale, 1, constant_values=np.nan)
    before, after = padded[begins], padded[ends + 1]
    climbed = (np.fmin(before, after) > 0) & (np.fmax(before, after) > 0.25)
    clipped = np.zeros_like(marked)
    clipped[marked] = np.repeat(climbed, ends - begins)
    return clipped
