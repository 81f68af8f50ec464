"""A node's distance to the update tree, kept up as the tree grows. Only what changes is announced."""

from collections.abc import Callable
from functools import lru_cache
from math import inf

from ...protocol.frontier import Level, Ridge
from ...protocol.wire import Heard
from ..stack.station import Station

Place = tuple[float, int]
"""Distance, then hops, which orders the ends of a link of weight 0. The smaller place is *downhill*."""

TREE: Place = (0.0, 0)


@lru_cache(4096)
def _place(distance: float, hops: int) -> Place:
    """Equal places as one object. Apart, each of a node's neighbours' is a miss in the CPU's cache."""
    return distance, hops


def dearest_between(one: Ridge, other: Ridge) -> float:
    """The largest charge on the tree's way between two caches: the dearest link not on both ridges."""
    return max(set(one) ^ set(other), default=(0.0, 0))[0]


class Slope:
    """This node's place and its neighbours'. Places only fall, until `clear`.

    `changed(neighbours, moved)` is told who announced a new place, and whether this node did.
    """

    def __init__(
        self, station: Station, is_copy: Callable[[], bool], changed: Callable[[list[int], bool], None]
    ) -> None:
        self._station = station
        self._is_copy = is_copy
        self._changed = changed
        self.clear()
        station.on_many(Level, self._hear)

    def clear(self) -> None:
        """Know of no tree."""
        self.place: Place = (inf, 0)
        self.next_hop: int | None = None
        self.ridge: Ridge = ()
        self.places: dict[int, Place] = {}
        self.ridges: dict[int, Ridge] = {}
        """Those of the neighbours that are on the tree."""

    def root(self, ridge: Ridge) -> None:
        """This node is on the tree."""
        if (self.place, self.ridge) != (TREE, ridge):
            self.place, self.next_hop, self.ridge = TREE, None, ridge
            self._station.defer(self._announce)
            self._changed([], True)

    def _hear(self, heard: list[Heard[Level]]) -> None:
        weights, places, before = self._station.neighbours, self.places, self.place
        least, theirs = before[0], TREE
        far, hops = theirs
        movers: list[int] = []
        for packet in heard:
            sender, level = packet.sender, packet.body
            # Neighbours that speak in one tick are mostly in one place.
            if level.distance != far or level.hops != hops:
                far, hops = theirs = _place(level.distance, level.hops)
            places[sender] = theirs
            movers.append(sender)
            if not hops:
                self.ridges[sender] = level.ridge
            distance = far + weights[sender]
            if distance <= least and (distance < least or hops + 1 < self.place[1]):
                self.place, self.next_hop, least = _place(distance, hops + 1), sender, distance
        if self._is_copy():
            self.place, self.next_hop = TREE, None
        if moved := self.place != before:
            self._station.defer(self._announce)
        self._changed(movers, moved)

    def _announce(self) -> None:
        self._station.send(Level(*self.place, self.ridge))
