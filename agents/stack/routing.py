"""Routes, learned from neighbours' distances."""

from collections.abc import Callable
from math import inf

from msgspec.structs import replace

from ...protocol.messages import Distance
from ...protocol.wire import Heard
from .station import Station


class Gradient:
    """The way to the nearest source: Bellman and Ford's method, begun afresh by each wave of `kind`.

    `begin` is called as a wave first arrives, and says whether this node is a source. `moved` is called in
    each tick in which the distance changed. Ties go to fewer hops, which keeps links of weight 0 from making
    loops, and then to the neighbour with the smaller address.
    """

    __slots__ = ("_begin", "_moved", "_station", "distance", "hops", "next_hop", "opening", "source", "wave")

    def __init__(
        self,
        station: Station,
        kind: type[Distance],
        begin: Callable[[], bool],
        moved: Callable[[], None] | None = None,
    ) -> None:
        self._station = station
        self._begin = begin
        self._moved = moved
        self.wave = 0
        self.opening: Distance = kind()
        """The first message of the wave, whose other fields are passed on."""
        self.clear()
        station.on_many(kind, self._hear)

    def clear(self) -> None:
        """Know of no source."""
        self.distance = inf
        self.hops = 0
        self.source = -1
        self.next_hop: int | None = None

    def _hear(self, heard: list[Heard[Distance]]) -> None:
        station = self._station
        if self.wave != station.wave:
            self.wave, self.opening = station.wave, heard[0].body
            self.clear()
            if self._begin():
                self.distance, self.source = 0.0, station.address
            station.defer(self._announce)
        weights = self._weights()
        for packet in heard:
            message, sender = packet.body, packet.sender
            if message.source < 0 or (distance := message.distance + weights[sender]) > self.distance:
                continue
            offer, held = (distance, message.hops + 1), (self.distance, self.hops)
            if offer < held or (offer == held and self.next_hop is not None and sender < self.next_hop):
                self.distance, self.hops = offer
                self.source, self.next_hop = message.source, sender
                if offer < held:
                    station.defer(self._announce)

    def _weights(self) -> dict[int, float]:
        return self._station.neighbours

    def _announce(self) -> None:
        self._station.send(replace(self.opening, distance=self.distance, hops=self.hops, source=self.source))
        if self._moved is not None:
            self._moved()


class HopGradient(Gradient):
    """A gradient that counts every link as 1."""

    __slots__ = ()

    def _weights(self) -> dict[int, float]:
        return dict.fromkeys(self._station.neighbours, 1.0)
