"""The names and units of a table's columns."""

import re
from typing import NamedTuple

from tripcoil_protocols.errors import InputError
from tripcoil_protocols.recordings.csv.cells import HALF_WIDTH, is_missing
from tripcoil_protocols.recordings.units import is_electrical, seconds_in

_BRACKETED = re.compile(r"(.*?)[(\[]([^()\[\]]*)[)\]]")
_SUFFIXED = re.compile(r"(.+?)([_/, ]| in ) *([^_/, ]+)")
_TIME = re.compile(
    r"(\d+\W)?(t|x|x.axis|(elapsed|relative|rel|sample|date|utc)?.?time.?(stamp|utc)?"
    r"|tempo|tiempo|temps|zeit|время|时间)",
    re.IGNORECASE,
)
_MAX_NAME = 256


class Heading(NamedTuple):
    name: str
    unit: str = ""


def is_time_name(name: str) -> bool:
    heading = _heading(name)
    return _TIME.fullmatch(heading.name) is not None


def parse_headings(rows: list[list[str]], needed: int, line: int) -> tuple[list[Heading], int]:
    """The headings in the rows above the samples, and how many of those rows they took."""
    if not rows:
        return [], 0
    last = rows[-1]
    if len(rows) > 1 and _is_unit_row(last) and _count(rows[-2]) >= max(_count(last), needed - 1):
        units = [*map(_unit, last), *[""] * len(rows[-2])]
        named = map(_heading, rows[-2])
        return [Heading(h.name, unit or h.unit) for h, unit in zip(named, units, strict=False)], 2
    if len(last) < needed:
        raise InputError(
            f"line {line}: {len(last)} headings stand above {needed} columns; name every column, "
            "and use semicolons between columns if the numbers have decimal commas"
        )
    return [_heading(cell) for cell in last], 1


def _count(row: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _unit(cell: str) -> str:
    unit = cell.translate(HALF_WIDTH).strip().strip("()[]")
    return "" if is_missing(unit) and unit != "nA" else unit


def _is_unit_row(row: list[str]) -> bool:
    units = [_unit(cell) for cell in row]
    known = sum(is_electrical(unit) or seconds_in(unit) is not None for unit in units)
    if any(map(is_time_name, row)):
        return False
    if not any(units):
        return True
    return known > 0 and (3 * known >= _count(row) or seconds_in(units[0]) is not None)


def _heading(cell: str) -> Heading:
    cell = " ".join(cell[:_MAX_NAME].translate(HALF_WIDTH).split())
    if match := _BRACKETED.fullmatch(cell):
        name, unit = match[1].strip(), match[2].strip()
        # Simulators write V(a) for the voltage of node a, and I(A) may be the current of phase A.
        if match[1].upper() not in ("V", "I", "U") or (is_electrical(unit) and len(unit) > 1):
            return Heading(name, unit)
    elif match := _SUFFIXED.fullmatch(cell):
        name, separator, unit = match.groups()
        if seconds_in(unit) and _TIME.fullmatch(name):
            return Heading(name, unit)
        if is_electrical(unit) and separator not in "_ ":
            return Heading(name.strip(), unit)
        # In I_A the letter is the phase, so the name stays whole; in IA_kA it is surely a unit.
        if is_electrical(unit) and unit.lower() in ("ka", "kv", "ma", "mv"):
            return Heading(name, unit)
    return Heading(cell)
