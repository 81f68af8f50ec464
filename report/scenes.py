"""What a map shows at one moment."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..fleet.result import Result
from ..harness.faults.network import Network
from ..problems import Problem
from ..topologies.topology import Link, Topology
from .layout import Layout


@dataclass(frozen=True)
class Scene:
    """Nodes and items are indices into the problem as it started."""

    copies: frozenset[tuple[int, int]] = frozenset()
    """Item and node, the servers' included."""
    tree: frozenset[tuple[int, int, int]] = frozenset()
    """Item, and the two ends of a link that carries its updates."""
    down: frozenset[int] = frozenset()
    cut_off: frozenset[int] = frozenset()
    """Live nodes that can reach no server."""
    changed_links: frozenset[Link] = frozenset()
    """Links of the start that have gone, and those that are new."""
    moved: Mapping[int, tuple[int, int]] = field(default_factory=dict[int, tuple[int, int]])
    """Where nodes are drawn that are no longer where they started."""


def cut_off(network: Network) -> frozenset[int]:
    reached = network.down.union(*map(network.reachable, set(network.problem.homes)))
    return frozenset(range(len(network.problem.topology))) - reached


def faults_of(network: Network, layout: Layout) -> Scene:
    """What faults have done to a network, without any copies."""
    first = network.problem.topology
    changed = network.links.keys() ^ {(one, other) for one, other in first.links.tolist()}
    moved: dict[int, tuple[int, int]] = {}
    if network.positions is not None and first.positions is not None:
        same = np.isclose(network.positions, first.positions, rtol=0, equal_nan=True).all(axis=1)
        moved = {node: layout.moved(node, network.positions[node]) for node in np.flatnonzero(~same).tolist()}
    return Scene(
        down=frozenset(network.down), cut_off=cut_off(network), changed_links=frozenset(changed), moved=moved
    )


def placed(problem: Problem, topology: Topology, result: Result, around: Scene) -> Scene:
    """A result's placement on this topology, among the faults of the scene `around`."""
    copies: set[tuple[int, int]] = set()
    tree: set[tuple[int, int, int]] = set()
    for item, name in enumerate(problem.demand.items):
        nodes = [topology.index(node, "the saved cache") for node in result.caches.get(name, ())]
        copies.update((item, node) for node in nodes)
        if result.update_links is not None:
            links = [(topology.index(u), topology.index(v)) for u, v in result.update_links.get(name, ())]
        else:
            links = problem.update_tree(topology, nodes) if len(nodes) > 1 else []
        tree.update((item, *link) for link in links)
    return replace(around, copies=frozenset(copies), tree=frozenset(tree))
