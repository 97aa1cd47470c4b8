"""Reads an ordinary meter through a user's register map."""

from collections.abc import Sequence

from tripcoil_protocols.modbus.client import ModbusLink
from tripcoil_protocols.modbus.registers import Table, Value, decode, spans, width


async def read_values(
    link: ModbusLink, unit: int, values: Sequence[Value]
) -> list[tuple[float, list[int]]]:
    """Each value, scaled, beside the raw registers that it came from."""
    words: dict[tuple[Table, int], int] = {}
    for table in sorted({each.table for each in values}):
        wanted = ((each.address, width(each.kind)) for each in values if each.table == table)
        for start, count in spans(wanted):
            found = await link.read(unit, table, start, count)
            words |= {(table, address): word for address, word in enumerate(found, start)}
    readings = []
    for each in values:
        raw = [words[each.table, each.address + n] for n in range(width(each.kind))]
        readings.append((each.scale * decode(raw, each.kind, low_first=each.low_first), raw))
    return readings
