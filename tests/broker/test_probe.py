import pytest
from brokers import Mosquitto

from cachefleet.broker import BrokerError, client, probe
from cachefleet.broker.address import locate
from cachefleet.broker.client import Session
from cachefleet.broker.packets import PACKET_BYTES


async def largest(broker):
    return await probe.largest_payload(Session(locate(broker.url), "probe"), "t")


@pytest.mark.parametrize(
    ("setting", "size"),
    [("", PACKET_BYTES), ("max_packet_size 16384", 8192), ("message_size_limit 16384", 16384)],
)
async def test_the_size_is_found_whether_the_broker_hangs_up_or_drops_the_message(setting, size):
    with Mosquitto(setting) as broker:
        assert await largest(broker) == size


async def test_a_limit_too_small_to_work_with_is_named():
    with Mosquitto("message_size_limit 100") as broker, pytest.raises(BrokerError, match="even 256 bytes"):
        await largest(broker)


@pytest.mark.skipif(client.QUICK_ACK is None, reason="only Linux has TCP_QUICKACK")
@pytest.mark.parametrize(
    ("nodelay", "quick_ack", "warnings"), [(False, True, 0), (True, False, 0), (False, False, 1)]
)
async def test_held_messages_are_prevented_or_else_the_setting_is_named(
    nodelay, quick_ack, warnings, monkeypatch, caplog
):
    if not quick_ack:
        monkeypatch.setattr(client, "QUICK_ACK", None)
    with Mosquitto(nodelay=nodelay) as broker:
        await largest(broker)
    assert caplog.text.count("set_tcp_nodelay true") == warnings
