"""The configuration (.cfg) file.

Vendors invent revision years and mix the revisions' fields, so each line is read by what it holds.
The year decides only the order of day and month.
"""

import math
import re
from dataclasses import dataclass

from tripcoil_protocols.errors import InputError
from tripcoil_protocols.recordings import limits
from tripcoil_protocols.recordings.comtrade.dates import Moment, parse_moments, utc_offset_ns
from tripcoil_protocols.recordings.files import PADDING, quoted
from tripcoil_protocols.recordings.units import to_si

FORMATS = ("ASCII", "BINARY", "BINARY32", "FLOAT32")
_COUNTS = re.compile(r"\d{0,9},(\d{1,9})A?,(\d{1,9})D?,*", re.IGNORECASE)
_UNSCALED_UNITS = ("hz", "гц", "deg", "°", "rad")


@dataclass(frozen=True, kw_only=True)
class AnalogChannel:
    """The primary SI value is gain × stored value + offset."""

    name: str
    unit: str
    gain: float
    offset: float
    skew_s: float
    minimum: float
    maximum: float


@dataclass(frozen=True, kw_only=True)
class Config:
    station: str
    device: str
    analog: tuple[AnalogChannel, ...]
    digital_names: tuple[str, ...]
    frequency_hz: float | None
    rates: tuple[tuple[float, int], ...]
    """Each rate in Hz with the number of its last sample. Empty if the stamps give the times."""
    samples: int
    start: Moment | None
    trigger: Moment | None
    format: str
    time_multiplier: float
    utc_offset_ns: int


class _Lines:
    """Hands out the lines that are not blank, and remembers the place for errors."""

    def __init__(self, lines: list[str], first_line: int) -> None:
        stripped = ((n, line.strip(PADDING + " \t")) for n, line in enumerate(lines, first_line))
        self._waiting = [(number, line) for number, line in stripped if line][::-1]
        self._number = first_line - 1

    def peek(self, ahead: int = 0) -> str:
        return self._waiting[-1 - ahead][1] if ahead < len(self._waiting) else ""

    def take(self, what: str) -> list[str]:
        if not self._waiting:
            raise InputError(f"line {self._number + 1}: the file ends before {what}")
        self._number, line = self._waiting.pop()
        return [field.strip() for field in line.split(",")]

    def error(self, cause: str) -> InputError:
        return InputError(f"line {self._number}: {cause}")

    def number(self, field: str, what: str, blank: float | None = None) -> float:
        if not field and blank is not None:
            return blank
        if (value := _number(field)) is None:
            raise self.error(f"{what} is {quoted(field)}, not a number")
        return value


def parse_config(text_lines: list[str], warnings: list[str], first_line: int = 1) -> Config:
    lines = _Lines(text_lines, first_line)
    # A station may be called "#2 bay", so the line before the counts is never a remark.
    while lines.peek().startswith(("#", ";")) and not _COUNTS.fullmatch(
        lines.peek(1).replace(" ", "")
    ):
        lines.take("a remark")
    unnamed = _COUNTS.fullmatch(lines.peek().replace(" ", "")) and "D" in lines.peek().upper()
    station, device, year = _identity([] if unnamed else lines.take("the station's name"))
    analog_count, digital_count = _counts(lines)
    analog = tuple(_analog(lines, number + 1, warnings) for number in range(analog_count))
    digital_names = tuple(_digital(lines, number + 1) for number in range(digital_count))
    frequency_hz = _frequency(lines)
    rates, samples = _rates(lines)
    moments = ",".join(lines.take("the start time")), ",".join(lines.take("the trigger time"))
    start, trigger = parse_moments(moments, month_first=year <= 1991)
    if start is None:
        warnings.append(f"the start time {quoted(moments[0])} is not a date, and was ignored")
    written = lines.take("the data format")[0]
    data_format = written.upper().replace(" ", "").replace("BINARY16", "BINARY")
    if data_format not in FORMATS:
        raise lines.error(f"the data format is {quoted(written)}, not one of {', '.join(FORMATS)}")
    multiplier, offset_ns = _clock(lines, warnings)
    return Config(
        station=station,
        device=device,
        analog=analog,
        digital_names=digital_names,
        frequency_hz=frequency_hz,
        rates=rates,
        samples=samples,
        start=start,
        trigger=trigger,
        format=data_format,
        time_multiplier=multiplier,
        utc_offset_ns=offset_ns,
    )


def _number(field: str) -> float | None:
    try:
        value = float(field)
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def _identity(fields: list[str]) -> tuple[str, str, int]:
    year = 1991
    if len(fields) > 2 and re.fullmatch(r"((19|20)\d\d)?", fields[-1]):
        year = int(fields.pop() or year)
    if len(fields) < 2:
        return "".join(fields), "", year
    return ", ".join(fields[:-1]), fields[-1], year


