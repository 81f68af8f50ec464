"""Algorithm 3, which charges each cache what it adds to the spanning tree of the caches' distance graph."""

import numpy as np

from ...problems import UpdateBudget
from ...topologies.steiner_chain import Chain
from ..base import ROUNDING, Deadline, Options, Solution
from .distances import Distances, item_by_item
from .items import Item


def solve(problem: UpdateBudget, _: Options) -> Solution:
    return item_by_item(problem, greedy_steiner)


def greedy_steiner(item: Item, distances: Distances, deadline: Deadline) -> list[int]:
    """The caches, in the order in which they are chosen."""
    growth = _Growth(item, distances)
    caches: list[int] = []
    while growth.benefits.access > 0 and not deadline.passed() and (node := growth.choose()) is not None:
        growth.add(node)
        caches.append(node)
    return caches


class _Growth:
    """The caches so far, with every other node's benefit β and increment μ′.

    A node's increment is its distance to the nearest cache, less what it saves by replacing longer edges of
    the tree. A new cache can raise the savings only of nodes close by, which are priced again at once. All
    other savings can only fall, so they are priced again only when they would decide the choice.
    """

    def __init__(self, item: Item, distances: Distances) -> None:
        self._allowance, self._distances, size = item.allowance, distances, len(item.topology)
        self.benefits = distances.benefits(item)
        self._chain = Chain.single(item.server)
        self._nearest = np.full(size, item.server)
        self._savings = np.zeros(size)
        self._stale = np.zeros(size, dtype=bool)
        self._candidate = np.arange(size) != item.server

    def choose(self) -> int | None:
        """A free node if there is one, by benefit; else the best that fits, by benefit per unit of cost."""
        distance = self.benefits.distance
        increment = distance - self._savings
        free = self._candidate & (increment <= ROUNDING * distance)
        fits = self._chain.weight + increment <= self._allowance
        while True:
            if free.any():
                node = self.benefits.best(np.ones(len(free)), free)
                node = int(free.argmax()) if node is None else node
            else:
                node = self.benefits.best(increment, fits)
            if node is None or not self._stale[node]:
                return node
            self._savings[[node]] = self._distances.savings(self._chain, np.array([node]))
            self._stale[node], increment[node] = False, distance[node] - self._savings[node]
            free[node] = self._candidate[node] and increment[node] <= ROUNDING * distance[node]
            fits[node] = self._chain.weight + increment[node] <= self._allowance

    def add(self, node: int) -> None:
        distance = self.benefits.distance
        # No bottleneck is wider than this.
        nodes, far = self._distances.around(
            node, distance, float(max(distance[node], self._chain.gaps.max()))
        )
        row = np.full(len(distance), np.inf)
        row[nodes] = far
        bottlenecks = self._chain.bottlenecks(row)
        bottleneck_to = np.empty(len(row))
        bottleneck_to[self._chain.terminals] = bottlenecks
        self._candidate[node] = False
        shortcuts = np.maximum(far, distance[nodes]) < bottleneck_to[self._nearest[nodes]]
        close = nodes[self._candidate[nodes] & shortcuts]
        self._nearest[nodes[far < distance[nodes]]] = node
        self._chain = self._chain.joined(node, bottlenecks)
        self.benefits.add(node)
        self._stale = self._savings > 0
        self._savings[close] = self._distances.savings(self._chain, close)
        self._stale[close] = False
