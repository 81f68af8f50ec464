"""The papers' protocols: small stories, a model that follows the text, and the promises on any network."""

from dataclasses import replace

import networkx as nx
import pytest
import small_cases
from fleets import assert_promises, budgeted, caches, cost, demand_of, events, field, line, read_write, run

from cachefleet.problems import ReadWrite, UpdateBudget
from cachefleet.protocol.events import Granted
from cachefleet.topologies import to_networkx
from cachefleet.topologies.steiner import distance_tree

FAR_READERS = demand_of([0, 0, 0, 2, 1])


def grants(problem, protocol):
    records = []
    run(problem, protocol, observer=records.append)
    return [(grant.node, grant.anchor, grant.charge) for *_, grant in events(records, Granted)]


def test_on_a_line_greedy_steiner_creeps_outwards_because_ties_go_to_the_nearer_node():
    problem = UpdateBudget(line(5), FAR_READERS, (0,), {0: 3.0})
    assert grants(problem, "greedy-steiner") == [(1, 0, 1), (2, 1, 1), (3, 2, 1)]


def test_greedy_pays_for_each_cache_s_whole_path():
    problem = UpdateBudget(line(5), FAR_READERS, (0,), {0: 4.0}, "unicast")
    assert grants(problem, "greedy") == [(1, 0, 1), (3, 0, 3)]
    assert run(problem).findings.placement.update_links == (((0, 1), (0, 1), (1, 2), (2, 3)),)


def test_read_write_starts_on_the_coordinator_and_adds_a_copy_only_where_reads_outweigh_writes():
    demand = demand_of([0, 0, 0, 2, 1], writes=[1.5, 0, 0, 0, 0], storage=1)
    assert caches(run(ReadWrite(line(5), demand, 5, 0))) == ["0", "3"]
    assert caches(run(ReadWrite(line(5), demand, 1, 2))) == ["2"]


def test_a_round_costs_each_node_one_announcement_and_one_estimate():
    outcome = run(budgeted(field(40, 2)))
    sent = outcome.findings.rounds * len(outcome.findings.problem.topology)
    assert outcome.totals.kinds["Announce"][0] == outcome.totals.kinds["Estimate"][0] == sent


def model_of_algorithm_4(problem, ties, charge):
    """Algorithm 4 with the whole graph in view, for hop counts."""
    graph = nx.convert_node_labels_to_integers(to_networkx(problem.topology))
    depth = nx.shortest_path_length(graph, 0)
    parent = {v: min(u for u in graph[v] if depth[u] < depth[v]) for v in graph if v}
    copies, left, lean = {0}, problem.budgets[0], 1 if ties == "farther" else -1

    def last_cache(v, hops=0):
        return (hops, v) if v in copies else last_cache(parent[v], hops + 1)

    while True:
        way = {v: min((*last_cache(u, 1), u) for u in graph[v]) for v in graph if v not in copies}
        traffic = dict.fromkeys(way, 0)
        for v, reads in enumerate(problem.demand.reads[0]):
            while v not in copies:
                traffic[v] += reads
                v = way[v][2]
        rank = {v: (traffic[v], lean * way[v][0], -v) for v in way if traffic[v] and way[v][0] <= left}
        bids = [v for v in rank if all(rank[v] > rank[u] for u in graph[v] if u in rank)]
        if not bids:
            return copies
        for v in sorted(bids, key=rank.get, reverse=True):
            if way[v][0] <= left:
                copies.add(v)
                left -= way[v][0]
        if charge == "tree":
            left = problem.budgets[0] - distance_tree(problem.topology, sorted(copies)).weight


@pytest.mark.parametrize("ties", ["nearer", "farther"])
@pytest.mark.parametrize("charge", ["estimate", "tree"])
@pytest.mark.parametrize(("seed", "fraction"), [(1, 0.1), (2, 0.25), (3, 0.5), (4, 0.9)])
def test_the_agents_choose_what_the_text_of_algorithm_4_does(seed, fraction, ties, charge):
    problem = budgeted(field(70, seed), fraction, seed=seed)
    placement = run(problem, settings={"ties": ties, "charge": charge}).findings.placement
    assert set(placement.caches[0]) == model_of_algorithm_4(problem, ties, charge)


@pytest.mark.parametrize("seed", range(40))
def test_on_random_networks_limits_hold_and_reads_travel_what_the_cost_says(seed):
    problem = small_cases.update_budget(seed)
    assert_promises(replace(problem, update_model="steiner"), "greedy-steiner")
    assert_promises(replace(problem, update_model="steiner"), "greedy")
    assert_promises(replace(problem, update_model="unicast"), "greedy")
    assert_promises(small_cases.read_write(seed), "greedy")


@pytest.mark.parametrize("protocol", ["greedy-steiner", "greedy"])
def test_the_edges_of_the_update_budget(protocol):
    usual = budgeted(field(25, 1))
    assert caches(assert_promises(UpdateBudget(line(1), demand_of([1]), (0,), {0: 5.0}), protocol)) == ["0"]
    assert caches(assert_promises(replace(usual, budgets={0: 0.0}), protocol)) == ["0"]
    assert caches(assert_promises(replace(usual, demand=demand_of(0 * usual.demand.reads)), protocol)) == [
        "0"
    ]
    assert cost(assert_promises(replace(usual, budgets={0: 1e9}), protocol)).access == 0
    assert cost(assert_promises(replace(usual, budgets={0: 0.0}, update_rate=0), protocol)).access == 0


def test_the_edges_of_read_write():
    assert caches(assert_promises(ReadWrite(line(1), demand_of([1], 1, 1), 3, 0), "greedy")) == ["0"]
    assert caches(assert_promises(ReadWrite(line(4), demand_of([0] * 4), 3, 2), "greedy")) == ["2"]
    assert len(caches(assert_promises(read_write(field(40, 1), 3, ratio=0), "greedy"))) == 3


def test_items_of_one_server_share_its_budget_by_their_reads():
    problem = UpdateBudget(line(9), demand_of([[3] * 9, [1] * 9]), (0, 0), {0: 8.0})
    outcome = assert_promises(problem, "greedy-steiner")
    assert [len(links) for links in outcome.findings.placement.update_links] == [6, 2]
