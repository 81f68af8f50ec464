"""Costs at two times, on the same readers. A reader that dies leaves the sum, which looks like a gain."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...problems import Problem
from ...topologies.topology import Floats
from ..faults.network import Network
from ..record import Record
from .state import CurrentState


class SameReaders(Record):
    """The total cost for the readers and writers that reach their server both before the faults and after."""

    readers: int
    """How many nodes read at both times."""
    before: float
    """With the copies and the network as they stood just before the first fault, at the final read rates."""
    after: float
    """With the copies and the network at the end."""


@dataclass(frozen=True, eq=False)
class Readership:
    """The reads and writes that can be served, by item and by node of the problem as it started."""

    start: Problem
    reads: Floats
    writes: Floats

    @classmethod
    def of(cls, network: Network) -> "Readership":
        problem = network.problem
        return cls(problem, network.served(network.reads), network.served(problem.demand.writes))

    def shared_with(self, earlier: "Readership") -> "Readership":
        def shared(now: Floats, then: Floats) -> Floats:
            return now if now is then else now * (then > 0)

        return replace(
            self, reads=shared(self.reads, earlier.reads), writes=shared(self.writes, earlier.writes)
        )

    @property
    def readers(self) -> int:
        return int(self.reads.any(axis=0).sum())

    def equals(self, other: "Readership") -> bool:
        return np.array_equal(self.reads, other.reads) and np.array_equal(self.writes, other.writes)

    def within(self, other: "Readership") -> bool:
        """Whether all of these are among the others."""
        return not (self.reads[other.reads == 0].any() or self.writes[other.writes == 0].any())

    def cost(self, state: CurrentState) -> float | None:
        """Their total cost in a state in which all of them can be served; None if an item has no copy."""
        problem = state.problem
        kept = [self.start.topology.index(name) for name in problem.topology.nodes]
        nodes = kept if len(kept) < len(self.start.topology) else slice(None)
        demand = replace(problem.demand, reads=self.reads[:, nodes], writes=self.writes[:, nodes])
        total = replace(problem, demand=demand).cost(state.placement).total
        return total if math.isfinite(total) else None


@dataclass(frozen=True, eq=False)
class Baseline:
    """How things stood just before the first fault."""

    state: CurrentState
    readership: Readership

    def against(self, network: Network, now: CurrentState) -> SameReaders | None:
        same = Readership.of(network).shared_with(self.readership)
        before, after = same.cost(self.state), same.cost(now)
        if before is None or after is None or not same.readers:
            return None
        return SameReaders(readers=same.readers, before=before, after=after)
