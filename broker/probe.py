"""Finding out what a broker lets through, by sending messages to oneself.

Under MQTT 3.1.1 a broker does not say that a message is too large or its topic forbidden. It drops the
message, or the connection.
"""

import logging
import time
from collections.abc import AsyncIterator, Collection
from contextlib import suppress
from dataclasses import replace

from .client import Session
from .connection import Connection
from .errors import BrokerError
from .inbox import Message, Pulse
from .packets import PACKET_BYTES, SMALLEST_PACKET

WEBSOCKET_PACKET = 2048
"""Mosquitto 2.0.11 writes 4 KiB of a message to a WebSocket, and then waits up to 100 ms for the next."""

_ECHO_SECONDS, _REPEAT_SECONDS = 3.0, 0.1
_HELD_SECONDS = 0.025
"""An acknowledgement is delayed by 40 ms or more, and Nagle's algorithm holds a message back for as long."""
_TRIALS, _QUICK_TRIALS = 7, 3

_log = logging.getLogger(__name__)


async def largest_payload(session: Session, topic: str) -> int | None:
    """The largest power of two, up to PACKET_BYTES, that comes back on the topic; None if nothing does.

    It also warns of a broker that holds small messages back.
    """
    async with Connection(replace(session, subscriptions=[topic])) as connection:
        size = WEBSOCKET_PACKET if session.address.websocket else PACKET_BYTES
        while (passed := await _passes(connection, topic, size)) is False:
            if size <= SMALLEST_PACKET:
                raise BrokerError(
                    f"the broker at {session.address} passes no message of even {size} bytes: "
                    "raise its max_packet_size or message_size_limit"
                )
            size //= 2
        if passed and await _holds_back(connection, topic):
            _log.warning(
                "the broker at %s holds small messages back, which can make a run many times slower: "
                "put `set_tcp_nodelay true` in mosquitto.conf, or set TCP_NODELAY in another broker or proxy",
                session.address,
            )
    return size if passed else None


async def forbidden(session: Session, topics: Collection[str]) -> list[str]:
    """The topics that this user may not both write and read, as far as can be told."""
    silent = list(topics)
    async with Connection(replace(session, subscriptions=list(topics))) as connection:
        async for message in _listen(connection):
            if message is None:
                for topic in silent:
                    connection.send(topic, b"")
            elif message.topic in silent:
                silent.remove(message.topic)
            if not silent:
                break
        # Some brokers hang up on a forbidden message, so only one that stays away is beyond judging.
        return [] if connection.trouble and connection.openings == 1 else silent


async def _passes(connection: Connection, topic: str, size: int) -> bool | None:
    """A topic keeps its order, so a marker that comes back first shows the message to be lost."""
    payload, marker = bytes(size), b"after %d" % size
    connection.send(topic, payload)
    async for message in _listen(connection):
        if message is None:
            connection.send(topic, marker)
        elif message.payload in (payload, marker):
            return message.payload == payload
    return None


async def _holds_back(listener: Connection, topic: str) -> bool:
    """Whether a message that follows another is mostly late, as the second of a tick's reports would be.

    It is sent on another connection: on the listener's own, it would carry the acknowledgement with it.
    """
    session = replace(listener.session, name=f"{listener.session.name}-2", subscriptions=())
    with suppress(BrokerError):
        async with Connection(session) as other:
            quick = 0
            for trial in range(_TRIALS):
                usual = await _delay(listener, listener, topic, b"first %d" % trial)
                quick += await _delay(other, listener, topic, b"second %d" % trial) < usual + _HELD_SECONDS
                if quick == _QUICK_TRIALS:
                    return False
            return True
    return False


async def _delay(sender: Connection, listener: Connection, topic: str, payload: bytes) -> float:
    sent = time.monotonic()
    async for message in _listen(listener):
        if message is None:
            sender.send(topic, payload)
        elif message.payload == payload:
            break
    return time.monotonic() - sent


async def _listen(connection: Connection) -> AsyncIterator[Message | None]:
    """What comes while an echo can be expected, and None whenever it is time to send again."""
    waited = repeat = 0.0
    while waited < _ECHO_SECONDS:
        if waited >= repeat:
            repeat = waited + _REPEAT_SECONDS
            yield None
        event = await connection.inbox.get()
        if isinstance(event, Pulse):
            waited += event.seconds
        else:
            yield event
