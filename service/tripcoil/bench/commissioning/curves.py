"""Time-current curves, from IEC 60255-151, IEEE C37.112 and the makers' published constants.

They are written out again here on purpose: a test that shared the relay's table would share its
mistakes.
"""

import math

import numpy as np

from tripcoil.elements.inverse_time import GradedSettings

CONSTANTS = {
    # A, p, B and tr, in t = TMS · (A / (M^p − 1) + B) and reset = TMS · tr / (1 − M²)
    "iec-si": (0.14, 0.02, 0, 0),
    "iec-vi": (13.5, 1, 0, 0),
    "iec-ei": (80, 2, 0, 0),
    "iec-lti": (120, 1, 0, 0),
    "ieee-mi": (0.0515, 0.02, 0.114, 4.85),
    "ieee-vi": (19.61, 2, 0.491, 21.6),
    "ieee-ei": (28.2, 2, 0.1217, 29.1),
    "us-co8": (5.95, 2, 0.18, 5.95),
    "us-co2": (7 * 0.02394, 0.02, 7 * 0.01694, 0),
    "us-co2-td": (0.02394, 0.02, 0.01694, 0),
    "sel-u1": (0.0104, 0.02, 0.0226, 1.08),
    "sel-u2": (5.95, 2, 0.18, 5.95),
    "sel-u3": (3.88, 2, 0.0963, 3.88),
    "sel-u4": (5.67, 2, 0.0352, 5.67),
    "sel-u5": (0.00342, 0.02, 0.00262, 0.323),
}


def operate_s(settings: GradedSettings, multiple: float) -> float:
    multiple, on_curve = min(multiple, settings.flat_above), 0.0
    if settings.points:
        multiples, seconds = np.log(settings.points).T
        on_curve = math.exp(np.interp(math.log(multiple), multiples, seconds))
    elif settings.curve != "definite":
        a, p, b, _ = CONSTANTS[settings.curve]
        on_curve = a / (math.pow(multiple, p) - 1) + b
    return max(settings.tms * on_curve + settings.delay_s, settings.min_time_s)


def disc_return_s(settings: GradedSettings) -> float:
    """From end to end, with no current."""
    return settings.tms * (settings.reset_s or CONSTANTS[settings.curve][3])


def fitting(times: dict[float, float], longest_s: float, least: int = 2) -> list[float]:
    """The test points that take no longer than that; or, with too few, the quickest."""
    found = [point for point, seconds in times.items() if seconds <= longest_s]
    return found if len(found) >= least else sorted(times, key=times.__getitem__)[:least]
