"""`fixed`: a solver's placement, served under traffic."""

import networkx as nx
import numpy as np
import pytest

from cachefleet import fleet, solvers
from cachefleet.topologies import InputError

GRAPH = nx.convert_node_labels_to_integers(nx.grid_2d_graph(4, 4))
nx.set_edge_attributes(GRAPH, {link: 1 + sum(link) % 3 for link in GRAPH.edges}, "weight")


def keys(traffic=None, **tables):
    return {
        "topology": GRAPH,
        "demand": {"items": 4, "zipf": 0.5, "capacity": 1},
        "problem": {"kind": "allocation", "server": "0", "alpha": 6},
        "traffic": {"ticks": 600, "warm_up": 60} | (traffic or {}),
        "method": {"solver": "radius-greedy"},
    } | tables


def run(scenario, **options):
    result = fleet.run(scenario, protocol="fixed", transport="sim", reference=False, **options)
    assert result.violations == []
    return result


def detours(result, graph=GRAPH, since=60):
    """For each read, how much further its answer came than the nearest copy is."""
    nearest = {
        item: nx.multi_source_dijkstra_path_length(graph, set(map(int, ids)))
        for item, ids in result.caches.items()
    }
    return [read.distance - nearest[read.item][int(read.node)] for read in result.reads if read.tick > since]


@pytest.mark.parametrize("solver", ["radius-greedy", "random"])
def test_the_solvers_copies_are_held_and_every_read_goes_to_the_nearest(solver):
    scenario = keys(method={"solver": solver})
    result, solved = run(scenario), fleet.solve(scenario, solver=solver)
    assert (result.caches, result.cost) == (solved.caches, solved.cost)
    assert set(detours(result)) == {0}
    assert result.service.hit_ratio > 0.3


def test_reads_are_answered_while_a_copy_is_down_and_return_to_it():
    holder = fleet.solve(keys(), solver="radius-greedy").caches["item1"][1]
    events = [{"kind": "crash", "nodes": [holder], "tick": 200}, {"kind": "restart", "tick": 900}]
    result = run(keys({"ticks": 1600, "rate": 0.2}, faults={"loss": 0.05, "events": events}))
    assert {read.node for read in result.reads if read.outcome == "failed"} <= {holder}
    assert holder in result.caches["item1"]
    assert np.mean(np.equal(detours(result, since=1200), 0)) > 0.95


def test_under_writes_an_installed_copy_is_fetched_again_when_its_lifetime_ends():
    method = {"solver": "radius-greedy", "lifetime": 80}
    service = run(keys({"write_every": 100, "staleness": 80}, method=method)).service
    assert 0 < service.max_staleness <= 80
    assert service.hit_ratio > 0.2


def test_a_solver_that_does_not_exist_is_named():
    with pytest.raises(InputError, match=r"method\.solver: there is no 'bets'; choose from: lagrangian"):
        run(keys(method={"solver": "bets"}))


def test_a_saved_run_replays_its_own_placement_without_the_solver(tmp_path, monkeypatch):
    run(keys(), out=tmp_path)
    monkeypatch.delattr(solvers, "solve")
    assert fleet.replay(tmp_path).ok
    assert fleet.check(tmp_path).ok


def test_compare_serves_each_solvers_placement_under_the_reads_of_the_protocols(tmp_path):
    rows = fleet.compare(keys(), methods=["run:gain", "solve:random"], out=tmp_path).rows
    gain, drawn = (row.result for row in rows)
    assert drawn.fleet is None
    assert drawn.service == run(keys(method={"solver": "random"})).service
    assert drawn.service.reads == gain.service.reads
    assert fleet.replay(tmp_path / "serve-random").ok
