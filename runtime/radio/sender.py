"""One node's side of the shared channel: its queue, its backoff and its repeats."""

from collections import deque

from ...protocol.radio import Profile
from ..control import Transmission
from ..noise import mix
from .base import Purpose

ACK_TICKS = 2
"""A receiver acknowledges within the frame's slot, but word of it takes this long to reach the sender's
region. The sender goes on with its next frame meanwhile."""


class Queued:
    """A frame that waits for its slot, or for its acknowledgements."""

    __slots__ = ("askers", "fragment", "packet", "purpose", "tries")

    def __init__(
        self, packet: Transmission, fragment: int, askers: tuple[int, ...], purpose: Purpose
    ) -> None:
        self.packet, self.fragment, self.purpose = packet, fragment, purpose
        self.askers = askers
        """The receivers that have yet to acknowledge it."""
        self.tries = 0


class Sender:
    """Sends its frames in order, each after a random wait. A repeat goes first, and waits longer."""

    def __init__(self, profile: Profile, seed: int) -> None:
        self._profile, self._seed = profile, seed
        self._queue: deque[Queued] = deque()
        self._unacknowledged: dict[int, Queued] = {}
        """By the tick at which each was sent."""
        self._send_at: int | None = None
        self.free_at = 0
        """The first tick at which the duty cycle lets it send again."""

    def enqueue(self, packet: Transmission, askers: tuple[int, ...], purpose: Purpose) -> bool:
        """Take all of a packet's frames, or none."""
        frames = self._profile.frames(len(packet.payload))
        if len(self._queue) + len(self._unacknowledged) + frames > self._profile.queue:
            return False
        self._queue.extend(Queued(packet, fragment, askers, purpose) for fragment in range(frames))
        return True

    def acknowledge(self, tick: int, receiver: int) -> None:
        """This receiver has the frame that was sent at this tick."""
        if frame := self._unacknowledged.get(tick):
            frame.askers = tuple(asker for asker in frame.askers if asker != receiver)

    def take(self, tick: int) -> Queued | None:
        """The frame that goes out in this slot, if any."""
        for sent in [sent for sent in self._unacknowledged if sent + ACK_TICKS <= tick]:
            if (frame := self._unacknowledged.pop(sent)).askers:
                self._queue.appendleft(frame)
                self._send_at = None
        self._back_off(tick)
        if self._send_at is None or self._send_at > tick:
            return None
        frame, self._send_at = self._queue.popleft(), None
        frame.tries += 1
        if frame.askers and frame.tries <= self._profile.retries:
            self._unacknowledged[tick] = frame
        return frame

    def due(self, tick: int) -> int | None:
        """The next tick, after this one, at which `take` has something to do."""
        self._back_off(tick + 1)
        if not self._unacknowledged:
            return self._send_at
        settle_at = next(iter(self._unacknowledged)) + ACK_TICKS
        return settle_at if self._send_at is None else min(settle_at, self._send_at)

    @property
    def oldest(self) -> int | None:
        """The tick at which it was given the oldest packet that it may yet send a frame of."""
        frames = (*self._queue, *self._unacknowledged.values())
        return min((frame.packet.tick for frame in frames), default=None)

    def _back_off(self, tick: int) -> None:
        if self._queue and self._send_at is None:
            window = min(self._profile.backoff << self._queue[0].tries, self._profile.max_backoff)
            self._send_at = max(tick, self.free_at) + (mix(self._seed + tick) % window if window else 0)
