"""The facility-location problem that the placement problems reduce to."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...topologies.paths import Matrix, blocks
from ...topologies.topology import Floats
from ..base import ROUNDING, sharpened

Plan = NDArray[np.bool_]
"""Items by sites: whether the item is at the site."""


class Located(NamedTuple):
    """A feasible plan, and how far from the optimum it can be."""

    plan: Plan
    cost: float
    lower_bound: float

    @property
    def optimal(self) -> bool:
        return self.cost <= self.lower_bound * (1 + 1e-9)

    @property
    def sites(self) -> tuple[tuple[int, ...], ...]:
        """The sites of each item."""
        return tuple(tuple(np.flatnonzero(row).tolist()) for row in self.plan)


@dataclass(frozen=True, eq=False)
class Facilities:
    """Open items at sites so as to minimize opening costs + Σ weight × distance to the nearest open site.

    Either the sites have capacities, or there is one item and it has a budget.
    """

    distance: Floats
    """Sites by customers."""
    weight: Floats
    """Items by customers."""
    opening: Floats
    """Items by sites; infinite where the item cannot go."""
    fallback: Floats
    """Items by customers: the distance at which the customer is served whatever is open."""
    size: Floats
    capacity: Floats
    price: Floats
    """What each site takes from the budget."""
    budget: float
    required: bool
    """Whether at least one site must be open."""

    @classmethod
    def of(
        cls,
        distance: Matrix,
        weight: ArrayLike,
        opening: ArrayLike = 0.0,
        *,
        fallback: ArrayLike | None = None,
        size: ArrayLike = 1.0,
        capacity: ArrayLike = math.inf,
        price: ArrayLike = 1.0,
        budget: float = math.inf,
    ) -> "Facilities":
        """Broadcasts the arguments and leaves out idle customers. Without a fallback, a site must open."""
        weights = np.atleast_2d(np.asarray(weight, dtype=np.float64))
        items, sites, active = len(weights), len(distance), weights.any(axis=0)

        def full(values: ArrayLike, *shape: int) -> Floats:
            return np.array(np.broadcast_to(values, shape), dtype=np.float64, order="C")

        sizes, room, prices = full(size, items), full(capacity, sites) * (1 + ROUNDING), full(price, sites)
        otherwise = full(distance.max(axis=0) if fallback is None else fallback, *weights.shape)
        possible = (sizes[:, None] <= room) & (prices <= budget)
        return cls(
            distance.compress(active, axis=1).astype(np.float64, order="C", copy=False),
            np.ascontiguousarray(weights[:, active]),
            np.where(possible, full(opening, items, sites), np.inf),
            np.ascontiguousarray(otherwise[:, active]),
            sizes,
            room,
            prices,
            float(budget),
            required=fallback is None,
        )

    def alone(self, item: int) -> "Facilities":
        """The problem of one item, without the others."""
        at = slice(item, item + 1)
        model = replace(
            self,
            weight=self.weight[at],
            opening=self.opening[at],
            fallback=self.fallback[at],
            size=self.size[at],
        )
        vars(model)["ranking"] = self.ranking
        return model

    def plan(self, sites: Iterable[Iterable[int]]) -> Plan:
        """The plan that opens these sites for each item, except where the item cannot go."""
        plan = np.zeros(self.opening.shape, dtype=bool)
        for row, opened in zip(plan, sites, strict=True):
            row[list(opened)] = True
        return plan & np.isfinite(self.opening)

    def cost(self, plan: Plan) -> float:
        travelled = [
            np.minimum(self.distance[opened].min(axis=0, initial=np.inf), fallback)
            for opened, fallback in zip(plan, self.fallback, strict=True)
        ]
        return float(self.opening[plan].sum() + (self.weight * travelled).sum())

    def feasible(self, plan: Plan) -> bool:
        return bool(
            (self.size @ plan <= self.capacity * (1 + ROUNDING)).all()
            and (plan @ self.price <= self.budget * (1 + ROUNDING)).all()
            and (plan.any() or not self.required)
        )

    @cached_property
    def ranking(self) -> tuple[NDArray[np.int32], Floats]:
        """Customers by ranks: each customer's sites from the nearest on, and their distances."""
        sites, customers = self.distance.shape
        order, far = np.empty((customers, sites), dtype=np.int32), np.empty((customers, sites))
        for block in blocks(np.arange(customers), sites):
            rows = np.ascontiguousarray(self.distance[:, block].T)
            order[block] = np.argsort(rows, axis=1, kind="stable")
            far[block] = np.take_along_axis(rows, order[block], axis=1)
        return order, far

    @cached_property
    def _whole(self) -> bool:
        parts = (self.weight, self.opening, self.fallback, *self.distance)
        return all(np.array_equal(part, np.floor(part)) for part in parts)

    def sharpen(self, bound: float) -> float:
        """Rounds a lower bound up, where every plan costs a whole number."""
        return sharpened(bound, whole=self._whole)
