"""A connection to the broker that comes back by itself."""

import asyncio
import math
import sys
import time
from dataclasses import replace
from typing import Self

from .client import Client, Session
from .errors import BrokerError, HungUp, IdentifierRejected
from .inbox import Inbox

_FIRST_RETRY, _SLOWEST_RETRY = 0.05, 0.5
_SHORTEST_KEEPALIVE = 3
_ROOM_SECONDS = 1.0
"""Another process may be holding the last free connection for a moment, to try the broker."""


class Connection:
    """Connects on entry or raises BrokerError. From then on it reconnects and subscribes again as needed.

    What is sent while it is down is lost. How long that may last is the owner's decision.
    """

    def __init__(self, session: Session, *, patience: float = 0) -> None:
        """`patience` is how many seconds the first connection may be tried for."""
        self.session = session
        self.inbox = Inbox()
        self.trouble: BrokerError | None = None
        """Why it is down; None while it is up."""
        self.openings = 0
        """How often it has connected."""
        self._patience = patience

    async def __aenter__(self) -> Self:
        if sys.platform == "win32" and not isinstance(asyncio.get_running_loop(), asyncio.SelectorEventLoop):
            raise BrokerError("MQTT needs asyncio's selector event loop: use cachefleet.broker.run")
        await self._connect(until=time.monotonic() + self._patience)
        self._keeping = asyncio.create_task(self._keep())
        return self

    async def __aexit__(self, *_: object) -> None:
        self._keeping.cancel()
        if self.trouble is None:
            self._client.close()
        await asyncio.wait([self._keeping])

    def send(self, topic: str, payload: bytes) -> None:
        if self.trouble is None:
            self._client.send(topic, payload)

    def round_trip(self, topic: str, payload: bytes, seconds: float) -> bytes | None:
        """`Client.round_trip`: cheaper than a turn of the event loop and the inbox."""
        return self._client.round_trip(topic, payload, seconds) if self.trouble is None else None

    async def _connect(self, until: float) -> None:
        pause, room_by = _FIRST_RETRY, time.monotonic() + _ROOM_SECONDS
        while True:
            self._client = Client(self.session, self.inbox.put)
            try:
                await self._client.open()
            except BrokerError as error:
                keepalive = self.session.keepalive
                if isinstance(error, IdentifierRejected) and keepalive > _SHORTEST_KEEPALIVE:
                    self.session = replace(self.session, keepalive=keepalive // 2)
                    continue
                self.trouble = error
                if time.monotonic() >= (max(until, room_by) if isinstance(error, HungUp) else until):
                    raise
                await asyncio.sleep(pause)
                pause = min(2 * pause, _SLOWEST_RETRY)
            else:
                self.trouble = None
                self.openings += 1
                return

    async def _keep(self) -> None:
        while True:
            await asyncio.wait([self._client.ended])
            self.trouble = BrokerError(f"the connection to the broker at {self.session.address} broke")
            await asyncio.sleep(_FIRST_RETRY)
            await self._connect(until=math.inf)
