"""VT supervision: ANSI 60, for blown fuses and a tripped miniature circuit breaker."""

from typing import Literal

from tripcoil.elements.base import (
    IDLE,
    Action,
    Element,
    ElementSettings,
    Rank,
    Report,
    Stage,
    phase_letters,
)
from tripcoil.elements.expression import Expression
from tripcoil.elements.plant import Plant
from tripcoil.elements.supervision.voltage_watch import RECOVERY_S, SOUND_POSITIVE, watch_voltage
from tripcoil.elements.timing import DropoffTimer
from tripcoil.measurement.measurements import RESIDUAL_VOLTAGE, VOLTAGE, Measurements
from tripcoil.model import Name

VOLTAGES = frozenset({VOLTAGE, RESIDUAL_VOLTAGE})


class VtSupervisionSettings(ElementSettings):
    """VT fuse failure (60): blocks every element that needs the voltage."""

    rank = Rank.SUPERVISION

    type: Literal["vt_supervision"]
    action: Action = "alarm"
    """On operating: raise an alarm, only set its signal, or trip the bay."""
    current: Name | None = None
    """The CT set that shows whether a change of voltage is real, if not the bay's first."""
    mcb_open: Expression | None = None
    """True while the VTs' miniature circuit breaker is open."""

    def build(self, plant: Plant) -> Element:
        return VtSupervision(self, plant)


class VtSupervision(Element):
    def __init__(self, settings: VtSupervisionSettings, plant: Plant) -> None:
        # The MCB's contact must still count while the samples are invalid.
        self._watch = watch_voltage(plant, settings.current, vital=False)
        self._voltages = plant.voltages(vital=False)
        self._mcb_open = plant.condition(settings.mcb_open, "mcb_open")
        self._refilling = DropoffTimer(RECOVERY_S)
        self._phases = ""

    def step(self, now: Measurements) -> Stage:
        watch = self._watch
        if self._refilling.held(self._mcb_open(), now.elapsed_s):
            return Stage(True, True, "ABC", distrusts=VOLTAGES)
        if watch.failed:
            least_v = SOUND_POSITIVE * self._voltages.rated
            low = (each < least_v for each in self._voltages.magnitudes)
            self._phases = self._phases or phase_letters(low)
            return Stage(True, True, self._phases, distrusts=VOLTAGES)
        self._phases = ""
        return Stage(distrusts=VOLTAGES) if watch.doubted and watch.loaded else IDLE

    def reset(self) -> None:
        self._refilling.reset()

    def report(self) -> Report:
        voltages = self._voltages
        return {"positive_v": abs(voltages.positive), "negative_v": abs(voltages.negative)}
