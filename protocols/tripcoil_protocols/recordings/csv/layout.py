"""Finds the table in a CSV file: its delimiter, its headings and its first row of samples."""

import csv
import re
from collections import Counter
from dataclasses import dataclass

from tripcoil_protocols.errors import InputError
from tripcoil_protocols.recordings.csv import cells
from tripcoil_protocols.recordings.csv.headings import Heading, is_time_name, parse_headings
from tripcoil_protocols.recordings.files import quoted
from tripcoil_protocols.recordings.limits import check_size
from tripcoil_protocols.recordings.units import seconds_in

# Commas come late because they may be decimal marks between any of the others.
_DELIMITERS = ("\t", ";", "|", ",", " ")
_MAX_TITLE_ROWS = 500
_MAX_LINE = 2**18
_SAMPLE_ROWS = 40
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[\w/]+[!?])")

Line = tuple[int, str]
"""A line's number and its text."""


@dataclass(frozen=True, kw_only=True)
class Layout:
    delimiter: str
    width: int
    least_width: int
    """A row may leave out the empty cells beyond this."""
    columns: dict[int, Heading]
    """The columns that hold data, by position."""
    body: list[Line]
    titles: str = ""


def split(line: Line, delimiter: str) -> list[str]:
    number, text = line
    if '"' not in text:
        return text.split() if delimiter == " " else text.split(delimiter)
    try:
        text = text.strip(" ")
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"line {number}: {error}") from None


def spread(lines: list[Line], count: int) -> list[Line]:
    """About `count` lines from all over the file."""
    return lines[:: max(len(lines) // count, 1)]


def find_layout(text_lines: list[str], warnings: list[str]) -> Layout:
    lines = [(n, line) for n, line in enumerate(text_lines, 1) if line.strip(' \t,;|"')]
    for number, line in lines:
        if "\0" in line or len(line) > _MAX_LINE:
            raise InputError(f"line {number}: not a table of text; expected CSV, .cfg or .cff")
    if lines and re.fullmatch(r'"?sep=.?"?\W*', lines[0][1], re.IGNORECASE):
        del lines[0]
    if not lines:
        raise InputError("line 1: no samples")
    uncommented = [line for line in lines if not _is_comment(line)] or lines
    probe = spread(uncommented[len(uncommented) // 2 :], _SAMPLE_ROWS)
    delimiter = _delimiter(probe)
    if split(lines[0], delimiter)[0].strip() == "Record Length" and (
        scope := _tektronix(lines, delimiter)
    ):
        return scope

    rows = [split(line, delimiter) for line in probe]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    check_size(1, width)
    rows = [row for row in rows if len(row) == width]
    filled = [n for n in range(width) if any(cells.is_value(row[n]) for row in rows)]
    start = _first_sample(lines, delimiter, filled)
    above = [split((n, line.lstrip("#% ")), delimiter) for n, line in lines[:start]]
    headings, used = parse_headings(above, filled[-1] + 1, lines[max(start - 1, 0)][0])
    width = max(width, len(headings))
    headings += [Heading("")] * (width - len(headings))

    columns = {}
    for n, heading in enumerate(headings):
        blank = all(n >= len(row) or cells.is_missing(row[n]) for row in rows)
        if n in filled or (blank and heading.name):
            columns[n] = heading
        elif is_time_name(heading.name):
            raise InputError(
                f"line {lines[start][0]}: the time column holds text such as "
                f"{quoted(rows[0][n])}; use bare numbers or ISO 8601 dates"
            )
        elif not blank:
            warnings.append(f"column {n + 1} {quoted(heading.name)} holds text, and was skipped")
    return Layout(
        delimiter=delimiter,
        width=width,
        least_width=filled[-1] + 1,
        columns=columns,
        body=[line for line in lines[start:] if not _is_comment(line)],
        titles="\n".join(line for _, line in lines[: start - used]),
    )


def _is_comment(line: Line) -> bool:
    return line[1].startswith("#") and not _SPREADSHEET_ERROR.match(line[1])


def _delimiter(probe: list[Line]) -> str:
    for delimiter in _DELIMITERS:
        rows = [split(line, delimiter)[:50] for line in probe]
        parted = sum(len(row) > 1 and any(map(cells.is_value, row)) for row in rows)
        # In "1,5 2,5" the commas leave pieces that are no numbers, and the spaces do not.
        if 2 * parted >= len(rows) and not (delimiter == "," and _spaced(probe[0])):
            return delimiter
    return ","


def _spaced(line: Line) -> bool:
    fields = line[1].split()
    return len(fields) > 1 and all(re.fullmatch(r"[+-]?\d+(,\d+)?", field) for field in fields)


def _first_sample(lines: list[Line], delimiter: str, filled: list[int]) -> int:
    """The first line with values in most of the columns that hold them further down."""
    for index, line in enumerate(lines[:_MAX_TITLE_ROWS] if filled else []):
        row = split(line, delimiter)
        values = sum(n < len(row) and cells.is_value(row[n]) for n in filled)
        if 2 * values <= len(filled) or _is_comment(line) or any(map(is_time_name, row[:1])):
            continue
        # Rows just above may be samples too, with most of their values missing or damaged.
        while index > 1 and _may_be_samples(lines[index - 1], delimiter):
            index -= 1
        return index
    raise InputError(f"line {lines[0][0]}: no rows of numbers follow; expected CSV, .cfg or .cff")


def _may_be_samples(line: Line, delimiter: str) -> bool:
    row = split(line, delimiter)
    heading = _is_comment(line) or any(is_time_name(cell) or seconds_in(cell) for cell in row)
    return not heading and any(map(cells.is_value, row))


def _tektronix(lines: list[Line], delimiter: str) -> Layout | None:
    """Each channel takes six columns: settings in the first three, then time and value."""
    rows = [split(line, delimiter) for line in lines[:30]]
    if len(rows[0]) < 5 or not cells.is_value(rows[0][3]):
        return None
    columns = {3: Heading("time", "s")}
    for n in range(0, len(rows[0]) - 4, 6):
        settings = {row[n].strip(): row[n + 1].strip() for row in rows if len(row) > n + 1}
        name = settings.get("Source", f"CH{n // 6 + 1}")
        columns[n + 4] = Heading(name, settings.get("Vertical Units", ""))
    width = max(columns) + 1
    return Layout(delimiter=delimiter, width=width, least_width=width, columns=columns, body=lines)
