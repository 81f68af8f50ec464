"""The optimum where the paper's methods reach it quickly; otherwise annealing from the better of them."""

from collections.abc import Sequence

import numpy as np

from ...problems import Placement, ReadWrite
from ...topologies.paths import Matrix, distance_matrix
from .. import limits
from ..annealing import anneal
from ..base import Deadline, Options, Solution
from ..facility.search import move_count, search
from . import exhaustive, tree_dp
from .bound import lower_bound
from .greedy import greedy
from .model import Writers, facilities
from .walk import CacheWalk

_QUICK_ENUMERATION = 3e8


def solve(problem: ReadWrite, options: Options) -> Solution:
    tree_fits = not limits.tree_tables(problem)
    if problem.on_tree and tree_fits:
        return tree_dp.solve(problem, options)
    if limits.enumeration_work(problem) <= _QUICK_ENUMERATION:
        return exhaustive.enumerate_sets(problem, [0], Deadline())
    matrix = distance_matrix(problem.topology)
    starts = [greedy(problem, matrix), *([tree_dp.tree_dp(problem)] if tree_fits else [])]
    return improve(problem, matrix, starts, options)


def improve(
    problem: ReadWrite, matrix: Matrix, starts: Sequence[Sequence[int]], options: Options
) -> Solution:
    """A placement no worse than any of the starts, with a bound."""
    model = facilities(problem, matrix)
    if not problem.demand.writes.any():
        found = search(model, (model.plan([caches]) for caches in starts), options.rng, options.deadline)
        return Solution(Placement(found.sites), found.lower_bound)
    cost, caches = min((problem.cost(Placement((tuple(caches),))).total, caches) for caches in starts)
    bound = lower_bound(problem, matrix, caches, options.deadline.part(0.4))
    walk = CacheWalk(model, Writers.of(problem, matrix), model.plan([caches]), cost, options.rng)
    # Pricing the writes takes a pass over the writers for each cache.
    moves = move_count(model, 1 / (1 + len(caches) / 2 + len(caches) ** 2 / len(matrix)))
    anneal(walk, moves, cost / len(caches) / 20, bound * (1 + 1e-9), options.deadline)
    return Solution(Placement((tuple(np.flatnonzero(walk.best).tolist()),)), bound)
