"""The server's part in `greedy-steiner`: the auction, and under `charge = "tree"` the caches' true cost."""

import heapq
from collections import defaultdict
from typing import NamedTuple

from ..protocol.coordination import Script, Wave
from ..protocol.greedy_steiner import Bridge, Cell, Connect, GreedySteinerSettings, Rewire
from ..protocol.messages import Nearest, Update
from .greedy import Auction


class _Edge(NamedTuple):
    """An edge of the spanning tree: `node` gets updates from `anchor`, once `connect` is carried out."""

    charge: float
    node: int
    anchor: int
    connect: Connect


class GreedySteinerCoordinator(Auction):
    """Under `charge = "tree"`, each round and each repair ends with the caches joined by a spanning tree.

    A bid is still granted at its estimate, which is never less than it adds to the tree, so the budget holds
    at every tick. What the tree saves is freed only once updates really take it.
    """

    @property
    def _spans(self) -> bool:
        settings = self.station.parameters.settings
        return isinstance(settings, GreedySteinerSettings) and settings.charge == "tree"

    def round(self) -> Script[bool]:
        if not self._spans:
            return (yield from super().round())
        before = len(self.ledger.entries)
        if not (yield from self._sell()):
            return False
        edges = yield from self._measure()
        # After a fault the measure may have missed caches, and the coming repair takes another.
        if not self.disturbed:
            yield from self._lay(edges)
        return len(self.ledger.entries) > before and self._has_room()

    def repair(self) -> Script[None]:
        if self._spans:
            yield from self._lay((yield from self._measure()))
        else:
            yield from super().repair()

    def _measure(self) -> Script[list[_Edge]]:
        """The minimum spanning tree, grown from the server by its cheapest edge while the budget lasts."""
        yield Wave([Nearest()])
        rate = self.station.parameters.terms.update_rate
        leaving: defaultdict[int, list[_Edge]] = defaultdict(list)
        for bridge in (yield Wave([Cell()])):
            if isinstance(bridge, Bridge):
                for anchor, node in ((bridge.cache, bridge.other), (bridge.other, bridge.cache)):
                    connect = Connect(bridge.node, bridge.peer, outward=anchor == bridge.cache)
                    leaving[anchor].append(_Edge(bridge.length * rate, node, anchor, connect))
        # The bridges arrive as a forest, so each cache is offered once.
        edges: list[_Edge] = []
        offered, left = sorted(leaving[self.station.node.address]), self.ledger.allowance
        while offered and offered[0].charge <= left:
            edge = heapq.heappop(offered)
            if edge.node in self.ledger.entries:
                edges.append(edge)
                left -= edge.charge
                for onward in leaving[edge.node]:
                    if onward.node != edge.anchor:
                        heapq.heappush(offered, onward)
        return edges

    def _lay(self, edges: list[_Edge]) -> Script[None]:
        """Make these edges the update tree, end the caches that are not on it, and charge the others anew."""
        ledger = self.ledger
        if edges:
            yield Wave([edge.connect for edge in edges])
        yield from self.grants.end(ledger.entries.keys() - {edge.node for edge in edges}, [Rewire()])
        # An update that was under way may have fallen between the old tree and the new.
        self.station.post(Update(ledger.progress.version, ledger.progress.value))
        rises = {
            edge: edge.charge - ledger.entries[edge.node].charge
            for edge in edges
            if edge.node in ledger.entries
        }
        # Charges that fall are entered first, so that the sum never passes the budget on the way.
        for edge in sorted(rises, key=rises.__getitem__):
            if rises[edge] > ledger.remaining:
                # Another item of this server spent the room meanwhile.
                self.disturb()
                return
            ledger.recharge(edge.node, edge.anchor, edge.charge)
