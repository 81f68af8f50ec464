"""The incremental references choose what the papers' definitions, evaluated from scratch, choose."""

import math

import numpy as np
import pytest
import small_cases as cases

from cachefleet import solvers, topologies
from cachefleet.problems import UpdateBudget, percent_budget
from cachefleet.solvers.update_budget import distances


def caches_of(problem, name):
    placement = solvers.solve(problem, name).placement
    assert problem.violations(placement) == []
    return placement.caches[0]


def plain_budget_greedy(problem, update_cost):
    far, (reads,), caches = cases.floyd(problem.topology), problem.demand.reads, [problem.servers[0]]
    while (access := reads @ far[caches].min(axis=0)) > 0:
        ranked, spent = [], update_cost(far, caches)
        for node in sorted(set(range(len(far))) - set(caches)):
            benefit = access - reads @ far[[*caches, node]].min(axis=0)
            increment = update_cost(far, [*caches, node]) - spent
            if increment <= 0 and update_cost is cases.prim:
                ranked.append((1, benefit, -node))
            elif benefit > 0 and problem.update_rate * (spent + increment) <= problem.share(0):
                ranked.append((0, benefit / increment, -node))
        if not ranked:
            break
        caches.append(-max(ranked)[2])
    return (caches[0], *sorted(caches[1:]))


def with_exact_sums(make, **shape):
    """Problems in whole numbers, where a tie is a tie however the sums are ordered."""
    for seed in range(120):
        problem = make(seed, weights=["hops", "whole", "zeros"][seed % 3], **shape)
        wanted = problem.demand
        if not any((32 * values % 1).any() for values in (wanted.reads, wanted.writes, wanted.storage)):
            yield problem


def test_greedy_steiner_follows_algorithm_3():
    for problem in with_exact_sums(cases.update_budget, most=26):
        assert caches_of(problem, "greedy-steiner") == plain_budget_greedy(problem, cases.prim)


def test_greedy_follows_algorithm_1():
    for problem in with_exact_sums(cases.update_budget, most=20, model="unicast"):
        expected = plain_budget_greedy(problem, lambda far, caches: far[caches[0], caches].sum())
        assert caches_of(problem, "greedy") == expected


@pytest.mark.parametrize("name", ["greedy-steiner", "greedy", "improved-greedy"])
def test_without_the_matrix_the_same_caches_are_chosen(name, monkeypatch):
    problems = [
        cases.update_budget(seed, most=60, weights=["hops", "whole", "zeros"][seed % 3]) for seed in range(90)
    ]
    for network in (
        topologies.grid(18, 30),
        topologies.unit_disk(700, 19, 2, seed=3),
        topologies.grid(3, 90),
    ):
        wanted = cases.demand(np.random.default_rng(1).integers(-20, 5, len(network)).clip(0))
        problems.append(UpdateBudget(network, wanted, (0,), percent_budget(network, wanted, (0,), 1, 0.6)))
    problems = [problem for problem in problems if not (problem.demand.reads % 1).any()]
    by_matrix = [solvers.solve(problem, name) for problem in problems]
    monkeypatch.setattr(distances, "_QUICKER_BY_MATRIX", 0)
    monkeypatch.setattr(distances, "distance_matrix", None)
    assert [solvers.solve(problem, name) for problem in problems] == by_matrix


def test_improved_greedy_keeps_its_guarantee():
    for seed in range(200):
        problem = cases.update_budget(seed, model="unicast")
        uncached = problem.cost(problem.uncached()).total
        found = problem.cost(solvers.solve(problem, "improved-greedy").placement).total
        assert uncached - found >= (1 - 1 / math.e) / 2 * (uncached - cases.optimum(problem)) - 1e-9


@pytest.mark.parametrize("tree", [False, True])
def test_read_write_greedy_adds_the_cache_that_saves_most(tree):
    for problem in with_exact_sums(cases.read_write, most=13, tree=tree):
        far, caches, cost = cases.floyd(problem.topology), [], np.inf
        while len(caches) < min(problem.max_caches, len(far)):
            others = set(range(len(far))) - set(caches)
            total, node = min((cases.read_write_cost(problem, far, [*caches, v]), v) for v in others)
            if total >= cost:
                break
            caches, cost = [*caches, node], total
        assert caches_of(problem, "greedy") == tuple(sorted(caches))
