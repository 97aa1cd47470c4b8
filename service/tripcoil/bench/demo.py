"""The demo: a private broker, the real daemon, and a simulated feeder in closed loop."""

import asyncio
import contextlib
import itertools
import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from tripcoil.bench.demo_feeder import CHANNELS, FULL_SCALES, DemoFeeder
from tripcoil.bench.link import Link, in_real_time, open_link
from tripcoil.settings.document import read_document
from tripcoil.settings.examples import example_path
from tripcoil.settings.loading import load_settings
from tripcoil_protocols.frames import Frame
from tripcoil_protocols.mqtt.local import LocalBroker, free_port

BAY, STREAM = "feeder1", "mu1"
FAULTS = [("A", 4.0), ("C", 0.8), ("B", 9.0)]
PATIENCE_S = 30
PAUSE_S = 6


class DemoError(Exception):
    """The relay did not do its part."""


class Demo:
    def __init__(
        self, folder: Path, say: Callable[[str], None], show: Callable[[dict[str, Any]], None]
    ) -> None:
        self._folder, self._say, self._show = folder, say, show
        self._file = folder / "demo.yaml"
        self._heard: dict[str, Any] = {}

    def run(self, transport: str, *, once: bool, embedded: bool) -> None:
        with LocalBroker(self._folder, embedded=embedded) as broker:
            self._file.write_text(json.dumps(_settings(broker.url, transport), indent=1))
            self._settings = settings = load_settings(self._file, "run")
            self._say(f"Broker     {broker.name} at {broker.url}; samples go over {transport}")
            self._say(f"Dashboard  http://{settings.http.listen}/")
            self._say(f"API        http://{settings.http.listen}/api/v1/status and /metrics")
            self._say(f"Files      {self._folder}\n")
            with self._relay():
                asyncio.run(self._run(once))

    @contextlib.contextmanager
    def _relay(self) -> Iterator[None]:
        command = [sys.executable, "-m", "tripcoil", "run", str(self._file)]
        with (self._folder / "relay.log").open("ab") as log:
            relay = subprocess.Popen(command, stdout=log, stderr=log)
        try:
            yield
        finally:
            relay.terminate()
            relay.wait()

    async def _run(self, once: bool) -> None:
        settings = self._settings
        bay, rate_hz = settings.bays[BAY], settings.streams[STREAM].sample_rate_hz
        assert bay.line
        self._feeder = DemoFeeder(bay.line, bay.phase_voltage_v, settings.frequency_hz, rate_hz)
        heard = ("events/#", "trip/#", "measurements/#", "records/#")
        async with open_link(
            settings, self._file, {STREAM: FULL_SCALES}, self._hear, heard
        ) as link:
            streaming = asyncio.create_task(self._stream(link, rate_hz))
            for phase, distance_km in itertools.cycle(FAULTS):
                await self._one_fault(phase, distance_km)
                if once:
                    break
                await asyncio.sleep(PAUSE_S)
                self._say("\nThe fault is repaired, and the breaker closed. Ctrl-C ends the demo.")
                self._feeder.restore()
                await asyncio.sleep(PAUSE_S)
            streaming.cancel()

    async def _stream(self, link: Link, rate_hz: float) -> None:
        async for rows, time_ns in in_real_time(rate_hz):
            link.send(STREAM, Frame(self._feeder.samples(rows), rows.start, time_ns, rate_hz))

    async def _one_fault(self, phase: str, distance_km: float) -> None:
        self._heard.clear()
        load = await self._next("measurements", lambda each: each["frequency_hz"])
        amperes, volts = load["currents"]["main"]["positive_a"], load["voltages"]["positive_v"]
        self._say(
            f"Load: {amperes:.0f} A at {volts * 3**0.5 / 1000:.2f} kV, "
            f"{load['active_power_w'] / 1e6:.2f} MW, {load['frequency_hz']:.3f} Hz"
        )
        self._say(f"A fault from phase {phase} to earth, {distance_km:g} km along the feeder:")
        self._feeder.apply_fault(phase, distance_km)
        record = await self._next("records", lambda each: self._feeder.is_open)
        path = self._folder / "state" / "records" / record["id"] / f"{record['id']}.cfg"
        self._say(f"The breaker is open, and the fault cleared. Its record is\n  {path}")
        self._say(f"  {record['files']['cfg']}")

    async def _next(self, topic: str, wanted: Callable[[Any], object]) -> Any:
        for _ in range(50 * PATIENCE_S):
            if topic in self._heard and wanted(self._heard[topic]):
                return self._heard[topic]
            await asyncio.sleep(0.02)
        raise DemoError(f"no {topic} came from the relay: see {self._folder / 'relay.log'}")

    def _hear(self, topic: list[str], message: Any) -> None:
        self._heard[topic[0]] = message
        if topic[0] == "trip" and message["trip"]:
            self._feeder.trip()
        elif topic[0] == "events" and message["bay"] and message["kind"] != "input":
            self._show(message)


def _settings(broker_url: str, transport: str) -> dict[str, Any]:
    """The starter example, on free ports and with the breaker's contact wired in."""
    settings: dict[str, Any] = read_document(example_path("feeder")).values
    settings["mqtt"] = {"url": broker_url, "metering_s": 0.5}
    settings["http"] = {"listen": f"127.0.0.1:{free_port()}"}
    settings["modbus"] = {"listen": f"127.0.0.1:{free_port()}"}
    settings["streams"][STREAM]["channels"] = CHANNELS
    settings["bays"][BAY] |= {"inputs": {"52a": {"channel": "CB"}}, "breaker": {"closed": "52a"}}
    if transport == "modbus":
        settings["devices"] = {"mu": {"url": f"tcp://127.0.0.1:{free_port()}"}}
        settings["streams"][STREAM] |= {"transport": "modbus", "device": "mu"}
    return settings
