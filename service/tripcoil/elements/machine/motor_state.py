"""Whether a motor is stopped, starting or running, from its current alone.

| From     | When                                       | To                         |
|----------|--------------------------------------------|----------------------------|
| unknown  | the first valid pass, by the current       | any; no start is counted   |
| stopped  | current for a cycle and a quarter          | starting; one more start   |
| starting | under 1.25 of rated for half a second      | running                    |
| any      | no current for a quarter of a second       | stopped                    |
| any      | no valid samples for a tenth of a second   | unknown                    |
"""

from typing import Literal

from pydantic import Field

from tripcoil.elements.base import ElementSettings
from tripcoil.elements.plant import Plant
from tripcoil.elements.timing import DefiniteTimer
from tripcoil.elements.voltage.bus_frequency import LONGEST_GAP_S
from tripcoil.elements.voltage.stage_timer import TRANSIENT_WINDOWS
from tripcoil.measurement.measurements import Measurements, current_input
from tripcoil.measurement.phasors import ThreePhase
from tripcoil.model import Name

STOPPED, STARTING = 0.08, 1.25
"""Of rated current. Even an unloaded motor draws more than the first."""
MID_START = 2.0
"""Of rated current. A motor first seen above this is starting, and below it overloaded."""
STOP_S = 0.25
"""Outlasts the open transition of a star-delta or autotransformer starter."""
RUN_S = 0.5
"""Outlasts the first of a soft starter's ramp, and a dip before a change-over."""


class MotorState:
    def __init__(self, currents: ThreePhase, name: str, rated_a: float, window_s: float) -> None:
        self.currents = currents
        self.stopped_a, self.starting_a = STOPPED * rated_a, STARTING * rated_a
        self.state: Literal["unknown", "stopped", "starting", "running"] = "unknown"
        self.starts = 0
        self.start_s = 0.0
        """How long the present or the last start drew starting current."""
        self._input = name
        self._rated_a = rated_a
        self._since_start_s = self._gap_s = 0.0
        self._flowing = DefiniteTimer(TRANSIENT_WINDOWS * window_s)
        self._idle, self._settled = DefiniteTimer(STOP_S), DefiniteTimer(RUN_S)

    def update(self, now: Measurements) -> None:
        if self._input in now.missing:
            self._gap_s += now.elapsed_s
            if self._gap_s > LONGEST_GAP_S:
                self.state = "unknown"
            return
        amperes, elapsed_s = self.currents.largest, now.elapsed_s + self._gap_s
        self._gap_s = 0.0
        if self.state == "unknown":
            if amperes > MID_START * self._rated_a:
                self._begin(0.0)
            else:
                self.state = "running" if amperes > self.stopped_a else "stopped"
                self._flowing.reset()
                self._idle.reset()
        elif self.state == "stopped":
            if self._flowing.expired(amperes > self.stopped_a, elapsed_s):
                self.starts += 1
                self._begin(self._flowing.running_s or 0.0)
        elif self._idle.expired(amperes <= self.stopped_a, elapsed_s):
            self.state = "stopped"
        elif self.state == "starting":
            self._since_start_s += elapsed_s
            if amperes > self.starting_a:
                self.start_s = self._since_start_s
            settled = self._settled.expired(amperes <= self.starting_a, elapsed_s)
            if settled and amperes > self.stopped_a:
                self.state = "running"

    def _begin(self, since_s: float) -> None:
        self.state = "starting"
        self.start_s = self._since_start_s = since_s
        for timer in (self._flowing, self._idle, self._settled):
            timer.reset()


class MotorSettings(ElementSettings):
    """The keys of any element that follows a motor's state."""

    current: Name | None = None
    """The CT set, if not the bay's first."""
    rated_a: float = Field(gt=0, le=1e6)
    """The motor's full-load current."""

    def motor(self, plant: Plant) -> MotorState:
        name = current_input(plant.current_name(self.current))
        currents = plant.currents(self.current)
        return plant.shared(MotorState, currents, name, self.rated_a, plant.window_s)
