"""Messages and the passing of time, as one stream for a single task to handle."""

import asyncio
import math
import time
from collections import deque
from typing import NamedTuple

from .packets import PACKET_BYTES

CAPACITY = 2048
"""Further messages are dropped. A channel sends its own again."""

_PULSE_SECONDS = 0.02
_LONGEST_PULSE = 0.5


class Message(NamedTuple):
    topic: str
    payload: bytes


class Pulse(NamedTuple):
    """Time has passed."""

    seconds: float
    """Without the time in which we were too busy to listen: no peer is blamed for our own silence."""


class Inbox:
    def __init__(self) -> None:
        self.pulsed = time.monotonic()
        """When its reader last took a pulse."""
        self._messages: deque[Message] = deque()
        self._arrival: asyncio.Future[None] | None = None
        self._alarm: asyncio.TimerHandle | None = None
        """It outlasts a wait, since one for each message would cost more than the message."""
        self._alarm_at = math.inf

    def put(self, topic: str, payload: bytes) -> None:
        if len(self._messages) < CAPACITY and len(payload) <= PACKET_BYTES:
            self._messages.append(Message(topic, payload))
            self._wake()

    async def get(self, *, by: float = math.inf) -> Message | Pulse:
        """The next message, or a pulse: 50 a second, and one when `time.monotonic()` reaches `by`."""
        if not self._messages:
            loop = asyncio.get_running_loop()
            if (due := min(by, self.pulsed + _PULSE_SECONDS)) < self._alarm_at:
                if self._alarm:
                    self._alarm.cancel()
                self._alarm, self._alarm_at = loop.call_later(due - time.monotonic(), self._ring), due
            self._arrival = loop.create_future()
            await self._arrival
        now = time.monotonic()
        if self._messages and now < self.pulsed + _PULSE_SECONDS:
            return self._messages.popleft()
        seconds, self.pulsed = now - self.pulsed, now
        return Pulse(min(seconds, _LONGEST_PULSE))

    def _ring(self) -> None:
        self._alarm_at = math.inf
        self._wake()

    def _wake(self) -> None:
        if self._arrival and not self._arrival.done():
            self._arrival.set_result(None)
