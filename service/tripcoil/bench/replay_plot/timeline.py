"""Waveforms against time, with the states of the elements and signals beneath."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import EngFormatter

from tripcoil.bench.replay_plot import style
from tripcoil.bench.replay_plot.trace import BayTrace, Span, WaveGroup

SHOWN_WHOLE_CYCLES = 25
MARGIN_CYCLES = 5
PARTS = {"blocked": style.FAINT, "pickup": style.PICKUP, "trip": style.TRIP}


class Row(NamedTuple):
    label: str
    bars: list[tuple[str, list[Span]]]
    """A colour and its spans, in the order of painting."""


def state_rows(trace: BayTrace) -> list[Row]:
    """Each element with its flags, then the other signals. Those never on are left out."""
    others = {name: spans for name in trace.signals if (spans := trace.spans(name))}
    rows = []
    for name in trace.elements:
        others.pop(name, None)
        bars = [(colour, others.pop(f"{name}.{part}", [])) for part, colour in PARTS.items()]
        flags = [each for each in others if each.startswith(f"{name}.")]
        rows += [Row(name, bars), *(Row(f, [(style.STATE, others.pop(f))]) for f in flags)]
    for name, spans in others.items():
        rows.append(Row(name, [(style.TRIP if name == "bay.trip" else style.STATE, spans)]))
    return rows


def interesting_span(trace: BayTrace, rows: list[Row]) -> Span:
    """A long recording is cut down to the time in which something changed."""
    end, margin = float(trace.sample_times[-1]), MARGIN_CYCLES * trace.cycle_s
    edges = [t for row in rows for _, spans in row.bars for span in spans for t in span]
    changes = [t for t in edges if margin < t < end]
    if not changes or end < SHOWN_WHOLE_CYCLES * trace.cycle_s:
        return 0.0, max(end, trace.cycle_s)
    return min(changes) - margin, min(end, max(changes) + 2 * margin)


def draw_waves(axes: Axes, trace: BayTrace, group: WaveGroup, span: Span) -> None:
    shown = slice(*np.searchsorted(trace.sample_times, span) + np.array([0, 1]))
    for position, (name, wave) in enumerate(group.waves.items()):
        colour = style.colour(name, position)
        axes.plot(trace.sample_times[shown], wave[shown], color=colour, gid=name, linewidth=0.9)
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, -group.least), max(high, group.least))
    axes.set_ylabel(group.name)
    axes.yaxis.set_major_formatter(EngFormatter(group.unit))
    axes.tick_params(labelbottom=False)
    style.legend(axes)


def draw_states(axes: Axes, rows: list[Row], span: Span) -> None:
    for position, row in enumerate(rows):
        for colour, spans in row.bars:
            bars = [(start, end - start) for start, end in spans]
            axes.broken_barh(bars, (position - 0.3, 0.6), color=colour, linewidth=0.5)
    axes.set_yticks(range(len(rows)), [row.label for row in rows])
    axes.set(xlim=span, ylim=(max(len(rows), 1) - 0.4, -0.6))
    axes.set_xlabel("seconds from the first sample")
    used = {
        colour for row in rows for colour, spans in row.bars if spans and spans[-1][1] > span[0]
    }
    names = {"picked up": style.PICKUP, "operated": style.TRIP, "blocked": style.FAINT}
    style.legend(axes, [Patch(color=c, gid=name) for name, c in names.items() if c in used])
