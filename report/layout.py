"""Where nodes are drawn: at their positions, or where hop counts suggest."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ..topologies.topology import Floats, Ints, Topology

SIDE = 1_000_000
"""The drawing's longer side. Coordinates are whole numbers, which keeps the page small."""
_TERMS = 120_000
_SWEEPS = 80
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


class Layout:
    """A point for each node, with y upwards. The same network always gets the same layout."""

    def __init__(self, topology: Topology) -> None:
        positions, size = topology.positions, len(topology)
        known = np.zeros(size, bool)
        if positions is not None:
            known[:] = np.isfinite(positions[:, :2]).all(axis=1)
        self._geographic = topology.geographic
        self._west, self._narrowing = 0.0, 1.0
        self.note = ""
        """What the reader should know about the positions."""
        # Positions that are mostly missing, or all the same, would only hide the network's shape.
        self._placed = (
            positions is not None
            and 2 * known.sum() >= size
            and bool(size == 1 or np.ptp(positions[known, :2], axis=0).any())
        )
        if positions is not None and self._placed:
            if self._geographic:
                self._fit_globe(positions[known])
            points = _among_neighbours(topology, self._flat(positions), known)
            points = _fanned_out(points, float(np.ptp(points, axis=0).max()), 1e-6)
            if missing := size - int(known.sum()):
                self.note = f"Nodes without a position ({missing:,}) are drawn among their neighbours."
        else:
            points = _by_hops(topology)
            self.note = "Nodes are laid out by hop count, for want of positions."
        self._corner = points.min(axis=0)
        self._scale = SIDE / (float(np.ptp(points, axis=0).max()) or 1.0)
        self.points: Ints = np.rint((points - self._corner) * self._scale).astype(np.int64)

    def moved(self, node: int, position: Sequence[float]) -> tuple[int, int]:
        """The point of a node that has moved to this position."""
        point = self.points[node]
        if self._placed and np.isfinite(position[:2]).all():
            point = (self._flat(np.array([position]))[0] - self._corner) * self._scale
        return round(float(point[0])), round(float(point[1]))

    def _fit_globe(self, positions: Floats) -> None:
        """Cut the globe at the widest stretch without a node, so that a Pacific network stays whole."""
        longitudes = np.sort(positions[:, 0] % 360)
        gaps = np.diff(longitudes, append=longitudes[0] + 360)
        self._west = float(longitudes[gaps.argmax()] + gaps.max() / 2)
        self._narrowing = max(float(np.cos(np.radians(positions[:, 1].mean()))), 0.1)

    def _flat(self, positions: Floats) -> Floats:
        points = positions[:, :2].astype(np.float64)
        if self._geographic:
            points[:, 0] = (points[:, 0] - self._west) % 360 * self._narrowing
        return points


def _among_neighbours(topology: Topology, points: Floats, known: NDArray[np.bool_]) -> Floats:
    """Give each node without a point the mean of its neighbours'."""
    points[~known] = points[known].mean(axis=0)
    loose = np.flatnonzero(~known & (np.diff(topology.matrix.indptr) > 0))
    if len(loose):
        adjacent = _adjacency(topology)[loose]
        for _ in range(_SWEEPS):
            points[loose] = np.asarray(adjacent @ points) / adjacent.sum(axis=1)[:, None]
    return points


def _adjacency(topology: Topology) -> "csr_array[np.float64, tuple[int, int]]":
    adjacent = topology.matrix.copy()
    adjacent.data[:] = 1
    return adjacent


def _fanned_out(points: Floats, extent: float, closeness: float) -> Floats:
    """Spread nodes within `closeness` × `extent` of each other along a spiral, so each can be clicked."""
    if not extent:
        return points
    cells = np.rint((points - points.min(axis=0)) / (closeness * extent))
    _, group, counts = np.unique(cells, axis=0, return_inverse=True, return_counts=True)
    rank = np.empty(len(points))
    order = np.argsort(group.ravel(), kind="stable")
    rank[order] = np.arange(len(points)) - (counts.cumsum() - counts).repeat(counts)
    radius = extent * min(0.012, 0.25 / np.sqrt(len(points))) * np.sqrt(rank)
    return points + radius[:, None] * np.column_stack(
        [np.cos(rank * _GOLDEN_ANGLE), np.sin(rank * _GOLDEN_ANGLE)]
    )


def _by_hops(topology: Topology) -> Floats:
    """Pivot scaling (Brandes and Pich), refined by stress majorization against the pivots and the links.

    Time and memory grow with nodes and links, where networkx's layouts need every pair of nodes.
    """
    size = len(topology)
    if size < 3:
        return np.column_stack([np.arange(size, dtype=np.float64), np.zeros(size)])
    pivots, hops = _pivots(topology, min(size, max(_TERMS // size, 16)))
    squares = hops**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    axes, strengths, _ = np.linalg.svd(centred, full_matrices=False)
    start = axes[:, 0] * np.sqrt(strengths[0]) + 1j * axes[:, 1] * np.sqrt(strengths[1])
    start *= hops.mean() / (np.abs(start[:, None] - start[pivots]).mean() or 1.0)
    # Nodes with the same hop counts must start apart, or nothing would ever part them.
    at = start + np.random.default_rng(0).normal(scale=0.05, size=(size, 2)) @ [1, 1j]

    # Each pivot stands in for its share of all nodes.
    weights = np.where(hops > 0, size / len(pivots) / np.maximum(hops, size / len(pivots) / 50) ** 2, 0.0)
    links = topology.links[:: len(topology.links) // _TERMS + 1]
    near, far = np.concatenate([links, links[:, ::-1]]).T
    total = weights.sum(axis=1) + np.bincount(near, minlength=size)
    for _ in range(_SWEEPS):
        apart, along = at[:, None] - at[pivots], at[near] - at[far]
        pull = (weights * (hops / np.maximum(np.abs(apart), 1e-9) - 1) * apart).sum(axis=1)
        np.add.at(pull, near, (1 / np.maximum(np.abs(along), 1e-9) - 1) * along)
        at += 0.9 * pull / total
    # Turn the longest axis to the horizontal.
    at -= at.mean()
    at *= np.exp(-0.5j * np.angle((at**2).sum()))
    points = np.column_stack([at.real, at.imag])
    return _fanned_out(points, float(np.ptp(points, axis=0).max()), min(0.012, 0.25 / np.sqrt(size)))


def _pivots(topology: Topology, count: int) -> tuple[list[int], Floats]:
    """Nodes far from each other, and every node's hop count to each."""
    adjacent = _adjacency(topology)
    pivots, columns, nearest = [0], [], np.full(len(topology), np.inf)
    for _ in range(count):
        columns.append(dijkstra(adjacent, indices=pivots[-1:])[0])
        nearest = np.minimum(nearest, columns[-1])
        pivots.append(int(nearest.argmax()))
    hops = np.column_stack(columns)
    return pivots[:-1], np.where(np.isfinite(hops), hops, hops[np.isfinite(hops)].max() + 1)
