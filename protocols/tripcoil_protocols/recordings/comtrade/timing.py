"""The time of each row.

Declared rates outrank time stamps, which recorders round, leave at zero or let drift. Beside a
rate, stamps and sample numbers serve only to show lost rows.
"""

import numpy as np
from numpy.typing import NDArray

from tripcoil_protocols.errors import InputError
from tripcoil_protocols.recordings.comtrade.config import Config
from tripcoil_protocols.recordings.comtrade.data import Rows
from tripcoil_protocols.recordings.interpolation import LONGEST_WAVEFORM_STEP_S
from tripcoil_protocols.recordings.stamps import fit_clock


def sample_times(
    rows: Rows, config: Config, warnings: list[str]
) -> tuple[NDArray[np.float64], float | None]:
    """Times from the first row, and the rate if there is just one."""
    stamps = _unwrapped(rows.stamps)
    tick_s = _tick_s(stamps, config)
    if config.rates:
        time_s, rate_hz = _from_rates(rows.numbers, stamps * tick_s, config, warnings)
    else:
        if (absent := ~np.isfinite(stamps)).any():
            raise InputError(f"sample {np.argmax(absent) + 1}: no time stamp, and no sample rate")
        _check_rising(stamps, repeats=bool(stamps[-1] > stamps[0]))
        time_s, rate_hz = fit_clock(stamps * tick_s, tick_s)
    _check_rising(time_s, repeats=False)
    return time_s, rate_hz


def trigger_offset_s(config: Config) -> float:
    if config.start is None or config.trigger is None:
        return 0.0
    return (config.trigger.ns - config.start.ns) / 1e9


def _check_rising(times: NDArray[np.float64], *, repeats: bool) -> None:
    rising = np.diff(times) >= 0 if repeats else np.diff(times) > 0
    if not rising.all():
        raise InputError(f"sample {np.argmin(rising) + 2}: the time does not advance")


def _unwrapped(stamps: NDArray[np.float64]) -> NDArray[np.float64]:
    """32-bit stamps roll over: after 4.3 s in nanoseconds, or at once if they start negative."""
    rollovers: NDArray[np.intp] = np.append(0, np.cumsum(np.diff(stamps) < -(2.0**31)))
    return stamps + 2.0**32 * rollovers


def _tick_s(stamps: NDArray[np.float64], config: Config) -> float:
    microseconds = 1e-6 * config.time_multiplier
    if not any(moment and moment.in_nanoseconds for moment in (config.start, config.trigger)):
        return microseconds
    # Nine decimals announce nanosecond stamps, but some recorders count microseconds all the same.
    # Then the trigger would fall after the end.
    span_s = (stamps[-1] - stamps[0]) * microseconds
    return (
        microseconds if span_s / 1000 < trigger_offset_s(config) <= span_s else microseconds / 1e3
    )


def _from_rates(
    numbers: NDArray[np.float64], stamps_s: NDArray[np.float64], config: Config, warnings: list[str]
) -> tuple[NDArray[np.float64], float | None]:
    count = len(numbers)
    rates = np.array([rate for rate, _ in config.rates])
    lasts = np.array([last for _, last in config.rates])
    if (np.diff(lasts) < 0).any() or (lasts.sum() == count and lasts[-1] < count):
        warnings.append("the rate lines count each stretch, not its last sample; read as counts")
        lasts = np.cumsum(lasts)
    rate_of_row = rates[np.searchsorted(lasts[:-1], np.arange(count), side="right")]
    steps = 1 / rate_of_row[1:]

    stamped = np.diff(stamps_s)
    agree = np.abs(stamped - steps) < 0.1 * steps
    counted = np.diff(numbers)
    lost = np.zeros_like(steps)
    if (stamped > 0).all() and np.count_nonzero(agree) > 0.8 * len(steps):
        # A step belongs to the row that it leads to, but some recorders change rate a row later.
        # Between two waveform rates that would be a phase jump, so there the stamps decide.
        earlier = 1 / rate_of_row[:-1]
        longer = np.maximum(steps, earlier)
        late = np.abs(stamped - earlier) < np.abs(stamped - steps)
        material = np.abs(steps - earlier) > 0.1 * longer
        steps = np.where(late & material & (longer <= LONGEST_WAVEFORM_STEP_S), earlier, steps)
        lost = np.where(stamped > 1.75 * longer, np.rint(stamped / steps) - 1, 0)
    elif (counted >= 1).all() and numbers[-1] == config.samples:
        lost = np.rint(counted) - 1
    if not lost.sum() < 1e12:
        raise InputError(f"sample {np.argmax(lost) + 2}: the time stamp is absurdly late")

    if lost.any():
        warnings.append(
            f"lost rows: {lost.sum():,.0f}, first after sample {np.argmax(lost > 0) + 1}"
        )
    elif (rate_of_row == rate_of_row[0]).all():
        return np.arange(count) / rate_of_row[0], float(rate_of_row[0])
    return np.append(0.0, np.cumsum(steps * (1 + lost))), None
