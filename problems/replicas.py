"""Least access cost for many items of different sizes, under node capacities: the replica paper's DAP."""

from dataclasses import dataclass
from typing import Any, ClassVar

from . import rules
from .base import Cost, Placement, Problem


@dataclass(frozen=True, eq=False)
class Replicas(Problem):
    """Minimize Σ size × reads × distance × `unit_cost`.

    The origin holds every item and lies `origin_distance` from every node, so no read travels farther.
    """

    kind: ClassVar[str] = "replicas"
    capacitated: ClassVar[bool] = True
    origin_distance: float = 1000.0
    unit_cost: float = 1.0
    """The paper's ξ."""

    def __post_init__(self) -> None:
        rules.require_amount("origin_distance", self.origin_distance)
        rules.require_amount("unit_cost", self.unit_cost)

    @property
    def homes(self) -> tuple[int, ...]:
        """The first node keeps the timing of the request stream; it holds nothing that others do not."""
        return (0,) * len(self.demand.items)

    @property
    def constants(self) -> dict[str, Any]:
        return {
            "serverless": True,
            "origin_distance": float(self.origin_distance),
            "unit_cost": float(self.unit_cost),
        }

    def read_price(self, item: int) -> float:
        return self.unit_cost * float(self.demand.size[item])

    def cost(self, placement: Placement) -> Cost:
        travelled = rules.travelled(self, placement.caches, self.origin_distance)
        # Added item by item, since another order would show in the last digits.
        access = float((self.unit_cost * self.demand.size * travelled).cumsum()[-1])
        return Cost(total=access, access=access, update=0.0, storage=0.0)

    def violations(self, placement: Placement) -> list[str]:
        return rules.malformed(self, placement) or rules.overfull(self, placement.caches)

    def uncached(self) -> Placement:
        return Placement(((),) * len(self.demand.items))
