"""The process of the embedded broker. It prints its port, or why it has none."""

import asyncio
import logging
import socket
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any

from amqtt.broker import Broker

from . import plain
from .child import allow_many_sockets, settings_from_parent
from .loop import run

_CONNECT = 0x10
"""The first byte that a client sends."""


class _Broker(Broker):
    """amqtt without plugins, and with a short way for a `plain` message.

    Its usual way passes a message through two queues and five tasks, and formats the payload for a log.
    """

    def __init__(self) -> None:
        super().__init__({"listeners": {"default": {"type": "external"}}, "plugins": {}})
        self._covers = lru_cache(1 << 16)(self._matches)

    async def _authenticate(self, session: Any, _: Any) -> bool:
        return True

    def forward(self, topic: str, packet: bytes) -> None:
        """Pass a plain PUBLISH on to its subscribers, byte for byte."""
        for wildcard, subscribers in self._subscriptions.items():
            for session, _ in subscribers if self._covers(topic, wildcard) else ():
                handler = self._get_handler(session)
                if handler and handler.writer:
                    # uvloop raises this for a connection whose end amqtt has yet to notice.
                    with suppress(RuntimeError):
                        handler.writer.write(packet)


class _ClientStream(asyncio.StreamReaderProtocol):
    """Cuts what a client sends into packets, and leaves to amqtt all that cannot take the short way."""

    def __init__(self, broker: _Broker) -> None:
        self._unread = asyncio.StreamReader()
        super().__init__(self._unread, partial(broker.stream_connected, listener_name="default"))
        self._broker = broker
        self._buffer = bytearray()
        self._speaks_mqtt: bool | None = None

    def data_received(self, data: bytes) -> None:
        if self._speaks_mqtt is None:
            self._speaks_mqtt = data[0] == _CONNECT
        if not self._speaks_mqtt:
            return super().data_received(data)
        buffer = self._buffer
        buffer += data
        while extent := plain.extent(buffer):
            start, end = extent
            packet = bytes(buffer[:end])
            del buffer[:end]
            if message := plain.decode(packet, start):
                self._broker.forward(message[0], packet)
            else:
                super().data_received(packet)


async def _serve(host: str, port: int) -> None:
    broker = _Broker()
    await broker.start()
    try:
        server = await asyncio.get_running_loop().create_server(
            partial(_ClientStream, broker), host, port, backlog=socket.SOMAXCONN
        )
    except OSError as error:
        print(error, flush=True)
        return
    print(server.sockets[0].getsockname()[1], flush=True)
    await server.serve_forever()


if __name__ == "__main__":
    logging.disable()
    allow_many_sockets()
    run(_serve(*settings_from_parent(tuple[str, int])))
