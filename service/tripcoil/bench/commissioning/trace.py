"""What a relay did during one run, as the changes of its signals, read from its events."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from tripcoil.elements.expression import Condition, parse

ANNOUNCED = {"trip": "trip", "alarm": "alarm", "clear": "alarm", "state": "signal"}
"""The `action` that each kind of event stands for."""


class Trace:
    """Times are seconds from the run's first sample."""

    def __init__(self) -> None:
        self.events: list[dict[str, Any]] = []
        """As the relay gives them, each with `t`."""
        self.steps: list[float] = []
        """When each step of the injection began."""
        self._changes: list[tuple[float, str, bool]] = []
        self._on: set[str] = set()
        self._tripping: set[str] = set()

    def on_at(self, signal: str, since: float = 0.0) -> float | None:
        """When the signal first turned on, at or after `since`."""
        return next(self._turns(signal, True, since), None)

    def off_at(self, signal: str, since: float = 0.0) -> float | None:
        """When the signal first turned off, at or after `since`."""
        return next(self._turns(signal, False, since), None)

    def was_on(self, signal: str, since: float = 0.0) -> bool:
        """At any time from `since`."""
        return signal in self._on or self.off_at(signal, since) is not None

    def _turns(self, signal: str, value: bool, since: float) -> Iterator[float]:
        return (t for t, name, to in self._changes if name == signal and to == value and t >= since)


class Observer(Trace):
    """A trace in the making."""

    def add(self, event: dict[str, Any]) -> None:
        self.events.append(event)
        t, kind, element = event["t"], event["kind"], event.get("element", "")
        active = event.get("active", kind not in ("clear", "dropout"))
        if kind in ("pickup", "dropout"):
            self._set(t, f"{element}.pickup", active)
            # The end of a trip has no event of its own.
            if not active and element in self._tripping:
                self._operate(t, element, "trip", False)
        elif element and "flag" in event:
            self._set(t, f"{element}.{event['flag']}", active)
        elif element and kind in ANNOUNCED:
            self._operate(t, element, ANNOUNCED[kind], active)
        elif kind == "input":
            self._set(t, event["input"], active)
        elif kind == "output":
            self._set(t, f"bay.{event['output']}", active)
        elif kind == "breaker":
            self._set(t, "bay.close", False)
            # The position before the first change is not announced.
            self._on.add("breaker.open" if event["position"] == "closed" else "breaker.closed")
            for position in ("closed", "open"):
                self._set(t, f"breaker.{position}", event["position"] == position)
        elif kind == "close":
            self._set(t, "bay.close", True)

    def restarted(self) -> None:
        """A new relay says again whatever still holds."""
        self._on.clear()
        self._tripping.clear()

    def spells(self, expression: str, assumed: Mapping[str, bool]) -> Iterator[tuple[float, float]]:
        """From when to when an expression was true. `assumed` serves until a signal is heard of."""
        values = dict(assumed)
        holds = reading(expression, values)
        since = 0.0 if holds() else None
        for n, (t, name, value) in enumerate(self._changes, 1):
            values[name] = value
            if n < len(self._changes) and self._changes[n][0] == t:
                continue
            if since is None and holds():
                since = t
            elif since is not None and not holds():
                yield since, t
                since = None
        if since is not None:
            yield since, math.inf

    def _operate(self, t: float, element: str, action: str, active: bool) -> None:
        for signal in (element, f"{element}.trip", operated(element, action)):
            self._set(t, signal, active)
        if action == "trip":
            (self._tripping.add if active else self._tripping.discard)(element)
            self._set(t, "bay.trip", bool(self._tripping))

    def _set(self, t: float, signal: str, value: bool) -> None:
        if value != (signal in self._on):
            (self._on.add if value else self._on.discard)(signal)
            self._changes.append((t, signal, value))


def reading(expression: str, values: Mapping[str, bool]) -> Condition:
    """On the values as they stand when it is called. A signal that is not among them is off."""
    return parse(expression, lambda name: lambda: values.get(name, False))


def operated(element: str, action: str) -> str:
    """A signal that tells a trip from an alarm, so that a wrong `action` is found."""
    return f"{element} as {action}"
