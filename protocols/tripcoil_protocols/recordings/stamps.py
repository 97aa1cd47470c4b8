"""Recovers a steady sample clock from time stamps that were rounded when written."""

import numpy as np
from numpy.typing import NDArray

from tripcoil_protocols.errors import InputError
from tripcoil_protocols.recordings.limits import MAX_RATE_HZ, MIN_RATE_HZ

_JITTER_STEPS = 0.02


def fit_clock(
    stamps_s: NDArray[np.float64], resolution_s: float
) -> tuple[NDArray[np.float64], float | None]:
    """Times from the first sample, and the rate if they are even. The stamps never fall."""
    time_s = stamps_s - stamps_s[0]
    if len(time_s) < 2:
        return time_s, None
    mean_step = time_s[-1] / (len(time_s) - 1)
    if not 1 / MAX_RATE_HZ <= mean_step <= 1 / MIN_RATE_HZ:
        raise InputError(f"the time stamps are {mean_step:g} s apart, which is no usable rate")
    steps = np.diff(time_s)

    # Rounding lengthens steps again and again. One or two long steps are lost rows.
    long_steps = np.count_nonzero(steps > 1.5 * mean_step)
    if long_steps not in (1, 2) or not steps.all():
        ticks = np.arange(len(time_s), dtype=np.float64)
        if rate_hz := _fitted_rate(ticks, time_s, resolution_s):
            return ticks / rate_hz, rate_hz

    if steps.all():
        usual = steps[steps < 1.5 * np.median(steps)].mean()
        ticks = np.append(0.0, np.cumsum(np.maximum(np.rint(steps / usual), 1)))
        if rate_hz := _fitted_rate(ticks, time_s, min(resolution_s, usual / 2)):
            return ticks / rate_hz, None
    return time_s, None


def _fitted_rate(
    ticks: NDArray[np.float64], time_s: NDArray[np.float64], resolution_s: float
) -> float | None:
    centred = ticks - ticks.mean()
    step = float(np.sum(centred * time_s) / np.sum(centred * centred))
    spread = np.ptp(time_s - ticks * step)
    if not (step > 0 and spread <= max(1.3 * resolution_s, _JITTER_STEPS * step)):
        return None
    # Clocks run at round rates, so take the roundest that explains the stamps as well.
    for digits in range(1, 9):
        rate_hz = float(f"{1 / step:.{digits}g}")
        if np.ptp(time_s - ticks / rate_hz) <= 1.1 * spread + 1e-6 * step:
            return rate_hz
    return 1 / step
