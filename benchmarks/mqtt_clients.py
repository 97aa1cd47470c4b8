"""CPU time that each MQTT client spends on a sample frame, at the load of 30 bays.

The floor is a socket that is read and not parsed. Needs: pip install gmqtt zmqtt mqtt5
"""

import asyncio
import multiprocessing
import tempfile
import time
from pathlib import Path

import gmqtt
import mqtt5
import paho.mqtt.client as paho
import zmqtt

from tripcoil_protocols.addresses import LOOPBACK, Address
from tripcoil_protocols.mqtt.broker import Broker
from tripcoil_protocols.mqtt.lean import LeanClient, message
from tripcoil_protocols.mqtt.local import LocalBroker

TOPIC, FRAME, PER_MS, SECONDS = "tripcoil/bench/samples/mu1", bytes(668), 6, 3


async def publish(broker):
    client = LeanClient(print)
    await client.connect(broker)
    start = time.perf_counter()
    for tick in range(1000 * (SECONDS + 1)):
        time.sleep(max(0, start + tick / 1000 - time.perf_counter()))  # noqa: ASYNC251
        client.send(message(TOPIC, FRAME) * PER_MS)


async def floor(broker, count):
    client = LeanClient(print)
    await client.connect(broker, [TOPIC])
    client.buffer_updated = lambda size: count(size / len(message(TOPIC, FRAME)))
    await asyncio.Event().wait()


async def lean(broker, count):
    await LeanClient(lambda *_: count(1)).connect(broker, [TOPIC])
    await asyncio.Event().wait()


async def with_aiomqtt(broker, count):
    async with broker.client() as client:
        await client.subscribe(TOPIC)
        async for _ in client.messages:
            count(1)


async def with_paho(broker, count):
    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    client.on_message = lambda *_: count(1)
    client.connect(*broker.address[:2])
    client.subscribe(TOPIC)
    asyncio.get_running_loop().add_reader(client.socket(), client.loop_read)
    await asyncio.Event().wait()


async def with_gmqtt(broker, count):
    client = gmqtt.Client("bench")
    client.on_message = lambda *_: count(1)
    await client.connect(*broker.address[:2], version=gmqtt.constants.MQTTv311)
    client.subscribe(TOPIC)
    await asyncio.Event().wait()


async def with_zmqtt(broker, count):
    async with zmqtt.MQTTClient(*broker.address[:2]) as client, client.subscribe(TOPIC) as frames:
        async for _ in frames:
            count(1)


async def with_mqtt5(broker, count):
    class Codec(asyncio.Protocol):
        rest = b""

        def data_received(self, data):
            view = memoryview(self.rest + data)
            try:
                while view:
                    packet, size = mqtt5.read(view)
                    count(bool(getattr(packet, "payload", None)))
                    view = view[size:]
            except IndexError:
                pass
            self.rest = bytes(view)

    transport, _ = await asyncio.get_running_loop().create_connection(Codec, *broker.address[:2])
    transport.write(mqtt5.ConnectPacket(client_id="bench").write())
    transport.write(mqtt5.SubscribePacket(1, [mqtt5.TopicFilter(TOPIC)]).write())
    await asyncio.Event().wait()


async def microseconds(receive, broker):
    counts = []
    task = asyncio.create_task(receive(broker, counts.append))
    await asyncio.sleep(0.5)
    counts.clear()
    start = time.process_time()
    await asyncio.sleep(SECONDS)
    if task.done():
        task.result()
    return 1e6 * (time.process_time() - start) / sum(counts)


def main():
    clients = [floor, lean, with_mqtt5, with_gmqtt, with_paho, with_zmqtt, with_aiomqtt]
    with tempfile.TemporaryDirectory() as folder, LocalBroker(Path(folder)) as local:
        broker, costs = Broker(Address(LOOPBACK, local.port)), []
        for receive in clients:
            sender = multiprocessing.get_context("fork").Process(
                target=lambda: asyncio.run(publish(broker))
            )
            sender.start()
            costs.append(asyncio.run(microseconds(receive, broker)))
            sender.join()
            name = receive.__name__.removeprefix("with_")
            print(f"{name:<8} {costs[-1]:6.1f} µs a message  {costs[-1] / costs[0]:5.1f} floors")


if __name__ == "__main__":
    main()
