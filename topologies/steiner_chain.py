"""What one more terminal adds to the minimum spanning tree of a distance graph.

That depends on the tree only through its bottlenecks: the longest edge between each two terminals. List the
terminals in the order in which Prim's algorithm reaches them, and call the edge that reached each one its
gap. The bottleneck between two terminals is then the widest gap between them, so a chain can stand in for
the tree, and one pass along it prices any number of newcomers at once.
"""

import heapq
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .paths import Matrix, Nodes, distance_rows
from .steiner import DistanceTree, distance_tree
from .topology import Floats, Ints, Topology


@dataclass(frozen=True, eq=False)
class Chain:
    """Terminals in a row, with the weight and the bottlenecks of their minimum spanning tree."""

    terminals: Ints
    gaps: Floats
    """`gaps[k]` lies before `terminals[k]`; the first is 0."""

    @classmethod
    def single(cls, terminal: int) -> "Chain":
        return cls(np.array([terminal]), np.zeros(1))

    @classmethod
    def of(cls, tree: DistanceTree, start: int) -> "Chain":
        """The chain of the terminals that the tree joins to `start`."""
        edges: dict[int, list[tuple[float, int]]] = {start: []}
        for (u, v), length in zip(tree.edges.tolist(), tree.lengths.tolist(), strict=True):
            edges.setdefault(u, []).append((length, v))
            edges.setdefault(v, []).append((length, u))
        gaps: dict[int, float] = {}
        heap = [(0.0, start)]
        while heap:
            gap, terminal = heapq.heappop(heap)
            gaps[terminal] = gap
            for edge in edges[terminal]:
                if edge[1] not in gaps:
                    heapq.heappush(heap, edge)
        return cls(np.array(list(gaps)), np.array(list(gaps.values())))

    @property
    def weight(self) -> float:
        return float(self.gaps.sum())

    def bottlenecks(self, row: Matrix) -> Floats:
        """The bottleneck between each terminal and a newcomer whose distances to all nodes are `row`."""
        reach = row[self.terminals].astype(np.float64)
        if reach.min() >= self.gaps.max():
            return np.full(len(reach), reach.min())
        widest, span = self.gaps[1:], 1
        while span < len(reach):
            np.minimum(reach[span:], np.maximum(reach[:-span], widest), out=reach[span:])
            np.minimum(reach[:-span], np.maximum(reach[span:], widest), out=reach[:-span])
            widest, span = np.maximum(widest[:-span], widest[span:]), 2 * span
        return reach

    def joined(self, node: int, bottlenecks: Floats) -> "Chain":
        """The chain with one more terminal, given that terminal's `bottlenecks`."""
        order = np.argsort(bottlenecks, kind="stable")
        gaps = bottlenecks[order]
        still_neighbours = np.flatnonzero((order[1:] == order[:-1] + 1) & (gaps[1:] == gaps[:-1])) + 1
        gaps[still_neighbours] = np.minimum(gaps[still_neighbours], self.gaps[order[still_neighbours]])
        return Chain(np.append(node, self.terminals[order]), np.append(0.0, gaps))

    def savings(self, matrix: Matrix, nodes: Ints) -> Floats:
        """By how much each node's increment falls short of its distance to the nearest terminal."""
        rows = matrix[np.ix_(self.terminals, nodes)]
        # A terminal no nearer than the widest gap replaces no edge.
        near = np.flatnonzero((rows < self.gaps.max()).any(axis=1))
        return self.savings_near(near, rows[near])

    def savings_near(self, near: Ints, rows: Matrix) -> Floats:
        """`savings`, from the distances to the terminals at these places, which are all that are near."""
        if len(near) < 2:
            return np.zeros(rows.shape[1])
        gaps = np.maximum.reduceat(self.gaps[: near[-1] + 1], near[:-1] + 1)
        return _savings(rows, gaps)


def _savings(rows: Iterable[Matrix], gaps: Floats) -> Floats:
    """Each terminal closes a cycle through the newcomer, and the cycle loses its longest edge."""
    rows = iter(rows)
    nearest = next(rows).astype(np.float64)
    bottleneck, saved = nearest, np.zeros(len(nearest))
    for row, gap in zip(rows, gaps, strict=True):
        around = np.maximum(bottleneck, gap)
        saved += np.maximum(around - np.maximum(row, nearest), 0)
        bottleneck, nearest = np.minimum(around, row), np.minimum(nearest, row)
    return saved


def weights_with_each_node(topology: Topology, terminals: Nodes) -> Floats:
    """For every node, the weight of the `distance_tree` over that node and the terminals."""
    tree = distance_tree(topology, terminals)
    chain = Chain.of(tree, int(terminals[0]))
    if len(chain.terminals) < len(np.unique(terminals)):
        return np.full(len(topology), np.inf)
    widest = float(chain.gaps.max())
    rows = (np.minimum(row, widest) for row in distance_rows(topology, chain.terminals, limit=widest))
    return chain.weight + tree.regions.distance - _savings(rows, chain.gaps[1:])
