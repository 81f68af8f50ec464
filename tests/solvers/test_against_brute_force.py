"""Every solver on small random problems: weights of 0 and in tenths, ties, no demand, one node, no room."""

import functools
import importlib
import os

import numpy as np
import pytest
import small_cases as cases

from cachefleet import solvers
from cachefleet.solvers.base import Deadline, Options
from cachefleet.solvers.read_write import best, exact
from cachefleet.solvers.settings import Settings
from cachefleet.solvers.update_budget import knapsack
from cachefleet.topologies.paths import distance_matrix

MORE = int(os.environ.get("CACHEFLEET_MORE_CASES", 1))
FAMILIES = {
    "steiner": cases.update_budget,
    "steiner, three items": functools.partial(cases.update_budget, items=3, most=6),
    "unicast": functools.partial(cases.update_budget, model="unicast"),
    "unicast, two items": functools.partial(cases.update_budget, model="unicast", items=2, most=5),
    "read-write": cases.read_write,
    "one allocated item": functools.partial(cases.allocation, items=1, most=8),
    "allocation": cases.allocation,
    "replicas": cases.replicas,
}


def seeds(count):
    return range(count * MORE)


def total(problem, solution):
    assert problem.violations(solution.placement) == []
    return problem.cost(solution.placement).total


def near(value):
    return pytest.approx(value, rel=1e-8, abs=1e-9)


@pytest.mark.parametrize("family", FAMILIES)
def test_no_solver_beats_the_optimum_no_bound_exceeds_it_and_best_beats_the_papers(family):
    for seed in seeds(30):
        problem = FAMILIES[family](seed)
        optimum, joint, totals = cases.optimum(problem), cases.joint_optimum(problem), {}
        for name in solvers.names(problem):
            solution = solvers.solve(problem, name, seed=seed, settings={"iterations": 60})
            totals[name] = total(problem, solution)
            assert totals[name] >= optimum - 1e-9, (seed, name)
            assert (solution.lower_bound or 0) <= joint * (1 + 1e-8) + 1e-9, (seed, name)
            assert solution.lower_bound is not None or name not in ("best", "exact", "lagrangian")
            if name == "exact":
                assert (solution.lower_bound, solution.optimal) == (near(joint), joint == near(optimum)), seed
        assert totals.pop("exact") == near(optimum), seed
        assert totals["best"] == near(min(totals.values())), seed


@pytest.mark.parametrize("family", FAMILIES)
def test_the_quick_bound_is_under_the_optimum_and_close_to_it(family):
    ratios = []
    for seed in seeds(100):
        problem = FAMILIES[family](2000 + seed)
        guide = solvers.solve(problem, solvers.names(problem)[0], settings={"iterations": 5}).placement
        bound, optimum = solvers.lower_bound(problem, guide), cases.joint_optimum(problem)
        assert 0 <= bound <= optimum * (1 + 1e-8) + 1e-9, seed
        ratios += [bound / optimum] if optimum else []
    assert np.mean(ratios) > 0.85


@pytest.mark.parametrize("family", [name for name in FAMILIES if name != "read-write"])
def test_the_programmes_find_the_optimum_without_help_from_best(family):
    for seed in seeds(100):
        problem = FAMILIES[family](1000 + seed)
        module = importlib.import_module(f"cachefleet.solvers.{problem.kind.replace('-', '_')}.exact")
        solution = module.prove(problem, solvers.Solution(problem.uncached()), Deadline())
        optimum = cases.optimum(problem)
        assert (total(problem, solution), solution.lower_bound) == (near(optimum), near(optimum)), seed


def test_the_read_write_programme_finds_the_optimum_without_help_from_best():
    for seed in seeds(100):
        problem = cases.read_write(seed, most=6)
        if not (problem.on_tree and problem.demand.writes.any()):
            solution = exact.by_programme(problem, solvers.Solution(problem.uncached()), Deadline())
            optimum = cases.optimum(problem)
            assert (total(problem, solution), solution.lower_bound) == (near(optimum), near(optimum)), seed


def test_read_write_annealing_finds_small_optima_and_its_bound_holds():
    for seed in seeds(80):
        problem, options = cases.read_write(seed), Options(np.random.default_rng(0), Deadline(), Settings())
        solution = best.improve(problem, distance_matrix(problem.topology), [[0]], options)
        optimum = cases.optimum(problem)
        assert solution.lower_bound <= optimum + 1e-9, seed
        assert total(problem, solution) <= 1.1 * optimum + 1e-9, seed


@pytest.mark.parametrize("name", ["tree-dp", "steiner-tree-dp"])
def test_the_tree_knapsack_is_optimal_on_trees(name):
    for seed in seeds(200):
        problem = cases.update_budget(seed, most=9, items=1 + seed % 2, tree=True)
        solution = solvers.solve(problem, name)
        assert total(problem, solution) == near(cases.optimum(problem)), seed
        assert solution.lower_bound == near(cases.joint_optimum(problem)), seed
        assert solution.optimal == (solution.lower_bound == near(total(problem, solution))), seed


def test_fronts_and_the_table_agree_on_larger_trees(monkeypatch):
    problems = [cases.update_budget(seed, most=150, tree=True, weights="whole") for seed in seeds(40)]
    by_table = [total(problem, solvers.solve(problem, "tree-dp")) for problem in problems]
    monkeypatch.setattr(knapsack, "_MOST_CELLS", -1)
    assert [total(problem, solvers.solve(problem, "tree-dp")) for problem in problems] == near(by_table)


def test_thinned_fronts_say_so_and_keep_a_valid_bound(monkeypatch):
    problems = [cases.update_budget(seed, most=60, tree=True, weights="real") for seed in seeds(40)]
    optima = [total(problem, solvers.solve(problem, "tree-dp")) for problem in problems]
    monkeypatch.setattr(knapsack, "_MOST_STATES", 120)
    solutions = [solvers.solve(problem, "tree-dp") for problem in problems]
    for problem, solution, optimum in zip(problems, solutions, optima, strict=True):
        assert solution.lower_bound - 1e-9 <= optimum <= total(problem, solution) + 1e-9
        assert solution.optimal or "above the tree's optimum" in solution.notes[0]
    assert not all(solution.optimal for solution in solutions)


@pytest.mark.parametrize("name", ["tree-dp", "exhaustive"])
def test_the_read_write_tree_programme_and_enumeration_are_optimal_on_trees(name):
    for seed in seeds(200):
        problem = cases.read_write(seed, most=7, tree=True)
        assert total(problem, solvers.solve(problem, name)) == near(cases.optimum(problem)), seed


def test_the_read_write_tree_programme_equals_enumeration_on_larger_trees():
    for seed in seeds(60):
        problem = cases.read_write(seed, most=16, tree=True)
        expected = total(problem, solvers.solve(problem, "exhaustive"))
        assert total(problem, solvers.solve(problem, "tree-dp")) == near(expected), seed
