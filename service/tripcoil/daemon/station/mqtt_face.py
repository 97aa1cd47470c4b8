"""The station on MQTT: status, events, records and metering out; commands and peers in."""

import asyncio
import contextlib
import itertools
import json
import time
from typing import Any

import aiomqtt
from paho.mqtt.subscribeoptions import SubscribeOptions

from tripcoil.daemon.station.commands import Commands
from tripcoil.daemon.station.core import Station
from tripcoil.settings.topics import Topics
from tripcoil_protocols.mqtt.broker import RETRY_S, Broker

BEAT_S = 0.1
STATUS_S = 2.0
"""Status is repeated, because the will of a connection that broke can arrive after it."""
OFFLINE = json.dumps({"state": "offline"})


class MqttFace:
    def __init__(self, station: Station, broker: Broker, commands: Commands) -> None:
        self._station = station
        self._broker = broker
        self._commands = commands
        self._client: aiomqtt.Client | None = None
        self._sending = asyncio.Lock()

    @property
    def _topics(self) -> Topics:
        return self._station.site.topics(self._station.settings)

    async def run(self) -> None:
        station = self._station
        will = aiomqtt.Will(self._topics.status, OFFLINE, qos=1, retain=True)
        while True:
            try:
                async with self._broker.client(will=will) as client, asyncio.TaskGroup() as tasks:
                    if station.site.host:
                        await client.subscribe(f"{self._topics.root}/status/+")
                    self._client, station.broker_connected = client, True
                    station.alarm("broker", None)
                    tasks.create_task(self._listen_to_peers(client))
                    tasks.create_task(self._publish_state(client))
                    tasks.create_task(self._publish_history(client))
            except* aiomqtt.MqttError as errors:
                cause = errors.exceptions[0]
                station.alarm("broker", f"no samples, trips or events pass over MQTT: {cause}")
            self._client, station.broker_connected = None, False
            await asyncio.sleep(RETRY_S)

    async def say_goodbye(self) -> None:
        """A clean disconnection sends no will."""
        if client := self._client:
            with contextlib.suppress(aiomqtt.MqttError, TimeoutError):
                async with asyncio.timeout(2):
                    await self._send_history(client)
                    self._client = None
                    await client.publish(self._topics.status, OFFLINE, qos=1, retain=True)

    async def take_commands(self) -> None:
        """On a connection of its own, with a clean session, so that no command is ever queued.

        MQTT 5 is tried first, since only it shows that a command just sent was to be retained.
        """
        for version_5 in itertools.cycle((True, True, True, False)):
            with contextlib.suppress(aiomqtt.MqttError):
                async with self._broker.client(version_5=version_5) as client:
                    await self._obey(client, version_5)
            await asyncio.sleep(RETRY_S)

    async def _obey(self, client: aiomqtt.Client, version_5: bool) -> None:
        options = SubscribeOptions(qos=1, retainAsPublished=True) if version_5 else None
        await client.subscribe(self._topics.commands("+"), qos=0 if options else 1, options=options)
        async for message in client.messages:
            topic = message.topic.value
            bay = topic.rpartition("/")[2]
            if (
                bay in self._station.dealt
                and topic == self._topics.commands(bay)
                and message.payload
            ):
                await self._commands.run_signed(bay, topic, message.payload, message.retain)

    async def _listen_to_peers(self, client: aiomqtt.Client) -> None:
        """Also the first to notice that the connection has gone."""
        station = self._station
        async for message in client.messages:
            prefix, _, host = message.topic.value.rpartition("/")
            others = station.settings.hosts.keys() - {station.site.host}
            if host in others and prefix == f"{self._topics.root}/status":
                with contextlib.suppress(ValueError, RecursionError):
                    if isinstance(status := json.loads(message.payload), dict):
                        station.peers[host] = time.monotonic(), status

    async def _publish_state(self, client: aiomqtt.Client) -> None:
        station = self._station
        said: object = None
        status_due = metering_due = 0.0
        while self._client:
            now, status = time.monotonic(), station.status()
            gist = status | {"bays": [each | {"load_a": 0} for each in status["bays"].values()]}
            if gist != said or now >= status_due:
                said, status_due = gist, now + STATUS_S
                await client.publish(self._topics.status, json.dumps(status), qos=1, retain=True)
            if now >= metering_due and station.settings.mqtt:
                metering_due = now + station.settings.mqtt.metering_s
                for name in list(station.dealt):
                    if metering := station.metering(name):
                        topic = self._topics.of_bay("measurements", name)
                        await client.publish(topic, json.dumps(metering))
            await asyncio.sleep(BEAT_S if len(station.dealt) < 10 else 3 * BEAT_S)

    async def _publish_history(self, client: aiomqtt.Client) -> None:
        changed = self._station.events.changed
        while True:
            changed.clear()
            await self._send_history(client)
            await changed.wait()

    async def _send_history(self, client: aiomqtt.Client) -> None:
        """From the journal, so that what happened during an outage follows it, in order."""
        station = self._station
        events = station.events
        async with self._sending:
            while batch := await events.read(500, after=events.marks.get("published", 0)):
                for event in batch:
                    await self._send(client, "events", event)
                    events.marks["published"] = event["seq"]
                events.mark("published", batch[-1]["seq"])
            while station.unannounced:
                await self._send(client, "records", station.describe_record(station.unannounced[0]))
                station.unannounced.popleft()

    async def _send(self, client: aiomqtt.Client, kind: str, body: dict[str, Any]) -> None:
        topic = self._topics.of_bay(kind, body["bay"] or "station")
        host = {"host": self._station.site.host} if self._station.site.host else {}
        await client.publish(topic, json.dumps(body | host), qos=1)
