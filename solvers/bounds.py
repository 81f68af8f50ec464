"""A lower bound without a search for placements, in a small part of the time that a fleet takes."""

import math
from dataclasses import replace

from ..problems import Allocation, Placement, Problem, ReadWrite, Replicas, UpdateBudget
from ..topologies.paths import distance_matrix, link_weights
from . import limits
from .allocation import model as allocation
from .base import Deadline
from .facility.bound import quick_bound
from .read_write import bound as read_write
from .replicas import model as replicas
from .update_budget import bound as update_budget
from .update_budget.items import Item, items
from .update_budget.model import unicast_facilities

_Located = UpdateBudget | ReadWrite | Allocation | Replicas


def lower_bound(problem: Problem, placement: Placement) -> float | None:
    if len(problem.topology.components()) > 1:
        return None
    if isinstance(problem, UpdateBudget) and (problem.update_model == "steiner" or limits.rankings(problem)):
        # Paths from the server hold a tree that is no heavier, so this is a bound under `unicast` too.
        pairs = zip(_items(problem, placement), placement.caches, strict=True)
        bound = sum(update_budget.quick_bound(item, caches) for item, caches in pairs)
    elif isinstance(problem, _Located) and not (limits.rankings(problem) or problem.violations(placement)):
        bound = _by_matrix(problem, placement)
    else:
        return None
    total = problem.cost(placement).total
    return total if math.isclose(bound, total, rel_tol=1e-8) else bound


def _items(problem: UpdateBudget, placement: Placement) -> list[Item]:
    """A crash changes the items' shares, and a fleet that keeps to the old ones must not beat its bound."""
    if placement.update_links is None or problem.violations(placement):
        return items(problem)
    return [
        replace(item, allowance=max(item.allowance, float(link_weights(problem.topology, links).sum())))
        for item, links in zip(items(problem), placement.update_links, strict=True)
    ]


def _by_matrix(problem: _Located, placement: Placement) -> float:
    matrix = distance_matrix(problem.topology)
    if isinstance(problem, ReadWrite):
        return read_write.lower_bound(problem, matrix, placement.caches[0], Deadline(), quick=True)
    if isinstance(problem, UpdateBudget):
        models = (unicast_facilities(item, matrix) for item in _items(problem, placement))
        return sum(
            quick_bound(model, [caches]) for model, caches in zip(models, placement.caches, strict=True)
        )
    if isinstance(problem, Allocation):
        return quick_bound(allocation.facilities(problem, matrix), placement.caches)
    return quick_bound(replicas.facilities(problem, matrix), placement.caches)
