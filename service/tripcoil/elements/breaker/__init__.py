"""Elements that watch or work the breaker."""

from tripcoil.elements.breaker.failure import BreakerFailureSettings
from tripcoil.elements.breaker.lockout import LockoutSettings
from tripcoil.elements.breaker.recloser import RecloserSettings
from tripcoil.elements.breaker.synchronism import SynchronismCheckSettings
from tripcoil.elements.breaker.trip_circuit import TripCircuitSettings
from tripcoil.elements.breaker.wear import BreakerWearSettings

TYPES = (
    BreakerFailureSettings,
    RecloserSettings,
    SynchronismCheckSettings,
    LockoutSettings,
    TripCircuitSettings,
    BreakerWearSettings,
)
