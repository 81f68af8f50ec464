"""A worker's region, with the input that waits for it and the clock that says when it runs."""

import math
import time
from collections import defaultdict, deque
from zlib import crc32

from msgspec import Raw, msgpack

from ..control import Order, Report, Transmission
from ..region import Region
from .messages import Batches, Feed, Frame, Replay, Step, Stepped, encode

_read_batch = msgpack.Decoder(list[Transmission]).decode
_read_step = msgpack.Decoder(Step).decode

Sent = dict[int, list[Transmission]]


class RegionRunner:
    def __init__(self, region: Region, tick_seconds: float | None) -> None:
        self.region = region
        self.checksum = 0
        self._tick_seconds = tick_seconds
        self._tick = self._until = -1
        self._next_time = 0.0
        self._changes: deque[bytes] = deque()
        self._arrivals: list[Raw] = []

    @property
    def due(self) -> float:
        """The `time.monotonic()` at which the next tick is to run."""
        # In lockstep, further changes for a tick that has run are the replies of its programs.
        again = self._tick_seconds is None and self._changes
        return self._next_time if self._tick < self._until or again else math.inf

    def feed(self, feed: Feed) -> None:
        self._until = feed.until
        self._changes += feed.changes
        self._arrivals += feed.arrivals

    def halt(self) -> None:
        self._until = self._tick

    def replay(self, replay: Replay) -> None:
        for step in map(_read_step, replay.steps):
            self._run(step.order, step.arrivals)

    def step(self) -> tuple[Stepped, Sent]:
        """Run the next tick on all that has arrived."""
        tick = self._until
        if self._tick_seconds is not None:
            tick = self._tick + 1
            # Time lost is not made up by a burst of ticks, in which every frame would be late.
            now = time.monotonic()
            on_time = now < self._next_time + self._tick_seconds
            self._next_time = (self._next_time if on_time else now) + self._tick_seconds
        changes = self._changes.popleft() if self._changes else b""
        arrivals, self._arrivals = self._arrivals, []
        report, batches, sent = self._run(Order(tick, changes), arrivals)
        return Stepped(report, batches, len(arrivals), bool(changes), self.checksum), sent

    def _run(self, order: Order, frames: list[Raw]) -> tuple[Report, Batches, Sent]:
        arrivals: list[Transmission] = []
        for frame in frames:
            arrivals += _read_batch(frame)
        sent, report = self.region.step(order, arrivals)
        self._tick = order.tick
        batches = _encoded(sent) if sent else {}
        self.checksum = crc32(report.events, self.checksum)
        for batch in batches.values():
            self.checksum = crc32(batch, self.checksum)
        return report, batches, sent


def frames_by_sender(sent: Sent) -> dict[int, Frame]:
    """A tick's transmissions, as each node publishes its own."""
    split: defaultdict[int, Sent] = defaultdict(lambda: defaultdict(list))
    for region, transmissions in sent.items():
        for transmission in transmissions:
            split[transmission.sender][region].append(transmission)
    return {sender: Frame(_encoded(own)) for sender, own in split.items()}


def _encoded(sent: Sent) -> Batches:
    return {region: Raw(encode(transmissions)) for region, transmissions in sent.items()}
