"""Heartbeats for a process whose event loop is held up by a long computation."""

import asyncio
import threading
import time
from collections.abc import Callable, Generator
from contextlib import contextmanager, suppress
from dataclasses import replace

from .connection import Connection
from .errors import BrokerError
from .loop import run

_BUSY_SECONDS = 1.0
_BEAT_SECONDS = 0.25


@contextmanager
def heartbeats(connection: Connection, topic: str, beat: Callable[[], bytes]) -> Generator[None]:
    """While the connection's inbox goes unread, publish `beat()` from a thread with a connection of its own.

    Doing all I/O in a second thread would serve as well, but would slow every tick.
    """
    ended = threading.Event()
    session = replace(connection.session, name=f"{connection.session.name}-busy", subscriptions=(), will=None)

    def needed() -> bool:
        return not ended.is_set() and time.monotonic() - connection.inbox.pulsed > _BUSY_SECONDS

    async def cover() -> None:
        async with Connection(session) as spare:
            while needed():
                spare.send(topic, beat())
                await asyncio.sleep(_BEAT_SECONDS)

    def watch() -> None:
        while not ended.wait(_BEAT_SECONDS):
            if needed():
                with suppress(BrokerError):
                    run(cover())

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        ended.set()
