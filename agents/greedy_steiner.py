"""Algorithm 4 of Tang and Gupta (2006), where caches share the links that carry updates.

The update rate u multiplies every node's cost alike, so the scores leave it out, which lets it be 0.
"""

from typing import ClassVar

from ..protocol.greedy_steiner import Bridge, Cell, Connect, GreedySteinerSettings, Rewire, Splice
from ..protocol.messages import Dropped, Grant
from ..protocol.wire import Heard
from .greedy import Bidder
from .stack.role import Role
from .stack.station import Station
from .stack.tree import Shape


class GreedySteiner(Bidder):
    """Benefit d·t for a cost of d·u, with updates from the nearest known cache."""

    shape: ClassVar[Shape] = "steiner"

    def __init__(self, station: Station) -> None:
        super().__init__(station)
        settings = station.parameters.settings
        if isinstance(settings, GreedySteinerSettings) and settings.charge == "tree":
            self._spanner = _Spanner(self)

    def score(self) -> float:
        return self.traffic if self.nearest.distance > 0 else 0.0

    def charge(self) -> float:
        return self.nearest.distance * self.station.parameters.terms.update_rate

    def uplink_for(self, grant: Grant) -> int | None:
        return self.nearest.neighbour


class _Spanner:
    """A node's part in finding the minimum spanning tree of the copies, and in making it the update tree.

    A copy's *cell* is the nodes whose way to the nearest copy ends there. The links between cells, each with
    the ways from its two ends, hold a minimum spanning tree of the copies' distance graph (Mehlhorn, 1988).
    """

    def __init__(self, role: Role) -> None:
        self._role = role
        self._station = station = role.station
        self._way = role.reader.nearest
        self._wave = 0
        self._cell: Cell | None = None
        self._unmatched: list[Heard[Cell]] = []
        """What neighbours said before this node knew its own cell."""
        self._links: set[int] = set()
        """The neighbours in the tree that is being laid."""
        self._feeder: int | None = None
        """The one of them that updates will come from, unless that is the next hop to the nearest copy."""
        station.on_many(Cell, self._hear_cells)
        station.gather(Bridge, _lightest_forest)
        station.on_addressed(Connect, self._connect)
        station.on(Splice, lambda sender, splice: self._splice(sender, feeds=splice.feeds))
        station.on(Rewire, self._hear_rewire)

    def _hear_cells(self, heard: list[Heard[Cell]]) -> None:
        station = self._station
        opens = self._wave != station.wave
        if opens:
            self._wave, self._cell, self._unmatched = station.wave, None, []
            self._links, self._feeder = set(), None
        self._unmatched += [packet for packet in heard if packet.body.cache >= 0]
        if self._cell is None:
            self._cell = self._own_cell()
            # The wave must also reach the copies beyond this node, for their cells to be named at all.
            if self._cell is not None or opens:
                station.send(self._cell or Cell())
        if (own := self._cell) is not None:
            for packet in self._unmatched:
                if (far := packet.body).cache > own.cache and packet.sender in station.neighbours:
                    length = own.distance + station.neighbours[packet.sender] + far.distance
                    station.report(Bridge(station.address, packet.sender, own.cache, far.cache, length))
            self._unmatched = []

    def _own_cell(self) -> Cell | None:
        # The gradient's own `source` will not do: after a tie, the next hops may lead to another copy.
        if self._role.is_copy:
            return Cell(self._station.address)
        weights, next_hop = self._station.neighbours, self._way.next_hop
        for packet in self._unmatched:
            if packet.sender == next_hop and next_hop in weights:
                return Cell(packet.body.cache, packet.body.distance + weights[packet.sender])
        return None

    def _connect(self, connect: Connect) -> None:
        self._station.send(Splice(connect.outward), connect.peer)
        self._splice(connect.peer, feeds=not connect.outward)

    def _splice(self, neighbour: int, *, feeds: bool) -> None:
        self._links.add(neighbour)
        if feeds:
            self._feeder = neighbour
        next_hop = self._way.next_hop
        if next_hop is not None and (feeds or next_hop not in self._links):
            self._links.add(next_hop)
            self._station.send(Splice(feeds), next_hop)

    def _hear_rewire(self, _: int, rewire: Rewire) -> None:
        station, tree, copy = self._station, self._role.tree, self._role.copy
        if not station.flood(rewire):
            return
        uplink = self._way.next_hop if self._feeder is None else self._feeder
        tree.uplink = uplink if uplink in self._links else None
        tree.attached = station.is_home or tree.uplink is not None
        tree.downlinks = self._links - {tree.uplink} if tree.attached else set()
        self._links, self._feeder = set(), None
        if copy.leased and not tree.attached:
            copy.drop()
            station.report(Dropped(station.address))


def _lightest_forest(bridges: list[Bridge]) -> list[Bridge]:
    """Kruskal's method. A bridge that closes a cycle here closes it at the coordinator too."""
    above: dict[int, int] = {}

    def root(cache: int) -> int:
        while cache in above:
            above[cache] = above.get(above[cache], above[cache])
            cache = above[cache]
        return cache

    forest: list[Bridge] = []
    for bridge in sorted(bridges, key=lambda each: (each.length, each.node, each.peer)):
        one, other = root(bridge.cache), root(bridge.other)
        if one != other:
            above[one] = other
            forest.append(bridge)
    return forest
