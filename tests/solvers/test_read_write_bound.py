"""The bound that counts the writes across cuts."""

import numpy as np
import pytest
import small_cases as cases

from cachefleet import solvers, topologies
from cachefleet.problems import ReadWrite


@pytest.mark.parametrize("ratio", [0.1, 0.3, 1])
def test_under_heavy_writes_the_bound_is_close_to_the_optimum_on_a_weighted_network(ratio):
    network, rng = topologies.unit_disk(70, 10, 4, seed=1, weight="distance"), np.random.default_rng(1)
    wanted = cases.demand(rng.uniform(0, 100, 70), writes=rng.uniform(0, 100 * ratio, 70), storage=10)
    problem = ReadWrite(network, wanted, 3, 0)
    optimal = solvers.solve(problem, "exhaustive").placement
    assert 0.8 <= solvers.lower_bound(problem, optimal) / problem.cost(optimal).total <= 1


def test_a_reader_in_a_corner_that_also_writes_does_not_stall_the_ascent():
    problem = ReadWrite(topologies.grid(8, 8), cases.demand(np.ones(64), writes=[25] + [1] * 63), 2, 0)
    optimal = solvers.solve(problem, "exhaustive").placement
    assert 0.8 <= solvers.lower_bound(problem, optimal) / problem.cost(optimal).total <= 1