def _counts(lines: _Lines) -> tuple[int, int]:
    line = ",".join(lines.take("the channel counts"))
    match = _COUNTS.fullmatch(line.replace(" ", ""))
    if match is None:
        raise lines.error(f"expected channel counts such as '7,4A,3D', found {quoted(line)}")
    analog, digital = int(match[1]), int(match[2])
    if not 0 < analog + digital <= limits.MAX_CHANNELS:
        raise lines.error(f"{analog + digital:,} channels; 1 to {limits.MAX_CHANNELS:,} are read")
    return analog, digital


def _analog(lines: _Lines, number: int, warnings: list[str]) -> AnalogChannel:
    what = f"analog channel {number}"
    fields = lines.take(what)
    while len(fields) > 13 and not fields[-1]:
        fields.pop()
    if len(fields) < 7:
        raise lines.error(f"{what} has {len(fields)} fields, not 10 or 13; is the count right?")
    if len(fields) > 13 and fields[-1].upper() in ("P", "S"):
        # Surplus commas belong to the name, unless they are decimal commas that split the numbers.
        if _number(fields[-9]) is not None:
            raise lines.error(f"{what} has {len(fields)} fields, not 13; are there decimal commas?")
        fields[1:-11] = [", ".join(fields[1:-11])]
    fields += [""] * (13 - len(fields))
    name = fields[1] or f"A{number}"
    unit, factor = to_si(fields[4])
    if fields[12].upper().startswith("S") and unit.lower() not in _UNSCALED_UNITS:
        primary = lines.number(fields[10], f"the primary rating of {what}", blank=0.0)
        secondary = lines.number(fields[11], f"the secondary rating of {what}", blank=0.0)
        if primary and secondary:
            factor *= primary / secondary
        else:
            warnings.append(f"channel {name} is secondary but has no ratio, and was not scaled")
    gain = factor * lines.number(fields[5], f"the multiplier of {what}", blank=1.0)
    offset = factor * lines.number(fields[6], f"the offset of {what}", blank=0.0)
    if not math.isfinite(gain + offset):
        raise lines.error(f"the scale of {what} is too large")
    return AnalogChannel(
        name=name,
        unit=unit,
        gain=gain,
        offset=offset,
        skew_s=1e-6 * (_number(fields[7]) or 0.0),
        minimum=_number(fields[8]) or 0.0,
        maximum=_number(fields[9]) or 0.0,
    )


def _digital(lines: _Lines, number: int) -> str:
    fields = lines.take(f"digital channel {number}")
    if len(fields) < 2:
        raise lines.error(f"digital channel {number} has no name field; is the count right?")
    name = ", ".join(filter(None, fields[1:-3])) if len(fields) > 5 else fields[1]
    return name or f"D{number}"


def _frequency(lines: _Lines) -> float | None:
    fields = lines.take("the line frequency")
    if any(fields[2:]):
        raise lines.error("expected the line frequency, found a channel; are the counts right?")
    value = lines.number(fields[0], "the line frequency", blank=0.0)
    if "," in lines.peek().rstrip(", "):
        # The frequency was left blank, so that line was the number of rates.
        return None
    lines.number(lines.take("the number of rates")[0], "the number of rates", blank=0.0)
    return value if value > 0 else None


def _rates(lines: _Lines) -> tuple[tuple[tuple[float, int], ...], int]:
    """Rate lines run up to the start time, whatever their declared number."""
    rates: list[tuple[float, int]] = []
    samples = 0
    while lines.peek().strip(", ") and not re.search("[:/]", lines.peek()):
        fields = [*lines.take("a sample rate"), ""]
        if any(fields[2:]):
            raise lines.error("expected a sample rate and the number of its last sample")
        rate_hz = lines.number(fields[0], "the sample rate", blank=0.0)
        last = int(lines.number(fields[1], "the number of the last sample", blank=0.0))
        if rate_hz and not limits.MIN_RATE_HZ <= rate_hz <= limits.MAX_RATE_HZ:
            raise lines.error(f"{rate_hz:g} Hz is not a usable sample rate")
        if not 0 <= last < 10**12:
            raise lines.error(f"{quoted(fields[1])} is not a usable number of samples")
        rates.append((rate_hz, last))
        samples = max(samples, last)
    return (tuple(rates) if all(rate for rate, _ in rates) else ()), samples


def _clock(lines: _Lines, warnings: list[str]) -> tuple[float, int]:
    """The optional time multiplier and UTC offset."""
    multiplier, offset_ns = 1.0, 0
    if lines.peek() and "," not in lines.peek().rstrip(", "):
        written = lines.take("the time multiplier")[0]
        if (value := _number(written)) and value > 0:
            multiplier = value
        else:
            warnings.append(f"the time multiplier {quoted(written)} was taken as 1")
    if "," in lines.peek():
        code = lines.take("the time code")[0]
        if (found := utc_offset_ns(code)) is not None:
            offset_ns = found
        elif code.lower() not in ("", "x", "z", "utc"):
            warnings.append(f"the time code {quoted(code)} is not a UTC offset, and was ignored")
    return multiplier, offset_ns
