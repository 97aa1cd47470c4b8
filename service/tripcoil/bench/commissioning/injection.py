"""One run of the test set: a relay starts from rest, and is taken through states and ramps."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripcoil.bench.commissioning.states import NOTHING, State
from tripcoil.bench.commissioning.terminals import Terminals
from tripcoil.bench.commissioning.trace import Observer
from tripcoil.relay.bay import Bay
from tripcoil.relay.board import Event

WATCHED_BLOCK_S, BLOCK_S = 0.02, 1.0
"""Samples are made this much at a time: little, while a signal is awaited."""
SWEEP_S = 0.01


class UntestableError(Exception):
    """The bench cannot make this test. The message says why."""


class DisturbedError(UntestableError):
    """The injection did not reach the relay whole, so the run shows nothing."""


class Relay(ABC):
    """One bay, as the test set's leads reach it."""

    is_live = False

    def __init__(self, terminals: Terminals) -> None:
        self.terminals = terminals

    @abstractmethod
    def begin(self, group: int) -> None:
        """Start from rest."""

    @abstractmethod
    def feed(
        self, samples: NDArray[np.float32], index: int, inputs: Mapping[str, bool]
    ) -> list[dict[str, Any]]:
        """Gives the events heard meanwhile, each with `t`."""

    def end(self) -> list[dict[str, Any]]:
        """Gives the events that were still on their way."""
        return []

    def restart_after(self, seconds: float) -> bool:
        """Let time pass with the relay switched off, if that can be done."""
        return False

    def can_drive(self, signal: str) -> bool:
        return True


class RelayInProcess(Relay):
    """Inputs that come from elsewhere, as from a topic or another bay, are set directly."""

    def begin(self, group: int) -> None:
        terminals = self.terminals
        self._bay = Bay(terminals.bay, terminals.nominal_hz, terminals.source)
        self._bay.select_group(group)

    def feed(
        self, samples: NDArray[np.float32], index: int, inputs: Mapping[str, bool]
    ) -> list[dict[str, Any]]:
        for name, each in self._bay.inputs.items():
            each.raw = inputs.get(name, False) != each.settings.inverted
        rate_hz = self.terminals.source.rate_hz
        return [
            {"t": each.index / rate_hz, "kind": each.kind, **each.details}
            for each in self._bay.feed(samples, index, 0)
            if isinstance(each, Event)
        ]

    def restart_after(self, seconds: float) -> bool:
        saved = self._bay.save()
        self.begin(1)
        self._bay.restore(saved, seconds)
        return True


class Run:
    """Each state is laid over `rest`. Each method gives the time at which its state began."""

    def __init__(self, relay: Relay, rest: State = NOTHING, longest_s: float = math.inf) -> None:
        self.trace = Observer()
        self.rest = self.first = self._state = rest
        self._relay, self._longest_s = relay, longest_s
        self._rate_hz = relay.terminals.source.rate_hz
        self.nominal_hz = relay.terminals.nominal_hz
        self._index, self._angle = 0, 0.0
        self.prepared = 0.0
        """When the test's own conditions were all in place."""

    @property
    def now(self) -> float:
        return self._index / self._rate_hz

    def hold(self, state: State, seconds: float, until: str | None = None) -> float:
        """Step to a state. It ends early once the signal `until` is heard to turn on."""
        self._state = self.rest | state
        return self._move(self._state, seconds, until)

    def ramp(self, state: State, seconds: float, until: str | None = None) -> float:
        """Move each phasor, and the frequency, in a straight line to a state."""
        return self._move(self.rest | state, seconds, until)

    def sweep(self, path: Callable[[float], State], seconds: float) -> float:
        """Follow a state that is a function of the seconds since the sweep began."""
        began = self.now
        while self.now < began + seconds:
            step_s = max(1, round(SWEEP_S * self._rate_hz)) / self._rate_hz
            self.ramp(path(self.now + step_s - began), step_s)
        return began

    def wait(self, state: State, seconds: float) -> float:
        """For a time that outlasts a restart: in process, the relay is off for most of it."""
        began = self.hold(state, min(seconds, 2.0))
        skipped = int((began + seconds - 2.0 - self.now) * self._rate_hz)
        if skipped > 0 and self._relay.restart_after(skipped / self._rate_hz):
            self._index += skipped
            self.trace.restarted()
        self.hold(state, began + seconds - self.now)
        return began

    def finish(self) -> None:
        for event in self._relay.end():
            self.trace.add(event)

    def _move(self, end: State, seconds: float, until: str | None) -> float:
        if seconds > self._longest_s and not until:
            raise too_long(seconds)
        began, start, terminals = self.now, self._state, self._relay.terminals
        count = max(0, round(seconds * self._rate_hz))
        size = math.ceil((WATCHED_BLOCK_S if until else BLOCK_S) * self._rate_hz)
        self.trace.steps.append(began)
        if not self._index:
            self.first = end
        rows = np.empty((0, 0), np.float32)
        for done in range(0, count, size):
            if not len(rows):
                shares = np.arange(done + 1, min(done + 16 * size, count) + 1) / count
                angle = self._angle
                rows, self._angle = terminals.samples(start, end, shares, angle)
                first = done
            block, rows = rows[:size], rows[size:]
            for event in self._relay.feed(block, self._index, end.inputs):
                self.trace.add(event)
            self._index += len(block)
            if until and self.trace.on_at(until, began) is not None:
                # The wave goes on from the last sample sent, not from the last one made.
                sent = shares[: done + len(block) - first]
                self._angle = terminals.samples(start, end, sent, angle)[1]
                break
        self._state = end
        return began


def too_long(seconds: float) -> UntestableError:
    return UntestableError(f"it takes {seconds:.0f} s: raise --longest to allow that")
