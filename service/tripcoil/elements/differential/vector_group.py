"""A transformer's phase shifts, from its IEC 60076-1 connection symbol."""

import re

from tripcoil.model import SettingError

_LOWER_WINDING = r"(?:yn?|zn?|d|a(?:uto)?n?)(1[01]|\d)"


def clock_numbers(vector_group: str, windings_kv: list[float]) -> list[int]:
    """For each winding as listed, how many times 30° it lags the one of highest voltage."""
    symbol = re.sub(r"[\s,+]", "", vector_group).lower()
    if not re.fullmatch(rf"(?:yn?|zn?|d)(?:{_LOWER_WINDING})+", symbol):
        message = f"{vector_group!r} is no vector group: write it as YNd1, Dyn11 or YNyn0d11"
        raise SettingError(message, "vector_group")
    clocks = [0, *map(int, re.findall(r"\d+", symbol))]
    if len(clocks) != len(windings_kv):
        message = f"{vector_group} has {len(clocks)} windings, and windings_kv {len(windings_kv)}"
        raise SettingError(message, "vector_group")
    by_voltage = sorted(range(len(clocks)), key=lambda n: -windings_kv[n])
    if by_voltage[1:] != sorted(by_voltage[1:]) and len(set(clocks[1:])) > 1:
        message = "list the lower windings by falling voltage, as a vector group does"
        raise SettingError(message, "windings_kv")
    return [clocks[by_voltage.index(n)] for n in range(len(clocks))]
