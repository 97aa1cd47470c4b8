"""Writes records and the bays' saved state, off the event loop, and tries again if it cannot."""

import asyncio
import contextlib
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from tripcoil.daemon.messages import Recorded
from tripcoil.daemon.saved_state import store_state
from tripcoil.daemon.site import Site
from tripcoil.daemon.station.records import RecordStore, Summary

MOST_WAITING_BYTES = 64_000_000
STATE_S = 10.0
"""State that drifts, such as heat, is written this often. After an event it is written at once."""
RETRY_S = 1.0


class Storage:
    def __init__(self, site: Site, alarm: Callable[[str, str | None], None]) -> None:
        self._state_dir = site.state_dir
        self._alarm = alarm
        settings = site.from_file
        self.records = RecordStore(
            site.state_dir / "records", settings.station, settings.records_quota_mb
        )
        self.waiting: deque[Recorded] = deque()
        self.dropped = 0
        self._states: dict[str, dict[str, Any]] = {}
        self._written: dict[str, tuple[float, dict[str, Any]]] = {}
        self._urgent: set[str] = set()
        self._due = asyncio.Event()
        self._closing = False

    def add_record(self, recorded: Recorded) -> None:
        if sum(each.capture.samples.nbytes for each in self.waiting) > MOST_WAITING_BYTES:
            self.dropped += 1
        else:
            self.waiting.append(recorded)
            self._due.set()

    def hurry(self, bay: str) -> None:
        self._urgent.add(bay)

    def add_state(self, bay: str, state: dict[str, Any]) -> None:
        written_at, written = self._written.get(bay, (-STATE_S, {}))
        self._states[bay] = state
        if state != written and (bay in self._urgent or time.monotonic() - written_at > STATE_S):
            self._due.set()
        self._urgent.discard(bay)

    async def run(self, on_record: Callable[[Summary], None]) -> None:
        """Returns after `close`, once the last of it is written."""
        while True:
            await self._due.wait()
            self._due.clear()
            closing = self._closing
            try:
                await self._write_states()
                while self.waiting:
                    on_record(await asyncio.to_thread(self.records.store, self.waiting[0]))
                    self.waiting.popleft()
                self._alarm("storage", None)
            except OSError as error:
                lost = "records and saved state are held in memory; protection goes on"
                self._alarm("storage", f"{lost}: {error.strerror}")
                await asyncio.sleep(0 if closing else RETRY_S)
                self._due.set()
            if closing:
                return

    def open(self) -> None:
        with contextlib.suppress(OSError):
            self.records.scan()

    def close(self) -> None:
        self._closing = True
        self._due.set()

    async def _write_states(self) -> None:
        for bay, state in list(self._states.items()):
            if bay not in self._written or state != self._written[bay][1]:
                await asyncio.to_thread(store_state, self._state_dir, bay, state)
                self._written[bay] = time.monotonic(), state
