"""A lower bound when there are writes: the highest of three relaxations."""

from collections.abc import Sequence

import numpy as np

from ...problems import Placement, ReadWrite
from ...topologies.paths import Matrix, lightest_links
from ..ascent import Dual, ascend
from ..base import Deadline
from ..compiled import interpreted
from ..facility import bound as facility
from ..facility.model import Facilities
from ..facility.search import BOUND_WORK
from ..nearby import FEW_ARCS, Search, Vicinity
from .model import facilities

_SHARES = (1.0, 0.75, 0.5, 0.25)
_SLICE = 3e7


def lower_bound(
    problem: ReadWrite, matrix: Matrix, caches: Sequence[int], deadline: Deadline, *, quick: bool = False
) -> float:
    """Writes cost at least what they would with the one cache that is best for them. And each write goes to
    its nearest cache, and then over at least one link of its own into every other cache. Those two are tight
    for very heavy writes and for light ones, and `_by_cuts` is for those between.
    """

    def bound(model: Facilities, fraction: float) -> float:
        if quick:
            return facility.quick_bound(model, [caches])
        upper = model.cost(model.plan([caches]))
        return facility.ascend(model, upper, BOUND_WORK / 2, deadline.part(fraction))[0]

    demand, lightest, reading = problem.demand, lightest_links(problem.topology), facilities(problem, matrix)
    one_cache = float(np.einsum("i,ij->j", demand.writes[0], matrix).min())
    best = bound(reading, 0.3) + one_cache
    if not demand.writes.any():
        return best
    entering = demand.writes.sum() * np.minimum(lightest, np.median(lightest))
    linked = Facilities.of(
        matrix, demand.reads + demand.writes, demand.storage + entering, budget=problem.max_caches
    )
    best = max(best, bound(linked, 0.5) - float(entering.max()))
    if demand.reads.any() and best < problem.cost(Placement((tuple(caches),))).total * (1 - 1e-9):
        best = max(best, _by_cuts(problem, reading, one_cache, deadline, quick))
    return best


def _by_cuts(
    problem: ReadWrite, reading: Facilities, one_cache: float, deadline: Deadline, quick: bool
) -> float:
    """Dual ascent: if a reader's cache lies in a region, the writes of all nodes outside cross into it.

    It misses part of the writers' way to the first cache. So it gets only a share of each write, the rest is
    priced as with one cache, and the share falls for as long as that helps.
    """
    demand, search, (order, far) = problem.demand, Search.of(problem.topology), reading.ranking
    readers, arcs = np.flatnonzero(demand.reads[0]), len(search.graph.neighbours)
    starts, endless = np.arange(len(readers) + 1) * order.shape[1], np.full(len(readers), np.inf)
    lists = Vicinity(readers, reading.weight[0], endless, starts, order.ravel(), far.ravel(), 0.0)
    compile_it = not quick or arcs > FEW_ARCS
    climb = ascend if compile_it else interpreted(ascend)
    work, best = 2e9 if not quick else 2000 * arcs if compile_it else arcs * (arcs + 200), 0.0
    for share in _SHARES:
        dual = Dual.of(search.graph.weights.copy(), np.arange(len(readers)), share * demand.writes[0])
        waiting = len(readers)
        while waiting and work > 0 and not deadline.passed():
            waiting, done = climb(search, lists, dual, waiting, 1.25, min(work, _SLICE))
            work -= done
        value = (dual.paid.sum() + (1 - share) * one_cache + demand.storage.min()) * (1 - 1e-9)
        if value <= best:
            break
        best = float(value)
    return best
