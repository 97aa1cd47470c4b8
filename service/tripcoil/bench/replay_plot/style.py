"""Colours and lettering. The colours stay apart for colour-blind readers."""

from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes

INK, FAINT, TRIP, PICKUP, STATE = "#222222", "#b8b8b8", "#b2182b", "#f2c063", "#5a8fbd"
SERIES = ("#d55e00", "#009e73", "#0072b2", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
_BY_NAME = {"A": 0, "B": 1, "C": 2, "AG": 0, "BG": 1, "CG": 2, "AB": 3, "BC": 4, "CA": 5, "N": 6}

SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "svg.fonttype": "none",
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#ebebeb",
    "lines.linewidth": 1.0,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "legend.handlelength": 1.4,
}


def colour(name: str, position: int) -> str:
    """A phase or loop has the same colour everywhere."""
    return SERIES[_BY_NAME.get(name, position) % len(SERIES)]


def legend(axes: Axes, handles: Sequence[Artist] | None = None) -> None:
    """Beside the axes, where it hides nothing."""
    if handles := handles or [each for each in axes.lines if each.get_gid()]:
        labels = [each.get_gid() or "" for each in handles]
        axes.legend(handles, labels, loc="upper left", bbox_to_anchor=(1, 1), borderaxespad=0.2)
