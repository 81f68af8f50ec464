"""The paper's heuristic: one copy of each item where it is best, moves until all fit, then further copies."""

import numpy as np

from ...problems import Placement, Replicas
from ...topologies.paths import Matrix, distance_matrix
from ...topologies.topology import Floats
from ..base import ROUNDING, Options, Solution
from .filling import fill


def solve(problem: Replicas, _: Options) -> Solution:
    return Solution(reallocate(problem, distance_matrix(problem.topology)))


def reallocate(problem: Replicas, matrix: Matrix) -> Placement:
    demand = problem.demand
    travelled = demand.reads @ np.minimum(matrix, float(problem.origin_distance))
    total_reads = demand.reads.sum(axis=1, keepdims=True)
    lone_cost = demand.size[:, None] * np.hstack([travelled, total_reads * problem.origin_distance])
    held = _spread(lone_cost, demand.size, demand.capacity * (1 + ROUNDING))
    # Section 4.3's η: the mean distance that an item's reads would travel to the node.
    mean = np.divide(travelled, total_reads, out=np.full(travelled.shape, np.inf), where=total_reads > 0)
    return fill(problem, held, np.argsort(mean.T, axis=1, kind="stable"))


def _spread(lone_cost: Floats, size: Floats, capacity: Floats) -> list[list[int]]:
    """Sections 4.1 and 4.2: the items on each node, when each has at most one copy.

    `lone_cost` is equation 9, items by nodes, with the origin as a last node that holds anything.
    """
    origin, items = len(capacity), np.arange(len(size))
    # The paper's Θ. The origin takes the place of each node that is too small for the item.
    ranked = np.argsort(lone_cost[:, :-1], axis=1, kind="stable")
    small = capacity[ranked] < size[:, None]
    fitting = np.take_along_axis(np.where(small, origin, ranked), small.argsort(axis=1, kind="stable"), 1)
    choices = np.column_stack([fitting, np.full(len(size), origin)])
    losses = np.diff(np.take_along_axis(lone_cost, choices, 1), append=0)
    moves, at, load = np.zeros_like(items), choices[:, 0].copy(), np.zeros(origin + 1)
    np.add.at(load, at, size)
    while len(overfull := np.flatnonzero(load[:origin] > capacity)):
        for node in overfull.tolist():
            here = (at == node).nonzero()[0]
            here = here[losses[here, moves[here]].argsort(kind="stable")]
            # The load as the items leave one by one, those that lose least first.
            left = np.subtract.accumulate(np.concatenate(([load[node]], size[here])))
            left[-1] = 0
            leaving = here[: (left <= capacity[node]).argmax()]
            load[node] = left[len(leaving)]
            moves[leaving] += 1
            at[leaving] = onward = choices[leaving, moves[leaving]]
            np.add.at(load, onward, size[leaving])
    return [np.flatnonzero(at == node).tolist() for node in range(origin)]
