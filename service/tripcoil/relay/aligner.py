"""Joins several streams of one rate into one, by their synchronised time.

The bay's own stream sets the pace. Each of its frames waits for the others until its own stream
has run on by the allowed wait; whatever is still absent then is invalid, and blocks only the
elements that need it. The wait is counted in samples, so no clock is read.
"""

from collections import deque
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tripcoil.measurement.window import Samples

KEPT_S = 0.5


class Block(NamedTuple):
    samples: Samples
    first_index: int
    time_ns: int


class Aligner:
    def __init__(self, widths: list[int], rate_hz: float, wait_s: float) -> None:
        """`widths` are the streams' channel counts, the bay's own first."""
        self._edges = np.cumsum([0, *widths]).tolist()
        self._per_ns = Fraction(rate_hz) / 10**9
        self._wait = round(wait_s * rate_hz)
        self._kept = round(KEPT_S * rate_hz)
        self._waiting: deque[tuple[int | None, Block]] = deque()
        self._others: list[deque[tuple[int, Samples]]] = [deque() for _ in widths[1:]]
        self._newest = 0

    def add(self, stream: int, block: Block, synchronised: bool) -> list[Block]:
        """Take a frame of the stream at that position, and return what is now ready."""
        slot = round(block.time_ns * self._per_ns) if synchronised else None
        if stream == 0:
            self._waiting.append((slot, block))
            self._newest = (slot or 0) + len(block.samples)
        elif slot is not None:
            frames = self._others[stream - 1]
            while frames and not slot - self._kept < frames[0][0] < slot:
                frames.popleft()
            frames.append((slot, block.samples))
        ready = []
        while self._waiting and not self._must_wait(*self._waiting[0]):
            ready.append(self._join(*self._waiting.popleft()))
        return ready

    def clear(self) -> None:
        """The bay's own stream broke off, and what it left waiting is stale."""
        self._waiting.clear()

    def _must_wait(self, slot: int | None, block: Block) -> bool:
        if slot is None:
            return False
        end = slot + len(block.samples)
        if not 0 <= self._newest - end < self._wait:
            return False
        reached = (frames[-1][0] + len(frames[-1][1]) for frames in self._others if frames)
        # A stream that is further behind than the wait could never arrive in time.
        return any(slot - self._wait <= each < end for each in reached)

    def _join(self, slot: int | None, block: Block) -> Block:
        size = len(block.samples)
        joined = np.full((size, self._edges[-1]), np.nan, np.float32)
        joined[:, : self._edges[1]] = block.samples
        for n, frames in enumerate(self._others if slot is not None else (), 1):
            for start, samples in reversed(frames):
                offset = start - (slot or 0)
                if offset + len(samples) <= 0:
                    break
                if offset < size:
                    low, high = max(offset, 0), min(offset + len(samples), size)
                    columns = slice(self._edges[n], self._edges[n + 1])
                    joined[low:high, columns] = samples[low - offset : high - offset]
        return block._replace(samples=joined)
