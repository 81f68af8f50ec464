from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
import small_cases
from fleets import demand_of, line, run

from cachefleet.problems import Replicas

SHORT = {"warm_up": 10, "requests": 10}


def replicas(reads, capacity, **keys):
    demand = demand_of(reads)
    capacities = np.zeros(demand.reads.shape[1]) + capacity
    return Replicas(line(len(capacities)), replace(demand, capacity=capacities), **keys)


def test_a_lone_cache_misses_as_often_as_the_theory_of_lru_says():
    # With room for one item, a request hits when it repeats the one before: Σp² = 0.25 + 2 × 0.0625.
    found = run(replicas([[2], [1], [1]], 1, origin_distance=10), settings={"requests": 4000}).findings
    assert found.stream_access == pytest.approx(4 * 10 * (1 - 0.375), rel=0.04)


def test_it_is_the_least_recently_used_that_goes():
    # With room for two, i was used last and j before it with probability p_i·p_j / (1 − p_i). That gives
    # a miss 0.116 of the time, where first in, first out gives 0.141.
    shares = [0.8, 0.1, 0.1]
    misses = sum(i * j / (1 - i) * k for i, j, k in permutations(shares))
    problem = replicas([[share] for share in shares], 2, origin_distance=1)
    found = run(problem, settings={"requests": 15_000}).findings
    assert found.stream_access == pytest.approx(misses, abs=0.008)


def test_a_miss_is_met_by_a_neighbour_that_has_the_item():
    found = run(replicas([[1, 3]], [1, 0]), settings=SHORT).findings
    assert (found.placement.caches, found.stream_access, found.measured_access) == (((0,),), 3, 3)


def test_the_stream_follows_the_seed():
    problem = replicas(np.ones((12, 4)), 3)
    first, again, other = (
        run(problem, seed=s, regions=r, settings=SHORT) for s, r in ((1, 1), (1, 3), (2, 1))
    )
    assert first.totals == again.totals
    assert first.findings.placement != other.findings.placement


@pytest.mark.parametrize("seed", range(30))
def test_capacities_hold_and_closing_reads_travel_what_the_cost_says(seed):
    problem = small_cases.replicas(seed)
    found = run(problem, settings=SHORT).findings
    assert found.violations == problem.violations(found.placement) == []
    assert found.measured_access == pytest.approx(problem.cost(found.placement).access)
