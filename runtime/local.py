"""The medium of a region that is the whole network, in memory."""

from collections.abc import Iterable
from itertools import repeat
from types import NoneType

from ..protocol.agent import Send
from ..protocol.messages import Beacon
from ..protocol.wire import Json, Message
from .control import Transmission
from .failures import unknown_packet
from .medium import DIGEST_MODULUS, Batches, Medium, from_bytes, new_hash
from .setup import Setup
from .transmitter import ONE, Sent, Transmitter


class LocalMedium(Medium):
    """Puts packets into the next tick's inboxes as they are sent, since none has anywhere else to go.

    It needs links whose only fault is one rate of loss. Its inboxes, counts and digest are those of `Medium`.
    """

    def __init__(self, setup: Setup, messages: Iterable[type[Message]]) -> None:
        super().__init__(setup, messages)
        self._sent_at: int | None = None
        self._undelivered = 0
        """The last tick's part of the digest, but for the factor of the tick of delivery."""
        self._greetings: dict[int, tuple[Send, int, int]] = {}
        """Each node's last beacon to all, with its size and hash. An idle node sends that very one again."""

    def transmit(self, tick: int, sent: Sent, transmitter: Transmitter, batches: Batches) -> None:
        mail, ranges, greetings, floor = self._mail, self._ranges, self._greetings, self._floor or 0
        encode, load = transmitter.encode, transmitter.load
        placing, serving = transmitter.placing_volumes, transmitter.serving_volumes
        first = tick << 44
        digest = beacons = beacon_bytes = 0
        draws = iter(self._faults.draws(tick, _names(sent))) if floor else repeat(0)
        for sender, sends in sent.items():
            heard, serial = ranges[sender], first + (sender << 20)
            load[sender] += len(sends)
            for send in sends:
                packet, to = send.packet, send.to
                kind = type(packet.body)
                if to is None and sender in greetings and greetings[sender][0] is send:
                    _, size, name = greetings[sender]
                else:
                    try:
                        payload = encode(packet)
                    except (TypeError, OverflowError) as error:
                        raise transmitter.failure(sender, tick, error) from error
                    hashed = new_hash()
                    hashed.update(payload)
                    size, name = len(payload), from_bytes(hashed.digest())
                    if kind is Beacon:
                        if to is None:
                            greetings[sender] = send, size, name
                    # Beacons, holds and empty echoes have only integers, and would decode to themselves.
                    elif kind is not NoneType or packet.echo:
                        if kind is Json or kind is NoneType:
                            kind = packet.kind
                        try:
                            packet = self._decode(payload)
                        except ValueError as error:
                            raise unknown_packet(error) from error
                if kind is Beacon:
                    beacons += 1
                    beacon_bytes += size
                else:
                    (serving if send.serves else placing)[kind] += ONE + size
                serial += 1
                digest += serial * heard.deliver(packet, to, mail, next(draws), floor) * name
        if beacons:
            placing[Beacon] += beacons * ONE + beacon_bytes
        self._sent_at, self._undelivered = tick, digest

    def carry(self, arrivals: list[Transmission], now: int) -> None:
        if self._sent_at is not None:
            self.digest = (self.digest + self._undelivered * now) % DIGEST_MODULUS
            self._sent_at = None

    @property
    def due(self) -> int | None:
        return None if self._sent_at is None else self._sent_at + 1


def _names(sent: Sent) -> list[int]:
    """The transmissions, as `LinkFaults.draws` takes them."""
    names: list[int] = []
    for sender, sends in sent.items():
        name = sender << 16
        for _ in sends:
            names.append(name)
            name += 1
    return names
