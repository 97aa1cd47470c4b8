"""Turns the rows of a table into arrays."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripcoil_protocols.errors import InputError
from tripcoil_protocols.recordings.csv import cells
from tripcoil_protocols.recordings.csv.layout import Layout, Line, split, spread
from tripcoil_protocols.recordings.files import quoted
from tripcoil_protocols.recordings.limits import check_size

_BLOCK_CELLS = 2**17
_SAMPLE_CELLS = 10_000


class Table(NamedTuple):
    lines: list[int]
    """The number of each row's line."""
    numbers: dict[int, NDArray[np.float64]]
    stamps: list[str]
    """The date and time of each row as written, or empty if there is no such column."""


def read_table(layout: Layout, warnings: list[str]) -> Table:
    body = _without_footer(layout, warnings)
    check_size(len(body), len(layout.columns))
    probe = spread(body, max(_SAMPLE_CELLS // layout.width, 1))
    rows = [_row(line, layout) for line in probe]
    dates = [n for n in layout.columns if cells.is_date(rows[0][n])]
    times = [n for n in layout.columns if cells.is_stamp(rows[0][n])]
    numeric = [n for n in layout.columns if n not in dates and n not in times]
    sample = ((line[0], row[n]) for line, row in zip(probe, rows, strict=True) for n in numeric)
    decimal = cells.decimal_mark(sample, layout.delimiter)

    numbers = {n: np.empty(len(body)) for n in numeric}
    stamps: list[str] = []
    rows_a_block = max(_BLOCK_CELLS // layout.width, 1)
    for begin in range(0, len(body), rows_a_block):
        block = body[begin : begin + rows_a_block]
        rows = [_row(line, layout) for line in block]
        for n in numeric:
            column = [row[n] for row in rows]
            numbers[n][begin : begin + len(block)] = _numbers(column, decimal, block, n)
        if times and dates:
            stamps += (f"{row[dates[0]].strip()} {row[times[0]].strip()}" for row in rows)
        elif times:
            stamps += (row[times[0]] for row in rows)
    return Table([number for number, _ in body], numbers, stamps)


def _without_footer(layout: Layout, warnings: list[str]) -> list[Line]:
    """Leave out totals and notes below the samples, and a last row that is cut short."""
    body, first, last = layout.body, min(layout.columns), max(layout.columns)
    end = len(body)
    while end > max(len(body) - 20, 1):
        row = split(body[end - 1], layout.delimiter)
        if len(row) > first and (cells.is_value(row[first]) or cells.is_missing(row[first])):
            break
        end -= 1
    if end < len(body):
        warnings.append(f"the text from line {body[end][0]} on is not samples, and was skipped")
    if end > 1:
        before, final = (len(split(line, layout.delimiter)) for line in body[end - 2 : end])
        if final <= last < before:
            end -= 1
            warnings.append(f"the last row, line {body[end][0]}, is cut short; dropped")
    if not end:
        raise InputError("no samples")
    return body[:end]


def _row(line: Line, layout: Layout) -> list[str]:
    row = split(line, layout.delimiter)
    if len(row) != layout.width:
        if "".join(row[layout.width :]).strip() or len(row) < layout.least_width:
            raise InputError(f"line {line[0]}: {len(row)} fields, not {layout.width}")
        row += [""] * (layout.width - len(row))
    return row


def _numbers(column: list[str], decimal: str, block: list[Line], index: int) -> list[float]:
    joined = "\n".join(column)
    if "_" not in joined and ("," if decimal == "." else ".") not in joined:
        try:
            return list(map(float, joined.replace(",", ".").split("\n")))
        except ValueError:
            pass
    values = []
    for (line, _), cell in zip(block, column, strict=True):
        if (value := cells.number(cell, decimal)) is None:
            raise InputError(f"line {line}: column {index + 1} is {quoted(cell)}, not a number")
        values.append(value)
    return values
