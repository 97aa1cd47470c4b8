"""When a child of the keeper should end."""

import asyncio
import contextlib
import multiprocessing
import os
import signal


async def until_stopped() -> None:
    """Returns on SIGTERM, or once the keeper has gone: an orphan must not go on tripping."""
    stop = asyncio.Event()
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stop.set)
    keeper = multiprocessing.parent_process()
    while not stop.is_set() and keeper and os.getppid() == keeper.pid:
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(stop.wait(), 0.1)
