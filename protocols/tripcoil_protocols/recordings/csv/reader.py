"""Assembles a recording from a table."""

import re

import numpy as np
from numpy.typing import NDArray

from tripcoil_protocols.errors import InputError
from tripcoil_protocols.recordings.csv import timing
from tripcoil_protocols.recordings.csv.headings import Heading
from tripcoil_protocols.recordings.csv.layout import find_layout
from tripcoil_protocols.recordings.csv.table import Table, read_table
from tripcoil_protocols.recordings.files import decode_lines
from tripcoil_protocols.recordings.limits import MAX_MAGNITUDE
from tripcoil_protocols.recordings.recording import Channel, Recording
from tripcoil_protocols.recordings.units import to_si

_COUNTER = re.compile(r"(n|no|nr|№|index|idx|row|sample|samples|sample.(no|number))?\.?", re.I)


def read_csv(data: bytes, encoding: str | None, rate_hz: float | None) -> Recording:
    warnings: list[str] = []
    layout = find_layout(decode_lines(data, encoding, warnings), warnings)
    table = read_table(layout, warnings)
    clock, time_column = _clock(table, layout.columns, rate_hz, warnings)
    if rate_hz is not None and abs((clock.rate_hz or 0) / rate_hz - 1) > 1e-3:
        warnings.append(f"the file has its own times, so the rate of {rate_hz:g} Hz was not used")
    columns = [
        n
        for n, values in table.numbers.items()
        if n != time_column and not (n == 0 and _is_counter(layout.columns[n], values))
    ]
    if not columns:
        raise InputError(f"line {table.lines[0]}: no column of samples beside the time")

    channels = []
    analog = np.empty((len(table.lines), len(columns)))
    for index, n in enumerate(columns):
        unit, factor = to_si(layout.columns[n].unit)
        channels.append(Channel(layout.columns[n].name or f"A{index + 1}", unit))
        analog[:, index] = table.numbers[n] * factor
    if (missing := ~(np.abs(analog) < MAX_MAGNITUDE)).any():
        analog[missing] = np.nan
        first = table.lines[np.argmax(missing.any(axis=1))]
        warnings.append(f"missing values: {np.count_nonzero(missing):,}, first on line {first}")
    return Recording(
        channels=tuple(channels),
        analog=analog,
        digital_names=(),
        digital=np.zeros((len(analog), 0), dtype=np.bool_),
        time_s=clock.time_s,
        rate_hz=clock.rate_hz,
        start_ns=clock.start_ns,
        trigger_s=clock.trigger_s,
        header=layout.titles,
        warnings=tuple(warnings),
    )


def _clock(
    table: Table, headings: dict[int, Heading], rate_hz: float | None, warnings: list[str]
) -> tuple[timing.Clock, int | None]:
    """The times, and the column of numbers that is not a channel because it holds them."""
    column = timing.time_column(table, headings)
    if column is not None:
        return timing.from_numbers(table, column, headings[column], rate_hz), column
    if table.stamps:
        return timing.from_stamps(table, warnings), None
    if rate_hz is not None:
        return timing.from_rate(table, rate_hz), None
    first = table.numbers.get(0)
    if first is not None and not headings[0].unit and len(first) > 2:
        steps = np.diff(first)
        if (steps > 0).all() and np.ptp(steps) < steps.mean() < 1:
            warnings.append("no column is headed 'time'; the first rises evenly, and was used")
            return timing.from_numbers(table, 0, Heading("time"), None), 0
    raise InputError(
        f"line {table.lines[0]}: no time column; head one 'time (s)', or give the sample rate"
    )


def _is_counter(heading: Heading, values: NDArray[np.float64]) -> bool:
    return _COUNTER.fullmatch(heading.name) is not None and bool((np.diff(values) == 1).all())
