"""A worker's connection to the broker: frames and binary inputs in, trips and signals out."""

import asyncio
import math
import time
from collections.abc import Callable
from functools import partial

from tripcoil.daemon.worker.protection import Protection
from tripcoil.settings.streams import MqttStream
from tripcoil.settings.topics import Topics
from tripcoil_protocols.mqtt.broker import RETRY_S, Broker
from tripcoil_protocols.mqtt.lean import LeanClient

SIGNAL_TIMEOUT_S = 1.0
"""For a signal of a bay on another host, which repeats it four times a second."""
_STATES = {b"true": True, b"on": True, b"1": True, b"false": False, b"off": False, b"0": False}


class TopicInput:
    def __init__(self, set_value: Callable[[bool | None], None], timeout_s: float | None) -> None:
        self.set_value = set_value
        self.timeout_s = timeout_s
        self.expires = math.inf

    def take(self, payload: bytes, retained: bool) -> None:
        """A payload that is neither on nor off makes the input lost."""
        if self.timeout_s:
            if retained:
                return
            self.expires = time.monotonic() + self.timeout_s
        self.set_value(_STATES.get(payload.strip(b' "\r\n').lower()))


class MqttPort:
    def __init__(self, broker: Broker | None) -> None:
        self._broker = broker
        self._client = LeanClient(self._route)
        self._routes: dict[bytes, list[Callable[[bytes, bool], None]]] = {}
        self._inputs: dict[tuple[str, str, str, float | None], TopicInput] = {}
        self.trouble = "not yet connected" if broker else None

    def configure(self, protection: Protection, topics: Topics) -> None:
        subscribed, self._routes = set(self._routes), {}
        for name, feed in protection.feeds.items():
            if isinstance(feed.watch.settings, MqttStream):
                self._add(topics.samples(name), partial(protection.take_payload, feed))
        before, self._inputs = self._inputs, {}
        fresh = set()
        for bay, runner in protection.runners.items():
            for name, each in runner.bay.inputs.items():
                topic, timeout_s = each.settings.topic, each.settings.timeout_s
                other, _, signal = name.partition("/")
                if signal and other not in protection.runners:
                    far = Topics(topics.settings, topics.settings.bays[other].hosts[0])
                    topic, timeout_s = far.of_bay("signals", other, signal), SIGNAL_TIMEOUT_S
                if topic:
                    key = bay, name, topic, timeout_s
                    new = TopicInput(partial(protection.set_input, bay, name), timeout_s)
                    self._inputs[key] = before.get(key, new)
                    self._add(topic, self._inputs[key].take)
                    if each.raw is None:
                        fresh.add(topic.encode())
        # Subscribing again brings an input's retained state again.
        self._client.subscribe(topic.decode() for topic in fresh | self._routes.keys() - subscribed)

    def publish(self, topic: str, payload: bytes) -> bool:
        return self.trouble is None and self._client.publish(topic, payload)

    def tick(self, now: float) -> None:
        for each in self._inputs.values():
            if now > each.expires:
                each.expires = math.inf
                each.set_value(None)

    async def run(self) -> None:
        while self._broker:
            self._client = LeanClient(self._route)
            try:
                topics = set(self._routes)
                await self._client.connect(self._broker, (topic.decode() for topic in topics))
                self._client.subscribe(topic.decode() for topic in self._routes.keys() - topics)
                self.trouble = None
                await self._client.watch()
            except OSError as error:
                self.trouble = str(error) or "timed out"
            for each in self._inputs.values():
                each.set_value(None)
            await asyncio.sleep(RETRY_S)

    def _add(self, topic: str, handler: Callable[[bytes, bool], None]) -> None:
        self._routes.setdefault(topic.encode(), []).append(handler)

    def _route(self, topic: bytes, payload: bytes, retained: bool) -> None:
        for handler in self._routes.get(topic, ()):
            handler(payload, retained)
