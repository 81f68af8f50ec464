"""Least cost of placing, storing and reading copies: the sensor-cloud paper's SDAP, UMDAP and CMDAP."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from ..topologies.paths import distances, shortest_paths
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
    def constants(self) -> dict[str, Any]:
        return {"alpha": float(self.alpha), "beta": float(self.beta)}

    def read_price(self, item: int) -> float:
        return self.beta

    def update_tree(self, topology: Topology, copies: Sequence[int]) -> list[Link]:
        return shortest_paths(topology, copies[:1]).union(copies)

    def place(self, caches: Iterable[Iterable[int]]) -> Placement:
        """The placement of these caches and the servers."""
        return Placement(
            tuple(
                (server, *sorted({*map(int, nodes)} - {server}))
                for server, nodes in zip(self.servers, caches, strict=True)
            )
        )

    def _copies(self, placement: Placement) -> list[list[int]]:
        return [
            [node for node in caches if node != server]
            for server, caches in zip(self.servers, placement.caches, strict=True)
        ]

    def cost(self, placement: Placement) -> Cost:
        access = update = storage = 0.0
        for server, reads, copies in zip(
            self.servers, self.demand.reads, self._copies(placement), strict=True
        ):
            access += rules.weighted_sum(self.beta * reads, distances(self.topology, [server, *copies]))
            from_server = distances(self.topology, [server])[copies]
            update += rules.weighted_sum(np.full(len(copies), self.alpha), from_server)
            storage += float(self.demand.storage[copies].sum())
        return Cost(access + update + storage, access, update, storage)

    def violations(self, placement: Placement) -> list[str]:
        return rules.malformed(self, placement) or [
            *rules.missing_originals(self, placement, self.servers),
            *rules.overfull(self, self._copies(placement)),
        ]

    def uncached(self) -> Placement:
        return Placement(tuple((server,) for server in self.servers))

    def restrict(self, keep: Ints, **more: Any) -> Self:
        servers = tuple(rules.renumbered(server, keep) for server in self.servers)
        return super().restrict(keep, servers=servers)
