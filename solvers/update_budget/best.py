"""Annealing from the papers' placements and from the bound's trees, item by item."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from operator import itemgetter

import numpy as np

from ...problems import UpdateBudget
from ...topologies.paths import Matrix, distance_matrix, is_tree, lightest_links
from ...topologies.steiner import steiner_links
from .. import limits
from ..base import Deadline, Options, Solution
from ..benefits import Benefits
from ..facility.bound import ascend
from ..facility.search import BOUND_WORK, search
from ..nearby import OUTSIDE, ROOT, Indices
from . import tree_dp
from .bound import Pricing, counting_bound
from .distances import AllPairs, Distances, OnDemand, distances_for
from .greedy import greedy, improved_greedy
from .greedy_steiner import greedy_steiner
from .items import Item, items
from .model import relaxed_facilities, unicast_facilities
from .vicinity import vicinity
from .walk import TreeWalk

Found = tuple[Sequence[int], float]
"""An item's caches, and its bound."""

_MOST_ENTRIES = 4.5e7
"""Of the readers' lists, at 28 bytes each."""
_HEATS = (0.4, 0.15, 0.3)


def solve(problem: UpdateBudget, options: Options) -> Solution:
    steiner = problem.update_model == "steiner"
    if steiner and is_tree(problem.topology):
        return tree_dp.solve(problem, options)
    distances, count = distances_for(problem), len(problem.servers)

    @functools.cache
    def matrix() -> Matrix:
        return distances.matrix if isinstance(distances, AllPairs) else distance_matrix(problem.topology)

    found: list[Found] = []
    for at, item in enumerate(items(problem)):
        share = replace(options, deadline=options.deadline.part(1 / (count - at)))
        if steiner:
            found.append(
                _steiner(item, distances, None if limits.rankings(problem) else matrix, share, 1 / count)
            )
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
    starts = [
        [child for _, child in tree_dp.best_subtree(item, draw_tree(item))[0]]
        for draw_tree in (tree_dp.shortest_path_tree, tree_dp.steiner_tree)
    ]
    if isinstance(distances, AllPairs):
        starts += [
            method(item, distances, Deadline()) for method in (greedy_steiner, greedy, improved_greedy)
        ]
    start = min(starts, key=item.cost)
    cost = item.cost(start)
    if cost == 0 or item.allowance == 0:
        return start, cost
    caches, bound = _improve(item, start, options, max(effort, 0.3))
    if isinstance(distances, OnDemand) and bound < item.cost(caches):
        # Here it is slower than the search, and seldom wins, so it gets the time that is left.
        caches = min(caches, greedy_steiner(item, distances, options.deadline), key=item.cost)
    if matrix is not None and bound < item.cost(caches) and not options.deadline.passed():
        bound = max(bound, _unjoined_bound(item, matrix(), cost, bound, effort, options.deadline))
    return caches, bound


def _improve(item: Item, start: Sequence[int], options: Options, effort: float) -> Found:
    """Many short walks from different trees, and then ever longer ones from the better half of their ends."""
    deadline, bound = options.deadline, counting_bound(item)
    pool = [(item.cost(start), _parents(item, start))]
    if bound >= pool[0][0]:
        return start, bound
    lists = vicinity(item, item.served(start), _MOST_ENTRIES)
    pricing, walk = Pricing(item, lists, pool[0][0]), TreeWalk(item, lists, options.rng)
    size, arcs = np.count_nonzero(pool[0][1] >= 0) + 1, 2 * len(item.topology.links)
    moves = effort * min(max(2e6, 4000 * size), 3e7, 2000 * len(item.topology) ** 1.5)

    def cool(tree: Indices, heat: float, share: float, time: Deadline) -> None:
        if pricing.cost > pricing.bound and not time.passed():
            found = walk.cool(tree, pricing.price, heat, share * moves, pricing.bound * (1 + 1e-9), time)
            if found is not None:
                pool.append((item.cost(np.flatnonzero(found >= 0).tolist()), found))
                pricing.cost = min(pricing.cost, pool[-1][0])

    cool(pool[0][1], _HEATS[0], 0.1, deadline.part(0.15))
    pricing.search(effort * min(max(6e7, 4000 * arcs), 6e9), 1.25, deadline.part(0.5))
    # A walk too short for its tree is wasted, so a large tree gets few of them.
    width = int(np.clip(moves / size / 2000, 1, 16))
    trees, rounds = (
        ([min(pool, key=itemgetter(0))[1], *pricing.trees()] * width)[:width],
        max(2, width.bit_length()),
    )
    for left in range(rounds, 0, -1):
        for at, tree in enumerate(trees):
            time = deadline.part(1 / left / (len(trees) - at))
            cool(tree, _HEATS[(left + at) % len(_HEATS)], 0.9 / rounds / len(trees), time)
        pool.sort(key=itemgetter(0))
        trees = [tree for _, tree in pool[: max(1, len(trees) // 2)]]
    pricing.shuffle(effort * 2e7, 100, options.rng, deadline)
    return np.flatnonzero(pool[0][1] >= 0).tolist(), pricing.bound


def _parents(item: Item, caches: Sequence[int]) -> Indices:
    links = np.array(steiner_links(item.topology, [item.server, *caches]), dtype=np.int64).reshape(-1, 2)
    parent = np.full(len(item.topology), OUTSIDE, dtype=np.int32)
    parent[item.server], parent[links[:, 1]] = ROOT, links[:, 0]
    return parent


def _unjoined_bound(
    item: Item, matrix: Matrix, cost: float, known: float, effort: float, deadline: Deadline
) -> float:
    """The bound for caches that need not be joined, unless a greedy choice shows it to be no higher."""
    price, benefits, left = (
        lightest_links(item.topology),
        Benefits(matrix, item.reads, item.server),
        item.usable,
    )
    while benefits.access > known:
        allowed = (price <= left) & (item.depth <= item.allowance)
        if (node := benefits.best(price, allowed)) is None:
            return ascend(relaxed_facilities(item, matrix), cost, effort * BOUND_WORK, deadline)[0]
        benefits.add(node)
        left -= price[node]
    return known
