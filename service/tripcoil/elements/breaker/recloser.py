"""Automatic reclosing: ANSI 79. Its state table is in `reclosing_sequence`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tripcoil.elements.base import Demand, Element, ElementSettings, Rank, Report, Stage, State
from tripcoil.elements.breaker.reclosing_sequence import OUT_OF_ACTION, OVERDUE, TABLE, On, Step
from tripcoil.elements.expression import Condition, Expression
from tripcoil.elements.logic.certainty import certainly
from tripcoil.elements.plant import Plant
from tripcoil.elements.timing import DefiniteTimer
from tripcoil.measurement.measurements import Measurements, current_input
from tripcoil.model import SettingError

DeadTime = Annotated[float, Field(ge=0.1, le=600)]
CLOSE = frozenset({Demand.CLOSE})


class RecloserSettings(ElementSettings):
    """Automatic reclosing, with several shots and fuse saving (ANSI 79)."""

    rank = Rank.SCHEME
    flags = {"ready": "state", "fast": "state", "lockout": "alarm"}

    type: Literal["recloser"]
    action: Literal["alarm", "signal"] = "signal"
    """It never trips. Its own signal is true while a sequence is in progress."""
    start: Expression
    """The trips to reclose after, such as `50P or 51P or 51N`. Any other trip locks it out."""
    dead_s: list[DeadTime] = Field(min_length=1, max_length=5)
    """The dead time of each shot, from when the breaker is open and `start` has fallen."""
    reclaim_s: float = Field(15, ge=0.2, le=3600)
    """A trip within this time of closing is the same fault. Must exceed the slowest trip."""
    fast_trips: int = Field(0, ge=0, le=5)
    """Fuse saving: its `fast` signal is true for this many trips of a sequence."""
    permit: Expression | None = None
    """Reclosing waits for this, as well as for the breaker's `close_permit`."""
    wait_s: float = Field(5, ge=0.05, le=3600)
    """The longest wait for the protection to drop off, or for the permits."""
    breaker_s: float = Field(0.5, ge=0.05, le=10)
    """The longest wait for the breaker to open or to close."""
    lockout: Expression | None = None
    """Locks it out at once, such as `50BF or buchholz`."""

    @model_validator(mode="after")
    def _last_trip_is_slow(self) -> Self:
        if self.fast_trips > len(self.dead_s):
            message = "exceeds the shots, so that no fuse would ever be given time to blow"
            raise SettingError(message, "fast_trips")
        return self

    def build(self, plant: Plant) -> Element:
        return Recloser(self, plant)


class Recloser(Element):
    def __init__(self, settings: RecloserSettings, plant: Plant) -> None:
        self._settings = settings
        plant.currents(None, vital=False)
        currents, now = current_input(plant.current_name(None)), plant.now
        start = plant.condition(settings.start, "start")
        self._permit = certainly(plant, settings.permit or "true", "permit")
        self._tripped = plant.condition("bay.trip")
        self._happened: dict[On, Condition] = {
            On.OPERATOR: plant.condition("bay.manual_open or bay.manual_close"),
            On.BARRED: plant.condition(settings.lockout, "lockout"),
            On.GAP: lambda: currents in now.missing,
            On.START: start,
            On.LAST_START: lambda: self._shots == len(settings.dead_s) and start(),
            On.OTHER_TRIP: lambda: self._tripped() and not self._was_tripped,
            On.STILL_TRIPPED: self._tripped,
            On.RESET: lambda: not start(),
            On.OPEN: plant.condition("breaker.open"),
            On.CLOSED: plant.condition("breaker.closed"),
            On.PULSE: plant.condition("bay.close and not bay.manual_close"),
            On.TIME: lambda: self._time_is_up,
        }
        self._was_tripped = self._time_is_up = False
        self.reset()

    def step(self, now: Measurements) -> Stage:
        if self._step is not Step.READY:
            timing = self._step not in OUT_OF_ACTION or self._is_closed_and_quiet()
            self._time_is_up = self._timer.expired(timing, now.elapsed_s)
        for happened, event, target in self._rows:
            if happened():
                self._enter(
                    target, OVERDUE.get(self._step, "") if event is On.TIME else event.value
                )
                break
        self._was_tripped = self._tripped()
        if self._step is Step.PERMITTING and self._may_close():
            return self._stage._replace(demands=CLOSE)
        return self._stage

    def reset(self) -> None:
        self._enter(Step.WAITING)

    def acknowledge(self) -> None:
        if self._step is Step.LOCKOUT:
            self._enter(Step.WAITING)

    def report(self) -> Report:
        report: Report = {"state": self._step.value, "shots": self._shots}
        return report | {"reason": self._reason} if self._step is Step.LOCKOUT else report

    def save(self) -> State:
        return {"step": self._step.value, "reason": self._reason}

    def restore(self, state: State, elapsed_s: float) -> None:
        if state["step"] == Step.LOCKOUT:
            self._enter(Step.LOCKOUT, state["reason"])
        elif state["step"] not in (Step.WAITING, Step.READY, Step.RECLAIMING):
            self._enter(Step.LOCKOUT, "a restart or a change of settings broke the sequence")

    def _is_closed_and_quiet(self) -> bool:
        disturbances = (On.START, On.STILL_TRIPPED, On.BARRED, On.OPERATOR)
        return self._happened[On.CLOSED]() and not any(self._happened[on]() for on in disturbances)

    def _may_close(self) -> bool:
        return self._happened[On.OPEN]() and not self._happened[On.GAP]() and self._permit()

    def _enter(self, step: Step, reason: str = "") -> None:
        if step in (Step.WAITING, Step.READY):
            self._shots = 0
        elif step is Step.CLOSING:
            self._shots += 1
        self._step, self._reason = step, reason if step is Step.LOCKOUT else ""
        self._rows = [(self._happened[event], event, target) for event, target in TABLE[step]]
        self._timer = DefiniteTimer(self._time_allowed_s())
        self._timer.expired(True, 0.0)
        in_action = step not in OUT_OF_ACTION
        flags = {
            "ready": step is Step.READY,
            "fast": in_action and self._shots < self._settings.fast_trips,
            "lockout": step is Step.LOCKOUT,
        }
        self._stage = Stage(
            operate=in_action and step is not Step.READY,
            flags=frozenset(name for name, on in flags.items() if on),
        )

    def _time_allowed_s(self) -> float:
        match self._step:
            case Step.OPENING | Step.CLOSING:
                return self._settings.breaker_s
            case Step.RESETTING | Step.PERMITTING:
                return self._settings.wait_s
            case Step.DEAD:
                return self._settings.dead_s[self._shots]
            case _:
                return self._settings.reclaim_s
