"""Annealing from the papers' placements and from the bound's trees, item by item."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...problems import UpdateBudget
from ...topologies.paths import Matrix, distance_matrix, is_tree, lightest_links
from .. import limits
from ..annealing import Dice, anneal, new_dice
from ..base import Deadline, Options, Solution
from ..benefits import Benefits
from ..facility.bound import ascend
from ..facility.search import BOUND_WORK, move_count, search
from . import tree_dp
from .distances import AllPairs, Distances, distances_for
from .greedy import greedy, improved_greedy
from .greedy_steiner import greedy_steiner
from .items import Item, items
from .matrix_walk import MatrixWalk
from .model import relaxed_facilities, unicast_facilities
from .search import improve

Found = tuple[Sequence[int], float]
"""An item's caches, and its bound."""


def solve(problem: UpdateBudget, options: Options) -> Solution:
    steiner = problem.update_model == "steiner"
    if steiner and is_tree(problem.topology):
        return tree_dp.solve(problem, options)
    distances, count = distances_for(problem), len(problem.servers)

    @functools.cache
    def matrix() -> Matrix:
        return distances.matrix if isinstance(distances, AllPairs) else distance_matrix(problem.topology)

    # On a large network, laying and pricing the final tree takes seconds.
    deadline, fits = options.deadline.part(0.93), not limits.rankings(problem)
    found: list[Found] = []
    for at, item in enumerate(items(problem)):
        share = replace(options, deadline=deadline.part(1 / (count - at)))
        if steiner:
            found.append(_steiner(item, distances, matrix if fits else None, share, 1 / count))
        else:
            found.append(_unicast(item, distances, matrix(), share, 1 / count))
    return Solution(problem.connect(caches for caches, _ in found), sum(bound for _, bound in found))


def _unicast(item: Item, distances: Distances, matrix: Matrix, options: Options, effort: float) -> Found:
    model = unicast_facilities(item, matrix)
    starts = [model.plan([method(item, distances, Deadline())]) for method in (greedy, improved_greedy)]
    found = search(model, starts, options.rng, options.deadline, effort)
    return found.sites[0], found.lower_bound


def _steiner(
    item: Item, distances: Distances, matrix: Callable[[], Matrix] | None, options: Options, effort: float
) -> Found:
    methods = (greedy_steiner, greedy, improved_greedy) if isinstance(distances, AllPairs) or matrix else ()
    starts = [method(item, distances, Deadline()) for method in methods]
    for draw_tree in (tree_dp.shortest_path_tree, tree_dp.steiner_tree):
        starts.append([child for _, child in tree_dp.best_subtree(item, draw_tree(item))[0]])
    start = min(starts, key=item.cost)
    if (cost := item.cost(start)) == 0 or item.allowance == 0:
        return start, cost
    dice, deadline = new_dice(options.rng), options.deadline
    caches, bound = improve(item, start, options.rng.spawn(1)[0], max(effort, 0.3), deadline)
    if bound < item.cost(caches) and not deadline.passed():
        if matrix:
            other, bound = _by_matrix(item, matrix(), starts, bound, dice, effort, deadline)
            caches = min(caches, other, key=item.cost)
        elif not methods:
            # Without the matrix it is slower than the search, and seldom wins, so it gets what time is left.
            caches = min(caches, greedy_steiner(item, distances, deadline), key=item.cost)
    return caches, bound


def _by_matrix(
    item: Item, matrix: Matrix, starts: Sequence[Sequence[int]], bound: float,
    dice: Dice, effort: float, deadline: Deadline,
) -> Found:  # fmt: skip
    """The second walk, and the bound for caches that need not be joined, if that might be higher."""
    model = relaxed_facilities(item, matrix)
    plan = min((model.plan([caches]) for caches in starts), key=model.cost)
    cost = model.cost(plan)
    if _unjoined_cost(item, matrix) > bound:
        bound = max(bound, ascend(model, cost, effort * BOUND_WORK, deadline.part(0.3))[0])
    walk = MatrixWalk(item, model, plan, dice)
    anneal(walk, move_count(model, effort / 2), cost / (plan.sum() + 1) / 5, bound * (1 + 1e-9), deadline)
    return np.flatnonzero(walk.best).tolist(), bound


def _unjoined_cost(item: Item, matrix: Matrix) -> float:
    """What a greedy choice costs if each cache pays only for its lightest link."""
    benefits, price, left = (
        Benefits(matrix, item.reads, item.server),
        lightest_links(item.topology),
        item.usable,
    )
    while (node := benefits.best(price, (price <= left) & (item.depth <= item.allowance))) is not None:
        benefits.add(node)
        left -= price[node]
    return benefits.access
