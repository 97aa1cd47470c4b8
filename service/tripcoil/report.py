"""Reports: a self-contained HTML page, and CSV that is safe to open in a spreadsheet.

Whatever is passed in is text. Only this module writes markup, and it escapes all that it is given.
"""

import base64
import contextlib
import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#b8860b", "#56b4e9", "#000000", "#7f7f7f")
"""Told apart by colour-blind readers too."""
_MARKS = {"pass": "✓", "fail": "✗", "warn": "!"}
_STYLE = """
:root { color-scheme: light dark; --ink: #1b1f24; --dim: #59636e; --paper: #fff; --band: #f4f6f8;
  --rule: #d5dae0; --pass: #116329; --fail: #b3261e; --warn: #7d4e00; }
@media screen and (prefers-color-scheme: dark) {
  :root { --ink: #e6e9ed; --dim: #9ba6b2; --paper: #14181d; --band: #1d232a; --rule: #39424d;
    --pass: #6fdd8b; --fail: #ff8f87; --warn: #f0c05a; }
  figure img { filter: invert(0.9) hue-rotate(180deg); }
}
body { font: 15px/1.5 system-ui, sans-serif; color: var(--ink); background: var(--paper);
  max-width: 76rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word; }
h1 { font-size: 1.7rem; margin: 0; }
h2 { font-size: 1.2rem; margin: 2.2rem 0 0.6rem; border-bottom: 1px solid var(--rule); }
h3 { font-size: 1rem; margin: 1.4rem 0 0.4rem; }
header p, figcaption { color: var(--dim); margin: 0.2rem 0; }
.scroll { overflow-x: auto; margin: 0.6rem 0; }
table { border-collapse: collapse; font-size: 0.9rem; font-variant-numeric: tabular-nums; }
th, td { padding: 0.25rem 0.55rem; text-align: left; vertical-align: top; }
thead th { border-bottom: 2px solid var(--rule); vertical-align: bottom; }
tbody tr:nth-child(even) { background: var(--band); }
.right { text-align: right; }
td.right, td .verdict { white-space: nowrap; }
.verdict { font-weight: 600; }
.pass { color: var(--pass); } .fail { color: var(--fail); } .warn { color: var(--warn); }
.banner { border-left: 5px solid; background: var(--band); padding: 0.6rem 1rem; margin: 1rem 0; }
figure { margin: 1rem 0; } figure img { max-width: 100%; height: auto; }
@media print {
  body { font-size: 10pt; margin: 0; max-width: none; }
  .scroll { overflow: visible; } th, td { padding: 0.15rem 0.35rem; }
  figure, tr { break-inside: avoid; } h2, h3 { break-after: avoid; }
}
"""


@dataclass(frozen=True)
class Verdict:
    """A cell or a banner that is marked by a sign and a word as well as by colour."""

    kind: Literal["pass", "fail", "warn"]
    text: str = ""
    """By default, the kind."""

    def __str__(self) -> str:
        return self.text or self.kind


class Page:
    """Add the parts in their order, then take `html()`."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        self._title = title
        self._parts = [f"<header><h1>{_html(title)}</h1><p>{_html(subtitle)}</p></header>"]

    def section(self, heading: str) -> None:
        self._parts.append(f"<h2>{_html(heading)}</h2>")

    def subsection(self, heading: str) -> None:
        self._parts.append(f"<h3>{_html(heading)}</h3>")

    def paragraph(self, text: str) -> None:
        self._parts.append(f"<p>{_html(text)}</p>")

    def banner(self, verdict: Verdict) -> None:
        self._parts.append(f'<p class="banner {verdict.kind}">{_html(verdict)}</p>')

    def bullets(self, items: Iterable[object]) -> None:
        self._parts.append(f"<ul>{''.join(f'<li>{_html(item)}</li>' for item in items)}</ul>")

    def table(self, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """A heading that starts with > aligns its column to the right. None is an empty cell."""
        aligns = [' class="right"' if heading[:1] == ">" else "" for heading in headings]

        def row(tag: str, cells: Sequence[object]) -> str:
            pairs = zip(aligns, cells, strict=True)
            return f"<tr>{''.join(f'<{tag}{a}>{_html(cell)}</{tag}>' for a, cell in pairs)}</tr>\n"

        head = row("th", [heading.removeprefix(">") for heading in headings])
        body = "".join(row("td", cells) for cells in rows)
        table = f"<table><thead>{head}</thead><tbody>{body}</tbody></table>"
        self._parts.append(f'<div class="scroll">{table}</div>')

    def figure(self, figure: "Figure", caption: str) -> None:
        """As an image, so that no two figures share identifiers and none can hold a script."""
        source = f"data:image/svg+xml;base64,{base64.b64encode(svg(figure)).decode()}"
        text = _html(caption)
        self._parts.append(
            f'<figure><img src="{source}" alt="{text}"><figcaption>{text}</figcaption></figure>'
        )

    def html(self) -> str:
        policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
        head = [
            '<!DOCTYPE html>\n<html lang="en-GB"><head><meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{_html(self._title)}</title><style>{_STYLE}</style></head><body>",
        ]
        return "\n".join([*head, *self._parts, "</body></html>\n"])


def _html(value: object) -> str:
    if isinstance(value, Verdict):
        return f'<span class="verdict {value.kind}">{_MARKS[value.kind]} {_html(str(value))}</span>'
    return "" if value is None else escape(str(value))


@contextlib.contextmanager
def drawing(width_in: float = 8, height_in: float = 5.5) -> Iterator["Figure"]:
    """A figure in the reports' style. Text that is put on it inside the block is never mathtext."""
    import matplotlib
    from cycler import cycler
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogFormatter, NullFormatter

    with matplotlib.rc_context():
        matplotlib.rcParams["text.parse_math"] = False
        matplotlib.rcParams["font.size"] = 9
        matplotlib.rcParams["axes.prop_cycle"] = cycler(color=COLOURS)
        matplotlib.rcParams["grid.color"] = "#dde1e6"
        matplotlib.rcParams["grid.linewidth"] = 0.6
        figure = Figure(figsize=(width_in, height_in), layout="constrained")
        yield figure
        # A logarithmic axis labels itself in mathtext, which would now be shown raw.
        for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
            if isinstance(axis.get_major_formatter(), LogFormatter):
                axis.set_major_formatter("{x:,.10g}")
            if isinstance(axis.get_minor_formatter(), LogFormatter):
                axis.set_minor_formatter(NullFormatter())


def svg(figure: "Figure") -> bytes:
    """The same bytes for the same figure."""
    import matplotlib

    image = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "tripcoil"}):
        figure.savefig(image, format="svg", metadata={"Date": None, "Creator": None})
    return image.getvalue()


def csv_bytes(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """UTF-8 with the mark that spreadsheets look for. Pass numbers as numbers, not as text."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_inert(heading.removeprefix(">")) for heading in headings)
    writer.writerows([_inert(cell) for cell in row] for row in rows)
    return text.getvalue().encode("utf-8-sig")


def _inert(cell: object) -> object:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    if cell is None or isinstance(cell, int | float):
        return cell
    text = str(cell)
    risky = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r", "\n"))
    return f"'{text}" if risky else text
