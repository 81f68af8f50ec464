"""A peer's run costs what its reads cost, however many items there are."""

import math
from dataclasses import replace

import numpy as np
import pytest

from cachefleet import fleet
from cachefleet.scenario.instance import build
from cachefleet.topologies.paths import distance_matrix


def keys(items, **tables):
    return {
        "topology": {"generator": "grid", "rows": 3, "columns": 4},
        "demand": {"items": items, "zipf": 0.8, "reads": [1, 9], "readers": "75%", "storage": [0, 2]},
        "problem": {"kind": "allocation", "server": "0"},
    } | tables


@pytest.mark.parametrize("sparse", [False, True])
def test_items_that_are_priced_together_cost_what_they_cost_one_by_one(sparse):
    problem, draw = build(keys(60)).problem, np.random.default_rng(1)
    reads = problem.demand.reads * (draw.random((60, 12)) < (0.5 if sparse else 1))
    problem = replace(problem, demand=replace(problem.demand, reads=reads))
    placement = problem.place([[], [5], [5, 11]][choice] for choice in draw.integers(3, size=60))
    far, rows = distance_matrix(problem.topology), list(zip(reads, map(list, placement.caches), strict=True))
    cost = problem.cost(placement)
    assert cost.access == pytest.approx(math.fsum(4 * row @ far[nodes].min(axis=0) for row, nodes in rows))
    assert cost.update == sum(3 * int(far[0, nodes].sum()) for _, nodes in rows)
    assert cost.storage == pytest.approx(sum(problem.demand.storage[nodes[1:]].sum() for _, nodes in rows))


def test_beside_peers_a_large_catalogue_goes_without_solvers_and_says_so():
    scenario = keys(10_000, traffic={"ticks": 50})
    result = fleet.run(scenario, protocol="lce", transport="sim")
    assert (result.reference, result.violations, result.service.availability) == (None, [], 1)
    assert "the reference was skipped: for 10,000 items on 12 nodes" in result.notes[-1]
    assert result.cost.access < result.uncached
