"""Terms and checks that several cost models have in common."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ..topologies.errors import InputError
from ..topologies.paths import blocks, distances
from ..topologies.topology import Floats, Ints
from .base import Placement, Problem

TOLERANCE = 1e-9
"""The relative excess over a budget or a capacity that is put down to rounding."""


def weighted_sum(rates: Floats, lengths: Floats) -> float:
    """Σ rate × length, where a rate of 0 costs nothing even at an infinite length."""
    active = rates > 0
    return float((rates[active] * lengths[active]).sum())


def weighted_sums(rates: Floats, lengths: Floats) -> Floats:
    """`weighted_sum` of each row, to the last digit."""
    active = rates > 0
    if (active == active[0]).all():
        return np.ascontiguousarray(rates[:, active[0]] * lengths[active[0]]).sum(axis=1)
    return np.array([weighted_sum(row, lengths) for row in rates])


def travelled(problem: Problem, caches: Iterable[Sequence[int]], farthest: float = math.inf) -> Floats:
    """Each item's Σ reads × distance to its nearest copy. In a large catalogue most are placed alike."""
    alike: dict[tuple[int, ...], list[int]] = {}
    for item, nodes in zip(range(len(problem.demand.items)), caches, strict=True):
        alike.setdefault(tuple(nodes), []).append(item)
    sums = np.zeros(len(problem.demand.items))
    for nodes, items in alike.items():
        nearest = np.minimum(distances(problem.topology, nodes), farthest)
        for block in blocks(np.array(items), len(nearest)):
            sums[block] = weighted_sums(problem.demand.reads[block], nearest)
    return sums


def require_amount(name: str, value: float) -> None:
    if not (math.isfinite(value) and value >= 0):
        raise InputError(f"{name} is {value:g}; it must be finite and not negative")


def require_servers(problem: Problem, servers: Sequence[int]) -> None:
    if len(servers) != len(problem.demand.items):
        raise InputError(
            f"there are {len(problem.demand.items)} items and {len(servers)} servers; give one for each item"
        )
    for server in dict.fromkeys(servers):
        if not 0 <= server < len(problem.topology):
            raise InputError(f"there is no node with index {server} to be a server")


def renumbered(nodes: Iterable[int], keep: Ints) -> tuple[int, ...]:
    """The index of each node among the kept ones."""
    index = {node: at for at, node in enumerate(keep.tolist())}
    return tuple(index[node] for node in nodes)


def with_servers(servers: Sequence[int], caches: Iterable[Iterable[int]]) -> tuple[tuple[int, ...], ...]:
    """Each item's copies as a placement lists them: the server, and then its caches in order."""
    return tuple(
        (server, *sorted({*map(int, nodes)} - {server}))
        for server, nodes in zip(servers, caches, strict=True)
    )


def malformed(problem: Problem, placement: Placement) -> list[str]:
    """Why the placement is not one set of this network's nodes for each item."""
    items = problem.demand.items
    if len(placement.caches) != len(items):
        return [f"the placement has {len(placement.caches)} items and the problem has {len(items)}"]
    found: list[str] = []
    for item, caches in zip(items, placement.caches, strict=True):
        if not all(0 <= node < len(problem.topology) for node in caches):
            found.append(f"item {item!r} is cached on a node that is not in the network")
        if len(set(caches)) < len(caches):
            found.append(f"item {item!r} is cached twice on one node")
    return found


def missing_originals(problem: Problem, placement: Placement, servers: Sequence[int]) -> list[str]:
    return [
        f"item {item!r} is not on its server {problem.topology.nodes[server]!r}"
        for item, caches, server in zip(problem.demand.items, placement.caches, servers, strict=True)
        if server not in caches
    ]


def overfull(problem: Problem, copies: Sequence[Sequence[int]]) -> list[str]:
    """The nodes whose capacity these copies, listed item by item, exceed."""
    load, capacity = np.zeros(len(problem.topology)), problem.demand.capacity
    for nodes, size in zip(copies, problem.demand.size, strict=True):
        if nodes:
            load[list(nodes)] += size
    return [
        f"node {problem.topology.nodes[node]!r} holds {load[node]:g}, over its capacity of {capacity[node]:g}"
        for node in np.flatnonzero(load > capacity * (1 + TOLERANCE)).tolist()
    ]
