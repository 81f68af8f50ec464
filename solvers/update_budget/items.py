"""Items are placed one at a time, each within its share of its server's budget."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...problems import Placement, UpdateBudget
from ...problems.rules import TOLERANCE
from ...topologies.paths import Nodes, distances
from ...topologies.topology import Floats, Link, Topology
from ..base import ROUNDING, sharpened


@dataclass(frozen=True, eq=False)
class Item:
    """The problem for one item."""

    topology: Topology
    reads: Floats
    server: int
    allowance: float
    """The most that its update links may weigh, with room for rounding."""
    copies: int = 1
    """Of the network, where several items are `pooled`."""

    @cached_property
    def depth(self) -> Floats:
        """Each node's distance from the server."""
        return distances(self.topology, [self.server])

    def served(self, caches: Nodes) -> Floats:
        """Each node's distance to the server or the nearest of these caches."""
        return distances(self.topology, [self.server, *caches])

    def cost(self, caches: Nodes) -> float:
        return float(self.reads @ self.served(caches))

    @cached_property
    def usable(self) -> float:
        """The most that a tree within the allowance can weigh: whole links leave the fraction unspent."""
        most = min(self.allowance, float(self.topology.weights.sum()))
        return most if (self.topology.weights % 1).any() else math.floor(most)

    @cached_property
    def whole(self) -> bool:
        """Whether every cost is a whole number, small enough that no sum is ever rounded."""
        weights = self.topology.weights
        fractions = (weights % 1).any() or (self.reads % 1).any()
        return bool(not fractions and self.reads.sum() * (2 * self.depth.max() + 1) < 2**52)

    def sharpen(self, bound: float) -> float:
        """Rounds a lower bound up, where every placement costs a whole number."""
        return sharpened(bound, whole=self.whole)


def items(problem: UpdateBudget) -> list[Item]:
    return [
        Item(problem.topology, reads, server, problem.allowance(at) * (1 + ROUNDING))
        for at, (reads, server) in enumerate(zip(problem.demand.reads, problem.servers, strict=True))
    ]


def pooled(problem: UpdateBudget, placement: Placement) -> Iterator[tuple[Item, list[int]]]:
    """Each server's items as one that has the whole budget, with the placement's caches.

    Every item gets its own copy of the network, and the copies meet at the server. A way from one copy into
    another passes the original, so this is the problem of placing the items under any split of the budget.
    """
    topology, reads, size = problem.topology, problem.demand.reads, len(problem.topology)
    read: dict[int, list[int]] = {}
    for at in np.flatnonzero(reads.any(axis=1)).tolist():
        read.setdefault(problem.servers[at], []).append(at)
    for server, own in read.items():
        nodes = np.arange(size) + (size - 1) * np.arange(len(own))[:, None]
        nodes[1:, :server] += 1
        nodes[:, server] = server
        rates = np.bincount(nodes.ravel(), reads[own].ravel()).astype(np.float64)
        joined = topology
        if len(own) > 1:
            names, weights = list(map(str, range(len(rates)))), np.tile(topology.weights, len(own))
            joined = Topology.from_indices(names, nodes[:, topology.links], weights)
        allowance = problem.budgets[server] / problem.update_rate if problem.update_rate else math.inf
        caches = [int(row[node]) for row, at in zip(nodes, own, strict=True) for node in placement.caches[at]]
        yield Item(joined, rates, server, allowance * (1 + TOLERANCE), len(own)), caches


def along(problem: UpdateBudget, trees: Iterable[Sequence[Link]]) -> Placement:
    """The placement that caches on every node of each item's tree, which is listed from the server out."""
    links = tuple(tuple(tree) for tree in trees)
    caches = tuple(
        (server, *sorted(child for _, child in tree))
        for server, tree in zip(problem.servers, links, strict=True)
    )
    return Placement(caches, links)
