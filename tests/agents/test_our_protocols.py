"""`frontier` and `refine`: small stories, the promises on any network, and how close they come."""

from dataclasses import replace

import hosted
import networkx as nx
import numpy as np
import pytest
import small_cases
from fleets import assert_promises, budgeted, caches, cost, demand_of, events, field, line, read_write, run

from cachefleet import solvers
from cachefleet.agents.frontier.catchment import merge
from cachefleet.problems import ReadWrite, UpdateBudget
from cachefleet.protocol.events import Granted, Released
from cachefleet.protocol.frontier import Sample
from cachefleet.runtime.region import Region
from cachefleet.topologies import Topology, from_networkx, grid

RADIO = {"loss": 0.1, "duplicate": 0.02, "delay": [0, 3]}


def against_reference(outcome):
    problem = outcome.findings.problem
    reference = solvers.solve(problem, solvers.names(problem)[0]).placement
    assert outcome.findings.violations == []
    return cost(outcome).total / problem.cost(reference).total


def test_frontier_takes_a_whole_path_in_its_first_round():
    records = []
    outcome = run(
        UpdateBudget(line(5), demand_of([0, 0, 0, 2, 1]), (0,), {0: 3.0}), "frontier", observer=records.append
    )
    grants = events(records, Granted)
    assert [(each.node, each.anchor, each.charge) for *_, each in grants] == [(1, 0, 1), (2, 1, 1), (3, 2, 1)]
    assert len({tick for tick, *_ in grants}) == 1
    assert cost(outcome).access == 1


def test_frontier_counts_a_reader_on_every_shortest_path_where_the_paper_sees_one():
    """Node 3 reaches the server through 1 or 2, and its reads take 1. Node 4 can only go through 2."""
    network = Topology.from_links([("0", "1"), ("0", "2"), ("1", "3"), ("2", "3"), ("2", "4")])
    problem = UpdateBudget(network, demand_of([0, 0, 0, 3, 2]), (0,), {0: 1.0})
    assert caches(run(problem, "greedy-steiner")) == ["0", "1"]
    assert caches(run(problem, "frontier")) == ["0", "2"]


def test_refine_moves_the_first_copy_where_the_paper_must_keep_it():
    problem = ReadWrite(line(5), demand_of([0, 0, 0, 2, 1], storage=1), 1, 0)
    records = []
    outcome = run(problem, "refine", observer=records.append)
    assert (caches(run(problem, "greedy")), caches(outcome)) == (["0"], ["3"])
    assert [released.node for *_, released in events(records, Released)] == [0]
    assert cost(outcome).total == 2


def test_merging_samples_is_blind_to_order_and_repeats():
    one = Sample(((0.1, 1.0, 3.0), (0.5, 2.0, 1.0)))
    other = Sample(((0.1, 1.0, 4.0), (0.2, 1.0, 2.0), (0.3, 1.0, 2.0)))
    expected = Sample(((0.1, 1.0, 3.0), (0.2, 1.0, 1.0)), threshold=0.3)
    for samples in ([one, other], [other, one], [one, other, other, one]):
        assert merge([(sample, 1.0) for sample in samples], 2) == expected


@pytest.mark.parametrize("seed", range(40))
def test_on_random_networks_limits_hold_and_reads_travel_what_the_cost_says(seed):
    assert_promises(small_cases.update_budget(seed, items=1 + seed % 3), "frontier")
    assert_promises(small_cases.read_write(seed), "refine")


def test_the_edges():
    usual = budgeted(field(25, 1))
    for problem in (
        UpdateBudget(line(1), demand_of([1]), (0,), {0: 5.0}),
        replace(usual, budgets={0: 0.0}),
        replace(usual, demand=demand_of(0 * usual.demand.reads)),
    ):
        assert caches(assert_promises(problem, "frontier")) == ["0"]
    assert cost(assert_promises(replace(usual, budgets={0: 1e9}), "frontier")).access == 0
    assert cost(assert_promises(replace(usual, budgets={0: 0.0}, update_rate=0), "frontier")).access == 0
    assert caches(assert_promises(ReadWrite(line(1), demand_of([1], 1, 1), 3, 0), "refine")) == ["0"]
    assert len(caches(assert_promises(ReadWrite(line(4), demand_of([0] * 4), 3, 2), "refine"))) == 1


