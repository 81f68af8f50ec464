"""What each kind of fault does to the network."""

import random
from collections.abc import Callable, Collection, Mapping

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from ...runtime.changes import Change
from ...scenario.faults import Fault
from ...topologies.errors import InputError
from ...topologies.topology import Link
from .network import Network, ordered


def _some(share: str, count: int) -> int:
    """How many a percentage picks: at least one, unless it is 0%."""
    fraction = float(share[:-1]) / 100
    return min(count, max(round(fraction * count), 1 if fraction else 0))


class Effects:
    """Turns faults into changes. Each method takes the fault and its own source of random draws."""

    def __init__(self, network: Network, homes: Collection[int], caches: Callable[[], set[int]]) -> None:
        self._network = network
        self._topology = network.problem.topology
        self._homes = sorted(set(homes))
        self._caches = caches
        self._cut: dict[Link, float | None] = {}
        """Links that a fault holds down, with the weight they would have now (None: out of range)."""
        self._apart: list[set[int]] = []
        self._crashed: set[int] = set()
        self._by_distance = bool((self._topology.weights != 1).any())

    def validate(self, fault: Fault) -> None:
        """Refuse, before the run, a fault that names what the network does not have."""
        if isinstance(fault.nodes, list):
            self._named(fault.nodes)
        if isinstance(fault.links, list):
            self.named_links(fault.links)
        if fault.item is not None and fault.item not in (items := self._network.problem.demand.items):
            raise InputError(
                f"a demand event names the item {fault.item!r}; the items are {', '.join(items)}"
            )
        if fault.kind == "move":
            self.require_positions("a move event")

    def require_positions(self, what: str) -> None:
        """Movement makes links anew from positions."""
        positions = self._topology.positions
        if positions is None or self._topology.radius is None or not np.isfinite(positions).all():
            raise InputError(f"{what} needs a network made from positions and a radius")
        if self._topology.geographic:
            raise InputError(f"{what} needs positions on a plane, not latitudes and longitudes")

    def _named(self, names: list[str]) -> list[int]:
        return sorted({self._topology.index(name, "the fault's node") for name in names})

    def named_links(self, pairs: list[list[str]]) -> list[Link]:
        """Links of the network, from the ids of their ends."""
        links = [ordered(*(self._topology.index(end, "the fault's node") for end in pair)) for pair in pairs]
        for link, (one, other) in zip(links, pairs, strict=True):
            if link not in self._network.links and link not in self._cut:
                raise InputError(
                    f"a fault names the link {one!r} - {other!r}, which the network does not have"
                )
        return links

    def targets(self, nodes: list[str] | str | None, draw: random.Random) -> list[int]:
        """The nodes meant. A percentage or "caches" picks among live nodes, and never a server."""
        if isinstance(nodes, list):
            return self._named(nodes)
        live = [node for node in range(len(self._topology)) if node not in self._network.down]
        eligible = sorted(set(live).difference(self._homes))
        if nodes is None or nodes == "caches":
            return sorted(self._caches().intersection(eligible))
        return sorted(draw.sample(eligible, min(_some(nodes, len(live)), len(eligible))))

    def crash(self, fault: Fault, draw: random.Random) -> Change:
        """Switch nodes off."""
        nodes = self.targets(fault.nodes, draw)
        self._crashed.update(nodes)
        return Change(fault.kind, down=nodes)

    def restart(self, fault: Fault, draw: random.Random) -> Change:
        """Switch crashed nodes on again; the schedule switches on later those that this switches off."""
        nodes = sorted(self._crashed) if fault.nodes is None else self.targets(fault.nodes, draw)
        self._crashed.difference_update(nodes)
        down = self._network.down
        return Change(
            fault.kind, down=[n for n in nodes if n not in down], up=[n for n in nodes if n in down]
        )

    def crash_coordinator(self, fault: Fault, _: random.Random) -> Change:
        """Switch the coordinators' nodes off, in the middle of a journal write."""
        homes = [home for home in self._homes if home not in self._network.down]
        return Change(fault.kind, down=homes, torn=homes)

    def is_crashed(self, node: int) -> bool:
        """Whether the node is to stay off until a restart."""
        return node in self._crashed

    def demand(self, fault: Fault, draw: random.Random) -> Change:
        """Set nodes' reads, or without a figure, exchange them with those of random nodes."""
        reads, items = self._network.reads.copy(), self._network.problem.demand.items
        rows = slice(None) if fault.item is None else items.index(fault.item)
        for node in self.targets(fault.nodes, draw):
            if fault.reads is not None:
                reads[rows, node] = fault.reads
            else:
                other = draw.randrange(len(self._topology))
                reads[rows, [node, other]] = reads[rows, [other, node]]
        changed: list[int] = np.flatnonzero((reads != self._network.reads).any(axis=0)).tolist()
        return Change(fault.kind, reads=[(node, tuple(reads[:, node].tolist())) for node in changed])

    def _links(
        self, links: list[list[str]] | str, among: Collection[Link], draw: random.Random
    ) -> list[Link]:
        if isinstance(links, str):
            return draw.sample(sorted(among), _some(links, len(among)))
        return [ordered(*map(self._topology.index, pair)) for pair in links]

    def cut(self, fault: Fault, draw: random.Random) -> Change:
        """Take links down: those named, and all those of the nodes named."""
        links = [] if fault.links is None else self._links(fault.links, self._network.links, draw)
        if fault.nodes is not None:
            nodes = set(self.targets(fault.nodes, draw))
            links += [link for link in self._network.links if not nodes.isdisjoint(link)]
        return self._hold_down(fault.kind, links)

    def partition(self, fault: Fault, draw: random.Random) -> Change:
        """Cut some nodes off from the rest. A percentage takes those around the farthest from the server."""
        if isinstance(fault.nodes, list) or fault.nodes == "caches":
            side = set(self.targets(fault.nodes, draw))
        else:
            matrix = self._network.topology.matrix
            farthest = breadth_first_order(matrix, self._homes[0], return_predecessors=False)[-1]
            around: list[int] = breadth_first_order(matrix, farthest, return_predecessors=False).tolist()
            count = _some(fault.nodes or "50%", len(around))
            side = set([node for node in around if node not in self._homes][:count])
        self._apart.append(side)
        return self._hold_down(fault.kind, [link for link in self._network.links if self._crosses(link)])

    def _crosses(self, link: Link) -> bool:
        return any((link[0] in side) != (link[1] in side) for side in self._apart)

    def _hold_down(self, kind: str, links: list[Link]) -> Change:
        for link in links:
            self._cut.setdefault(link, self._network.links.get(link))
        return Change(kind, links=[(*link, None) for link in sorted(set(links))])

    def heal(self, fault: Fault, draw: random.Random) -> Change:
        """Bring cut links back: those named, or all."""
        if fault.links is None:
            self._apart.clear()
        links = self._cut if fault.links is None else self._links(fault.links, self._cut, draw)
        healed = [(*link, self._cut.pop(link)) for link in sorted(self._cut.keys() & set(links))]
        return Change(fault.kind, links=healed)

    def move(self, fault: Fault, draw: random.Random) -> Change:
        """Put nodes at a given place, or at random ones."""
        places = {node: fault.to or self.random_place(draw) for node in self.targets(fault.nodes, draw)}
        return self.relocate(fault.kind, places)

    def random_place(self, draw: random.Random) -> list[float]:
        """A point in the box that the network began in."""
        first = self._topology.positions
        assert first is not None
        return [draw.uniform(float(axis.min()), float(axis.max())) for axis in first.T]

    def relocate(self, kind: str, places: Mapping[int, list[float]]) -> Change:
        """Move nodes, and make their links anew."""
        assert self._network.positions is not None
        assert self._topology.radius is not None
        positions = self._network.positions.copy()
        for node, place in places.items():
            shared = min(len(place), positions.shape[1])
            positions[node, :shared] = place[:shared]
        old = [*self._network.links, *self._cut]
        links: dict[Link, float | None] = {
            link: None for link in old if link[0] in places or link[1] in places
        }
        for node in places:
            distances = np.linalg.norm(positions - positions[node], axis=1)
            for other in np.flatnonzero(distances <= self._topology.radius).tolist():
                if other != node:
                    links[ordered(node, other)] = float(distances[other]) if self._by_distance else 1.0
        changed: list[tuple[int, int, float | None]] = []
        for link, weight in sorted(links.items()):
            if link in self._cut or (link not in self._network.links and self._crosses(link)):
                self._cut[link] = weight
            elif weight != self._network.links.get(link):
                changed.append((*link, weight))
        return Change(kind, links=changed, positions=[(node, positions[node].tolist()) for node in places])
