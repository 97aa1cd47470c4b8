"""The bay that the benchmarks run: a feeder with direction, distance and frequency elements."""

import numpy as np

RATE, FRAME, HZ = 4000, 20, 50
CHANNELS = ["IA", "IB", "IC", "IN", "VA", "VB", "VC", "VN"]
OVERCURRENT = {
    "50P": {"type": "overcurrent", "pickup_a": 2000},
    "51P": {"type": "overcurrent", "pickup_a": 500, "curve": "iec-si", "tms": 0.5},
    "51N": {"type": "overcurrent", "quantity": "residual", "pickup_a": 100, "curve": "iec-si"},
    "46": {"type": "overcurrent", "quantity": "negative", "pickup_a": 100, "delay_s": 2},
}
FORWARD = {"type": "overcurrent", "direction": "forward", "delay_s": 0.5}
FULL = OVERCURRENT | {
    "67P": FORWARD | {"pickup_a": 1000},
    "67N": FORWARD | {"pickup_a": 200, "quantity": "residual"},
    "81U": {"type": "underfrequency", "pickup_hz": 48, "delay_s": 0.2},
    "Z2": {"type": "distance", "reach_pct": 120, "delay_s": 0.4},
    "Z3": {"type": "distance", "reach_pct": 200, "delay_s": 0.8},
}


def bay(elements):
    return {
        "voltage_kv": 11,
        "currents": {"main": {"phases": CHANNELS[:3], "ct": "600/1"}},
        "voltages": {"phases": CHANNELS[4:7]},
        "line": {"z1_ohm": [0.4, 1.2], "z0_ohm": [1.2, 3.6], "length_km": 4},
        "elements": elements,
    }


def cycle(faulted, dipped=False):
    """300 A of load, or 5 kA from phase A to earth. A healthy bay sees only that fault's dip."""
    turns = np.exp(-2j * np.pi * np.arange(3) / 3)
    amperes, volts = 300 * np.exp(-0.3j) * turns, 6351 * turns
    if faulted:
        amperes[0] = 5000 * np.exp(-1.2j)
    if faulted or dipped:
        volts[0] = 4000
    phasors = np.array([*amperes, amperes.sum(), *volts, volts.sum()])
    spin = np.exp(2j * np.pi * HZ * np.arange(RATE // HZ) / RATE)
    return (np.sqrt(2) * np.outer(spin, phasors).real).astype("<f4")
