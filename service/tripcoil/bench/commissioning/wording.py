"""A shot in words, for the terminal and the reports."""

from tripcoil.bench.commissioning.shots import Shot, Untested


def element_label(each: Shot | Untested) -> str:
    return each.element if each.group == 1 else f"{each.element} (group {each.group})"


def _number(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 1e5 else f"{value:.5g}"


def _quantity(value: float, unit: str) -> str:
    if unit == "s":
        return f"{value:.3f} s"
    return f"{_number(value)}{' ' * (unit != '°')}{unit}"


def expected_text(shot: Shot) -> str:
    limits = shot.limits
    if limits.kind == "behaviour":
        return "yes"
    if limits.kind == "speed":
        return f"at most {_quantity(limits.high, 's')}"
    return _quantity(limits.expected, limits.unit)


def range_text(shot: Shot) -> str:
    limits = shot.limits
    if limits.kind in ("behaviour", "speed"):
        return ""
    low = _quantity(limits.low, limits.unit).removesuffix(limits.unit).strip()
    return f"{low} to {_quantity(limits.high, limits.unit)}"


def measured_text(shot: Shot) -> str:
    if shot.measured is None:
        return "no response" if shot.limits.unit == "s" else "no boundary near"
    if shot.limits.kind == "behaviour":
        return "yes" if shot.measured else "no"
    return _quantity(shot.measured, shot.limits.unit)


def error_text(shot: Shot) -> str:
    limits = shot.limits
    if shot.measured is None or limits.kind in ("behaviour", "speed"):
        return ""
    error = shot.measured - limits.expected
    if limits.unit in ("s", "Hz"):
        return f"{round(1000 * error, 1) + 0:+.1f} m{limits.unit}"
    return f"{error:+.2f}°" if limits.unit == "°" else f"{100 * error / limits.expected:+.2f} %"
