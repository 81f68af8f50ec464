"""The dual-ascent bound and the tree walk: each against brute force, and together on larger networks."""

import numpy as np
import pytest
import small_cases as cases

from cachefleet import solvers, topologies
from cachefleet.problems import UpdateBudget, percent_budget
from cachefleet.solvers.base import Deadline
from cachefleet.solvers.nearby import OUTSIDE, ROOT
from cachefleet.solvers.update_budget.bound import Pricing, counting_bound
from cachefleet.solvers.update_budget.items import items
from cachefleet.solvers.update_budget.vicinity import vicinity
from cachefleet.solvers.update_budget.walk import TreeWalk
from cachefleet.topologies.paths import link_weights


def open_questions(count):
    """Single items that have something to gain and a budget that binds, with their optima."""
    for seed in range(count):
        problem = cases.update_budget(seed, most=10)
        (item,) = items(problem)
        if 0 < item.allowance < np.inf and item.cost([]) > 0:
            yield seed, item, cases.optimum(problem)


def half_reading(network, fraction, seed=1, uneven=False):
    rng = np.random.default_rng(seed)
    reads = rng.permutation(len(network)) % 2 * (rng.integers(1, 101, len(network)) if uneven else 1)
    wanted = cases.demand(reads)
    return UpdateBudget(network, wanted, (0,), percent_budget(network, wanted, (0,), 1, fraction))


@pytest.mark.parametrize(("entries", "tight"), [(1e6, 0.9), (12, 0.3), (3, 0.1)])
def test_the_bound_is_under_the_optimum_also_with_short_lists_and_merged_readers(entries, tight):
    ratios = []
    for seed, item, optimum in open_questions(250):
        pricing = Pricing(item, vicinity(item, item.depth, entries, Deadline()), item.cost([]))
        pricing.search(1e7, 1.25, Deadline())
        pricing.shuffle(1e7, 5, np.random.default_rng(seed), Deadline())
        assert counting_bound(item) <= pricing.bound <= optimum * (1 + 1e-9) + 1e-9, seed
        ratios += [pricing.bound / optimum] if optimum else []
    assert np.mean(ratios) > tight


def test_the_walk_finds_small_optima_from_the_server_alone_along_real_links():
    missed = 0
    for seed, item, optimum in open_questions(250):
        start = np.full(len(item.topology), OUTSIDE, dtype=np.int32)
        start[item.server] = ROOT
        walk = TreeWalk(item, vicinity(item, item.depth, 1e6, Deadline()), np.random.default_rng(seed))
        parent = walk.cool(start, item.reads.max(), 1.0, 5000, 0.0, Deadline())
        caches = np.flatnonzero(parent >= 0)
        assert link_weights(item.topology, np.column_stack([parent[caches], caches])).sum() <= item.allowance
        ancestors = caches
        for _ in caches:
            ancestors = np.where(ancestors == item.server, item.server, parent[ancestors])
        assert (ancestors == item.server).all(), seed
        missed += item.cost(caches.tolist()) > optimum + 1e-9
    assert missed <= 10


@pytest.mark.parametrize(
    ("network", "fraction", "uneven"),
    [
        (topologies.grid(12, 12), 0.25, False),
        (topologies.grid(12, 12), 0.75, True),
        (topologies.unit_disk(120, 8, 2, seed=1, weight="distance"), 0.25, False),
    ],
)
def test_best_is_close_to_its_bound_and_well_under_the_greedy_answer(network, fraction, uneven):
    problem = half_reading(network, fraction, uneven=uneven)
    best, greedy = (solvers.solve(problem, name) for name in ("best", "greedy-steiner"))
    assert problem.violations(best.placement) == []
    total = problem.cost(best.placement).total
    assert 0.88 * total <= best.lower_bound <= total < 0.99 * problem.cost(greedy.placement).total


def test_a_network_past_the_matrix_gets_a_placement_and_a_bound_within_a_time_limit():
    problem = half_reading(topologies.grid(160, 160), 0.3)
    solution = solvers.solve(problem, "best", time_limit=2)
    assert problem.violations(solution.placement) == []
    assert 0 < solution.lower_bound <= problem.cost(solution.placement).total
    assert "stopped at the time limit" in solution.notes[-1]


@pytest.mark.parametrize("model", ["steiner", "unicast"])
def test_the_bound_allows_for_a_budget_that_no_share_can_use(model):
    """Each of two items gets half a link, but one of them could have the whole."""
    problem = UpdateBudget(topologies.grid(2, 2), cases.demand([[0, 3, 0, 0]] * 2), (0, 0), {0: 1}, model)
    unequal = problem.connect([[1], []])
    assert (problem.violations(unequal), problem.cost(unequal).total) == ([], 3)
    solution = solvers.solve(problem, "exact")
    assert (problem.cost(solution.placement).total, solution.lower_bound, solution.optimal) == (6, 3, False)


def test_a_catalogue_too_long_to_search_is_refused_unless_limits_are_lifted(monkeypatch):
    wanted = cases.demand(np.ones((20_001, 4)))
    problem = UpdateBudget(topologies.grid(2, 2), wanted, (0,) * 20_001, {0: 5})
    for name in set(solvers.names(problem)) - {"none"}:
        with pytest.raises(solvers.TooLarge, match=r"20,001 items .* use 'none'"):
            solvers.solve(problem, name)
    assert problem.cost(solvers.solve(problem, "none").placement).total == 4 * 20_001
    assert solvers.lower_bound(problem, problem.uncached()) is None
    monkeypatch.setenv("CACHEFLEET_RUN_LIMITS", "off")
    assert solvers.limits.many_items(problem) is None
