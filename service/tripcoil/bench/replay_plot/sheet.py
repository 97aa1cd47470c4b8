"""Lays out one bay's picture, and writes it."""

import math
import warnings
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure, SubFigure

from tripcoil.bench.replay_plot import planes, style, timeline
from tripcoil.bench.replay_plot.trace import BayTrace

TIMELINE_WIDTH_IN, PLANE_WIDTH_IN, PLANE_HEIGHT_IN = 9.5, 5.2, 3.6
WAVE_HEIGHT_IN, ROW_HEIGHT_IN = 1.6, 0.24
NAMED_TRIPS = 4


def save(trace: BayTrace, events: list[dict[str, Any]], title: str, path: Path) -> None:
    with matplotlib.rc_context(style.SETTINGS), warnings.catch_warnings():
        # A name in a script that the font lacks is no reason to trouble the user.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        draw(trace, events, title).savefig(path, dpi=110)


def draw(trace: BayTrace, events: list[dict[str, Any]], title: str) -> Figure:
    rows, panels = timeline.state_rows(trace), planes.panels(trace)
    heights = [WAVE_HEIGHT_IN] * len(trace.groups) + [ROW_HEIGHT_IN * (len(rows) + 1)]
    across = math.ceil(len(panels) / max(2, round(sum(heights) / PLANE_HEIGHT_IN)))
    down = math.ceil(len(panels) / across) if panels else 0
    widths = [TIMELINE_WIDTH_IN, across * PLANE_WIDTH_IN]
    height = max(sum(heights) + 1, down * PLANE_HEIGHT_IN + 0.5)
    figure = Figure((sum(widths), height), layout="constrained")
    figure.suptitle(f"{title}. {_verdict(events)}", x=0.01, ha="left", fontsize=12)
    grid = figure.add_gridspec(1, 1 + bool(panels), width_ratios=widths[: 1 + bool(panels)])
    trip_s = next((event["t"] for event in events if event["kind"] == "trip"), None)
    _draw_timeline(figure.add_subfigure(grid[0]), trace, rows, heights, trip_s)
    if panels:
        side = figure.add_subfigure(grid[1])
        for number, (drawing, elements) in enumerate(panels, 1):
            drawing(side.add_subplot(down, across, number), elements)
    return figure


def _draw_timeline(
    part: SubFigure,
    trace: BayTrace,
    rows: list[timeline.Row],
    heights: list[float],
    trip_s: float | None,
) -> None:
    span = timeline.interesting_span(trace, rows)
    column = part.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for axes, group in zip(column, trace.groups, strict=False):
        timeline.draw_waves(axes, trace, group, span)
    timeline.draw_states(column[-1], rows, span)
    part.align_ylabels(column[:-1])
    if trip_s is not None:
        for axes in column:
            axes.axvline(trip_s, color=style.TRIP, linewidth=0.8, linestyle="--")


def _verdict(events: list[dict[str, Any]]) -> str:
    trips: dict[str, float] = {}
    for event in events:
        if event["kind"] == "trip":
            trips.setdefault(event.get("element", "the bay"), event["t"])
    if not trips:
        return "No trip"
    named = [f"{name} at {t:.4f} s" for name, t in trips.items()]
    verdict = "Tripped by " + ", ".join(named[:NAMED_TRIPS])
    if len(named) > NAMED_TRIPS:
        verdict += f" and {len(named) - NAMED_TRIPS} more"
    fault = next((e for e in events if e["kind"] == "fault" and e["elements"]), {})
    if fault.get("fault_type"):
        verdict += f"\n{fault['fault_type']} fault of {fault['current_a']:.0f} A"
        if fault.get("distance_km") is not None:
            verdict += f" at {fault['distance_km']:.1f} km"
    return verdict
