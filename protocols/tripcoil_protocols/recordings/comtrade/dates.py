"""The dates, times and UTC offsets of a configuration file."""

import re
from datetime import UTC, datetime
from typing import NamedTuple

_MOMENT = re.compile(
    r"(\d{1,4})[/.-](\d{1,2})[/.-](\d{1,4})[,T](\d{1,2}):(\d{1,2}):(\d{1,2})(?:[.,:](\d*))?,*"
)
_OFFSET = re.compile(r"(?:UTC|GMT)?([+-]?)(\d{1,2})(?:[ht:]?(\d\d)|[ht])?", re.IGNORECASE)


class Moment(NamedTuple):
    ns: int
    """Since 1970, on the recorder's own clock."""
    in_nanoseconds: bool


def parse_moments(lines: tuple[str, str], *, month_first: bool) -> list[Moment | None]:
    """The start and the trigger. The other order of day and month is used if only it is valid."""
    usual = [_moment(line, month_first) for line in lines]
    swapped = [_moment(line, not month_first) for line in lines]
    return min(usual, swapped, key=lambda moments: moments.count(None))


def utc_offset_ns(code: str) -> int | None:
    """How far a time code such as "-5h30" is ahead of UTC."""
    match = _OFFSET.fullmatch(code)
    if match is None or int(match[2]) > 14:
        return None
    minutes = 60 * int(match[2]) + int(match[3] or 0)
    return (-minutes if match[1] == "-" else minutes) * 60 * 10**9


def _moment(line: str, month_first: bool) -> Moment | None:
    match = _MOMENT.fullmatch("".join(line.split()))
    if match is None:
        return None
    day, month, year, hour, minute, second = map(int, match.groups()[:6])
    if len(match[1]) == 4:
        year, day = day, year
    elif month_first:
        day, month = month, day
    if year < 100:
        year += 2000 if year < 70 else 1900
    try:
        whole = datetime(year, month, day, hour, minute, tzinfo=UTC)
    except ValueError:
        return None
    fraction = match[7] or ""
    seconds = int(whole.timestamp()) + second
    return Moment(seconds * 10**9 + int(fraction[:9].ljust(9, "0")), len(fraction) > 6)
