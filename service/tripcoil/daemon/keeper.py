"""The process that `tripcoil run` starts. It starts the others, and starts again any that dies.

It does nothing else, so that neither storage nor a client can bring it down. Workers do not need
the station process: they protect without it, and hand over their events when it is back.
"""

import contextlib
import fcntl
import multiprocessing
import multiprocessing.connection
import os
import signal
import socket
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from multiprocessing.process import BaseProcess
from pathlib import Path

from tripcoil.daemon.logs import configure_logs, log
from tripcoil.daemon.site import Site
from tripcoil_protocols.addresses import listen_address
from tripcoil_protocols.errors import InputError

RESTART_PAUSE_S = 1.0
"""Between two starts of a process that keeps dying."""
STOP_WAIT_S = 5.0


def run(file: Path, host: str | None = None) -> None:
    site = Site.open(file, host)
    configure_logs()
    with contextlib.ExitStack() as stack:
        stack.enter_context(_sole_use_of(site.state_dir))
        http = stack.enter_context(_listen(site, "http", site.own.http.listen))
        if site.own.modbus:
            _listen(site, "modbus", site.own.modbus.listen).close()
        meeting = str(Path(stack.enter_context(tempfile.TemporaryDirectory()), "station"))
        workers = stack.enter_context(socket.socket(socket.AF_UNIX))
        workers.bind(meeting)
        workers.listen()
        jobs = {f"worker-{n}": partial(_worker, site, n, meeting) for n in range(site.own.workers)}
        _keep(jobs | {"station": partial(_station, site, http, workers)})


def _worker(site: Site, number: int, meeting: str) -> None:
    from tripcoil.daemon.worker.main import main

    main(site, number, meeting)


def _station(site: Site, http: socket.socket, workers: socket.socket) -> None:
    from tripcoil.daemon.station.main import main

    main(site, http, workers)


def _keep(jobs: dict[str, Callable[[], None]]) -> None:
    stopping: list[int] = []
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda number, _: stopping.append(number))
    running: dict[str, BaseProcess] = {}
    started = dict.fromkeys(jobs, -RESTART_PAUSE_S)
    try:
        while not stopping:
            for name, job in jobs.items():
                if name in running and (status := running[name].exitcode) is not None:
                    log.error("a process died", extra={"fields": {"name": name, "status": status}})
                    running.pop(name).close()
                if name not in running and time.monotonic() - started[name] >= RESTART_PAUSE_S:
                    started[name] = time.monotonic()
                    running[name] = _start(name, job)
            multiprocessing.connection.wait([each.sentinel for each in running.values()], 0.1)
    finally:
        # The workers go first, so that the station can journal their last events.
        station = [running.pop("station")] if "station" in running else []
        for group in (list(running.values()), station):
            _stop(group)


def _start(name: str, job: Callable[[], None]) -> BaseProcess:
    def child() -> None:
        # A terminal's Ctrl-C reaches every process, and only the keeper may act on it.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        job()

    process = multiprocessing.get_context("fork").Process(target=child, name=name)
    process.start()
    return process


def _stop(processes: list[BaseProcess]) -> None:
    for process in processes:
        process.terminate()
    for process in processes:
        process.join(STOP_WAIT_S)
        process.kill()


@contextlib.contextmanager
def _sole_use_of(state_dir: Path) -> Iterator[None]:
    """A folder that cannot be made stops nothing: the station will raise the storage alarm."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            state_dir.mkdir(parents=True, exist_ok=True)
            folder = os.open(state_dir, os.O_RDONLY)
            stack.callback(os.close, folder)
            # The children of a killed keeper take a moment to notice and go.
            for _ in range(20):
                with contextlib.suppress(BlockingIOError):
                    fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                time.sleep(0.1)
            else:
                raise InputError(f"{state_dir}: another relay is running with this state_dir")
        yield


def _listen(site: Site, key: str, listen: str) -> socket.socket:
    host, port, _ = listen_address(listen)
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error
        raise InputError(f"{site.file}: {key}.listen: cannot use {listen}: {cause}") from None
