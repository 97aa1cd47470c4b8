"""The sums that go with a setting study. The names in `__all__` are the public API.

Each takes keywords that end in their units, returns a named tuple, and raises InputError for a
value that is out of range.
"""

from tripcoil.study.calculators.breakers import breaker_rating, restriking_voltage
from tripcoil.study.calculators.ct import (
    balancing_resistor,
    ct_core,
    ct_error,
    ct_knee_point,
    earth_fault_setting,
    high_impedance,
    plug_multiple,
)
from tripcoil.study.calculators.distance import zone_reaches
from tripcoil.study.calculators.earthing import earthing_resistor, petersen_coil, stator_coverage

__all__ = [
    "balancing_resistor",
    "breaker_rating",
    "ct_core",
    "ct_error",
    "ct_knee_point",
    "earth_fault_setting",
    "earthing_resistor",
    "high_impedance",
    "petersen_coil",
    "plug_multiple",
    "restriking_voltage",
    "stator_coverage",
    "zone_reaches",
]
