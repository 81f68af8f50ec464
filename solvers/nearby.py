"""Dijkstra's algorithm for compiled code, in time that grows only with what it reaches."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..topologies.topology import Floats, Topology
from .compiled import inner

Indices = NDArray[np.int32]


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
    found: Indices
    far: Floats
    """The nodes that were reached, nearest first, and their distances."""

    @classmethod
    def of(cls, topology: Topology) -> "Search":
        graph, size = Graph.of(topology), len(topology)
        heap = Heap.of(len(graph.neighbours) + size)
        return cls(graph, heap, np.full(size, np.inf), np.zeros(size, dtype=np.int32), np.zeros(size))


@inner
def explore(search: Search, source: int, limit: Floats, slack: float) -> int:
    """Finds the source, and each node that is nearer to it than that node's `limit` + `slack`; counts them.

    The limits of two neighbours must differ by no more than their link's weight. Every node on the way to
    one that qualifies then qualifies too.
    """
    starts, neighbours, weights, even = search.graph
    heap, label, found, far = search.heap, search.label, search.found, search.far
    label[source], found[0], far[0] = 0.0, source, 0.0
    done, count, waiting = 0, 1, 0
    while done < count:
        node, here = found[done], far[done]
        done += 1
        if even > 0:
            there = here + even
            for other in neighbours[starts[node] : starts[node + 1]]:
                if there < label[other] and there < limit[other] + slack:
                    label[other], found[count], far[count] = there, other, there
                    count += 1
            continue
        for link in range(starts[node], starts[node + 1]):
            other, there = neighbours[link], here + weights[link]
            if there < label[other] and there < limit[other] + slack:
                label[other], waiting = there, push(heap, waiting, there, other)
        while waiting > 0 and done == count:
            if heap.keys[0] == label[heap.values[0]]:
                found[count], far[count] = heap.values[0], heap.keys[0]
                count += 1
            waiting = pop(heap, waiting)
    for at in range(count):
        label[found[at]] = np.inf
    return count
