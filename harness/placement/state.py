"""The problem and the placement as they stand after faults."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import fsum

import numpy as np

from ...problems import Placement, Problem
from ...protocol.parameters import Terms
from ...topologies.paths import distances
from ...topologies.topology import Link, Topology
from ..faults.network import Network
from .items import ItemState


@dataclass(frozen=True)
class CurrentState:
    """The part of the network that can reach a server, renumbered, and the copies there."""

    problem: Problem
    placement: Placement


def current_state(network: Network, items: Sequence[ItemState], terms: Terms) -> CurrentState:
    """The problem without the nodes and the reads that are cut off. Every home node must be on."""
    parts = {home: network.reachable(home) for home in {state.home for state in items}}
    first, topology = network.problem, network.topology
    reads, writes = network.served(network.reads), network.served(first.demand.writes)
    demand = replace(first.demand, reads=reads, writes=writes)
    keep = np.array(sorted(set[int]().union(*parts.values())))
    problem = replace(first, topology=_bridged(topology, parts), demand=demand)
    if len(keep) < len(topology):
        problem = problem.restrict(keep)
    index: dict[int, int] = {node: at for at, node in enumerate(keep.tolist())}
    caches: list[tuple[int, ...]] = []
    links: list[tuple[Link, ...]] = []
    alone = {home: () if terms.serverless else (index[home],) for home in parts}
    for state in items:
        if not state.holders and not terms.budgets:
            caches.append(alone[state.home])
            continue
        copies = sorted(state.holders & parts[state.home])
        if not terms.serverless:
            copies = [state.home, *(node for node in copies if node != state.home)]
        caches.append(tuple(index[node] for node in copies))
        if terms.budgets:
            used = _update_links(state.tree(), copies, shared=not terms.unicast)
            links.append(tuple((index[a], index[b]) for a, b in used if a in index and b in index))
    return CurrentState(problem, Placement(tuple(caches), tuple(links) if links else None))


def _bridged(topology: Topology, parts: dict[int, set[int]]) -> Topology:
    """Joins servers that cannot reach each other by links too long to use, since solvers need one network."""
    apart = sorted({min(home for home in parts if home in part) for part in parts.values()})
    if len(apart) == 1:
        return topology
    pairs = np.concatenate([topology.links, [(apart[0], home) for home in apart[1:]]])
    weights = np.append(topology.weights, [2 * topology.weights.sum() + 1] * (len(apart) - 1))
    joined = Topology.from_indices(topology.nodes, pairs, weights)
    return replace(topology, links=joined.links, weights=joined.weights)


def _update_links(uplinks: dict[int, int], caches: Sequence[int], *, shared: bool) -> list[Link]:
    if shared:
        return [(sender, node) for node, sender in uplinks.items()]
    links: list[Link] = []
    for node in caches:
        path: list[Link] = []
        while node in uplinks and len(path) < len(uplinks):
            path.append((uplinks[node], node))
            node = uplinks[node]
        links += reversed(path)
    return links


def true_update_distance(network: Network, state: ItemState, *, unicast: bool) -> float:
    """How far an update must now go to reach the caches, if each broken link is bypassed the shortest way."""
    topology, part = network.topology, network.reachable(state.home)
    if unicast:
        return float(distances(topology, [state.home])[sorted(state.holders & part)].sum())
    lengths: list[float] = []
    for node, above in state.uplinks.items():
        if node in part:
            for _ in state.uplinks:
                if above in part:
                    break
                above = state.uplinks.get(above, state.home)
            direct = topology.neighbours(node).get(above)
            lengths.append(float(distances(topology, [above])[node]) if direct is None else direct)
    return fsum(lengths)
