"""Shortest paths. Only `distance_matrix` holds more than a few numbers per node."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import dijkstra

from .topology import Floats, Ints, Link, Topology

Nodes = Sequence[int] | Ints
Matrix = NDArray[Any]
"""Distances in the narrowest type that holds them: int16 for hop counts, float64 otherwise."""

_BLOCK_CELLS = 1 << 19
_SOURCES_PER_FLOOD = 1024


class Forest(NamedTuple):
    """Shortest paths from every node to its nearest source."""

    distance: Floats
    """Infinite where no source can be reached."""
    parent: Ints
    """The next node towards the source; -1 at a source and where none can be reached."""
    source: Ints
    """The nearest source, which for a source is itself; -1 where none can be reached."""

    def path(self, node: int) -> list[Link]:
        """The links from the node's source out to the node."""
        return self.union([node])

    def union(self, nodes: Iterable[int]) -> list[Link]:
        """The links on the paths to these nodes, once each, as (parent, child) and from the source out."""
        seen: set[int] = set()
        links: list[Link] = []
        for node in map(int, nodes):
            branch: list[Link] = []
            while node not in seen and (parent := int(self.parent[node])) >= 0:
                seen.add(node)
                branch.append((parent, node))
                node = parent
            links += reversed(branch)
        return links


def shortest_paths(topology: Topology, sources: Nodes) -> Forest:
    """The shortest-path forest of one or more sources."""
    distance, parent, source = dijkstra(
        topology.matrix, indices=np.unique(sources), min_only=True, return_predecessors=True
    )
    return Forest(distance, np.maximum(parent, -1).astype(np.int64), np.maximum(source, -1).astype(np.int64))


def distances(topology: Topology, sources: Nodes) -> Floats:
    """Each node's distance to the nearest source; infinite where there is none to reach."""
    if len(sources) == 0:
        return np.full(len(topology), np.inf)
    return dijkstra(topology.matrix, indices=np.unique(sources), min_only=True)


def distance_rows(topology: Topology, sources: Nodes, limit: float = np.inf) -> Iterator[Floats]:
    """The distances from each source in turn; infinite beyond `limit`."""
    for block in blocks(np.asarray(sources), len(topology)):
        yield from dijkstra(topology.matrix, indices=block, limit=limit)


def blocks(rows: Ints, width: int) -> Iterator[Ints]:
    """Splits row numbers so that a block of rows this wide stays within a few megabytes."""
    step = max(1, _BLOCK_CELLS // max(1, width))
    return (rows[start : start + step] for start in range(0, len(rows), step))


def link_weights(topology: Topology, links: Sequence[Link] | Ints) -> Floats:
    """The weight of each link, named from either end; NaN for a pair that is not a link."""
    size = len(topology)
    ends = np.sort(np.asarray(links, dtype=np.int64).reshape(-1, 2), axis=1)
    keys = np.append(topology.links @ [size, 1], size * size)
    wanted = np.where((ends[:, 0] >= 0) & (ends[:, 1] < size), ends @ [size, 1], -1)
    at = np.searchsorted(keys, wanted)
    return np.where(keys[at] == wanted, np.append(topology.weights, np.nan)[at], np.nan)


def lightest_links(topology: Topology) -> Floats:
    """The weight of each node's lightest link; 0 for a node that has none."""
    lightest = np.full(len(topology), np.inf)
    np.minimum.at(lightest, topology.links.ravel(), topology.weights.repeat(2))
    return np.where(np.isfinite(lightest), lightest, 0.0)


def is_tree(topology: Topology) -> bool:
    """Whether exactly one path joins every two nodes."""
    return len(topology.links) == len(topology) - 1 and len(topology.components()) == 1


def matrix_type(topology: Topology) -> np.dtype[Any]:
    """The type of the entries of `distance_matrix`."""
    hops = len(topology) <= np.iinfo(np.int16).max and bool((topology.weights == 1).all())
    return np.dtype(np.int16 if hops else np.float64)


def distance_matrix(topology: Topology) -> Matrix:
    """The distance between every two nodes of a connected network."""
    size = len(topology)
    matrix = np.empty((size, size), dtype=matrix_type(topology))
    degree = np.diff(topology.matrix.indptr)
    # A flood costs a pass over all links for each hop, so it pays only where the network is shallow.
    depth = distances(topology, [0]).max()
    if matrix.dtype == np.int16 and size > 200 and depth < 200 and depth * degree.max() < 2 * size:
        for start in range(0, size, _SOURCES_PER_FLOOD):
            stop = min(size, start + _SOURCES_PER_FLOOD)
            matrix[:, start:stop] = _flood(topology, np.arange(start, stop))
    else:
        for node, row in enumerate(distance_rows(topology, np.arange(size))):
            matrix[node] = row
    return matrix


def _flood(topology: Topology, sources: Ints) -> Matrix:
    """Hop counts, nodes by sources, from one breadth-first search that gives each source a bit."""
    size, graph = len(topology), topology.matrix
    degree = np.diff(graph.indptr)
    # With nodes in order of falling degree, those that have a k-th neighbour are a prefix.
    order = np.argsort(-degree, kind="stable")
    rank = np.argsort(order)
    kth_neighbours = [
        rank[graph.indices[graph.indptr[order[: np.count_nonzero(degree > k)]] + k]]
        for k in range(degree.max())
    ]
    own = np.zeros((size, len(sources)), dtype=bool)
    own[rank[sources], np.arange(len(sources))] = True
    reached = np.packbits(own, axis=1)
    hops = np.zeros(own.shape, dtype=np.int16)
    while True:
        grown = reached.copy()
        for neighbours in kth_neighbours:
            grown[: len(neighbours)] |= reached.take(neighbours, axis=0)
        if np.array_equal(grown, reached):
            return hops[rank]
        hops += np.unpackbits(~reached, axis=1, count=len(sources))
        reached = grown
