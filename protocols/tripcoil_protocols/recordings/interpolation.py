"""Lagrange interpolation that never reaches across a missing value or a break in time.

Six points keep the error below 0.001 % at 24 samples a cycle, and near 0.01 % at 12. A polynomial
is local, so a fault's first edge disturbs only the three samples on each side of it.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

WAVEFORM_HZ = 600.0
# A relay that takes 12 samples of each cycle runs a little slower when the frequency sags.
LONGEST_WAVEFORM_STEP_S = 1.05 / WAVEFORM_HZ
_POINTS = 6
_BLOCK_VALUES = 2**18


def continuous_steps(time_s: NDArray[np.float64]) -> NDArray[np.bool_]:
    """For each step between rows, whether the signal may be interpolated along it."""
    steps = np.diff(time_s)
    if len(steps) < 2:
        return np.ones(len(steps), dtype=np.bool_)
    # A hole is longer than the steps on both sides of it. A change of rate matches one side.
    around = np.median(sliding_window_view(np.pad(steps, 3, mode="reflect"), 3), axis=1)
    joined: NDArray[np.bool_] = steps <= 1.6 * np.maximum(around[:-4], around[4:])
    slow = steps > LONGEST_WAVEFORM_STEP_S
    if (~slow[1:] & ~slow[:-1]).any():
        # Recorders differ on which side of a change of rate the boundary row belongs. It may be
        # an RMS value, so it is cut off from the waveform too.
        trend = slow[1:] & slow[:-1]
        joined &= ~slow
        joined[:-2] &= ~trend[1:]
        joined[2:] &= ~trend[:-1]
    return joined


def interpolate(
    time_s: NDArray[np.float64],
    values: NDArray[np.float64],
    joined: NDArray[np.bool_],
    at_s: NDArray[np.float64],
    anchor: NDArray[np.intp],
    *,
    extrapolate: bool = False,
) -> NDArray[np.float64]:
    """The columns of `values` at each of `at_s`, from the unbroken run that holds its `anchor` row.

    The columns must have their NaNs in the same rows. Outside the run the result is NaN, unless
    `extrapolate` is set.
    """
    first, last = _runs(joined & ~np.isnan(values[1:, 0] + values[:-1, 0]))
    result = np.full((len(at_s), values.shape[1]), np.nan)
    block = max(_BLOCK_VALUES // values.shape[1], 1)
    for begin in range(0, len(at_s), block):
        at, row = at_s[begin : begin + block], anchor[begin : begin + block]
        low, high = first[row], last[row]
        outside = (at < time_s[low]) | (at > time_s[high])
        points = np.minimum(high - low + 1, _POINTS)
        left = row - (at < time_s[row])
        # High orders magnify noise beyond the ends of a run and where the spacing changes.
        points[outside] = np.minimum(points[outside], 3) if extrapolate else 0
        points[(points > 4) & _uneven(time_s, left, low, high)] = 4
        start = np.clip(left - (points - 1) // 2, low, high - points + 1)
        for count in range(1, _POINTS + 1):
            if (chosen := np.flatnonzero(points == count)).size:
                result[begin + chosen] = _lagrange(time_s, values, at[chosen], start[chosen], count)
    return result


def _runs(joined: NDArray[np.bool_]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """For each row, the first and the last row of its run."""
    ends = np.append(np.flatnonzero(~joined), len(joined))
    starts = np.append(0, ends[:-1] + 1)
    lengths = ends - starts + 1
    return np.repeat(starts, lengths), np.repeat(ends, lengths)


def _uneven(
    time_s: NDArray[np.float64],
    left: NDArray[np.intp],
    low: NDArray[np.intp],
    high: NDArray[np.intp],
) -> NDArray[np.bool_]:
    a, b, c, d = (time_s[np.clip(left + shift, low, high)] for shift in (-2, 0, 1, 3))
    uneven: NDArray[np.bool_] = np.minimum(b - a, d - c) < 1.5 * (c - b)
    return uneven


def _lagrange(
    time_s: NDArray[np.float64],
    values: NDArray[np.float64],
    at_s: NDArray[np.float64],
    start: NDArray[np.intp],
    count: int,
) -> NDArray[np.float64]:
    offsets = [time_s[start + node] - at_s for node in range(count)]
    total = np.zeros((len(at_s), values.shape[1]))
    for node, own in enumerate(offsets):
        weight = np.ones(len(at_s))
        for other in offsets[:node] + offsets[node + 1 :]:
            weight *= other / (other - own)
        total += weight[:, None] * values[start + node]
    return total
