"""``--tap``: every transmission as JSON, on a topic of its sender and kind, for any MQTT client to watch."""

import logging
import time
from collections.abc import Iterable

from msgspec import json

from ...broker.connection import Connection
from ...broker.inbox import Message
from ..control import Report
from ..log.entries import Entry, Log
from .topics import Topics

_log = logging.getLogger(__name__)

_REPEAT_SECONDS = 0.5


class Tap:
    """It shares the dispatcher's connection, so a broker that falls behind slows the run down."""

    def __init__(
        self, log: Log, connection: Connection, topics: Topics, packet_bytes: int, patience: float
    ) -> None:
        self._log, self._connection, self._topics, self._packet_bytes = log, connection, topics, packet_bytes
        self._addresses = {name: address for address, name in enumerate(log.wanted.ids)}
        self._openings = connection.openings
        self._patience = patience
        self._too_large = 0

    def take(self, reports: Iterable[Report]) -> None:
        """Publish the entries that one tick's reports complete."""
        self._publish(self._log.take(reports))

    def flush(self) -> None:
        """Publish the rest, as it stands."""
        self._publish(self._log.close())

    async def finish(self) -> None:
        """Flush, and wait until the broker has it: a client's messages stay in order."""
        self.flush()
        connection, topic = self._connection, self._topics.probe
        deadline, repeat, taken = time.monotonic() + self._patience, 0.0, False
        while not taken and (now := time.monotonic()) < deadline:
            if now >= repeat:
                connection.send(topic, b"tap")
                repeat = now + _REPEAT_SECONDS
            event = await connection.inbox.get()
            taken = isinstance(event, Message) and event.topic == topic
        if not taken or connection.openings != self._openings:
            _log.warning("the connection to the broker broke or stalled, so the tap may have lost entries")
        if self._too_large:
            _log.warning("the tap left out %d entries of over %d bytes", self._too_large, self._packet_bytes)

    def _publish(self, entries: list[Entry]) -> None:
        for entry in entries:
            topic = self._topics.tap(self._addresses[entry["from"]], entry["from"], entry["kind"])
            payload = json.encode(entry)
            # A broker hangs up on a client that passes its limit.
            if len(payload) + max(len(topic) - len(self._topics.probe), 0) > self._packet_bytes:
                self._too_large += 1
            else:
                self._connection.send(topic, payload)
