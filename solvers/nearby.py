"""Dijkstra's algorithm for compiled code, in time that grows only with what it reaches."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..topologies.topology import Floats, Ints, Topology
from .compiled import compiled, inner, signed, unsigned

Indices = NDArray[np.int32]

ROOT, OUTSIDE = -1, -2
"""What stands for a node's parent in a tree, where it has none."""
FEW_ARCS = 600
"""On a network with no more, a quick bound in plain Python is done before numba has loaded."""


class Graph(NamedTuple):
    """A network in compressed rows."""

    starts: Indices
    neighbours: Indices
    weights: Floats
    even: float
    """The weight of every link, if all have the same; otherwise 0."""

    @classmethod
    def of(cls, topology: Topology) -> "Graph":
        matrix, weights = topology.matrix, topology.weights
        even = float(weights[0]) if len(weights) and (weights == weights[0]).all() else 0.0
        return cls(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data, even)


class Vicinity(NamedTuple):
    """The nodes near each reader. It finds a copy at its horizon if none of them caches."""

    readers: Ints
    rates: Floats
    horizon: Floats
    starts: Ints
    """These four are by reader, and `starts` divides the next two among the readers."""
    nodes: Indices
    far: Floats
    """The nodes that could cache, nearest first, and their distances."""
    error: float
    """How much lower a true cost can be, where several readers have been merged into one."""


class Heap(NamedTuple):
    """A binary heap with the least key first. Its user keeps the count of entries."""

    keys: Floats
    values: Indices

    @classmethod
    def of(cls, room: int) -> "Heap":
        return cls(np.zeros(room + 1), np.zeros(room + 1, dtype=np.int32))


@inner
def push(heap: Heap, count: int, key: float, value: int) -> int:
    """Returns the new count."""
    keys, values, at = heap.keys, heap.values, count
    while at > 0 and keys[(at - 1) >> 1] > key:
        above = (at - 1) >> 1
        keys[at], values[at] = keys[above], values[above]
        at = above
    keys[at], values[at] = key, value
    return count + 1


@inner
def pop(heap: Heap, count: int) -> int:
    """Drops the first entry, and returns the new count."""
    keys, values, count = heap.keys, heap.values, count - 1
    key, value, at, below = keys[count], values[count], 0, 1
    while below < count:
        if below + 1 < count and keys[below + 1] < keys[below]:
            below += 1
        if keys[below] >= key:
            break
        keys[at], values[at] = keys[below], values[below]
        at, below = below, 2 * below + 1
    keys[at], values[at] = key, value
    return count


class Search(NamedTuple):
    """The working space of a search, and what it found."""

    graph: Graph
    heap: Heap
    label: Floats
    """By node; infinite between searches."""
    unseen: NDArray[np.uint8]
    found: Indices
    far: Floats
    """The nodes that were reached, nearest first, and their distances."""

    @classmethod
    def of(cls, topology: Topology) -> "Search":
        graph, size = Graph.of(topology), len(topology)
        heap = Heap.of(len(graph.neighbours) + size)
        label, unseen = np.full(size, np.inf), np.ones(size, dtype=np.uint8)
        return cls(graph, heap, label, unseen, np.zeros(size, dtype=np.int32), np.zeros(size))

    def around(self, source: int, limit: Floats, slack: float) -> tuple[Ints, Floats]:
        """The nodes that `explore` finds, and their distances."""
        count = _explore(self, source, limit, slack)
        return self.found[:count].astype(np.int64), self.far[:count].copy()


@compiled
def _explore(search: Search, source: int, limit: Floats, slack: float) -> int:
    return explore(search, source, limit, slack)


@inner
def explore(search: Search, source: int, limit: Floats, slack: float) -> int:
    """Finds the source, and each node that is nearer to it than that node's `limit` + `slack`; counts them.

    The limits of two neighbours must differ by no more than their link's weight. Every node on the way to
    one that qualifies then qualifies too.
    """
    if search.graph.even:
        return _breadth_first(search, source, limit, slack)
    starts, neighbours, weights, _ = search.graph
    heap, label, count = search.heap, search.label, 0
    label[source], waiting = 0.0, push(heap, signed(0), 0.0, signed(source))
    while waiting > 0:
        node, here = heap.values[0], heap.keys[0]
        waiting = pop(heap, waiting)
        if here > label[node]:
            continue
        search.found[count], search.far[count], count = node, here, count + 1
        for link in range(starts[node], starts[node + 1]):
            other, there = unsigned(neighbours[unsigned(link)]), here + weights[unsigned(link)]
            if there < label[other] and there < limit[other] + slack:
                label[other], waiting = there, push(heap, waiting, there, signed(other))
    for at in range(count):
        label[search.found[at]] = np.inf
    return count


@inner
def _breadth_first(search: Search, source: int, limit: Floats, slack: float) -> int:
    """The inner loop has no branch, and its unsigned indices need no check for a negative one."""
    starts, neighbours, _, even = search.graph
    queue, unseen = search.heap.values, search.unseen
    queue[0], unseen[source] = source, 0
    head, level_end, tail, count, here = 0, 1, 1, 0, 0.0
    while head < tail:
        if head == level_end:
            level_end, here = tail, here + even
        node, head = queue[head], head + 1
        if head == 1 or here < limit[node] + slack:
            search.found[count], search.far[count], count = node, here, count + 1
            for link in range(starts[node], starts[node + 1]):
                other = unsigned(neighbours[unsigned(link)])
                queue[unsigned(tail)] = other
                tail += unseen[other]
                unseen[other] = 0
    for at in range(tail):
        unseen[queue[at]] = 1
    return count
