"""The time of each row: from a column of numbers, a column of dates, or a given rate."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripcoil_protocols.errors import InputError
from tripcoil_protocols.recordings.csv import cells
from tripcoil_protocols.recordings.csv.headings import Heading, is_time_name
from tripcoil_protocols.recordings.csv.table import Table
from tripcoil_protocols.recordings.files import quoted
from tripcoil_protocols.recordings.stamps import fit_clock
from tripcoil_protocols.recordings.units import seconds_in

# Steps longer than this are too slow for a waveform, so bare numbers may well be milliseconds.
_LONGEST_BARE_STEP_S = 0.01
_EPOCH_RANGE_S = (6e8, 4e9)


class Clock(NamedTuple):
    time_s: NDArray[np.float64]
    rate_hz: float | None
    start_ns: int | None = None
    trigger_s: float = 0.0


def time_column(table: Table, headings: dict[int, Heading]) -> int | None:
    """The column whose heading says that it holds the time."""
    first = next(iter(table.numbers), None)
    for n, values in table.numbers.items():
        name, unit = headings[n]
        # T may be a temperature or a torque, and X a reactance.
        if len(name) == 1 and not seconds_in(unit) and (unit or not values[-1] > values[0]):
            continue
        if is_time_name(name) or (n == first and (seconds_in(unit) or seconds_in(name))):
            return n
    return None


def from_rate(table: Table, rate_hz: float) -> Clock:
    return Clock(np.arange(len(table.lines)) / rate_hz, rate_hz)


def from_numbers(table: Table, column: int, heading: Heading, rate_hz: float | None) -> Clock:
    values, lines = table.numbers[column], table.lines
    if not (known := np.abs(values) < 1e19).all():
        raise InputError(f"line {lines[np.argmin(known)]}: the time is missing")
    unit_s = seconds_in(heading.unit) or seconds_in(heading.name)
    if unit_s is None:
        step = (values[-1] - values[0]) / max(len(values) - 1, 1)
        if heading.unit or min(step, np.median(np.diff(values, prepend=0))) > _LONGEST_BARE_STEP_S:
            if rate_hz is not None:
                return from_rate(table, rate_hz)
            raise InputError(
                f"line {lines[0]}: column {column + 1} steps by {step:g}, in an unknown unit of "
                "time; head it 'time (s)', 'time (ms)' or 'time (us)', or give the sample rate"
            )
        unit_s = 1.0
    time_s, found_hz = _fit((values - values[0]) * unit_s, _resolution(values) * unit_s, lines)
    first_s = float(values[0]) * unit_s
    dated = _EPOCH_RANGE_S[0] < first_s < _EPOCH_RANGE_S[1]
    # Oscilloscopes count from the trigger.
    trigger_s = -first_s if 0 < -first_s <= time_s[-1] else 0.0
    return Clock(time_s, found_hz, round(first_s * 1e6) * 1000 if dated else None, trigger_s)


def from_stamps(table: Table, warnings: list[str]) -> Clock:
    days, utc_ns = [], []
    for line, cell in zip(table.lines, table.stamps, strict=True):
        if (stamp := cells.stamp(cell)) is None:
            raise InputError(f"line {line}: {quoted(cell)} is not a date and time")
        days.append(stamp[0])
        utc_ns.append(stamp[1] - stamp[2])
    ns, start_ns = np.array(utc_ns), None
    if None in days:
        ns += cells.DAY_NS * np.append(0, np.cumsum(np.diff(ns) < -cells.DAY_NS // 2))
        warnings.append(
            f"{quoted(table.stamps[0])} gives no certain date, so the start is unknown; "
            "write dates as year-month-day"
        )
    else:
        ns += cells.DAY_NS * np.array(days)
        start_ns = int(ns[0])
    elapsed_ns = ns - ns[0]
    tick_ns = next(10**power for power in range(9, -1, -1) if not (elapsed_ns % 10**power).any())
    return Clock(*_fit(elapsed_ns / 1e9, tick_ns / 1e9, table.lines), start_ns)


def _fit(
    stamps_s: NDArray[np.float64], resolution_s: float, lines: list[int]
) -> tuple[NDArray[np.float64], float | None]:
    if len(lines) < 2:
        raise InputError(f"line {lines[0]}: one row is too few to find the sample rate")
    if (falling := np.diff(stamps_s) < 0).any():
        raise InputError(f"line {lines[np.argmax(falling) + 1]}: the time goes backwards")
    time_s, rate_hz = fit_clock(stamps_s, resolution_s) if stamps_s[-1] else (stamps_s, None)
    # A repeated row must not pass for rounding, which repeats stamps all along the file.
    repeats = np.diff(stamps_s) == 0
    if repeats.any() and (rate_hz is None or np.count_nonzero(repeats) < 3):
        raise InputError(
            f"line {lines[np.argmax(repeats) + 1]}: the time repeats; remove the row, "
            "or export the times with more decimals"
        )
    return time_s, rate_hz


def _resolution(values: NDArray[np.float64]) -> float:
    """The last decimal place in use among the largest values, where %g keeps the fewest."""
    size = np.abs(values)
    largest = size[size >= size.max() / 2]
    noise = 4 * float(np.spacing(size.max()))
    for places in range(13):
        if (np.abs(largest - largest.round(places)) <= noise).all():
            return max(10.0**-places, noise)
    return noise
