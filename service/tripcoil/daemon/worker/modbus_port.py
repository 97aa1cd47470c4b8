"""A worker's Modbus devices: sample rings, meters and bits in, coils out."""

import asyncio
import contextlib
import time
from collections.abc import Callable, Coroutine, Hashable
from functools import partial
from typing import Any

import numpy as np

from tripcoil.daemon.worker.protection import Protection
from tripcoil.relay.board import Contact
from tripcoil.settings.station import Settings
from tripcoil.settings.streams import Device, MeterStream, RingStream
from tripcoil_protocols.addresses import Port
from tripcoil_protocols.frames import Frame
from tripcoil_protocols.modbus.client import ModbusError, ModbusLink
from tripcoil_protocols.modbus.meter import read_values
from tripcoil_protocols.modbus.registers import Table, spans
from tripcoil_protocols.modbus.ring import RingReader

RETRY_S = 0.1
REFRESH_ON_S, REFRESH_OFF_S = 0.05, 1.0

Job = Callable[[], Coroutine[Any, Any, None]]
Bit = tuple[Table, int, str, str]
"""Table, address, bay and input."""


class ModbusPort:
    """Each job is a task of its own, which a change of settings leaves alone if it can."""

    def __init__(self, protection: Protection, tasks: asyncio.TaskGroup) -> None:
        self._protection = protection
        self._group = tasks
        self._tasks: dict[Hashable, asyncio.Task[None]] = {}
        self._links: dict[Port, ModbusLink] = {}
        self._changed: dict[tuple[str, str], asyncio.Event] = {}

    def configure(self, settings: Settings) -> None:
        jobs: dict[Hashable, Job] = {}
        devices = settings.devices
        for name, feed in self._protection.feeds.items():
            stream = feed.watch.settings
            if isinstance(stream, RingStream):
                device = devices[stream.device]
                jobs[name, repr(stream), device] = partial(self._read_ring, name, stream, device)
            elif isinstance(stream, MeterStream):
                device = devices[stream.device]
                jobs[name, repr(stream), device] = partial(self._read_meter, name, stream, device)
        bits: dict[Device, list[Bit]] = {}
        for bay, runner in self._protection.runners.items():
            for name, each in runner.bay.settings.inputs.items():
                if each.device and each.address is not None:
                    bit = each.table, each.address, bay, name
                    bits.setdefault(devices[each.device], []).append(bit)
            for output, (coil, _) in runner.bay.settings.coils().items():
                place = bay, output, devices[coil.device], coil.address
                jobs[place] = partial(self._drive_coil, *place)
        for device, wanted in bits.items():
            jobs[device, *wanted] = partial(self._read_bits, device, wanted)
        for key in self._tasks.keys() - jobs.keys():
            self._tasks.pop(key).cancel()
        for port in self._links.keys() - {device.port for device in devices.values()}:
            self._links.pop(port).close()
        for key in jobs.keys() - self._tasks.keys():
            self._tasks[key] = self._group.create_task(jobs[key]())

    def drive(self, bay: str, contact: Contact) -> None:
        if changed := self._changed.get((bay, contact.name)):
            changed.set()

    async def stop(self) -> None:
        for task in self._tasks.values():
            task.cancel()
        await asyncio.gather(*self._tasks.values(), return_exceptions=True)

    def _link(self, device: Device) -> ModbusLink:
        return self._links.setdefault(device.port, ModbusLink(device.port))

    def _deliver(self, stream: str, result: Frame | ModbusError | None) -> None:
        feed = self._protection.feeds[stream]
        if isinstance(result, ModbusError):
            feed.watch.note(str(result), time.monotonic())
        elif result:
            self._protection.take(feed, result, time.monotonic())

    async def _read_ring(self, name: str, stream: RingStream, device: Device) -> None:
        reader = RingReader(self._link(device), device.unit, len(stream.channels), stream.max_age_s)
        while True:
            try:
                self._deliver(name, await reader.poll())
                await asyncio.sleep(stream.poll_s)
            except ModbusError as error:
                self._deliver(name, error)
                await asyncio.sleep(RETRY_S)

    async def _read_meter(self, name: str, stream: MeterStream, device: Device) -> None:
        """Polls fall on a fixed beat, and one that is missed is a gap."""
        link, values = self._link(device), stream.values()
        while True:
            index = int(time.monotonic() / stream.poll_s) + 1
            await asyncio.sleep(index * stream.poll_s - time.monotonic())
            try:
                row = [value for value, _ in await read_values(link, device.unit, values)]
                with np.errstate(over="ignore"):
                    self._deliver(name, Frame(np.array([row], np.float32), index))
            except ModbusError as error:
                self._deliver(name, error)

    async def _read_bits(self, device: Device, bits: list[Bit]) -> None:
        link = self._link(device)
        while True:
            found: dict[tuple[Table, int], bool] = {}
            with contextlib.suppress(ModbusError):
                for table in {bit[0] for bit in bits}:
                    for start, count in spans((bit[1], 1) for bit in bits if bit[0] == table):
                        values = await link.read(device.unit, table, start, count)
                        found |= {(table, n): bool(each) for n, each in enumerate(values, start)}
            for table, address, bay, name in bits:
                self._protection.set_input(bay, name, found.get((table, address)))
            await asyncio.sleep(device.poll_s if found else max(device.poll_s, RETRY_S))

    async def _drive_coil(self, bay: str, output: str, device: Device, address: int) -> None:
        """Writes the present state at each change and again on a beat, and "off" when it ends."""
        link, runners = self._link(device), self._protection.runners
        changed = self._changed[bay, output] = asyncio.Event()

        def is_on() -> bool:
            return any(c.active for c in runners[bay].bay.switching.contacts() if c.name == output)

        try:
            while True:
                changed.clear()
                try:
                    await link.write_coil(device.unit, address, is_on)
                    trouble = None
                except ModbusError as error:
                    trouble = f"the {output} output cannot reach its coil: {error}"
                runners[bay].alarm(f"coil {output}", trouble)
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(
                        REFRESH_ON_S if trouble or is_on() else REFRESH_OFF_S
                    ):
                        await changed.wait()
        finally:
            if bay in runners:
                runners[bay].alarm(f"coil {output}", None)
            with contextlib.suppress(ModbusError):
                await link.write_coil(device.unit, address, lambda: False)
