"""The commissioning report as a page, with the measured points on each characteristic."""

import itertools
from typing import TYPE_CHECKING

from tripcoil import __version__, report
from tripcoil.bench.commissioning.shots import Drawing, Shot
from tripcoil.bench.commissioning.wording import (
    element_label,
    error_text,
    expected_text,
    measured_text,
    range_text,
)
from tripcoil.report import Page, Verdict

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from tripcoil.bench.commissioning.results import Results

HEADINGS = ("Test", ">Expected", ">Allowed", ">Measured", ">Error", "Verdict")
LABELS = {
    "time": ("", "Time (s)"),
    "impedance": ("R (Ω)", "X (Ω)"),
    "bias": ("Restraint (pu)", "Operate (pu)"),
}


def html(results: "Results") -> str:
    made = f"{results.time[:10]} {results.time[11:16]} UTC"
    way = "the running relay, over MQTT" if results.live else "the relay's code, in process"
    page = Page(
        f"Commissioning of {results.station}",
        f"{results.settings} against {way}. Tripcoil {__version__}, {made}.",
    )
    if results.passed:
        page.banner(Verdict("warn" if results.untested else "pass", results.summary))
    else:
        page.banner(Verdict("fail", results.summary))
    if results.failures:
        page.section("Failures")
        rows = ((each.bay, element_label(each), *_row(each)) for each in results.failures)
        page.table(("Bay", "Element", *HEADINGS), rows)
    if results.untested:
        page.section("Untested")
        gaps = ((e.bay, element_label(e), e.name or "", e.reason) for e in results.untested)
        page.table(("Bay", "Element", "Test", "Reason"), gaps)
    for bay, in_bay in itertools.groupby(results.shots, lambda shot: shot.bay):
        page.section(f"Bay {bay}")
        for label, own in itertools.groupby(in_bay, element_label):
            shots = list(own)
            page.subsection(label)
            page.table(HEADINGS, map(_row, shots))
            if drawing := results.drawings.get((bay, shots[0].element, shots[0].group)):
                with report.drawing(6, 4.2 if drawing.plane == "impedance" else 3) as figure:
                    _draw(figure.subplots(), drawing, shots)
                    page.figure(figure, f"{label}: the characteristic as set, and as measured")
    return page.html()


def _row(shot: Shot) -> tuple[object, ...]:
    texts = (each(shot) for each in (expected_text, range_text, measured_text, error_text))
    return shot.name, *texts, Verdict("pass" if shot.passed else "fail")


def _draw(axes: "Axes", drawing: Drawing, shots: list[Shot]) -> None:
    from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

    axes.plot(*zip(*drawing.outline, strict=True), label="As set")
    for passed, marker, colour in ((True, "o", report.COLOURS[2]), (False, "X", report.COLOURS[1])):
        if points := [shot.point for shot in shots if shot.point and shot.passed == passed]:
            label = "Passed" if passed else "Failed"
            axes.plot(*zip(*points, strict=True), marker, color=colour, label=label)
    x_label, y_label = LABELS[drawing.plane]
    axes.set(xlabel=drawing.x_label or x_label, ylabel=y_label)
    if drawing.plane == "time":
        scales = (axes.xaxis, axes.set_xscale), (axes.yaxis, axes.set_yscale)
        columns = zip(*drawing.outline, strict=True)
        for (axis, set_scale), values in zip(scales, columns, strict=True):
            span = max(values) / min(values)
            if span > 5:
                set_scale("log")
                axis.set_major_locator(LogLocator(subs=(1, 2, 5) if span < 500 else (1,)))
                axis.set_major_formatter(StrMethodFormatter("{x:g}"))
                axis.set_minor_formatter(NullFormatter())
            elif span == 1:
                axes.set_ylim(0, 2 * values[0])
    elif drawing.plane == "impedance":
        axes.set_aspect("equal", adjustable="datalim")
        axes.axhline(0, color="grey", linewidth=0.8)
        axes.axvline(0, color="grey", linewidth=0.8)
    axes.grid(which="both")
    axes.legend()
