"""The network: named nodes, and undirected links with weights that are not negative."""

import difflib
import re
import unicodedata
from bisect import bisect
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from .errors import InputError, counted

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Link = tuple[int, int]

_DIGITS = re.compile(r"([0-9]{1,18})")
_COMPARED = 5000


def id_order(name: str) -> tuple[list[str | int], str]:
    """The sort key of node ids: runs of digits compare as numbers, so that "2" precedes "10"."""
    return [int(part) if at % 2 else part for at, part in enumerate(_DIGITS.split(name))], name


def _folded(name: str) -> str:
    if not name.isascii():
        name = "".join(
            each for each in unicodedata.normalize("NFKD", name) if not unicodedata.combining(each)
        )
    return name.casefold()


@dataclass(frozen=True, eq=False)
class Topology:
    """A network. Make one with `from_links`, a generator or a reader.

    Code refers to a node by its index in `nodes`, which is sorted by `id_order`. So "ties by id" means the
    smaller index, and no result depends on the order of a file's rows.
    """

    nodes: tuple[str, ...]
    links: Ints
    """Shape (m, 2), sorted, the smaller index first."""
    weights: Floats
    positions: Floats | None = None
    """Shape (n, 2) or (n, 3); NaN where a node has none."""
    geographic: bool = False
    """Whether positions are longitude and latitude, in degrees."""
    radius: float | None = None
    """The radio range, when the links were made from the positions."""
    delivery: Floats | None = None
    """Measured delivery rates, shape (m, 2): from the link's first node to its second, and back."""
    notes: tuple[str, ...] = ()
    """What was assumed or dropped on the way here."""

    @classmethod
    def from_links(
        cls,
        links: Iterable[tuple[str, str] | tuple[str, str, float]],
        *,
        nodes: Iterable[str] = (),
        positions: Mapping[str, Sequence[float]] | None = None,
    ) -> "Topology":
        """A network from pairs of ids, each with an optional weight (default 1)."""
        rows = list(links)
        names = sorted({*nodes, *(positions or ()), *(end for row in rows for end in row[:2])}, key=id_order)
        index = {name: at for at, name in enumerate(names)}
        places = None
        if positions:
            places = np.full((len(names), max(map(len, positions.values()))), np.nan)
            for name, place in positions.items():
                places[index[name]] = [*place, *[0.0] * (places.shape[1] - len(place))]
        pairs = [(index[row[0]], index[row[1]]) for row in rows]
        weights = [row[2] if len(row) == 3 else 1.0 for row in rows]
        return replace(cls.from_indices(names, pairs, weights), positions=places)

    @classmethod
    def from_indices(cls, nodes: Sequence[str], pairs: ArrayLike, weights: ArrayLike = 1.0) -> "Topology":
        """A network over ids already in `id_order`. Drops self-loops, and the heavier of parallel links."""
        if not nodes:
            raise InputError("the network has no nodes")
        ends = np.sort(np.asarray(pairs, dtype=np.int64).reshape(-1, 2), axis=1)
        lengths = np.broadcast_to(np.asarray(weights, dtype=np.float64), len(ends))
        for bad in np.flatnonzero(~np.isfinite(lengths) | (lengths < 0))[:1]:
            u, v = ends[bad]
            raise InputError(
                f"the link {nodes[u]!r} - {nodes[v]!r} has weight {lengths[bad]:g}; "
                "a weight must be finite and not negative"
            )
        proper = ends[:, 0] != ends[:, 1]
        ends, lengths = ends[proper], lengths[proper]
        order = np.lexsort((lengths, ends[:, 1], ends[:, 0]))
        ends, lengths = ends[order], lengths[order]
        first = np.ones(len(ends), dtype=bool)
        first[1:] = (ends[1:] != ends[:-1]).any(axis=1)
        dropped = {"self-loop": int((~proper).sum()), "parallel link": int((~first).sum())}
        notes = tuple(f"dropped {counted(n, what)}" for what, n in dropped.items() if n)
        return cls(tuple(nodes), ends[first], lengths[first], notes=notes)

    def __len__(self) -> int:
        return len(self.nodes)

    @cached_property
    def _indices(self) -> dict[str, int]:
        return {name: at for at, name in enumerate(self.nodes)}

    def __contains__(self, name: object) -> bool:
        return name in self._indices

    def index(self, name: str, role: str = "node") -> int:
        """The index of a node. The error for an unknown one calls it `role` and gives the nearest id."""
        if name in self._indices:
            return self._indices[name]
        raise InputError(f"{role} {name!r} is not in the network; the nearest id is {self._nearest(name)!r}")

    def _nearest(self, name: str) -> str:
        """By value among numbers, and else by spelling, where case and accents do not count."""
        wanted = _folded(name[:100])
        if _DIGITS.fullmatch(wanted) and (numbered := list(filter(_DIGITS.fullmatch, self.nodes))):
            return min(numbered, key=lambda other: abs(int(other) - int(wanted)))
        by_spelling = {_folded(other): other for other in reversed(self.nodes)}
        # Comparing is slow, so in a large network only the ids that sort nearby are tried.
        spellings = sorted(by_spelling)
        at = bisect(spellings, wanted)
        nearby = spellings[max(0, at - _COMPARED) : at + _COMPARED]
        return by_spelling[difflib.get_close_matches(wanted, nearby, n=1, cutoff=0)[0]]

    @cached_property
    def matrix(self) -> "csr_array[np.float64, tuple[int, int]]":
        """The symmetric weight matrix. A link of weight 0 is a stored zero: never eliminate those."""
        both = np.concatenate([self.links, self.links[:, ::-1]]).astype(np.int32)
        matrix = csr_array((np.tile(self.weights, 2), (both[:, 0], both[:, 1])), shape=(len(self), len(self)))
        matrix.sort_indices()
        return matrix

    def neighbours(self, node: int) -> dict[int, float]:
        """The weight of the link to each neighbour, in index order."""
        start, end = self.matrix.indptr[node : node + 2]
        return dict(
            zip(self.matrix.indices[start:end].tolist(), self.matrix.data[start:end].tolist(), strict=True)
        )

    def components(self) -> list[Ints]:
        """The connected parts, largest first."""
        _, labels = connected_components(self.matrix, directed=False)
        order = np.argsort(labels, kind="stable").astype(np.int64)
        return sorted(np.split(order, np.cumsum(np.bincount(labels))[:-1]), key=len, reverse=True)

    def restrict(self, keep: ArrayLike) -> "Topology":
        """The network among the nodes with these indices, which are renumbered in their order."""
        kept = np.unique(np.asarray(keep, dtype=np.int64))
        renumbered = np.full(len(self), -1, dtype=np.int64)
        renumbered[kept] = np.arange(len(kept))
        inside = (renumbered[self.links] >= 0).all(axis=1)
        return replace(
            self,
            nodes=tuple(self.nodes[at] for at in kept.tolist()),
            links=renumbered[self.links[inside]],
            weights=self.weights[inside],
            positions=None if self.positions is None else self.positions[kept],
            delivery=None if self.delivery is None else self.delivery[inside],
        )
