"""What one cell may hold: a number in some locale, a time stamp, or nothing."""

import math
import re
from collections.abc import Iterable
from datetime import date
from functools import lru_cache

from tripcoil_protocols.errors import InputError
from tripcoil_protocols.recordings.files import quoted

_MISSING = frozenset(
    ("", "-", "--", "---", "–", "—", "nan", "na", "n/a", "#n/a", "#nv", "#н/д", "null", "none")
)
_STATES = {"true": 1.0, "false": 0.0}
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:[, '’\xa0\u202f]\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:[. '’\xa0\u202f]\d{3})+(?:,\d*)?"),
}
_DATE = r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}"
_STAMP = re.compile(
    rf"(?:({_DATE})[T ,]+)?(\d\d?):(\d\d):(\d\d)(?:[.,](\d+))?"
    r" ?([AP]M)? ?(?:Z|UTC|([+-])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)
DAY_NS = 86_400 * 10**9
HALF_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
"""Chinese and Japanese keyboards type their own wide brackets, digits and letters."""


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def is_date(cell: str) -> bool:
    return re.fullmatch(_DATE, cell.strip()) is not None and number(cell, ",") is None


def is_stamp(cell: str) -> bool:
    return _STAMP.fullmatch(cell.strip()) is not None


def is_value(cell: str) -> bool:
    """Whether the cell holds data in any locale."""
    if is_missing(cell):
        return False
    numeric = number(cell, ".") is not None or number(cell, ",") is not None
    return numeric or is_stamp(cell) or is_date(cell)


def number(cell: str, decimal: str) -> float | None:
    """The cell's value: NaN if it is marked missing, None if it is not a number."""
    cell = cell.translate(HALF_WIDTH).strip().lower().replace("−", "-")
    if cell in _MISSING:
        return math.nan
    if _GROUPED[decimal].fullmatch(cell):
        cell = re.sub(rf"[^-\d{decimal}]", "", cell)
    elif "_" in cell or (decimal == "," and "." in cell):
        return None
    try:
        return float(cell.replace(decimal, "."))
    except ValueError:
        return _STATES.get(cell)


def decimal_mark(cells: Iterable[tuple[int, str]], delimiter: str) -> str:
    """The mark that the cells, each given with its line, prove to be in use."""
    proof: dict[str, tuple[int, str]] = {}
    doubtful: tuple[int, str] | None = None
    for line, cell in cells:
        if "." in cell or "," in cell:
            marks = [mark for mark in ".," if number(cell, mark) is not None]
            if len(marks) == 1:
                proof.setdefault(marks[0], (line, cell))
            elif marks and "," in cell:
                doubtful = doubtful or (line, cell)
    if len(proof) == 2:
        (early, one), (line, other) = sorted(proof.values())
        raise InputError(
            f"line {line}: {quoted(other)} and {quoted(one)} on line {early} have different "
            "decimal marks; use one throughout"
        )
    if proof:
        return next(iter(proof))
    if doubtful and delimiter != ";":
        raise InputError(
            f"line {doubtful[0]}: the comma in {quoted(doubtful[1])} may mark decimals or "
            "thousands; export with decimal points and no thousands separators"
        )
    return "," if doubtful else "."


def stamp(cell: str) -> tuple[int | None, int, int] | None:
    """The date in days since 1970 if it is certain, the time of day and the UTC offset in ns."""
    match = _STAMP.fullmatch(cell.strip())
    if match is None:
        return None
    day, hours, minutes, seconds, fraction, half, sign, zone_hours, zone_minutes = match.groups("")
    hour = int(hours) % 12 + 12 * (half.upper() == "PM") if half else int(hours)
    whole = 3600 * hour + 60 * int(minutes) + int(seconds)
    offset = 3600 * int(zone_hours or 0) + 60 * int(zone_minutes or 0)
    time_ns = whole * 10**9 + int(fraction[:9].ljust(9, "0"))
    return _days(day) if day else None, time_ns, (-offset if sign == "-" else offset) * 10**9


@lru_cache(maxsize=16)
def _days(written: str) -> int | None:
    a, b, c = map(int, re.split("[-/.]", written))
    orders = {(a, b, c)} if a > 999 else {(c, b, a)} if "." in written else {(c, b, a), (c, a, b)}
    dates = []
    for year, month, day in orders:
        try:
            dates.append(date(year, month, day))
        except ValueError:
            continue
    if len(dates) != 1 or not 1900 <= dates[0].year <= 2100:
        return None
    return (dates[0] - date(1970, 1, 1)).days
