"""What the greedy methods ask about distances, from a matrix of them all or from searches."""

from collections.abc import Callable

import numpy as np

from ...problems import UpdateBudget
from ...topologies.paths import distance_matrix
from ...topologies.steiner_chain import Chain
from ...topologies.topology import Floats, Ints, Topology
from .. import limits
from ..base import Deadline, Solution
from ..benefits import Benefits
from ..lazy_benefits import LazyBenefits
from ..nearby import Search
from .items import Item, items

_QUICKER_BY_MATRIX = 6000


class AllPairs:
    def __init__(self, topology: Topology) -> None:
        self.matrix = distance_matrix(topology)

    def benefits(self, item: Item) -> Benefits:
        return Benefits(self.matrix, item.reads, item.server)

    def around(self, node: int, distance: Floats, slack: float) -> tuple[Ints, Floats]:
        """At least the nodes that are within their own `distance` + `slack` of this one, and how far."""
        return np.arange(len(self.matrix)), self.matrix[node]

    def savings(self, chain: Chain, nodes: Ints) -> Floats:
        return chain.savings(self.matrix, nodes)


class OnDemand:
    def __init__(self, topology: Topology) -> None:
        self._search, self._zeros = Search.of(topology), np.zeros(len(topology))
        self._places = np.full(len(topology), -1)

    def benefits(self, item: Item) -> LazyBenefits:
        return LazyBenefits(self._search, item.reads, item.depth)

    def around(self, node: int, distance: Floats, slack: float) -> tuple[Ints, Floats]:
        return self._search.around(node, distance, slack * (1 + 1e-9) + np.finfo(float).tiny)

    def savings(self, chain: Chain, nodes: Ints) -> Floats:
        """Only distances under the widest gap matter. They are found from whichever side has fewer nodes."""
        if len(nodes) == 0:
            return np.zeros(0)
        widest = float(chain.gaps.max())
        if len(nodes) < len(chain.terminals):
            columns, places, far = self._pairs(nodes, chain.terminals, widest)
        else:
            places, columns, far = self._pairs(chain.terminals, nodes, widest)
        near, rows = np.unique(places, return_inverse=True)
        table = np.full((len(near), len(nodes)), widest)
        table[rows, columns] = far
        return chain.savings_near(near, table)

    def _pairs(self, sources: Ints, targets: Ints, limit: float) -> tuple[Ints, Ints, Floats]:
        """The places among the sources and the targets of each pair within the limit, and its distance."""
        self._places[targets] = np.arange(len(targets))
        places: list[Ints] = []
        lengths: list[Floats] = []
        for source in sources.tolist():
            nodes, far = self._search.around(source, self._zeros, limit)
            found = self._places[nodes]
            places.append(found[found >= 0])
            lengths.append(far[found >= 0])
        self._places[targets] = -1
        origins = np.repeat(np.arange(len(sources)), [len(each) for each in places])
        return origins, np.concatenate(places), np.concatenate(lengths)


Distances = AllPairs | OnDemand


def distances_for(problem: UpdateBudget) -> Distances:
    """The two can break a tie differently where sums are rounded, so there the matrix stays if it fits."""
    small = len(problem.topology) <= _QUICKER_BY_MATRIX
    if small or not (limits.all_distances(problem) or all(item.whole for item in items(problem))):
        return AllPairs(problem.topology)
    return OnDemand(problem.topology)


def item_by_item(problem: UpdateBudget, method: Callable[[Item, Distances, Deadline], list[int]]) -> Solution:
    """The caches that a greedy method chooses for each item. No time limit stops it."""
    distances = distances_for(problem)
    return Solution(problem.connect(method(item, distances, Deadline()) for item in items(problem)))
