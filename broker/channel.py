"""Messages of any size, in order and exactly once, over a broker that drops, repeats and reorders.

A channel has two like ends and does no I/O. A message is cut into numbered parts, and each part also says
how many have come the other way, so a steady exchange needs no further packets. An end whose parts stay
unacknowledged sends a probe; the receipt names those that are missing, and only they are sent again. So
a peer that is merely slow is never flooded, and a window keeps the broker's queue for it short.
"""

from collections import deque
from collections.abc import Callable

from .packets import BODY_BYTES, HEADER_BYTES, PACKET_BYTES, Packet, Part, Probe, Receipt

WINDOW_PARTS = 512
WINDOW_BYTES = 4 * 1024 * 1024

_FIRST_PROBE, _SLOWEST_PROBE = 0.03, 1.0
_STRIKES = 20
_NUMBER_BYTES = 9

Transmit = Callable[[Packet], None]


class _Gap:
    """How often one part was found missing, counting at most twice a second."""

    def __init__(self) -> None:
        self.strikes = 0
        self._number = -1
        self._since = 0.0

    def strike(self, number: int, now: float) -> None:
        if number != self._number:
            self._number, self.strikes, self._since = number, 0, now
        elif now - self._since >= 0.5:
            self.strikes += 1
            self._since = now


class Channel:
    """One end."""

    def __init__(self, name: str, transmit: Transmit, packet_bytes: int = PACKET_BYTES) -> None:
        self.name = name
        self.packet_bytes = packet_bytes
        """No message that is sent from now on makes a larger packet."""
        self._transmit = transmit
        self._now = 0.0

        self._waiting: deque[tuple[bytes, bool, Transmit]] = deque()
        self._flying: dict[int, Part] = {}
        self._flying_bytes = 0
        self._sent = 0
        self._probed = 0.0
        self._probe_after = _FIRST_PROBE
        self._awaited: float | None = None
        """Since when an acknowledgement has been awaited; None if a loss has spoilt the measurement."""
        self._usual_wait = 0.0
        self._outward = _Gap()

        self._early: dict[int, Part] = {}
        self._pieces: list[bytes] = []
        self._received = 0
        self._owed_parts = self._owed_bytes = 0
        self._inward = _Gap()

    @property
    def delivered(self) -> bool:
        """Whether the other end is known to have all that was sent."""
        return not self._flying

    @property
    def stuck(self) -> bool:
        """Whether probes get through, yet some part never does."""
        return max(self._outward.strikes, self._inward.strikes) >= _STRIKES

    @property
    def _body_bytes(self) -> int:
        return min(BODY_BYTES, self.packet_bytes - HEADER_BYTES)

    def send(self, message: bytes, via: Transmit | None = None) -> None:
        """Queue a message. `via` carries its first copy in place of the usual way."""
        size = self._body_bytes
        for start in range(0, len(message) or 1, size):
            end = start + size
            self._waiting.append((message[start:end], end >= len(message), via or self._transmit))
        self._fill_window()

    def receive(self, packet: Part | Probe | Receipt) -> list[bytes]:
        """Take in a packet, and return the messages that it completes."""
        match packet:
            case Part():
                self._acknowledge(packet.received)
                return self._assemble(packet)
            case Probe():
                expected = range(self._received, min(packet.sent, self._received + WINDOW_PARTS))
                missing = [number for number in expected if number not in self._early]
                if missing:
                    self._inward.strike(missing[0], self._now)
                self._send_receipt(missing[: self._body_bytes // _NUMBER_BYTES])
            case Receipt():
                self._acknowledge(packet.received)
                lost = sorted(self._flying.keys() & packet.missing)
                if lost:
                    self._outward.strike(lost[0], self._now)
                    self._awaited = None
                for number in lost:
                    self._transmit(self._flying[number])
        return []

    def elapse(self, seconds: float) -> None:
        """Let time pass. An idle channel is probed too, which is the heartbeat of both ends."""
        self._now += seconds
        if self._now - self._probed >= (self._probe_after if self._flying else _SLOWEST_PROBE):
            self._probed = self._now
            self._probe_after = min(1.5 * self._probe_after, _SLOWEST_PROBE)
            self._transmit(Probe(self.name, self._sent))

    def _fill_window(self) -> None:
        if not self._flying:
            self._rewind_timer()
        while self._waiting and len(self._flying) < WINDOW_PARTS and self._flying_bytes < WINDOW_BYTES:
            body, last, transmit = self._waiting.popleft()
            part = self._flying[self._sent] = Part(self.name, self._sent, self._received, last, body)
            self._sent += 1
            self._flying_bytes += len(body)
            self._owed_parts = self._owed_bytes = 0
            transmit(part)

    def _acknowledge(self, received: int) -> None:
        oldest = self._sent - len(self._flying)
        if oldest < received <= self._sent:
            for number in range(oldest, received):
                self._flying_bytes -= len(self._flying.pop(number).body)
            if self._awaited is not None:
                self._usual_wait += (min(self._now - self._awaited, _SLOWEST_PROBE) - self._usual_wait) / 8
            self._rewind_timer()
            self._fill_window()

    def _rewind_timer(self) -> None:
        # Probing a peer that is merely slow would add to the load that slows it.
        self._probe_after = min(_FIRST_PROBE + 2 * self._usual_wait, _SLOWEST_PROBE)
        self._probed = self._awaited = self._now

    def _assemble(self, part: Part) -> list[bytes]:
        if self._received <= part.number < self._received + WINDOW_PARTS:
            self._early[part.number] = part
        messages: list[bytes] = []
        while (following := self._early.pop(self._received, None)) is not None:
            self._received += 1
            self._owed_parts += 1
            self._owed_bytes += len(following.body)
            self._pieces.append(following.body)
            if following.last:
                messages.append(b"".join(self._pieces))
                self._pieces.clear()
        if 4 * self._owed_parts >= WINDOW_PARTS or 4 * self._owed_bytes >= WINDOW_BYTES:
            self._send_receipt([])
        return messages

    def _send_receipt(self, missing: list[int]) -> None:
        self._owed_parts = self._owed_bytes = 0
        self._transmit(Receipt(self.name, self._received, missing))
