"""Least access cost within a budget for updates (Tang and Gupta, 2006)."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Literal, Self

import numpy as np

from ..topologies.errors import InputError
from ..topologies.paths import distances, link_weights, shortest_paths
from ..topologies.steiner import distance_tree, outwards, steiner_links
from ..topologies.topology import Ints, Link, Topology
from . import rules
from .base import Cost, Demand, Placement, Problem


@dataclass(frozen=True, eq=False)
class UpdateBudget(Problem):
    """Minimize Σ reads × distance to the nearest copy, while no server's updates cost more than its budget.

    Updates cost `update_rate` × the weight of a placement's `update_links`.
    """

    kind: ClassVar[str] = "update-budget"
    servers: tuple[int, ...]
    """The server of each item."""
    budgets: Mapping[int, float]
    """The paper's Δ, by server."""
    update_model: Literal["steiner", "unicast"] = "steiner"
    update_rate: float = 1.0

    def __post_init__(self) -> None:
        rules.require_servers(self, self.servers)
        rules.require_amount("update_rate", self.update_rate)
        if self.update_model not in ("steiner", "unicast"):
            raise InputError(f"update_model is {self.update_model!r}; it must be 'steiner' or 'unicast'")
        for server in self.servers:
            if not self.budgets.get(server, -1) >= 0:
                raise InputError(f"server {self.topology.nodes[server]!r} needs a budget of 0 or more")

    @property
    def constants(self) -> dict[str, Any]:
        budgets = {int(server): float(budget) for server, budget in self.budgets.items()}
        unicast = self.update_model == "unicast"
        return {"budgets": budgets, "update_rate": float(self.update_rate), "unicast": unicast}

    def limit(self, placement: Placement, cost: Cost) -> tuple[float, float]:
        return math.fsum(self.budgets.values()), cost.update

    def share(self, item: int) -> float:
        """The item's part of its server's budget: in proportion to reads, or equal if there are none."""
        server = self.servers[item]
        reads, items = self._served[server]
        part = self.demand.reads[item].sum() / reads if reads else 1 / items
        return float(self.budgets[server] * part) if part else 0.0

    @cached_property
    def _served(self) -> dict[int, tuple[float, int]]:
        """Each server's reads, and its number of items."""
        reads, servers = self.demand.reads.sum(axis=1), np.array(self.servers)
        own = {server: reads[servers == server] for server in set(self.servers)}
        return {server: (each.sum(), len(each)) for server, each in own.items()}

    def allowance(self, item: int) -> float:
        """The weight of links that the item's share pays for."""
        return self.share(item) / self.update_rate if self.update_rate else math.inf

    def connect(self, caches: Iterable[Iterable[int]]) -> Placement:
        """The placement of these caches and the servers, with update links as the update model lays them."""
        copies = rules.with_servers(self.servers, caches)
        return Placement(copies, tuple(tuple(self._links(nodes)) for nodes in copies))

    def update_weight(self, copies: Sequence[int]) -> float:
        """The weight of the links that the update model lays from the first of these copies to the rest."""
        return float(link_weights(self.topology, self._links(copies)).sum())

    def _links(self, caches: Sequence[int]) -> list[Link]:
        if self.update_model == "steiner":
            return steiner_links(self.topology, caches)
        routes = shortest_paths(self.topology, caches[:1])
        return [link for cache in caches for link in routes.path(cache)]

    def cost(self, placement: Placement) -> Cost:
        access = sum(rules.travelled(self, placement.caches).tolist())
        links = placement.update_links or self.connect(placement.caches).update_links or ()
        weight = sum(float(np.nansum(link_weights(self.topology, each))) for each in links if each)
        return Cost(total=access, access=access, update=self.update_rate * float(weight), storage=0.0)

    def violations(self, placement: Placement) -> list[str]:
        if found := rules.malformed(self, placement):
            return found
        if placement.update_links is None or len(placement.update_links) != len(self.servers):
            return ["the placement does not list update links for each item"]
        found = rules.missing_originals(self, placement, self.servers)
        spent = dict.fromkeys(self.servers, 0.0)
        for item, (caches, links) in enumerate(zip(placement.caches, placement.update_links, strict=True)):
            if not links and tuple(caches) == (self.servers[item],):
                continue
            found += self._link_violations(item, caches, links)
            spent[self.servers[item]] += self.update_rate * np.nansum(link_weights(self.topology, links))
        return found + [
            f"updates from server {self.topology.nodes[server]!r} cost {cost:.10g}, "
            f"over its budget of {self.budgets[server]:.10g}"
            for server, cost in spent.items()
            if cost > self.budgets[server] * (1 + rules.TOLERANCE)
        ]

    def _link_violations(self, item: int, caches: Sequence[int], links: Sequence[Link]) -> list[str]:
        name, server = self.demand.items[item], self.servers[item]
        weights = link_weights(self.topology, links)
        if unreal := np.isnan(weights).sum():
            return [f"{unreal} of the update links of item {name!r} are not links of the network"]
        reached = {server, *(child for _, child in outwards(links, server))}
        if cut_off := [self.topology.nodes[cache] for cache in caches if cache not in reached]:
            return [f"no update links join cache {node!r} of item {name!r} to its server" for node in cut_off]
        if self.update_model == "unicast":
            least = distances(self.topology, [server])[list(caches)].sum()
            if weights.sum() * (1 + rules.TOLERANCE) < least:
                return [f"the update links of item {name!r} do not hold a whole path for each cache"]
        return []

    def uncached(self) -> Placement:
        return Placement(tuple((server,) for server in self.servers), ((),) * len(self.servers))

    def restrict(self, keep: Ints, **more: Any) -> Self:
        servers = rules.renumbered(self.servers, keep)
        budgets = {new: self.budgets[old] for old, new in zip(self.servers, servers, strict=True)}
        return super().restrict(keep, servers=servers, budgets=budgets)


def percent_budget(
    topology: Topology, demand: Demand, servers: Sequence[int], update_rate: float, fraction: float
) -> dict[int, float]:
    """Each server's budget as a fraction of what updating the tree over it and its readers would cost.

    The tree is the minimum spanning tree of the distance graph. A server with several items has one tree,
    over the readers of any of them.
    """
    budgets: dict[int, float] = {}
    for server in dict.fromkeys(servers):
        readers = np.flatnonzero(demand.reads[np.equal(servers, server)].any(axis=0))
        budgets[server] = fraction * update_rate * distance_tree(topology, np.append(readers, server)).weight
    return budgets
