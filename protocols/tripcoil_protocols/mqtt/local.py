"""A private broker on loopback, for demos and benches: Mosquitto, or else amqtt."""

import asyncio
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path
from typing import Self

from tripcoil_protocols.addresses import LOOPBACK


def find_mosquitto() -> str | None:
    return shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin:/usr/local/sbin")


def free_port() -> int:
    with socket.create_server((LOOPBACK, 0)) as server:
        return int(server.getsockname()[1])


class LocalBroker:
    def __init__(self, folder: Path, *, embedded: bool = False, extra_config: str = "") -> None:
        self.port = free_port()
        self.url = f"mqtt://{LOOPBACK}:{self.port}"
        self._log = folder / f"broker-{self.port}.log"
        if not embedded and (mosquitto := find_mosquitto()):
            config = self._log.with_suffix(".conf")
            extra_config = extra_config or "allow_anonymous true"
            config.write_text(
                f"listener {self.port} {LOOPBACK}\nset_tcp_nodelay true\n{extra_config}\n"
            )
            self.name, self._command = "Mosquitto", [mosquitto, "-c", str(config)]
        else:
            self.name, self._command = "amqtt", [sys.executable, "-m", __name__, str(self.port)]

    def start(self) -> None:
        with self._log.open("ab") as log:
            self.process = subprocess.Popen(self._command, stdout=log, stderr=log)
        deadline = time.monotonic() + 30
        while self.process.poll() is None and time.monotonic() < deadline:
            try:
                socket.create_connection((LOOPBACK, self.port)).close()
            except OSError:
                time.sleep(0.02)
            else:
                return
        self.stop()
        raise OSError(f"{self.name} did not start: {self._log.read_text()[-500:]}")

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()


async def _serve_embedded(port: int) -> None:
    from amqtt.broker import Broker

    config = {
        "listeners": {"default": {"type": "tcp", "bind": f"{LOOPBACK}:{port}"}},
        "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
    }
    await Broker(config).start()
    await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(_serve_embedded(int(sys.argv[1])))
