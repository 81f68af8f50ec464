"""Least cost of placing, storing and reading copies: the sensor-cloud paper's SDAP, UMDAP and CMDAP."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from ..topologies.paths import blocks, distances, shortest_paths
from ..topologies.topology import Ints, Link, Topology
from . import rules
from .base import Cost, Placement, Problem


@dataclass(frozen=True, eq=False)
class Allocation(Problem):
    """A copy costs α × its distance to the server, plus storage; a read costs β × its distance to a copy.

    The original is free and takes no room. An item's size counts against capacity, and scales no cost.
    """

    kind: ClassVar[str] = "allocation"
    capacitated: ClassVar[bool] = True
    servers: tuple[int, ...]
    """The server of each item."""
    alpha: float = 3.0
    beta: float = 4.0

    def __post_init__(self) -> None:
        rules.require_servers(self, self.servers)
        rules.require_amount("alpha", self.alpha)
        rules.require_amount("beta", self.beta)

    @property
    def homes(self) -> tuple[int, ...]:
        return tuple(map(int, self.servers))

    @property
    def constants(self) -> dict[str, Any]:
        return {"alpha": float(self.alpha), "beta": float(self.beta)}

    def read_price(self, item: int) -> float:
        return self.beta

    def update_tree(self, topology: Topology, copies: Sequence[int]) -> list[Link]:
        return shortest_paths(topology, copies[:1]).union(copies)

    def place(self, caches: Iterable[Iterable[int]]) -> Placement:
        """The placement of these caches and the servers."""
        return Placement(rules.with_servers(self.servers, caches))

    def _copies(self, placement: Placement) -> list[list[int]]:
        return [
            [node for node in caches if node != server]
            for server, caches in zip(self.servers, placement.caches, strict=True)
        ]

    def cost(self, placement: Placement) -> Cost:
        # In a large catalogue most items have no copy, so items that are placed alike are priced together.
        alike: dict[tuple[int, tuple[int, ...]], list[int]] = {}
        for item, (server, caches) in enumerate(zip(self.servers, placement.caches, strict=True)):
            alike.setdefault((server, tuple(caches)), []).append(item)
        parts = np.zeros((len(self.servers), 3))
        for (server, caches), items in alike.items():
            copies = [node for node in caches if node != server]
            nearest = distances(self.topology, [server, *copies])
            for block in blocks(np.array(items), len(nearest)):
                parts[block, 0] = rules.weighted_sums(self.beta * self.demand.reads[block], nearest)
            if copies:
                from_server = distances(self.topology, [server])[copies]
                update = rules.weighted_sum(np.full(len(copies), self.alpha), from_server)
                parts[items, 1:] = update, self.demand.storage[copies].sum()
        # Added item by item, so that the grouping does not show in the last digits.
        access, update, storage = parts.cumsum(axis=0)[-1].tolist()
        return Cost(access + update + storage, access, update, storage)

    def violations(self, placement: Placement) -> list[str]:
        return rules.malformed(self, placement) or [
            *rules.missing_originals(self, placement, self.servers),
            *rules.overfull(self, self._copies(placement)),
        ]

    def uncached(self) -> Placement:
        return Placement(tuple((server,) for server in self.servers))

    def restrict(self, keep: Ints, **more: Any) -> Self:
        return super().restrict(keep, servers=rules.renumbered(self.servers, keep))
