"""Time-current plots: the devices of each path on log-log paper, at one voltage."""

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tripcoil.report import COLOURS, drawing
from tripcoil.study.circuits import Floats
from tripcoil.study.devices import Quantity
from tripcoil.study.grading import Graded
from tripcoil.study.stages import Protection

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_CURVES = len(COLOURS)
SHORTEST_S, LONGEST_S = 0.01, 100
_DASHES = ("-", "--", "-.", (0, (1, 1)))


class Path(NamedTuple):
    quantity: Quantity
    devices: list[str]
    """From the load towards the source."""

    @property
    def title(self) -> str:
        return f"{self.quantity.capitalize()} faults: {' → '.join(self.devices)}"


def paths(graded: Graded) -> Iterator[Path]:
    """Enough paths to show every pair and every relay. A long one is cut into several."""
    quantities: tuple[Quantity, ...] = ("phase", "earth")
    for quantity in quantities:
        links = [(p.downstream, p.upstream) for p in graded.survey.pairs if p.quantity == quantity]
        above: dict[str, list[str]] = {}
        for down, up in links:
            above.setdefault(down, []).append(up)
        uppers, unshown = {up for _, up in links}, set(links)
        waiting = sorted(links, key=lambda link: link[0] in uppers)
        while link := next((each for each in waiting if each in unshown), None):
            devices = list(link)
            while len(devices) < MOST_CURVES:
                last = devices[-1]
                ahead = [up for up in above.get(last, []) if up not in devices]
                if not ahead:
                    break
                devices.append(min(ahead, key=lambda up: (last, up) not in unshown))
            unshown -= set(itertools.pairwise(devices))
            waiting[:0] = [(devices[-1], up) for up in above.get(devices[-1], [])]
            yield Path(quantity, devices)
        for name in graded.relays:
            if quantity in graded.settings[name] and name not in above and name not in uppers:
                yield Path(quantity, [name])


def plot(graded: Graded, path: Path) -> "Figure":
    """Each curve ends at the largest current that its device carries."""
    base_kv = graded.study.kv_of(path.devices[-1])
    with drawing(8.5, 5.2) as figure:
        axes = figure.subplots()
        axes.set(xscale="log", yscale="log", ylim=(SHORTEST_S * 0.8, LONGEST_S))
        axes.set(xlabel=f"Current, A at {base_kv:g} kV", ylabel="Time, s", title=path.title)
        axes.grid(which="both")
        for n, name in enumerate(path.devices):
            settings = graded.settings[name]
            quantity = path.quantity if path.quantity in settings else "phase"
            protection = settings[quantity]
            largest_a = max(graded.survey.largest_a(name, quantity), 1.5 * protection.pickup_a)
            amperes = _currents_a(protection, largest_a)
            axes.plot(
                amperes * graded.study.kv_of(name) / base_kv,
                np.minimum(protection.times_s(amperes), 10 * LONGEST_S),
                linestyle=_DASHES[n % len(_DASHES)],
                marker="o",
                markersize=4,
                markevery=[-1],
                label=_label(graded, name, protection, quantity != path.quantity),
            )
        _mark_violations(axes, graded, path, base_kv)
        least_a, most_a = axes.get_xlim()
        ticks = (first * 10.0**power for power in range(-2, 7) for first in (1, 2, 5))
        axes.set_xticks([each for each in ticks if least_a <= each <= most_a])
        figure.legend(loc="outside right upper", frameon=False, labelspacing=1, handlelength=3)
    return figure


def _currents_a(protection: Protection, largest_a: float) -> Floats:
    least_a = protection.pickup_a
    steps = [stage.pickup_a * side for stage in protection.stages for side in (1, 1 + 1e-6)]
    smooth = least_a * (1 + np.geomspace(1e-3, largest_a / least_a - 1, 150))
    amperes = np.union1d(smooth, steps + protection.timed.corners_a)
    return np.asarray(amperes[amperes <= smooth[-1]])


def _label(graded: Graded, name: str, protection: Protection, on_phases: bool) -> str:
    if fuse := graded.study.fuses.get(name):
        return f"{name}\nfuse, {fuse.rating_a:g} A"
    timed, high_set = protection.timed, protection.high_set
    time = f"{timed.delay_s:g} s" if timed.tms is None else f"TMS {timed.tms:g}"
    label = f"{name}{' (phase stage)' * on_phases}\n{timed.curve}, {timed.pickup_a:g} A, {time}"
    return label + (f"\nhigh set {high_set.pickup_a:g} A" if high_set else "")


def _mark_violations(axes: "Axes", graded: Graded, path: Path, base_kv: float) -> None:
    """The two operating points of one fault: the devices need not carry the same current."""
    label = "Not graded: the two\ndevices in one fault"
    for each in graded.violations:
        shown = {each.downstream, each.upstream} <= set(path.devices)
        if shown and each.quantity == path.quantity and each.downstream:
            ends = ((each.downstream, each.downstream_a), (each.upstream, each.upstream_a))
            amperes = [(a or 0) * graded.study.kv_of(name) / base_kv for name, a in ends]
            times_s = [min(t or LONGEST_S, LONGEST_S) for t in (each.downstream_s, each.upstream_s)]
            axes.plot(amperes, times_s, "X:", color="#b3261e", markersize=8, label=label)
            label = "_"
