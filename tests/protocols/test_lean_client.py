import asyncio
import signal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tripcoil_protocols.addresses import broker_address
from tripcoil_protocols.mqtt.broker import Broker
from tripcoil_protocols.mqtt.lean import LeanClient

# From the specification: a PUBLISH, a PINGRESP, and a retained PUBLISH with a two-byte length.
WIRE = b"\x30\x05\0\1abc" + b"\xd0\0" + b"\x31\xcb\x01\0\1t" + bytes(200)


def deliver(client, data):
    client.get_buffer(-1)[: len(data)] = data
    client.buffer_updated(len(data))


@given(st.lists(st.integers(0, len(WIRE))))
def test_packets_are_found_however_the_bytes_are_cut(cuts):
    heard = []
    client = LeanClient(lambda *message: heard.append(message))
    edges = sorted({0, *cuts, len(WIRE)})
    for start, end in zip(edges, edges[1:], strict=False):  # noqa: RUF007
        deliver(client, WIRE[start:end])
    assert heard == [(b"a", b"bc", False), (b"t", bytes(200), True)]


@given(st.lists(st.binary() | st.sampled_from([b"\x30", b"\0", b"\1", b"\xff"])))
def test_no_bytes_crash_it(chunks):
    heard = []
    client = LeanClient(lambda topic, payload, _: heard.append(topic + payload))
    for chunk in chunks:
        deliver(client, chunk)
    assert sum(map(len, heard)) <= sum(map(len, chunks))


async def test_it_notices_a_frozen_broker_and_then_sends_nothing(rig):
    broker = rig.start_broker()
    client = LeanClient(print)
    await client.connect(Broker(broker_address(broker.url)))
    broker.process.send_signal(signal.SIGSTOP)
    with pytest.raises(ConnectionError, match="does not answer"):
        await asyncio.wait_for(client.watch(), 20)
    assert not client.publish("topic", b"stale")


async def test_a_refused_login_says_so(rig):
    broker = rig.start_broker(extra_config="allow_anonymous false")
    with pytest.raises(ConnectionError, match="not authorised"):
        await LeanClient(print).connect(Broker(broker_address(broker.url)))
