"""The data (.dat) file, in its text and binary forms, as stored: nothing is scaled here."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tripcoil_protocols.errors import InputError
from tripcoil_protocols.recordings.comtrade.config import Config
from tripcoil_protocols.recordings.files import PADDING, quoted
from tripcoil_protocols.recordings.limits import check_size

NO_STAMP = 0xFFFF_FFFF
_VALUE_TYPES = {"BINARY": "<i2", "BINARY32": "<i4", "FLOAT32": "<f4"}
_BLOCK_FIELDS = 2**18


class Rows(NamedTuple):
    numbers: NDArray[np.float64]
    stamps: NDArray[np.float64]
    analog: NDArray[np.float64]
    digital: NDArray[np.bool_]


def row_type(data_format: str, analog: int, digital: int) -> np.dtype[np.void]:
    """A binary row. Digital channels fill 16-bit little-endian words from the lowest bit."""
    return np.dtype(
        [
            ("number", "<u4"),
            ("stamp", "<u4"),
            ("analog", _VALUE_TYPES[data_format], (analog,)),
            ("digital", "u1", (2 * math.ceil(digital / 16),)),
        ]
    )


def parse_binary(data: bytes, config: Config, warnings: list[str]) -> Rows:
    analog, digital = len(config.analog), len(config.digital_names)
    layout = row_type(config.format, analog, digital)
    size = layout.itemsize
    # Only whole rows of padding go: a real row may well end in the same bytes.
    content = len(data.rstrip(b"\x1a\0"))
    count = min(len(data) // size, math.ceil(content / size))
    if count > config.samples > 0 and not data[config.samples * size :].strip(b"\x1a\0\xff\r\n"):
        count = config.samples
    if count == 0:
        raise InputError(f"byte 0: no samples; one row takes {size} bytes")
    check_size(count, analog, digital)
    rows = np.frombuffer(data, layout, count)

    # With the wrong row length, sample numbers are read from among the values.
    steps = np.diff(rows["number"].astype(np.int64))
    astray = (steps != 0) & (steps != 1)
    if count != config.samples and 2 * np.count_nonzero(astray) > len(steps):
        raise InputError(
            f"byte {size * (int(np.argmax(astray)) + 1)}: the sample numbers do not count up in "
            f"{config.format} rows of {size} bytes; the configuration does not describe this data"
        )
    if data[count * size :].strip(b"\x1a\0\xff\r\n"):
        warnings.append(f"the last row, at byte {count * size}, is cut short and was dropped")
    return Rows(
        rows["number"].astype(np.float64),
        np.where(rows["stamp"] == NO_STAMP, np.nan, rows["stamp"]),
        rows["analog"].astype(np.float64),
        np.unpackbits(rows["digital"], axis=1, count=digital, bitorder="little").view(np.bool_),
    )


def parse_ascii(lines: list[str], config: Config, warnings: list[str], first_line: int = 1) -> Rows:
    analog, digital = len(config.analog), len(config.digital_names)
    width = 2 + analog + digital
    filled = [index for index, line in enumerate(lines) if line.strip(PADDING + " \t,")]
    if len(filled) > 1 and _cut_short(lines[filled[-1]], lines[filled[-2]], width):
        warnings.append(f"the last row, line {filled.pop() + first_line}, is cut short; dropped")
    if not filled:
        raise InputError(f"line {first_line}: no samples")
    check_size(len(filled), analog, digital)

    values = np.empty((len(filled), 2 + analog))
    states = np.empty((len(filled), digital), dtype=np.bool_)
    rows_a_block = _BLOCK_FIELDS // width
    for begin in range(0, len(filled), rows_a_block):
        indices = filled[begin : begin + rows_a_block]
        block = _regular_block([lines[index] for index in indices], width)
        if block is None:
            block = np.array([_row(lines[index], width, index + first_line) for index in indices])
        values[begin : begin + len(block)] = block[:, : 2 + analog]
        states[begin : begin + len(block)] = np.abs(block[:, 2 + analog :]) > 0
    stamps = np.where(values[:, 1] == NO_STAMP, np.nan, values[:, 1])
    return Rows(values[:, 0], stamps, np.ascontiguousarray(values[:, 2:]), states)


def _cut_short(last: str, before: str, width: int) -> bool:
    if last.count(",") < width - 1:
        return True
    if last.count(",") > width - 1:
        return False
    ending = last.rpartition(",")[2].strip()
    return ending in ("", "-", "+") and bool(before.rpartition(",")[2].strip())


def _regular_block(lines: list[str], width: int) -> NDArray[np.float64] | None:
    """The quick way, for rows that hold a number in every field."""
    try:
        block = np.loadtxt(lines, delimiter=",", comments=None, ndmin=2)
    except ValueError:
        return None
    return block if block.shape == (len(lines), width) else None


def _row(line: str, width: int, number: int) -> list[float]:
    fields = line.strip(PADDING).split(",", width)
    if len(fields) < width or "".join(fields[width:]).strip(", \t"):
        raise InputError(
            f"line {number}: {line.count(',') + 1} fields, but the configuration describes {width}"
        )
    row = []
    for field in fields[:width]:
        try:
            row.append(float(field) if field.strip() else math.nan)
        except ValueError:
            raise InputError(
                f"line {number}: field {len(row) + 1} is {quoted(field)}, not a number"
            ) from None
    return row
