"""Equation 1 of the read-write paper, as far as a sample of the readers and writers shows it."""

from collections.abc import Sequence
from math import inf
from operator import add, mul

from ...protocol.refine import Drawn, Layout, Site
from ...protocol.sampling import inflation

Edge = tuple[int, int, float]


class SampledCost:
    """Prices any set of the nodes in `sites`."""

    def __init__(self, drawn: Drawn, size: int, writes: float, *, on_tree: bool) -> None:
        members = drawn.members[:size]
        self.threshold = drawn.members[size][0] if len(drawn.members) > size else inf
        self.landmarks = tuple(node for _, node, _, _ in members)
        self.sites: dict[int, Site] = {}
        self._index = {node: at for at, node in enumerate(self.landmarks)}
        self._on_tree = on_tree
        self._total_writes = writes
        scales = [inflation(read + write, self.threshold) for _, _, read, write in members]
        self._reads = [member[2] * scale for member, scale in zip(members, scales, strict=True)]
        self._writes = [member[3] * scale for member, scale in zip(members, scales, strict=True)]
        self._writers = [at for at, rate in enumerate(self._writes) if rate]
        self._distances: dict[tuple[int, int], float] = {}

    def know(self, sites: dict[int, Site]) -> None:
        """Replace the sites."""
        self.sites, self._distances = sites, {}

    def distance(self, one: int, other: int) -> float:
        """Exact where either is a landmark or a cache; between two nominees, the best way by a third node."""
        if (one, other) not in self._distances:
            first, second = self.sites[one], self.sites[other]
            known = self._measured(first, other), self._measured(second, one)
            if (distance := min(known)) == inf:
                by_caches = (d + second.to_caches.get(cache, inf) for cache, d in first.to_caches.items())
                distance = min([inf, *by_caches, *map(add, first.to_landmarks, second.to_landmarks)])
            self._distances[one, other] = self._distances[other, one] = distance
        return self._distances[one, other]

    def _measured(self, site: Site, node: int) -> float:
        return site.to_landmarks[self._index[node]] if node in self._index else site.to_caches.get(node, inf)

    def _spanning_tree(self, caches: Sequence[int]) -> list[Edge]:
        """Prim's method: (cache, the earlier cache that it hangs from, length)."""
        if not self._total_writes:
            return []
        edges: list[Edge] = []
        last = caches[0]
        outside = dict.fromkeys(caches[1:], (inf, last))
        while outside:
            for node, (length, _) in outside.items():
                if (distance := self.distance(node, last)) < length:
                    outside[node] = (distance, last)
            last = min(outside, key=outside.__getitem__)
            length, parent = outside.pop(last)
            edges.append((last, parent, length))
        return edges

    def _to_writers(self, cache: int) -> list[float]:
        return list(map(self.sites[cache].to_landmarks.__getitem__, self._writers))

    def _write_trees(self, caches: Sequence[int]) -> tuple[float, list[float]]:
        """S(M), and S(M ∪ {i}) for each sampled writer i, inserted from the leaves up (Chin and Houck)."""
        edges = self._spanning_tree(caches)
        spare = {cache: self._to_writers(cache) for cache in caches}
        totals = [0.0] * len(self._writers)
        for cache, parent, length in reversed(edges):
            offers = spare[cache]
            totals = [total + (x if x < length else length) for total, x in zip(totals, offers, strict=True)]
            spare[parent] = list(map(min, spare[parent], [x if x > length else length for x in offers]))
        return sum(length for _, _, length in edges), list(map(add, totals, spare[caches[0]]))

    def _write_subtrees(self, caches: Sequence[int]) -> tuple[float, list[float]]:
        """The same on a tree network, where x lies (xa + xb − ab) / 2 from the path between a and b."""
        root, weight = caches[0], 0.0
        to_root = nearest = self._to_writers(root)
        for at, cache in enumerate(caches[1:], 1):
            span = self.distance(root, cache)
            beyond = (
                self.distance(cache, b) - (self.distance(root, b) if b != root else 0) for b in caches[:at]
            )
            weight += (span + min(beyond)) / 2
            to_path = [(a + b - span) / 2 for a, b in zip(to_root, self._to_writers(cache), strict=True)]
            nearest = list(map(min, nearest, to_path))
        return weight, [weight + distance for distance in nearest]

    def __call__(self, caches: Sequence[int]) -> float:
        """The estimated total cost of these caches, up to a constant."""
        rows = [self.sites[cache].to_landmarks for cache in caches]
        cost = sum(map(mul, self._reads, map(min, zip(*rows, strict=True))))
        if self._total_writes:
            shared, trees = (self._write_subtrees if self._on_tree else self._write_trees)(caches)
            cost += self._total_writes * shared
            cost += sum(
                self._writes[at] * (tree - shared) for at, tree in zip(self._writers, trees, strict=True)
            )
        return cost + sum(self.sites[cache].fixed for cache in caches)

    def layout(self, caches: Sequence[int]) -> Layout:
        """What a node needs in order to judge its own moves."""
        views: list[tuple[float, int, float, float]] = []
        for at, demand in enumerate(map(add, self._reads, self._writes)):
            ways = sorted((self.sites[cache].to_landmarks[at], cache) for cache in caches)
            views.append((demand, ways[0][1], ways[0][0], ways[1][0] if len(ways) > 1 else inf))
        fixed = {cache: self.sites[cache].fixed for cache in caches}
        return Layout(tuple(views), fixed, tuple(self._spanning_tree(caches)), self._total_writes)