def test_items_at_different_servers_each_keep_their_own_budget():
    problem = UpdateBudget(line(9), demand_of([[1] * 9, [1] * 9]), (0, 8), {0: 2.0, 8: 3.0})
    outcome = assert_promises(problem, "frontier")
    assert (caches(outcome, 0), caches(outcome, 1)) == (["0", "1", "2"], ["8", "5", "6", "7"])


@pytest.mark.parametrize(
    "network",
    [field(300, 1), grid(12, 12), from_networkx(nx.barabasi_albert_graph(200, 2, seed=1))],
    ids=["unit disk", "grid", "scale-free"],
)
def test_frontier_is_close_to_the_centralized_answer(network):
    assert against_reference(run(budgeted(network), "frontier")) <= 1.05


@pytest.mark.parametrize("ratio", [0.001, 0.02, 0.1])
def test_refine_is_close_to_the_centralized_answer(ratio):
    problem = read_write(field(50, 1, side=30, radius=9), ratio=ratio)
    assert against_reference(run(problem, "refine")) <= 1.02


@pytest.mark.parametrize(("protocol", "pose"), [("frontier", budgeted), ("refine", read_write)])
def test_no_message_outgrows_the_sample_however_large_the_network(protocol, pose, monkeypatch):
    sizes, step = [], Region.step

    def measuring(self, order, arrivals):
        sizes.extend(len(each.payload) for each in arrivals)
        return step(self, order, arrivals)

    monkeypatch.setattr(Region, "step", measuring)
    problem = pose(field(1000, 1), 3 if protocol == "refine" else 0.1)
    assert run(problem, protocol, settings={"sample_size": 4}, regions=2).findings.violations == []
    # A list of the readers alone, at 28 bytes each, would be larger.
    assert max(sizes) < 9_000 < 28 * np.count_nonzero(problem.demand.reads)


@pytest.mark.parametrize(("protocol", "pose"), [("frontier", budgeted), ("refine", read_write)])
async def test_the_digest_is_the_same_in_memory_and_over_mqtt(protocol, pose):
    problem = pose(field(40, 1))
    runs = [await hosted.run(problem, protocol, **how) for how in ({"transport": "sim"}, {"workers": 2})]
    assert runs[0].digest == runs[1].digest
    assert runs[0].placement == runs[1].placement


@pytest.mark.parametrize(("protocol", "pose"), [("frontier", budgeted), ("refine", read_write)])
def test_a_lossy_radio_costs_transmissions_and_little_else(protocol, pose):
    problem = pose(field(40, 2))
    clean, lossy, awful = (run(problem, protocol, faults=faults) for faults in ({}, RADIO, {"loss": 0.3}))
    assert lossy.findings.violations == awful.findings.violations == []
    assert cost(lossy).total <= 1.05 * cost(clean).total


@pytest.mark.parametrize(
    "faults",
    [
        [{"kind": "crash", "nodes": "10%"}],
        [{"kind": "crash", "nodes": "caches"}],
        [{"kind": "partition"}, {"kind": "heal"}],
    ],
    ids=["some crash", "every cache crashes", "a partition heals"],
)
def test_after_a_fault_frontier_is_close_to_a_fresh_centralized_answer(faults):
    outcome = run(
        budgeted(field(100, 1, side=8)),
        "frontier",
        faults={"events": [f | {"after": "settled"} for f in faults]},
    )
    assert against_reference(outcome) <= 1.1
    assert outcome.findings.repair_ticks > 0
