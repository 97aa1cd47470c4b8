"""The reaches of a three-zone distance scheme."""

from typing import Annotated, NamedTuple

from tripcoil.study.calculators.inputs import Is, calculator, turns_of
from tripcoil_protocols.errors import InputError

OVERREACH = 1.2
"""Covers the errors of the line data, the instrument transformers and the relay."""


class Reaches(NamedTuple):
    zone1_pct: float
    zone2_pct: float
    zone3_pct: float
    zone1_ohm: float
    zone2_ohm: float
    zone3_ohm: float
    zone1_secondary_ohm: float | None
    zone2_secondary_ohm: float | None
    zone3_secondary_ohm: float | None
    zone2_overlaps_next: bool


@calculator
def zone_reaches(
    *,
    line_ohm: Annotated[float, Is("The protected line's positive-sequence impedance.")],
    shortest_next_ohm: Annotated[float, Is("That of the shortest line beyond the far bus.")],
    longest_next_ohm: Annotated[float | None, Is("That of the longest, if it differs.")] = None,
    infeed_ratio: Annotated[float, Is("Most current in a next line over the relay's.", 1)] = 1,
    zone1_pct: Annotated[float, Is("Of each line.", 10, 95)] = 80,
    ct: Annotated[str | None, Is("Such as 600/1, for secondary ohms.")] = None,
    vt: Annotated[str | None, Is("Such as 132000/110, for secondary ohms.")] = None,
) -> Reaches:
    """Distance zone reaches, in ohms and in per cent of the line.

    Zone 2 covers half of the shortest next line, and at least 120 % of its own. Zone 3 covers
    120 % of its own and the longest next line, as the infeed makes that appear.
    """
    if (ct is None) != (vt is None):
        raise InputError("secondary ohms need both ct and vt")
    if longest_next_ohm and longest_next_ohm < shortest_next_ohm:
        raise InputError("longest_next_ohm is less than shortest_next_ohm")
    first = line_ohm * zone1_pct / 100
    second = max(OVERREACH * line_ohm, line_ohm + shortest_next_ohm / 2)
    third = OVERREACH * (line_ohm + infeed_ratio * (longest_next_ohm or shortest_next_ohm))
    secondary = turns_of(ct) / turns_of(vt) if ct is not None and vt is not None else None
    return Reaches(
        zone1_pct,
        100 * second / line_ohm,
        100 * third / line_ohm,
        first,
        second,
        third,
        secondary and secondary * first,
        secondary and secondary * second,
        secondary and secondary * third,
        second > line_ohm + shortest_next_ohm * zone1_pct / 100,
    )
