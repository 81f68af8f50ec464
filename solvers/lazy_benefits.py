"""The papers' greedy choice without the distances between all nodes.

A node's benefit can only fall as caches are added, so an old value is a ceiling, and only the node with the
highest ceiling needs pricing. That takes one search, of the nodes that it would serve. Searching a little
further lowers its neighbours' ceilings too, so that most nodes far from the caches are never priced.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..topologies.topology import Floats, Ints
from .compiled import compiled, inner
from .nearby import Search, explore

_BLOCK = 256
"""The highest ratio is kept for each block of so many nodes."""


class _Ceilings(NamedTuple):
    benefit: Floats
    helped: Floats
    """The reads that the node would serve."""
    priced: Ints
    """The number of caches when the benefit was last exact."""
    highest: Floats


class LazyBenefits:
    """Chooses as `Benefits` does, wherever no sum is rounded."""

    def __init__(self, search: Search, reads: Floats, distance: Floats) -> None:
        self._search, self._reads, self._count = search, reads, 1
        self.distance = distance.copy()
        """From each node to its nearest cache."""
        size, helped = len(reads), np.full(len(reads), reads.sum())
        self._ceilings = _Ceilings(
            helped * distance, helped, np.zeros(size, dtype=np.int64), np.zeros(size // _BLOCK + 1)
        )

    @property
    def access(self) -> float:
        return float(self._reads @ self.distance)

    def add(self, cache: int) -> None:
        nodes, far = self._search.around(cache, self.distance, 0.0)
        benefit, helped = self._ceilings[:2]
        self.distance[nodes], benefit[nodes] = far, np.minimum(benefit[nodes], helped[nodes] * far)
        self._count += 1

    def best(self, cost: Floats, allowed: NDArray[np.bool_]) -> int | None:
        node = _best(self._search, self._reads, self.distance, self._ceilings, self._count, cost, allowed)
        return node if node >= 0 else None


@compiled
def _best(
    search: Search, reads: Floats, distance: Floats, ceilings: _Ceilings, count: int,
    cost: Floats, allowed: NDArray[np.bool_],
) -> int:  # fmt: skip
    highest = ceilings.highest
    for block in range(len(highest)):
        highest[block] = _best_in(block, ceilings.benefit, cost, allowed)[0]
    while True:
        block = 0
        for other in range(len(highest)):
            block = other if highest[other] > highest[block] else block
        ratio, node = _best_in(block, ceilings.benefit, cost, allowed)
        if ratio < highest[block]:
            highest[block] = ratio
        elif node < 0 or ceilings.priced[node] == count:
            return node
        else:
            _price(search, reads, distance, ceilings, node)
            ceilings.priced[node] = count


@inner
def _best_in(block: int, benefit: Floats, cost: Floats, allowed: NDArray[np.bool_]) -> tuple[float, int]:
    ratio, best = 0.0, -1
    for node in range(block * _BLOCK, min(len(cost), (block + 1) * _BLOCK)):
        if allowed[node] and cost[node] > 0 and benefit[node] / cost[node] > ratio:
            ratio, best = benefit[node] / cost[node], node
    return ratio, best


@inner
def _price(search: Search, reads: Floats, distance: Floats, ceilings: _Ceilings, node: int) -> None:
    """A node at distance δ from this one saves each reader at most δ more, and that sum is convex in δ."""
    slack, even = distance[node] / 4, search.graph.even
    slack = slack // even * even if even else slack
    count = explore(search, node, distance, slack)
    benefit = helped = with_slack = within_slack = 0.0
    for at in range(count):
        rate, saved = reads[search.found[at]], distance[search.found[at]] - search.far[at]
        with_slack, within_slack = with_slack + rate * (saved + slack), within_slack + rate
        if saved > 0:
            benefit, helped = benefit + rate * saved, helped + rate
    ceilings.benefit[node], ceilings.helped[node] = min(ceilings.benefit[node], benefit), helped
    for at in range(1, count):
        other, far = search.found[at], search.far[at]
        if far > slack or slack == 0:
            break
        ceiling = (benefit + far / slack * (with_slack - benefit)) * (1 + 1e-9)
        ceilings.benefit[other] = min(ceilings.benefit[other], ceiling)
        ceilings.helped[other] = min(ceilings.helped[other], within_slack)
