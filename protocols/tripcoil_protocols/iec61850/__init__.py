"""IEC 61850 Sampled Values and GOOSE: the adapter round open61850, which is an optional extra.

This module is safe to import without the extra. Ask `missing_extra` before importing the others.
"""

import importlib.util

SV_ETHERTYPE, GOOSE_ETHERTYPE = 0x88BA, 0x88B8
SIMULATED = 0x8000
"""In the header's first reserved word."""
RATES_HZ = (4000, 4800, 5760, 12800, 14400, 15360)
"""Those of 9-2LE and IEC 61869-9 for alternating current."""
LE_CHANNELS = ("IA", "IB", "IC", "IN", "VA", "VB", "VC", "VN")
LE_CURRENTS = 4
AMPERES_A_COUNT, VOLTS_A_COUNT = 0.001, 0.01


def steps(channels: int, currents: int) -> tuple[float, ...]:
    """The value of one count in each channel of a data set, whose currents come first."""
    return (AMPERES_A_COUNT,) * currents + (VOLTS_A_COUNT,) * (channels - currents)


def missing_extra() -> str | None:
    if importlib.util.find_spec("open61850"):
        return None
    return "needs the IEC 61850 extra: pip install 'tripcoil[iec61850]'"
