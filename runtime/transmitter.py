"""Turns what a region's agents send into transmissions, and counts them."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from types import NoneType

from msgspec import Raw, msgpack

from ..protocol.agent import Send
from ..protocol.wire import Json
from .control import RunError, Transmission

Sent = dict[int, list[Send]]
"""What each node sends in one tick."""

ONE = 1 << 60
"""A volume is `transmissions × ONE + bytes`, so that one addition counts both."""


class Transmitter:
    """Encodes packets, and keeps the totals of a `Summary`."""

    def __init__(self, addresses: Iterable[int], failure: Callable[[int, int, Exception], RunError]) -> None:
        """`failure` makes the error of a node whose packet cannot be encoded in some tick."""
        self.failure = failure
        self.encode = msgpack.Encoder().encode
        self.placing_volumes: defaultdict[type | str, int] = defaultdict(int)
        self.serving_volumes: defaultdict[type | str, int] = defaultdict(int)
        """Volumes by the type of the body, or by `Packet.kind` where that does not tell."""
        self.load = dict.fromkeys(addresses, 0)

    def transmit(self, tick: int, sent: Sent) -> list[Transmission]:
        """The tick's transmissions, in the order of `sent`."""
        encode, load, placing, serving = self.encode, self.load, self.placing_volumes, self.serving_volumes
        transmissions: list[Transmission] = []
        for address, sends in sent.items():
            number = 0
            for send in sends:
                packet = send.packet
                try:
                    payload = encode(packet)
                except (TypeError, OverflowError) as error:
                    raise self.failure(address, tick, error) from error
                kind = type(packet.body)
                if kind is Json or (kind is NoneType and packet.echo):
                    kind = packet.kind
                (serving if send.serves else placing)[kind] += ONE + len(payload)
                transmissions.append(Transmission(tick, address, number, send.to, Raw(payload)))
                number += 1
            load[address] += number
        return transmissions

    def kinds(self) -> dict[str, tuple[int, int]]:
        """Transmissions and bytes, by kind of message."""
        volumes: defaultdict[str, int] = defaultdict(int)
        for kind, volume in (*self.placing_volumes.items(), *self.serving_volumes.items()):
            volumes[kind if isinstance(kind, str) else "Echo" if kind is NoneType else kind.__name__] += (
                volume
            )
        return {name: divmod(volume, ONE) for name, volume in volumes.items()}

    def placing(self) -> tuple[int, int]:
        """The transmissions and bytes that did not serve the item."""
        return divmod(sum(self.placing_volumes.values()), ONE)
