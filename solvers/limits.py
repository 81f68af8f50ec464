"""How large a problem each kind of solver takes. A limit returns its reason for refusing, or None."""

import math
from collections.abc import Callable
from typing import Any, SupportsFloat

import numpy as np

from ..problems import Problem, ReadWrite, UpdateBudget
from ..topologies.limits import lifted
from ..topologies.paths import matrix_type

Limit = Callable[[Any], str | None]

MEMORY = 1 << 30
"""The most bytes that a solver's main table may take."""
MOST_VARIABLES = 1e6
MOST_ITEMS = 20_000


def over(amount: float, most: float, what: str) -> str | None:
    return f"it would need {amount:,.0f} {what}, and the limit is {most:,.0f}" if amount > most else None


def unlimited(_: Problem) -> None:
    return None


def many_items(problem: Problem) -> str | None:
    """For a solver that searches item by item, which takes from a millisecond to a second for each."""
    if (count := len(problem.demand.items)) <= MOST_ITEMS or lifted():
        return None
    return (
        f"it would search for {count:,} items in turn, and the limit is {MOST_ITEMS:,} "
        "(CACHEFLEET_RUN_LIMITS=off lifts it, if you have the time)"
    )


def all_distances(problem: Problem) -> str | None:
    size = len(problem.topology) ** 2 * matrix_type(problem.topology).itemsize
    return over(size / 2**20, MEMORY / 2**20, "MiB for the distances between all nodes")


def rankings(problem: Problem) -> str | None:
    """The facility-location core keeps every reader's distances to all nodes, in two orders."""
    demand = problem.demand
    customers = np.count_nonzero((demand.reads + demand.writes).any(axis=0))
    size = len(problem.topology) * (20 * customers + 100 * len(demand.items))
    return all_distances(problem) or over(
        size / 2**20, MEMORY / 2**20, "MiB to rank the nodes for each reader"
    )


def _programme(size: SupportsFloat) -> str | None:
    return over(float(size), MOST_VARIABLES, "variables")


def assignments(problem: Problem) -> str | None:
    """The programme of facility location."""
    return rankings(problem) or _programme(np.count_nonzero(problem.demand.reads) * len(problem.topology))


def update_budget_search(problem: UpdateBudget) -> str | None:
    return None if problem.update_model == "steiner" else rankings(problem)


def update_budget_programme(problem: UpdateBudget) -> str | None:
    if problem.update_model == "unicast":
        return assignments(problem)
    per_reader = len(problem.topology) + 2 * len(problem.topology.links)
    return rankings(problem) or _programme(np.count_nonzero(problem.demand.reads) * per_reader)


def tree_tables(problem: ReadWrite) -> str | None:
    size = len(problem.topology)
    rows = 1 if problem.max_caches >= size else problem.max_caches
    return all_distances(problem) or over(size**2 * rows, 3e9, "table entries")


def enumeration_work(problem: ReadWrite) -> float:
    """Steps to try every set of caches; counted no further than a figure that is past every limit."""
    size, work = len(problem.topology), 0
    for count in range(1, min(problem.max_caches, size) + 1):
        if (work := work + math.comb(size, count) * count * size) > 1e15:
            break
    return work


def enumeration(problem: ReadWrite) -> str | None:
    return rankings(problem) or over(enumeration_work(problem), 1e10, "steps or more")


def read_write_programme(problem: ReadWrite) -> str | None:
    writers = np.count_nonzero(problem.demand.writes)
    if problem.on_tree and (writers or not tree_tables(problem)):
        return tree_tables(problem) or rankings(problem)
    if writers and not enumeration(problem):
        return None
    return assignments(problem) or _programme(2 * writers * len(problem.topology) ** 2)
