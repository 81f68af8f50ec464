"""What the placement problems share: demand, a placement, and its cost."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

from ..topologies.topology import Floats, Ints, Link, Topology


@dataclass(frozen=True, eq=False)
class Demand:
    """Who reads and writes what. Rows are items and columns are nodes."""

    items: tuple[str, ...]
    reads: Floats
    writes: Floats
    storage: Floats
    """What a copy costs at each node."""
    capacity: Floats
    """The total size that each node can hold; infinite where there is no limit."""
    size: Floats
    """The size of each item."""
    requests: Ints | None = field(default=None, kw_only=True)
    """A recorded stream of reads, in order: a row of tick, node and item for each."""
    installed: Ints | None = field(default=None, kw_only=True)
    """The copies that an operator has told nodes to hold: a row of node and item for each."""

    def restrict(self, keep: Ints) -> "Demand":
        """The demand of the nodes with these sorted indices."""
        return replace(
            self,
            reads=self.reads[:, keep],
            writes=self.writes[:, keep],
            storage=self.storage[keep],
            capacity=self.capacity[keep],
            requests=None,
            installed=None,
        )


@dataclass(frozen=True)
class Placement:
    """Where the copies are, item by item, as node indices."""

    caches: tuple[tuple[int, ...], ...]
    """The server comes first where the problem has one."""
    update_links: tuple[tuple[Link, ...], ...] | None = None
    """Under an update budget, the links that carry updates, each from its end nearer the server."""


@dataclass(frozen=True)
class Cost:
    """The objective, and its parts."""

    total: float
    """What the problem minimizes. Under an update budget it is the access cost alone."""
    access: float
    """The cost of the reads."""
    update: float
    """The cost of bringing updates, writes or copies to the caches."""
    storage: float
    """The cost of keeping the copies."""


@dataclass(frozen=True, eq=False)
class Problem(ABC):
    """A network, its demand and a cost model."""

    kind: ClassVar[str]
    capacitated: ClassVar[bool] = False
    """Whether a node's copies must fit its capacity."""
    topology: Topology
    demand: Demand

    @property
    def homes(self) -> tuple[int, ...]:
        """For each item, the node of its server or coordinator."""
        return tuple(int(copies[0]) for copies in self.uncached().caches)

    @property
    def constants(self) -> dict[str, Any]:
        """What every node is told of the problem: fields of the protocols' `Terms`."""
        return {}

    def read_price(self, item: int) -> float:
        """What one read costs for each unit of distance."""
        return 1.0

    def limit(self, placement: Placement, cost: Cost) -> tuple[float, float] | None:
        """The budget, if there is one, and how much of it the placement uses."""
        return None

    def update_tree(self, topology: Topology, copies: Sequence[int]) -> list[Link]:
        """The links that the cost model sends updates over, where a placement does not list them."""
        return []

    @abstractmethod
    def cost(self, placement: Placement) -> Cost:
        """The one definition of what a placement costs."""

    @abstractmethod
    def violations(self, placement: Placement) -> list[str]:
        """Why the placement is not feasible; empty when it is."""

    @abstractmethod
    def uncached(self) -> Placement:
        """The placement without caching, against which savings are measured."""

    def restrict(self, keep: Ints, **more: Any) -> Self:
        """The same problem among the nodes with these sorted indices, which include every server."""
        return replace(self, topology=self.topology.restrict(keep), demand=self.demand.restrict(keep), **more)
