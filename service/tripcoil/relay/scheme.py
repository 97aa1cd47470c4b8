"""Runs a bay's elements, blocks those in doubt, and turns their stages into signals and events."""

from collections.abc import Callable

from tripcoil.elements.base import IDLE, Demand, ElementSettings, Stage, State
from tripcoil.elements.plant import Plant
from tripcoil.measurement.measurements import NOTHING, Measurements
from tripcoil.measurement.phasors import Phasors
from tripcoil.relay.board import Board, rounded

RIDE_THROUGH_S = 0.1
"""An element stands still this long for invalid samples before it is reset, so that a lost
frame now and then delays a slow stage but cannot keep it from ever tripping."""


def element_signals(name: str, settings: ElementSettings) -> list[str]:
    """The bare name is short for `name.trip`: the element has operated, whatever its action."""
    return [name, *(f"{name}.{part}" for part in ("pickup", "trip", "blocked", *settings.flags))]


class Slot:
    """One element in service."""

    def __init__(self, name: str, settings: ElementSettings, plant: Plant) -> None:
        self.name = name
        self.settings = settings
        self.element = settings.build(plant)
        self.block = plant.condition(settings.block, "block") if settings.block else None
        self.needs = frozenset(plant.needs)
        self.reads = plant.reads
        self.stage = IDLE
        self.blocked = False
        self.blocked_signal = f"{name}.blocked"
        self.missing_s = 0.0


class Scheme:
    def __init__(self, board: Board) -> None:
        self._board = board
        self.slots: list[Slot] = []
        self.tripping: tuple[str, ...] = ()
        self.closing: tuple[str, ...] = ()
        self.barring: tuple[str, ...] = ()
        self.disturbed = False
        """An element that can trip has picked up."""
        self.fault_currents: Phasors | None = None
        self.new_trips: list[str] = []
        self._distrusted = NOTHING

    def configure(
        self, elements: dict[str, ElementSettings], plant: Callable[[], Plant], *, rewired: bool
    ) -> None:
        """An element whose settings stand keeps running. A changed one starts its timers anew."""
        before = {slot.name: slot for slot in self.slots}
        slots = []
        for name, settings in elements.items():
            if not settings.enabled:
                continue
            old = before.get(name)
            if old and old.settings == settings and not rewired:
                slots.append(before.pop(name))
                continue
            slots.append(slot := Slot(name, settings, plant()))
            if old and (old.settings.type, old.settings.action) == (settings.type, settings.action):
                slot.stage, slot.blocked = before.pop(name).stage, old.blocked
                slot.missing_s = old.missing_s
            if old and old.settings.type == settings.type and (state := old.element.save()):
                slot.element.restore(state, 0.0)
        self.slots = sorted(slots, key=lambda slot: slot.settings.rank)
        for slot in before.values():
            self._change(slot, IDLE)
            self._board.set(slot.blocked_signal, False)
        self._summarise()

    def step(self, now: Measurements, trip: Callable[[tuple[str, ...]], None]) -> None:
        """An element that operates calls `trip` at once, ahead of its events and of the others."""
        now.distrusted = self._distrusted
        for slot in self.slots:
            if slot.block or slot.blocked or slot.missing_s or now.missing or now.distrusted:
                stage = self._guarded_step(slot, now)
            else:
                stage = slot.element.step(now)
            if stage is not slot.stage and stage != slot.stage:
                if stage.operate and slot.settings.action == "trip" and not self.tripping:
                    trip((slot.name,))
                self._change(slot, stage)
                self._summarise()
                now.distrusted = self._distrusted

    def save(self) -> dict[str, State]:
        states = ((slot, slot.element.save()) for slot in self.slots)
        return {slot.name: {"type": slot.settings.type, **state} for slot, state in states if state}

    def restore(self, states: dict[str, State], elapsed_s: float) -> None:
        for slot in self.slots:
            if states.get(slot.name, {}).get("type") == slot.settings.type:
                slot.element.restore(states[slot.name], elapsed_s)

    def _guarded_step(self, slot: Slot, now: Measurements) -> Stage:
        missing = not slot.needs.isdisjoint(now.missing)
        slot.missing_s = slot.missing_s + now.elapsed_s if missing else 0.0
        blocked = (
            slot.missing_s > RIDE_THROUGH_S
            or (missing and slot.blocked)
            or not slot.needs.isdisjoint(now.distrusted)
            or (slot.block is not None and slot.block())
        )
        slot.blocked = blocked
        # Logic that counts on the element must know at once that it is standing still.
        self._board.set(slot.blocked_signal, blocked or missing)
        if blocked:
            return slot.element.step_blocked(now)
        return slot.stage if missing else slot.element.step(now)

    def _change(self, slot: Slot, stage: Stage) -> None:
        board, name, action = self._board, slot.name, slot.settings.action
        was, slot.stage = slot.stage, stage
        board.changed = True
        details = {"element": name}
        if phases := stage.phases or was.phases:
            details["phases"] = board.plant_phases(phases).replace("CA", "AC")
        if stage[:2] != was[:2] or stage.flags != was.flags:
            details |= rounded(slot.element.report())
        if board.set(f"{name}.pickup", stage.pickup) and stage.pickup:
            board.event("pickup", **details)
        if board.set(f"{name}.trip", stage.operate):
            board.signals[name] = stage.operate
            self._announce(action, name, stage.operate, details)
        for flag in sorted(stage.flags ^ was.flags):
            board.set(f"{name}.{flag}", flag in stage.flags)
            kind = slot.settings.flags[flag]
            self._announce(kind, f"{name}.{flag}", flag in stage.flags, details | {"flag": flag})
        if was.pickup and not stage.pickup:
            board.event("dropout", **details)

    def _announce(self, kind: str, signal: str, active: bool, details: dict[str, str]) -> None:
        if kind == "alarm":
            self._board.alarm(signal, f"{signal} has operated" if active else None, **details)
        elif kind != "trip":
            self._board.event("state", **details, active=active)
        elif active:
            self._board.event("trip", **details)
            self.new_trips.append(signal)

    def _summarise(self) -> None:
        active = [slot for slot in self.slots if slot.stage is not IDLE]

        def demanding(demand: Demand) -> tuple[str, ...]:
            return tuple(slot.name for slot in active if demand in slot.stage.demands)

        armed = [slot for slot in active if slot.settings.action == "trip"]
        operated = tuple(slot.name for slot in armed if slot.stage.operate)
        self.tripping = tuple(dict.fromkeys(operated + demanding(Demand.TRIP)))
        self.closing = demanding(Demand.CLOSE)
        self.barring = demanding(Demand.BAR_CLOSE)
        self.disturbed = any(slot.stage.pickup for slot in armed)
        self._distrusted = NOTHING.union(*(slot.stage.distrusts for slot in active))
        seeing = (
            slot.element.fault_currents
            for slot in sorted(active, key=lambda slot: not slot.stage.operate)
            if slot.stage.pickup and slot.settings.action != "alarm"
        )
        self.fault_currents = next(filter(None, seeing), None)
