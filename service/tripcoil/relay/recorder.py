"""Decides which samples become a disturbance record.

A record starts before the first pickup, not the trip, so that replaying it runs the same timers.
"""

from collections import deque
from typing import Any, Literal

import numpy as np
from pydantic import Field

from tripcoil.measurement.measurements import Measurements
from tripcoil.measurement.window import Samples
from tripcoil.model import Model
from tripcoil.relay.board import Board, Capture

AFTER_TRIP_S = 0.6
"""A fault that outlasts its trip is recorded this long, plus the post-fault time."""


class RecordSettings(Model):
    """Disturbance records and fault summaries."""

    trigger: Literal["trip", "pickup"] = "trip"
    """Keep a record and a summary of each trip, or of each pickup too."""
    pre_fault_s: float = Field(0.3, ge=0.1, le=5)
    """Kept before the first pickup."""
    post_fault_s: float = Field(0.2, ge=0.02, le=10)
    """Kept after the last dropout."""
    longest_s: float = Field(10, ge=1, le=60)
    """The most that is kept before the trigger, and again after it."""


class Recorder:
    def __init__(self, settings: RecordSettings, now: Measurements, board: Board) -> None:
        self._board = board
        self._now = now
        self._blocks: deque[tuple[int, Samples]] = deque()
        self._start: int | None = None
        self._trigger: tuple[int, int, str] | None = None
        self._last_trip = self._last_active = 0
        self.summary: dict[str, Any] = {}
        self.configure(settings)

    @property
    def running(self) -> bool:
        return self._start is not None

    def configure(self, settings: RecordSettings) -> None:
        rate_hz = self._now.source.rate_hz
        self._pre = round(settings.pre_fault_s * rate_hz) + self._now.beat_samples
        self._post = round(settings.post_fault_s * rate_hz)
        self._after_trip = round(AFTER_TRIP_S * rate_hz) + self._post
        self._longest = max(round(settings.longest_s * rate_hz), self._pre)

    def keep(self, samples: Samples, index: int) -> None:
        blocks = self._blocks
        blocks.append((index, samples))
        wanted = index - self._pre if self._start is None else self._start
        while len(blocks) > 1 and blocks[1][0] <= wanted:
            blocks.popleft()

    def trigger(self, cause: str) -> None:
        board = self._board
        if self._start is None:
            self._start = board.index - self._pre
        self._trigger = self._trigger or (board.index, board.time_ns, cause)
        self._last_trip = self._last_active = board.index

    def step(self, disturbed: bool, remembering: bool) -> None:
        index = self._board.index
        if self._start is None:
            self._start = index - self._pre
        if disturbed:
            self._last_active = index
        over = index - self._last_active >= self._post
        if self._trigger is None:
            self._start = max(self._start, index - self._longest)
        elif (
            over
            or index - self._last_trip >= self._after_trip
            or index - self._trigger[0] >= self._longest
        ):
            self.close()
        if over and not remembering:
            self._start = None

    def interrupt(self) -> None:
        """The samples break off here."""
        self.close()
        self._start = None
        self._blocks.clear()
        self._board.history.clear()

    def close(self) -> None:
        """Give out the record in progress, if it was triggered."""
        trigger, summary = self._trigger, self.summary
        self._trigger, self.summary = None, {}
        if trigger is None or self._start is None or not self._blocks:
            return
        board, now = self._board, self._now
        kept_from = self._blocks[0][0]
        # Starting on the beat puts a replay's passes on the same samples.
        first = -(-max(self._start, kept_from) // now.beat_samples) * now.beat_samples
        samples = np.concatenate([block for _, block in self._blocks], dtype=np.float32)
        samples = samples[first - kept_from : board.index + 1 - kept_from]
        if len(samples) < 2:
            return
        while board.history and board.history[0][0] < first:
            board.history.popleft()
        signals = dict(board.signals)
        for _, name, value in reversed(board.history):
            signals[name] = not value
        index, time_ns, cause = trigger
        board.outputs.append(
            Capture(
                rate_hz=now.source.rate_hz,
                channels=_describe_channels(now),
                samples=samples,
                first_index=first,
                start_ns=time_ns - round((index - first) * 1e9 / now.source.rate_hz),
                trigger_index=index,
                cause=cause,
                signals=signals,
                changes=list(board.history),
                summary=summary,
            )
        )


def _describe_channels(now: Measurements) -> list[tuple[str, str, float]]:
    described = [(channel.name, "", 1.0) for channel in now.source.channels]
    for terms in now.columns:
        for term in terms:
            column, factor = now.source.locate(term)
            described[column] = (described[column][0], term.unit, factor / term.factor)
    return described
