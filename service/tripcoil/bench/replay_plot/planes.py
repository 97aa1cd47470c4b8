"""Each element in the plane of its characteristic, with the path that the measurement took."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullFormatter
from numpy.typing import NDArray

from tripcoil.bench.replay_plot import style
from tripcoil.bench.replay_plot.trace import BayTrace, ElementTrace

Elements = dict[str, ElementTrace]
Drawing = Callable[[Axes, Elements], None]
DASHES = ("-", "--", "-.", ":")


def panels(trace: BayTrace) -> list[tuple[Drawing, Elements]]:
    """Curves share a panel, as do the zones of one type. A differential element has its own."""
    found: dict[tuple[str, str], Elements] = defaultdict(dict)
    for name, element in trace.elements.items():
        if element.characteristic and element.characteristic.outline:
            plane = element.characteristic.plane
            found[plane, {"bias": name, "impedance": element.kind}.get(plane, "")][name] = element
    drawings = {"bias": _bias, "impedance": _impedance, "time-current": _time_current}
    return [(drawings[plane], found[plane, key]) for plane, key in sorted(found)]


def _bias(axes: Axes, elements: Elements) -> None:
    ((name, element),) = elements.items()
    x, y = _outline(element).T
    reached = np.array([(0, 0), *(p for path in element.points.values() for p in path.values())])
    width, height = np.maximum(1.12 * reached.max(axis=0), (2, 1))
    height = max(height, 1.3 * np.interp(width / 2, x, y))
    axes.fill_between(x, y, max(height, y.max()), color=style.TRIP, alpha=0.06, linewidth=0)
    axes.plot(x, y, color=style.INK, linewidth=1.4)
    _paths(axes, element)
    _mark_operation(axes, element, "operated")
    axes.set(
        xlim=(0, width),
        ylim=(-0.02 * height, height),
        xlabel="restraint (pu)",
        ylabel="differential (pu)",
    )
    axes.set_title(f"{name}: operate against restraint")
    style.legend(axes)


def _impedance(axes: Axes, elements: Elements) -> None:
    axes.axhline(0, color=style.FAINT, linewidth=0.8)
    axes.axvline(0, color=style.FAINT, linewidth=0.8)
    for position, (name, element) in enumerate(elements.items()):
        dash = DASHES[position % len(DASHES)]
        axes.plot(*_outline(element).T, color=style.INK, linestyle=dash, gid=name)
    _paths(axes, max(elements.values(), key=lambda each: len(each.points)))
    first = min(elements.values(), key=lambda each: each.operated_pass or np.inf)
    _mark_operation(axes, first, "first operated")
    corners = np.vstack([(0, 0), *map(_outline, elements.values())])
    (r, x), half = (corners.min(axis=0) + corners.max(axis=0)) / 2, np.ptp(corners, axis=0).max()
    half *= 0.85
    axes.set(xlim=(r - half, r + half), ylim=(x - half, x + half), xlabel="R (Ω)", ylabel="X (Ω)")
    axes.set_aspect("equal")
    axes.set_title("Impedance")
    style.legend(axes)


def _time_current(axes: Axes, elements: Elements) -> None:
    shortest_s, longest_s = 0.01, 1000
    for position, (name, element) in enumerate(elements.items()):
        colour = style.colour("", position)
        amperes, seconds = _outline(element).T
        # The upright at the pickup, and a floor for an instantaneous stage, which has no time.
        curve = (
            np.r_[amperes[0], amperes],
            np.r_[10 * longest_s, seconds].clip(shortest_s, 10 * longest_s),
        )
        axes.plot(*curve, color=colour, linewidth=1.4, gid=name)
        points = [each for path in element.points.values() for each in path.values()]
        if points and (largest := max(points))[0] >= amperes[0]:
            axes.plot(largest[0], max(largest[1], shortest_s), "o", color=colour)
    axes.plot([], [], "o", color=style.INK, gid="largest\ncurrent")
    axes.set(xscale="log", yscale="log", ylim=(0.7 * shortest_s, longest_s))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())
    axes.set(xlabel="current (A)", ylabel="time (s)")
    axes.set_title("Time against current")
    style.legend(axes)


def _outline(element: ElementTrace) -> NDArray[np.float64]:
    return np.array(element.characteristic.outline if element.characteristic else [])


def _paths(axes: Axes, element: ElementTrace) -> None:
    """A dot for each pass. The line breaks where there was nothing to measure."""
    for position, (name, path) in enumerate(element.points.items()):
        points = np.array([path.get(n, (np.nan,) * 2) for n in range(min(path), max(path) + 1)])
        colour = style.colour(name, position)
        axes.plot(*points.T, ".-", color=colour, linewidth=0.7, markersize=2.5, gid=name)


def _mark_operation(axes: Axes, element: ElementTrace, label: str) -> None:
    letters = set(element.operated_phases) - {"N"}
    points = [
        path[element.operated_pass]
        for name, path in element.points.items()
        if element.operated_pass in path and _concerns(name, letters, element.kind)
    ]
    if points:
        ring = {"markerfacecolor": "none", "markeredgewidth": 1.5, "markersize": 9}
        axes.plot(*np.array(points).T, "o", color=style.TRIP, gid=label)[0].set(**ring)


def _concerns(path: str, phases: set[str], kind: str) -> bool:
    """A path is named for its phase or loop, unless it is the element's only one."""
    own = set(path) & set("ABC")
    if kind == "distance" and len(phases) > 1:
        return len(own) == 2 and own <= phases
    return own <= phases
