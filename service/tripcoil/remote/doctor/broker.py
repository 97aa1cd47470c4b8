"""Visits the broker: times a pair of messages, and listens to the streams for a moment."""

import asyncio
import secrets
import ssl
import statistics
import time
from collections import defaultdict
from typing import NamedTuple

from tripcoil.remote.doctor.finding import Finding
from tripcoil.settings.topics import Topics
from tripcoil_protocols.mqtt.broker import TIMEOUT_S, Broker
from tripcoil_protocols.mqtt.lean import LeanClient, message

PAIRS = 11
NAGLE_S = 0.02
"""Half of the shortest delayed acknowledgement, which is Linux's."""
LISTEN_S = 2.0
MOST_BYTES = 200 << 20


class Message(NamedTuple):
    arrival_s: float
    payload: bytes
    retained: bool


Heard = dict[str, list[Message]]
"""By the name of the stream."""


async def visit(broker: Broker, topics: Topics) -> tuple[list[Finding], Heard | None]:
    subject = str(broker.address)
    try:
        heard = await _listen(broker, topics)
    except OSError as error:
        return [Finding("problem", "broker", subject, *_diagnose(error, broker))], None
    reached = Finding("ok", "broker", subject, "it accepts the relay's login")
    return [reached, await _check_nagle(broker, topics)], heard


def _diagnose(error: OSError, broker: Broker) -> tuple[str, str]:
    if isinstance(error, ssl.SSLCertVerificationError):
        return (
            f"its certificate is not trusted: {error.verify_message}",
            "Give its authority in mqtt.ca_file, and use a host name that the certificate lists.",
        )
    if "the broker refused" in str(error):
        return str(error), "Check mqtt.username, its password, and the broker's access list."
    if isinstance(error, ssl.SSLError | ConnectionResetError) or type(error) is ConnectionError:
        other = "mqtt://" if broker.tls else "mqtts://"
        return "it broke off the connection", f"Check the port in mqtt.url, or try {other}."
    return "no broker answers", "Start the broker, or correct mqtt.url or the firewall."


async def _listen(broker: Broker, topics: Topics) -> Heard:
    heard: Heard = defaultdict(list)
    room = MOST_BYTES

    def keep(topic: bytes, payload: bytes, retained: bool) -> None:
        nonlocal room
        if (room := room - len(payload)) > 0:
            stream = topic.decode(errors="replace").rpartition("/")[2]
            heard[stream].append(Message(time.monotonic(), payload, retained))

    client = LeanClient(keep)
    await client.connect(broker, [topics.samples("+")])
    await asyncio.sleep(LISTEN_S)
    client.close()
    return dict(heard)


async def _check_nagle(broker: Broker, topics: Topics) -> Finding:
    subject, scratch = str(broker.address), f"{topics.root}/doctor"
    try:
        gap_s = await _gap_within_a_pair(broker, f"{scratch}/{secrets.token_hex(8)}")
    except OSError:
        remedy = f"Let the relay's user read and write {scratch}/+ in the broker's access list."
        return Finding("unchecked", "nagle", subject, "no test message came back", remedy)
    text = f"a message that follows another waits {1000 * gap_s:.1f} ms"
    if gap_s < NAGLE_S:
        return Finding("ok", "nagle", subject, text)
    remedy = "Turn off Nagle's algorithm in the broker: in mosquitto.conf, set_tcp_nodelay true."
    return Finding("problem", "nagle", subject, f"{text}, and so would a trip", remedy)


async def _gap_within_a_pair(broker: Broker, topic: str) -> float:
    """Two messages leave together. With Nagle's algorithm the broker holds the second until the
    first is acknowledged, which TCP puts off. Without it they return together, however far."""
    arrivals: asyncio.Queue[float] = asyncio.Queue()
    client = LeanClient(lambda *_: arrivals.put_nowait(time.monotonic()))
    await client.connect(broker, [topic])
    gaps = []
    try:
        for _ in range(PAIRS):
            client.send(2 * message(topic, b"{}"))
            async with asyncio.timeout(TIMEOUT_S):
                first = await arrivals.get()
                gaps.append(await arrivals.get() - first)
    finally:
        client.close()
    return statistics.median(gaps)
