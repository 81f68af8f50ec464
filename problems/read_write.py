"""Least cost of reading, writing and storing, with a limit on the number of caches (Tang and Gupta)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

from ..topologies.errors import InputError
from ..topologies.paths import Nodes, distances, is_tree, link_weights, shortest_paths
from ..topologies.steiner import steiner_links
from ..topologies.steiner_chain import weights_with_each_node
from ..topologies.topology import Floats, Ints, Link, Topology
from . import rules
from .base import Cost, Placement, Problem


@dataclass(frozen=True, eq=False)
class ReadWrite(Problem):
    """Equation 1: a read goes to the nearest cache, and a write along a tree to all of them."""

    kind: ClassVar[str] = "read-write"
    max_caches: int
    """The paper's P."""
    coordinator: int
    """Where a protocol's first copy starts. The cost does not depend on it."""

    def __post_init__(self) -> None:
        if len(self.demand.items) != 1:
            raise InputError(f"read-write places one item, and the demand has {len(self.demand.items)}")
        if self.max_caches < 1:
            raise InputError(f"max_caches is {self.max_caches}; it must be at least 1")
        if not 0 <= self.coordinator < len(self.topology):
            raise InputError(f"there is no node with index {self.coordinator} to be the coordinator")

    @property
    def constants(self) -> dict[str, Any]:
        return {"max_caches": int(self.max_caches), "serverless": True}

    def limit(self, placement: Placement, cost: Cost) -> tuple[float, float]:
        return self.max_caches, len(placement.caches[0])

    def update_tree(self, topology: Topology, copies: Sequence[int]) -> list[Link]:
        return steiner_links(topology, copies)

    @cached_property
    def on_tree(self) -> bool:
        """Whether the network is a tree, where write trees are exact."""
        return is_tree(self.topology)

    def write_trees(self, caches: Nodes) -> Floats:
        """S({i} ∪ M) for every node i: the weight of the tree that carries a write of that node."""
        if not self.on_tree:
            return weights_with_each_node(self.topology, caches)
        links = shortest_paths(self.topology, caches[:1]).union(caches)
        spanned = [caches[0], *(child for _, child in links)]
        return link_weights(self.topology, links).sum() + distances(self.topology, spanned)

    def cost(self, placement: Placement) -> Cost:
        (caches,), (reads,), (writes,) = placement.caches, self.demand.reads, self.demand.writes
        access = rules.weighted_sum(reads, distances(self.topology, caches))
        update = rules.weighted_sum(writes, self.write_trees(caches)) if caches and writes.any() else 0.0
        storage = float(self.demand.storage[list(caches)].sum())
        return Cost(access + update + storage, access, update, storage)

    def violations(self, placement: Placement) -> list[str]:
        if found := rules.malformed(self, placement):
            return found
        count = len(placement.caches[0])
        if not 1 <= count <= self.max_caches:
            return [f"there are {count} caches, and there must be from 1 to {self.max_caches}"]
        return []

    def uncached(self) -> Placement:
        return Placement(((self.coordinator,),))

    def restrict(self, keep: Ints, **more: Any) -> Self:
        """If the coordinator is not kept, the first kept node takes its place."""
        (coordinator,) = rules.renumbered([self.coordinator], keep) if self.coordinator in keep else (0,)
        return super().restrict(keep, coordinator=coordinator)
