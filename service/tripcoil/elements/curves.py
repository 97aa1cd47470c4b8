"""Time-current curves: the one definition that the relay and its tools share."""

import bisect
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

CurveName = Literal[
    "iec-si", "iec-vi", "iec-ei", "iec-lti",
    "ieee-mi", "ieee-vi", "ieee-ei",
    "us-co8", "us-co2", "us-co2-td",
    "sel-u1", "sel-u2", "sel-u3", "sel-u4", "sel-u5",
]  # fmt: skip


@dataclass(frozen=True)
class FormulaCurve:
    """t = TMS · (k / (M^α − 1) + c), and a disc resets in TMS · tr / (1 − M²)."""

    k: float
    alpha: float
    c: float = 0.0
    reset_s: float | None = None

    def time_s(self, multiple: float) -> float:
        """At a TMS of 1."""
        excess = math.pow(multiple, self.alpha) - 1
        return self.k / excess + self.c if excess > 0 else math.inf


class PointCurve:
    """Straight lines between points on log-log paper, and flat beyond the first and the last."""

    reset_s: float | None = None

    def __init__(self, points: Sequence[tuple[float, float]]) -> None:
        self._points = points

    def time_s(self, multiple: float) -> float:
        if multiple <= 1:
            return math.inf
        after = bisect.bisect(self._points, multiple, key=lambda point: point[0])
        if after in (0, len(self._points)):
            return self._points[max(after - 1, 0)][1]
        (m0, t0), (m1, t1) = self._points[after - 1 : after + 1]
        return t0 * math.pow(t1 / t0, math.log(multiple / m0) / math.log(m1 / m0))


Curve = FormulaCurve | PointCurve

CURVES: dict[str, FormulaCurve] = {
    "iec-si": FormulaCurve(0.14, 0.02),
    "iec-vi": FormulaCurve(13.5, 1),
    "iec-ei": FormulaCurve(80, 2),
    "iec-lti": FormulaCurve(120, 1),
    "ieee-mi": FormulaCurve(0.0515, 0.02, 0.114, 4.85),
    "ieee-vi": FormulaCurve(19.61, 2, 0.491, 21.6),
    "ieee-ei": FormulaCurve(28.2, 2, 0.1217, 29.1),
    "us-co8": FormulaCurve(5.95, 2, 0.18, 5.95),
    # CO2 is printed at three scales, each a seventh of the one before: these two, and sel-u5.
    "us-co2": FormulaCurve(0.16758, 0.02, 0.11858),
    "us-co2-td": FormulaCurve(0.02394, 0.02, 0.01694),
    "sel-u1": FormulaCurve(0.0104, 0.02, 0.0226, 1.08),
    "sel-u2": FormulaCurve(5.95, 2, 0.18, 5.95),
    "sel-u3": FormulaCurve(3.88, 2, 0.0963, 3.88),
    "sel-u4": FormulaCurve(5.67, 2, 0.0352, 5.67),
    "sel-u5": FormulaCurve(0.00342, 0.02, 0.00262, 0.323),
}


def _check_points(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    for (x0, t0), (x1, t1) in itertools.pairwise(points):
        if x1 <= x0 or t1 > t0:
            raise ValueError(
                f"[{x1:g}, {t1:g}] follows [{x0:g}, {t0:g}]: "
                "from point to point the current must rise, and the time must not"
            )
    return points


Points = Annotated[
    list[tuple[Annotated[float, Field(ge=1)], Annotated[float, Field(gt=0)]]],
    Field(min_length=2, max_length=100),
    AfterValidator(_check_points),
]
