"""The solvers against the papers' figures and public optima, and at their limits."""

from dataclasses import replace

import numpy as np
import pytest
from fleets import budgeted, demand_of, field, line, read_write
from small_cases import floyd

from cachefleet import solvers
from cachefleet.problems import Allocation, ReadWrite, Replicas, UpdateBudget
from cachefleet.solvers.facility import locate
from cachefleet.solvers.replicas.reallocate import _spread
from cachefleet.topologies import complete, grid
from cachefleet.topologies.paths import link_weights
from cachefleet.topologies.readers import read_network, read_warehouses
from cachefleet.topologies.steiner import steiner_links


def solved(problem, name, **options):
    solution = solvers.solve(problem, name, seed=1, **options)
    assert problem.violations(solution.placement) == []
    return problem.cost(solution.placement).total, solution


def optima(file):
    rows = map(str.split, file.read_text().splitlines())
    return {row[0]: float(row[-1]) for row in rows if row and row[-1][0].isdigit()}


def test_the_allocation_paper_s_grid():
    problem = Allocation(grid(16, 16), demand_of(np.ones(256), storage=1), (0,))
    total, solution = solved(problem, "lagrangian")
    assert total <= 2565
    assert 2470 <= solution.lower_bound <= 2481.27
    assert solved(problem, "radius-greedy")[0] == 2827
    assert solved(problem, "best")[0] <= 2498


def test_best_is_close_to_its_bound_on_the_replica_paper_s_setting():
    reads = np.random.default_rng(1).integers(1, 51, (200, 20))
    demand = replace(demand_of(reads), capacity=np.full(20, 20.0))
    problem = Replicas(complete(20, seed=1, weights=[1, 100]), demand, 1000)
    total, solution = solved(problem, "best")
    assert solution.lower_bound <= total <= 1.025 * solution.lower_bound
    assert total < solved(problem, "reallocate")[0] < solved(problem, "random")[0]


def test_reallocate_moves_the_item_that_loses_least_and_skips_nodes_that_are_too_small():
    lone_cost = np.array([[1, 2, 3, 9], [1, 5, 6, 9], [1, 2, 8, 9], [1, 1, 1, 9]], float)
    size, capacity = np.array([1.0, 1, 2, 4]), np.array([3.0, 1, 2])
    assert _spread(lone_cost, size, capacity) == [[1, 2], [0], []]


@pytest.mark.parametrize("name", ["pmed1", "pmed5", "pmed7", "pmed10", "pmed15"])
def test_best_finds_or_library_s_p_median_optima(data, name):
    found = read_network(data / "orlib-pmed" / f"{name}.txt")
    problem = ReadWrite(found.topology, demand_of(np.ones(len(found.topology))), found.medians, 0)
    total, solution = solved(problem, "best")
    assert total == optima(data / "orlib-pmed" / "pmedopt.txt")[name]
    assert total / 1.015 <= solution.lower_bound <= total


def test_all_twelve_warehouse_problems_are_solved_to_their_optima(data):
    folder = data / "orlib-uncap"
    known = {
        name: value for name, value in optima(folder / "uncapopt.txt").items() if (folder / name).exists()
    }
    assert len(known) == 12
    for name, optimum in known.items():
        problem = read_warehouses(folder / name)
        assert locate(problem.costs, problem.opening).cost == pytest.approx(optimum, abs=1e-3)


def test_the_steiner_tree_is_within_twice_the_optimum_on_all_of_steinlib_b(data):
    known = optima(data / "steinlib-b" / "optima.tsv")
    assert len(known) == 18
    for name, optimum in known.items():
        found = read_network(data / "steinlib-b" / f"{name}.stp")
        weight = link_weights(found.topology, steiner_links(found.topology, found.terminals)).sum()
        assert optimum <= weight <= 2 * optimum


def test_a_path_of_5000_nodes_overflows_no_stack():
    path, everyone = line(5000), demand_of(np.ones(5000))
    assert solved(UpdateBudget(path, everyone, (0,), {0: 4000.0}), "tree-dp")[0] == sum(range(1000))
    assert solved(ReadWrite(path, everyone, 1, 0), "tree-dp")[0] == 2500**2


def test_at_the_time_limit_exact_gives_a_placement_and_a_bound_and_claims_no_proof():
    problem = budgeted(field(60, 1), 0.1)
    total, solution = solved(problem, "exact", time_limit=0)
    assert (solution.optimal, solution.lower_bound <= total) == (False, True)
    assert "optimality is unproven" in solution.notes[-1]


def test_best_repeats_itself_for_a_seed():
    problem = read_write(field(60, 1), 8)
    assert solved(problem, "best")[1] == solved(problem, "best")[1]


def test_the_tree_for_a_unit_disk_network_gives_a_placement_priced_on_the_network_itself():
    problem = read_write(field(40, 1), 4, ratio=0)
    total, solution = solved(problem, "tree-dp")
    caches, demand = list(solution.placement.caches[0]), problem.demand
    access = demand.reads[0] @ floyd(problem.topology)[caches].min(axis=0)
    assert total == pytest.approx(access + demand.storage[caches].sum())


@pytest.mark.parametrize("name", ["exhaustive", "exact"])
def test_a_problem_that_is_too_large_is_refused_with_a_solver_that_fits(name):
    with pytest.raises(solvers.TooLarge, match="use 'best'"):
        solvers.solve(read_write(field(400, 1)), name)
