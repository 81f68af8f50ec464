"""The short way of a plain PUBLISH, against paho and Mosquitto."""

import asyncio
import socket
from contextlib import closing

import aiomqtt
import pytest
from brokers import Mosquitto

from cachefleet.broker import plain
from cachefleet.broker.address import locate
from cachefleet.broker.client import Client, Session
from cachefleet.broker.embedded import EmbeddedBroker

# Around each size at which the length takes another byte, or paho takes over.
PAYLOADS = [bytes([size % 251]) * size for size in (0, 1, 122, 123, 124, 4000, 4096, 4097, 16_380, 100_000)]


@pytest.fixture(params=["embedded", "mosquitto"])
async def address(request):
    if request.param == "embedded":
        with closing(EmbeddedBroker()) as broker:
            yield await broker.listening()
    else:
        with Mosquitto("max_queued_messages 100000") as broker:
            yield locate(broker.url)


async def test_messages_of_any_size_pass_between_our_client_and_another_in_order(address):
    heard = asyncio.Queue()
    ours = Client(Session(address, "ours", ["in"]), lambda *message: heard.put_nowait(message))
    await ours.open()
    async with aiomqtt.Client(address.host, address.port) as theirs, asyncio.timeout(30):
        await theirs.subscribe("é/+")
        for payload in PAYLOADS:
            ours.send("é/x", payload)
            await theirs.publish("in", payload)
        assert [(await anext(theirs.messages)).payload for _ in PAYLOADS] == PAYLOADS
        assert [await heard.get() for _ in PAYLOADS] == [("in", payload) for payload in PAYLOADS]
    ours.close()


async def test_a_burst_that_fills_the_socket_arrives_whole(address):
    heard = asyncio.Queue()
    client = Client(Session(address, "ours", ["in"]), lambda _, payload: heard.put_nowait(payload))
    await client.open()
    client._bare.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1)
    burst = [number.to_bytes(2) * 2000 for number in range(300)]
    for payload in burst:
        client.send("in", payload)
    assert client._client.want_write()
    async with asyncio.timeout(30):
        assert [await heard.get() for _ in burst] == burst
    client.close()


def test_a_packet_has_no_extent_until_it_is_whole():
    packet = plain.encode("a", bytes(200))
    assert [plain.extent(packet[:size]) for size in range(len(packet))] == [None] * len(packet)
    assert plain.extent(packet + b"\xc0") == (3, 206)


@pytest.mark.parametrize(
    "packet",
    [
        b"\x31\x03\x00\x01a",
        b"\x32\x05\x00\x01a\x00\x01",
        b"\x30\x03\x00\x01#",
        b"\x30\x03\x00\x01\xff",
        b"\x30\x03\x00\x09a",
        b"\xd0\x00",
    ],
)
def test_any_other_packet_is_left_to_the_library(packet):
    assert plain.decode(packet, 2) is None
