"""The optimum for each item within its share of the budget."""

from collections.abc import Sequence

import numpy as np

from ...problems import Placement, UpdateBudget
from ...topologies.paths import Matrix, distance_matrix, link_weights
from ...topologies.steiner import outwards, steiner_links
from ..base import Deadline, Solution
from ..facility.programme import optimize
from ..limits import MOST_VARIABLES
from ..mip import Programme
from .items import Item, items, pooled
from .model import unicast_facilities


def prove(problem: UpdateBudget, known: Solution, deadline: Deadline) -> Solution:
    matrix, count = distance_matrix(problem.topology), len(problem.servers)
    method = _steiner if problem.update_model == "steiner" else _unicast
    found = [
        method(item, matrix, known.placement.caches[at], deadline.part(1 / (count - at)))
        for at, item in enumerate(items(problem))
    ]
    return Solution(problem.connect(caches for caches, _ in found), sum(bound for _, bound in found))


def pooled_bound(problem: UpdateBudget, placement: Placement, deadline: Deadline) -> float:
    """The optimum under any split of the budgets, as far as the programme's size and the time allow."""
    method, bound = _steiner if problem.update_model == "steiner" else _unicast, 0.0
    for item, caches in pooled(problem, placement):
        size = len(item.topology)
        if size * (size + 2 * len(item.topology.links)) > MOST_VARIABLES or deadline.passed():
            break
        bound += method(item, distance_matrix(item.topology), sorted(set(caches)), deadline)[1]
    return bound


def _unicast(
    item: Item, matrix: Matrix, start: Sequence[int], deadline: Deadline
) -> tuple[Sequence[int], float]:
    model = unicast_facilities(item, matrix)
    found = optimize(model, model.plan([start]), deadline)
    return found.sites[0], found.lower_bound


def _steiner(
    item: Item, matrix: Matrix, start: Sequence[int], deadline: Deadline
) -> tuple[Sequence[int], float]:
    """Each reader draws one unit from the server along the update tree, and pays from where it leaves."""

    def cost(caches: Sequence[int]) -> float:
        return float(item.reads @ matrix[list(caches)].min(axis=0))

    if cost(start) == 0:
        return start, 0.0
    topology, size = item.topology, len(matrix)
    arcs, lengths = np.concatenate([topology.links, topology.links[:, ::-1]]), np.tile(topology.weights, 2)
    usable = (arcs[:, 1] != item.server) & (matrix[item.server, arcs[:, 0]] + lengths <= item.allowance)
    if not usable.any():
        return start, cost(start)
    arcs, lengths = arcs[usable], lengths[usable]
    (tails, heads), numbers = arcs.T, np.arange(len(arcs))
    programme = Programme()
    in_tree = programme.variables(np.zeros(len(arcs)), whole=True)
    programme.constrain(1, (0, in_tree, lengths), high=item.allowance)
    programme.constrain(size, (heads, in_tree, 1), high=1)
    supply = np.arange(size) == item.server
    for reader in np.flatnonzero(item.reads).tolist():
        exits = np.flatnonzero((matrix[reader] < matrix[reader, item.server]) | supply)
        flow = programme.variables(np.zeros(len(arcs)))
        leaving = programme.variables(item.reads[reader] * matrix[reader, exits])
        programme.constrain(len(arcs), (numbers, flow, 1), (numbers, in_tree, -1), high=0)
        programme.constrain(
            size, (tails, flow, 1), (heads, flow, -1), (exits, leaving, 1), low=supply, high=supply
        )
    started = set(steiner_links(topology, start))
    values, bound = programme.solve(
        deadline, cost(start), (in_tree, [(u, v) in started for u, v in arcs.tolist()])
    )
    if values is None:
        return start, bound
    links = outwards(arcs[values[in_tree] > 0.5].tolist(), item.server)
    found = [item.server, *(child for _, child in links)]
    fits = link_weights(topology, links).sum() <= item.allowance
    return (found if fits and cost(found) < cost(start) else start), bound
