"""Distances to several named nodes at once, by Bellman and Ford's method."""

from collections.abc import Iterable
from math import inf

from ...protocol.refine import Ranges
from ...protocol.wire import Heard
from ..stack.station import Station


class Ranging:
    """`distances` holds one for each node that has called `originate`. Only improvements are passed on."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self.distances: dict[int, float] = {}
        self._news: dict[int, float] = {}
        station.on_many(Ranges, self._hear)

    def originate(self) -> None:
        """Have every node learn its distance to this one."""
        me = self._station.address
        if me not in self.distances:
            self.distances[me] = self._news[me] = 0.0
            self._station.defer(self._announce)

    def keep(self, nodes: Iterable[int]) -> None:
        """Forget the distances to all others."""
        self.distances = {node: self.distances[node] for node in nodes if node in self.distances}
        self._news = {}

    def _hear(self, heard: list[Heard[Ranges]]) -> None:
        known, news, weights = self.distances, self._news, self._station.neighbours
        for packet in heard:
            weight = weights[packet.sender]
            for node, distance in packet.body.distances.items():
                if distance + weight < known.get(node, inf):
                    known[node] = news[node] = distance + weight
        if news:
            self._station.defer(self._announce)

    def _announce(self) -> None:
        news, self._news = self._news, {}
        self._station.send(Ranges(news))
