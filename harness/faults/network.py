"""The network as it truly stands while faults change it. Only the harness sees this."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...problems.base import Problem
from ...runtime.changes import Change
from ...topologies.topology import Floats, Link, Topology


def ordered(one: int, other: int) -> Link:
    """A link's name: its ends, the smaller first."""
    return (one, other) if one < other else (other, one)


class Network:
    """Live nodes, links, positions and reads. `unusable` links carry nothing in at least one direction."""

    def __init__(self, problem: Problem, unusable: frozenset[Link] = frozenset()) -> None:
        self.problem = problem
        self.down: set[int] = set()
        self.reads = problem.demand.reads
        """Replaced when the demand changes, and never changed in place, so it can be shared."""
        self.positions = None if problem.topology.positions is None else problem.topology.positions.copy()
        self._unusable = unusable
        self._parts: dict[int, set[int]] = {}
        self._current = None if unusable else problem.topology

    @cached_property
    def links(self) -> dict[Link, float]:
        """The links between nodes in range of each other, be those on or off, less the cut ones."""
        topology = self.problem.topology
        return {
            (one, other): weight
            for (one, other), weight in zip(topology.links.tolist(), topology.weights.tolist(), strict=True)
        }

    def apply(self, change: Change) -> None:
        """Let a change happen."""
        self.down.update(change.down)
        self.down.difference_update(change.up)
        for one, other, weight in change.links:
            if weight is None:
                self.links.pop(ordered(one, other), None)
            else:
                self.links[ordered(one, other)] = weight
        if self.positions is not None:
            for node, position in change.positions:
                self.positions[node] = position
        if change.reads:
            self.reads = self.reads.copy()
        for node, reads in change.reads:
            self.reads[:, node] = reads
        self._current = None
        self._parts.clear()

    @property
    def topology(self) -> Topology:
        """The working links. Nodes keep their addresses, so one that is off is there, without links."""
        if self._current is None:
            working = {
                link: weight
                for link, weight in self.links.items()
                if link not in self._unusable and self.down.isdisjoint(link)
            }
            first = self.problem.topology
            bare = Topology.from_indices(first.nodes, list(working), list(working.values()))
            self._current = replace(
                bare, positions=self.positions, geographic=first.geographic, radius=first.radius
            )
        return self._current

    def served(self, rates: Floats) -> Floats:
        """Rates by item and node, without those of the nodes that have no way to the item's server."""
        homes, rows = np.unique(self.problem.homes, return_inverse=True)
        inside = np.zeros((len(homes), rates.shape[1]), dtype=bool)
        for row, home in zip(inside, homes.tolist(), strict=True):
            row[list(self.reachable(home))] = True
        return rates if inside.all() or not rates.any() else rates * inside[rows]

    def reachable(self, node: int) -> set[int]:
        """The nodes that can reach this one; none if it is off."""
        if node in self.down:
            return set()
        if node not in self._parts:
            self._parts[node] = set(next(p for p in self.topology.components() if np.isin(node, p)).tolist())
        return self._parts[node]
