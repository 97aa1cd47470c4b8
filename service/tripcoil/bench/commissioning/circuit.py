"""A bay in one settings group: its healthy state, and how each of its signals is brought about."""

import itertools
import math
from collections.abc import Callable

from tripcoil.bench.commissioning.injection import Relay, UntestableError
from tripcoil.bench.commissioning.shots import Cause, Spell
from tripcoil.bench.commissioning.states import NOTHING, VOLTAGES, State, Three, Waves, sequences
from tripcoil.bench.commissioning.trace import reading
from tripcoil.elements.expression import signals_in

LOAD = 0.3
"""Of the CT's rating: the load, where a test needs one."""
MOST_CHANGES, MOST_TRIED = 6, 5000
"""Bound the search for signals that settle an expression."""


class Circuit:
    def __init__(
        self, relay: Relay, group: int, cause_of: Callable[["Circuit", str, str], Cause]
    ) -> None:
        """`cause_of` gives what brings about a part of an element's signal."""
        self.relay, self.group = relay, group
        self.bay = bay = relay.terminals.bay
        self.source = relay.terminals.source
        self.nominal_hz = relay.terminals.nominal_hz
        self.elements = bay.elements_in(group)
        self.phase_v = bay.phase_voltage_v
        self.tick_s = 1 / (self.source.rate_hz if self.source.meter else self.nominal_hz)
        """A cycle, or a meter's poll: the time in which a measurement is renewed."""
        self.debounce_s = max((each.debounce_s for each in bay.inputs.values()), default=0.0)
        self._cause_of = cause_of
        self._sought: set[str] = set()
        self.rest = self.voltages(sequences(self.phase_v)) if bay.voltages else NOTHING
        """Nominal voltage, no current, the breaker closed, and the group in force."""
        self.has_contacts = bool(bay.breaker and (bay.breaker.closed or bay.breaker.open))

    def settle(self) -> None:
        """Raises UntestableError if the group cannot be put in force."""
        healthy = [getattr(each, "healthy", "") for each in self.elements.values()]
        for expression in filter(None, [self._position("closed"), *healthy]):
            try:
                self.rest |= self.arrange(expression, plain=True).state
            except UntestableError:
                continue  # The tests that need it will say so.
        conditions = self.bay.group_when
        rivals = itertools.takewhile(lambda group: group != self.group, conditions)
        wanted = [f"not ({conditions[group]})" for group in rivals]
        if self.group != 1 and self.relay.is_live:
            if self.group not in conditions:
                raise UntestableError("test frames cannot switch to a group without group_when")
            wanted.append(f"({conditions[self.group]})")
        elif self.group != 1 and self.group in conditions:
            # Where its condition cannot be arranged, the group is in force by command.
            either = " and ".join([*wanted, f"({conditions[self.group]})"])
            wanted = [either] if self.can_arrange(either) else wanted
        self.rest |= self.arrange(" and ".join(wanted) or "true", plain=True).state

    def currents(self, name: str | None, phases: Three) -> State:
        """`phases` are in their order of rotation."""
        return State({("current", name or self.first_set): self._leads(phases)})

    def voltages(self, phases: Three) -> State:
        return State({VOLTAGES: self._leads(phases)})

    @property
    def first_set(self) -> str:
        if not self.bay.currents:
            raise UntestableError("the bay has no currents")
        return next(iter(self.bay.currents))

    @property
    def load_a(self) -> float:
        """Enough for the breaker to count as live, and no more than a motor's rating."""
        breaker, motors = self.bay.breaker, ("motor_start", "stall", "start_limit")
        rated_a = self.bay.ratings_a((breaker and breaker.current) or self.first_set)[0]
        found = (getattr(e, "rated_a", 0) for e in self.elements.values() if e.type in motors)
        live_a = 1.2 * rated_a * (breaker.live_pct if breaker else 4) / 100
        return max(min(LOAD * rated_a, min(found, default=math.inf)), live_a)

    def load(self, amperes: float | None = None) -> State:
        name = self.bay.breaker.current if self.bay.breaker else None
        return self.currents(name, sequences(self.load_a if amperes is None else amperes))

    def supplying(self, phases: Three) -> State:
        """Voltages, with the currents that a resistive load draws: so they are no blown fuse."""
        drawn = self.voltages(phases)
        for name, each in list(self.bay.currents.items())[:1]:
            siemens = self.load_a / self.phase_v if each.phases or each.sum else 0.0
            a, b, c = (siemens * (volts - sum(phases) / 3) for volts in phases)
            drawn |= self.currents(name, (a, b, c))
        return drawn

    def closed(self) -> State:
        """The breaker closed: by its contacts, or else by a load."""
        return self.arrange(self._position("closed")).state if self.has_contacts else self.load()

    def opened(self) -> State:
        dead = State({("current", name): {} for name in self.bay.currents})
        return dead | self.arrange(self._position("open") or "true", plain=True).state

    def assumed(self, state: State) -> dict[str, bool]:
        """The signals that follow from a state by itself."""
        live = any(kind == "current" and waves for (kind, _), waves in state.ports.items())
        values = {**state.inputs, "breaker.live": live}
        for position, by_current in (("closed", live), ("open", not live)):
            contacts = self._position(position)
            values[f"breaker.{position}"] = reading(contacts, values)() if contacts else by_current
        return values

    def can_arrange(self, expression: str) -> bool:
        try:
            self.arrange(expression, plain=True)
        except UntestableError:
            return False
        return True

    def can_switch(self, expression: str) -> bool:
        """It reads only binary inputs, and the bench can make it true."""
        wired = all(name in self.bay.inputs or "/" in name for name in signals_in(expression))
        return wired and self.can_arrange(expression)

    def arrange(self, expression: str, *, plain: bool = False, given: State = NOTHING) -> Cause:
        """The fewest changes from rest that make it true. If `plain`, of binary inputs alone."""
        values, reason = self.assumed(self.rest | given), f"nothing makes {expression!r} true"
        names = list(dict.fromkeys(signals_in(expression)))
        sets = (itertools.combinations(names, size) for size in range(MOST_CHANGES + 1))
        for changed in itertools.islice(itertools.chain(*sets), MOST_TRIED):
            changes = {name: not values.get(name, False) for name in changed}
            if not reading(expression, values | changes)():
                continue
            cause = Cause()
            try:
                for name, value in changes.items():
                    cause = cause.beside(self._change(name, value, plain))
            except UntestableError as error:
                reason = str(error)
            else:
                return cause
        raise UntestableError(reason)

    def _change(self, signal: str, value: bool, plain: bool) -> Cause:
        name, _, part = signal.partition(".")
        if signal in self.bay.inputs or "/" in signal:
            if not self.relay.can_drive(signal):
                raise UntestableError(f"{signal} does not come in the test frames")
            return Cause(State(inputs={signal: value}), self.debounce_s + self.tick_s)
        if plain or signal in self._sought:
            raise UntestableError(f"the bench cannot hold {signal} {'on' if value else 'off'}")
        self._sought.add(signal)
        try:
            if name == "breaker":
                opening = value == (part == "open")
                state = self.opened() if opening else self.closed() | self.load()
                return Cause(state, self.debounce_s + 3 * self.tick_s)
            if signal == "bay.trip":
                tripping = [n for n, e in self.elements.items() if e.action == "trip"]
                return self._quickest(tripping)
            if name in self.elements and self.elements[name].enabled:
                return self._cause_of(self, name, part)
        finally:
            self._sought.remove(signal)
        raise UntestableError(f"the bench cannot turn {signal} on")

    def _quickest(self, names: list[str]) -> Cause:
        causes = []
        for name in names:
            try:
                causes.append(self._change(name, True, False))
            except UntestableError:
                continue
        if not causes:
            raise UntestableError("the bench can make no element trip")
        return min(causes, key=lambda each: each.seconds + _length_s(each.prelude))

    def _position(self, position: str) -> str:
        """The expression on the auxiliary contacts, if there are any."""
        contacts = {key: getattr(self.bay.breaker, key, None) for key in ("closed", "open")}
        return " and ".join(
            f"({each})" if key == position else f"not ({each})"
            for key, each in contacts.items()
            if each
        )

    def _leads(self, phases: Three) -> Waves:
        order = self.bay.rotation.upper()
        return {(lead, 1): phasor for lead, phasor in zip(order, phases, strict=True)}


def _length_s(prelude: tuple[Spell, ...]) -> float:
    return sum(each.seconds for each in prelude)
