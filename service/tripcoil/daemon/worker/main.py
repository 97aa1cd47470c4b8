"""A worker's event loop: joins its parts, and does the housekeeping between frames."""

import asyncio
import gc
import os
import selectors
import time
from typing import TYPE_CHECKING

from tripcoil.daemon.lifetime import Heartbeat
from tripcoil.daemon.messages import Answer, Apply, FromStation, Health, Order
from tripcoil.daemon.revisions import Revision, Revisions
from tripcoil.daemon.site import Site
from tripcoil.daemon.worker.dealing import deal
from tripcoil.daemon.worker.mqtt_port import MqttPort
from tripcoil.daemon.worker.protection import Protection
from tripcoil.daemon.worker.uplink import Uplink
from tripcoil.relay.board import Contact
from tripcoil.settings.process_bus import bus_users

if TYPE_CHECKING:
    from tripcoil.daemon.worker.bus_port import BusPort
    from tripcoil.daemon.worker.modbus_port import ModbusPort

TICK_S = 0.01
HEALTH_S = 0.2
COLLECT_S = 1.0


def main(site: Site, number: int, meeting: str, heartbeat: Heartbeat) -> None:
    selector = selectors.DefaultSelector()
    with asyncio.Runner(loop_factory=lambda: asyncio.SelectorEventLoop(selector)) as runner:
        runner.run(Worker(site, number, meeting, selector).run(heartbeat))


class Worker:
    def __init__(
        self, site: Site, number: int, meeting: str, selector: selectors.BaseSelector
    ) -> None:
        self._site, self._number, self._selector = site, number, selector
        self._uplink = Uplink(number, meeting)
        self._mqtt = MqttPort(site.broker)
        self._modbus: ModbusPort | None = None
        self._bus: BusPort | None = None
        self._protection = Protection(site.state_dir, self._mqtt.publish, self._drive, self._uplink)
        self._alarms: dict[str, str] = {}
        self._health_due = self._collection_due = 0.0

    async def run(self, heartbeat: Heartbeat) -> None:
        self._claim_cpu()
        gc.disable()
        async with asyncio.TaskGroup() as self._tasks:
            self._configure(Revisions(self._site.state_dir, self._site.from_file).in_force())
            jobs = self._mqtt.run(), self._uplink.run(self._handle)
            running = [self._tasks.create_task(job) for job in jobs]
            ticking = self._tasks.create_task(self._tick_for_ever())
            await heartbeat.until_stopped()
            ticking.cancel()
            await self._retire()
            for task in running:
                task.cancel()

    def _configure(self, revision: Revision) -> None:
        site, settings = self._site, revision.settings
        self._revision = revision
        dealt = deal(settings, site.host, site.own.workers, site.from_file)
        bays = [bay for bay, worker in dealt.items() if worker == self._number]
        topics = site.topics(settings)
        self._protection.configure(revision, topics, bays)
        self._mqtt.configure(self._protection, topics)
        if settings.devices and not self._modbus:
            from tripcoil.daemon.worker.modbus_port import ModbusPort

            self._modbus = ModbusPort(self._protection, self._tasks)
        if self._modbus:
            self._modbus.configure(settings)
        if not self._bus and bus_users(settings):
            from tripcoil.daemon.worker.bus_port import BusPort

            self._bus = BusPort(self._protection, site.host)
        if self._bus:
            self._bus.configure()
        if not gc.get_freeze_count():
            # What lives by now lives for good, and later collections need not look at it.
            gc.freeze()

    def _handle(self, message: FromStation) -> None:
        refusal = None
        if isinstance(message, Apply):
            if message.revision != self._revision:
                self._configure(message.revision)
                self._health_due = 0.0
        elif isinstance(message, Order):
            runner = self._protection.runners.get(message.bay)
            if time.monotonic() > message.deadline or runner is None:
                refusal = "it did not reach the bay in time"
            else:
                refusal = runner.obey(message.action, message.group)
        else:
            return
        self._uplink.send(Answer(message.ticket, refusal))

    def _drive(self, bay: str, contact: Contact) -> None:
        if self._modbus:
            self._modbus.drive(bay, contact)

    async def _tick_for_ever(self) -> None:
        while True:
            await asyncio.sleep(TICK_S)
            now = time.monotonic()
            if not self._selector.select(0):
                self._protection.idle = now
            self._protection.tick(now)
            self._mqtt.tick(now)
            if self._bus:
                self._bus.tick(now)
            self._do_one_chore(now)

    def _do_one_chore(self, now: float) -> None:
        """One at a time, so that no frame waits behind much."""
        if now >= self._health_due:
            self._health_due = now + HEALTH_S
            self._protection.raise_stream_alarms(now)
            if self._uplink.has_room:
                self._uplink.send(self._health(now))
        elif now >= self._collection_due:
            self._collection_due = now + COLLECT_S
            gc.collect(2 if int(now) % 60 == 0 else 0)
        elif not self._uplink.flush() and self._uplink.has_room:
            runners = sorted(self._protection.runners.values(), key=lambda each: each.report_due)
            for runner in runners[: 1 + len(runners) // 40]:
                if now >= runner.report_due:
                    self._protection.report(runner, now)

    def _health(self, now: float) -> Health:
        protection = self._protection
        return Health(
            self._revision.number,
            self._mqtt.trouble,
            self._alarms,
            {name: feed.watch.report(now) for name, feed in protection.feeds.items()},
            protection.latency_counts,
            protection.latency_sum_s,
            self._uplink.queued,
            self._uplink.dropped,
        )

    async def _retire(self) -> None:
        protection = self._protection
        protection.stop_feeding()
        for runner in protection.runners.values():
            protection.report(runner, time.monotonic())
        for runner in (*protection.runners.values(), *protection.twins.values()):
            runner.retire()
        if self._modbus:
            await self._modbus.stop()
        await self._uplink.drain()
        await asyncio.sleep(TICK_S)

    def _claim_cpu(self) -> None:
        own = self._site.own
        try:
            if cpus := own.worker_cpus:
                os.sched_setaffinity(0, {cpus[self._number % len(cpus)]})
            if own.worker_priority:
                os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(own.worker_priority))
        except (OSError, AttributeError) as error:
            self._alarms["real time"] = f"worker_cpus or worker_priority was not granted: {error}"
