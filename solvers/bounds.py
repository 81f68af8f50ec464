"""A lower bound without a search for placements, in a small part of the time that a fleet takes."""

import math
from collections import Counter

from ..problems import Allocation, Placement, Problem, ReadWrite, Replicas, UpdateBudget
from ..topologies.paths import distance_matrix
from . import limits
from .allocation import model as allocation
from .base import Deadline
from .facility.bound import quick_bound
from .read_write import bound as read_write
from .replicas import model as replicas
from .update_budget import bound as update_budget
from .update_budget.items import Item, pooled
from .update_budget.model import unicast_facilities

_Located = ReadWrite | Allocation | Replicas
_MOST_POOLED_LINKS = 3_000_000
_MOST_POOLED = 3000
"""Nodes of pooled items for which all distances are worth computing."""


def lower_bound(problem: Problem, placement: Placement) -> float | None:
    if len(problem.topology.components()) > 1 or limits.many_items(problem):
        return None
    if isinstance(problem, UpdateBudget):
        if (max(Counter(problem.servers).values()) - 1) * len(problem.topology.links) > _MOST_POOLED_LINKS:
            return None
        bound = sum(_within_budget(problem, item, caches) for item, caches in pooled(problem, placement))
    elif isinstance(problem, _Located) and not (limits.rankings(problem) or problem.violations(placement)):
        bound = _by_matrix(problem, placement)
    else:
        return None
    total = problem.cost(placement).total
    return total if math.isclose(bound, total, rel_tol=1e-8) else bound


def _within_budget(problem: UpdateBudget, item: Item, caches: list[int]) -> float:
    fits = len(item.topology) <= _MOST_POOLED if item.copies > 1 else not limits.rankings(problem)
    bounds: list[float] = []
    if problem.update_model == "unicast" and fits:
        bounds.append(quick_bound(unicast_facilities(item, distance_matrix(item.topology)), [caches]))
    if not bounds or item.copies > 1:
        # Paths from the server hold a tree that is no heavier, so this is a bound under `unicast` too.
        bounds.append(update_budget.quick_bound(item, caches))
    return max(bounds)


def _by_matrix(problem: _Located, placement: Placement) -> float:
    matrix = distance_matrix(problem.topology)
    if isinstance(problem, ReadWrite):
        return read_write.lower_bound(problem, matrix, placement.caches[0], Deadline(), quick=True)
    if isinstance(problem, Allocation):
        return quick_bound(allocation.facilities(problem, matrix), placement.caches)
    return quick_bound(replicas.facilities(problem, matrix), placement.caches)
