"""The readings of Algorithm 4 that `ties` and `charge` choose between."""

from dataclasses import replace

import networkx as nx
import pytest
import small_cases
from fleets import budgeted, caches, cost, demand_of, events, field, line, run

from cachefleet import fleet
from cachefleet.fleet.campaign.draw import draw_scenario
from cachefleet.problems import UpdateBudget
from cachefleet.protocol.events import Granted, Recharged, Released, Vacated
from cachefleet.topologies import InputError, Topology

KINDEST = {"ties": "farther", "charge": "tree"}


def ledger(records):
    """The charge of each cache in the end."""
    charges = {}
    for *_, event in events(records, Granted | Recharged | Released):
        charges[event.node] = getattr(event, "charge", 0)
    return charges


def spanning_weight(problem, copies):
    """That of the minimum spanning tree of the distance graph, by networkx."""
    graph = nx.empty_graph(len(problem.topology))
    for (one, other), weight in zip(problem.topology.links.tolist(), problem.topology.weights, strict=True):
        graph.add_edge(one, other, weight=weight)
    closure = nx.Graph()
    for one in copies:
        far = nx.single_source_dijkstra_path_length(graph, one)
        closure.add_weighted_edges_from((one, other, far[other]) for other in copies if other != one)
    return nx.minimum_spanning_tree(closure).size("weight")


def test_with_ties_to_the_farther_node_the_first_cache_goes_where_the_readers_are():
    records = []
    problem = UpdateBudget(line(5), demand_of([0, 0, 0, 2, 1]), (0,), {0: 3.0})
    run(problem, settings={"ties": "farther"}, observer=records.append)
    assert ledger(records) == {3: 3}


def test_of_two_equal_bids_the_coordinator_grants_the_one_that_ties_names():
    topology = Topology.from_links([("s", "a", 1), ("s", "b", 2)])
    problem = UpdateBudget(topology, demand_of([1, 1, 0]), (2,), {2: 2.0})
    assert caches(run(problem, settings={"ties": "nearer"})) == ["s", "a"]
    assert caches(run(problem, settings={"ties": "farther"})) == ["s", "b"]


def fork(budget):
    """a and b are each 5 from the server, and 2 from each other. c is 3 from the server."""
    links = [("s", "a", 5), ("s", "b", 5), ("a", "m", 1), ("m", "b", 1), ("s", "c", 3)]
    return UpdateBudget(Topology.from_links(links), demand_of([9, 8, 1, 0, 0]), (4,), {4: budget})


def test_what_the_tree_saves_on_the_estimates_buys_another_cache():
    assert caches(run(fork(10.0))) == ["s", "a", "b"]
    outcome = run(fork(10.0), settings={"charge": "tree"})
    assert caches(outcome) == ["s", "a", "b", "c"]
    assert (cost(outcome).update, outcome.findings.violations) == (10, [])


def assert_charged_for_the_spanning_tree(problem, settings):
    records = []
    outcome = run(problem, settings=settings, observer=records.append)
    found = outcome.findings
    assert found.violations == problem.violations(found.placement) == []
    assert events(records, Vacated) == []
    weight = sum(spanning_weight(problem, copies) for copies in found.placement.caches)
    assert cost(outcome).update <= problem.update_rate * weight + 1e-9
    if len(problem.servers) == 1:
        assert sum(ledger(records).values()) == pytest.approx(problem.update_rate * weight)
    return outcome


@pytest.mark.parametrize("ties", ["nearer", "farther"])
@pytest.mark.parametrize("seed", range(25))
def test_the_charges_add_up_to_the_minimum_spanning_tree_and_updates_cost_no_more(seed, ties):
    problem = replace(small_cases.update_budget(seed), update_model="steiner")
    assert_charged_for_the_spanning_tree(problem, {"ties": ties, "charge": "tree"})


@pytest.mark.parametrize(("seed", "fraction"), [(1, 0.25), (2, 0.5), (3, 0.9)])
def test_so_they_do_in_a_field_however_it_is_divided_into_regions(seed, fraction):
    problem = budgeted(field(90, seed), fraction, seed=seed)
    outcome = assert_charged_for_the_spanning_tree(problem, KINDEST)
    assert run(problem, settings=KINDEST, regions=3).totals == outcome.totals


def test_loss_changes_nothing_that_the_kindest_reading_decides():
    problem = budgeted(field(40, 4), 0.5)
    lossy = run(problem, settings=KINDEST, faults={"loss": 0.1, "duplicate": 0.05, "delay": [0, 2]})
    assert lossy.findings.violations == []
    assert caches(lossy) == caches(run(problem, settings=KINDEST))


@pytest.mark.parametrize(("budget", "kept"), [(13.0, ["s", "a", "b", "c"]), (12.0, ["s", "a", "c"])])
def test_after_a_fault_the_tree_is_laid_again_and_keeps_what_the_budget_pays_for(budget, kept):
    faults = {"events": [{"after": "settled", "kind": "crash", "nodes": ["m"]}]}
    outcome = run(fork(budget), settings=KINDEST, faults=faults)
    assert (caches(outcome), outcome.findings.violations) == (kept, [])


@pytest.mark.parametrize("seed", range(30))
def test_the_kindest_reading_survives_random_faults(seed):
    keys = draw_scenario(seed, "update-budget", unicast_too=False) | {"method": KINDEST}
    assert fleet.run(keys, protocol="greedy-steiner", transport="sim", reference=False).violations == []


@pytest.mark.parametrize("key", KINDEST)
def test_a_reading_that_does_not_exist_is_refused_by_name(key):
    with pytest.raises(InputError, match=f"method.{key}.*kindest.*choose from.*{KINDEST[key]}"):
        run(fork(1.0), settings={key: "kindest"})
