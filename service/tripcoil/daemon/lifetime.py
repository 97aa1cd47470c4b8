"""A child of the keeper: shows that it is alive, and knows when to end."""

import asyncio
import multiprocessing
import os
import signal

BEAT_S = 0.1


class Heartbeat:
    """A count in shared memory. Only a running event loop advances it."""

    def __init__(self) -> None:
        self._count = multiprocessing.RawValue("Q")

    @property
    def count(self) -> int:
        return int(self._count.value)

    async def until_stopped(self) -> None:
        """Returns on SIGTERM, or once the keeper has gone: an orphan must not go on tripping."""
        stop = asyncio.Event()
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stop.set)
        keeper = multiprocessing.parent_process()
        while not stop.is_set() and keeper and os.getppid() == keeper.pid:
            self._count.value += 1
            await asyncio.sleep(BEAT_S)
