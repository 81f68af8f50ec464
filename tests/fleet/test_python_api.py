"""`run`, `solve` and `compare`, from Python."""

import asyncio
import os
import signal
from dataclasses import replace

import networkx as nx
import psutil
import pytest
from scenarios import crash, lattice

from cachefleet import fleet, solvers
from cachefleet.solvers.table import SOLVERS
from cachefleet.topologies import InputError

LINE = {"problem": {"kind": "update-budget", "server": 0, "budget": 2}}


def access(graph, caches):
    """What one read by every node travels, by networkx."""
    return sum(nx.multi_source_dijkstra_path_length(graph, {int(cache) for cache in caches}).values())


def test_every_exported_name_can_be_imported():
    assert [getattr(fleet, name).__name__ for name in fleet.__all__] == fleet.__all__


def test_a_run_on_a_networkx_graph_costs_what_networkx_measures():
    graph = nx.Graph(
        [(0, 1, {"weight": 1.5}), (1, 2, {"weight": 0.5}), (2, 3, {"weight": 4}), (0, 4, {"weight": 3})]
    )
    result = fleet.run(LINE, topology=graph, transport="sim")
    assert result.cost.total == result.fleet.measured_access == access(graph, result.caches["item"])
    assert result.uncached == access(graph, ["0"])
    assert result.budget.used == sum(graph[int(u)][int(v)]["weight"] for u, v in result.update_links["item"])
    assert result.reference.total == fleet.solve(LINE, topology=graph, solver="greedy-steiner").cost.total


async def test_the_blocking_calls_work_inside_a_running_loop_and_agree_with_the_awaitable_ones():
    methods = ["run:greedy", "solve:none"]
    ran, solved, compared = await asyncio.gather(
        fleet.run_async(lattice(), transport="sim"),
        fleet.solve_async(lattice(), solver="greedy"),
        fleet.compare_async(lattice(), methods=methods),
    )
    assert fleet.run(lattice()).fleet.digest == ran.fleet.digest
    assert fleet.solve(lattice(), solver="greedy").caches == solved.caches
    assert fleet.compare(lattice(), methods=methods).rows[0].result.caches == compared.rows[0].result.caches


def test_interrupting_a_blocking_run_inside_a_loop_stops_its_processes():
    started = []

    def interrupt(_line):
        if not started:
            started.extend(set(psutil.Process().children(recursive=True)) - before)
            os.kill(os.getpid(), signal.SIGINT)

    async def cell():
        fleet.run(lattice(40), progress=interrupt, reference=False)

    before = set(psutil.Process().children(recursive=True))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    loop = asyncio.new_event_loop()
    with pytest.raises(KeyboardInterrupt):
        loop.run_until_complete(cell())
    loop.close()
    signal.signal(signal.SIGINT, handler)
    assert started
    assert [process for process in started if process.is_running()] == []


def test_cost_and_reference_are_of_the_network_as_it_stands_at_the_end():
    result = fleet.run(LINE | {"faults": crash(5)}, topology=nx.path_graph(8), transport="sim")
    left = nx.path_graph(5)
    assert result.cost.total == access(left, result.caches["item"])
    assert result.reference.total == access(left, [0, 1, 2])
    assert (result.fleet.readers, result.fleet.cut_off) == (5, 2)
    assert any("cut off" in note for note in result.notes)


def test_with_the_server_down_at_the_end_there_is_no_cost_and_a_note_says_so():
    result = fleet.run(lattice(3, faults=crash(0)), transport="sim")
    assert (result.cost, result.reference, result.violations) == (None, None, [])
    assert any("no cost and no reference" in note for note in result.notes)


def test_a_run_and_a_comparison_without_best_have_a_bound_just_under_the_optimum(tmp_path):
    optimum = fleet.solve(lattice(), solver="exact").cost.total
    result = fleet.run(lattice(), transport="sim", out=tmp_path)
    compared = fleet.compare(lattice(), methods=["run:frontier"])
    assert 0.9 * optimum <= result.lower_bound <= optimum
    assert 0.9 * optimum <= compared.lower_bound <= optimum
    assert compared.rows[0].gap >= 0
    assert fleet.check(tmp_path).ok


def test_a_solver_that_the_problem_is_too_large_for_is_skipped_with_a_note(monkeypatch):
    table = SOLVERS["update-budget"]
    monkeypatch.setitem(table, "greedy-steiner", replace(table["greedy-steiner"], limit=lambda _: "no room"))
    result = fleet.run(lattice(), transport="sim")
    assert result.reference is None
    assert any("the reference was skipped" in note and "no room" in note for note in result.notes)
    assert list(fleet.compare(lattice(), methods=["solve:greedy-steiner", "solve:none"]).skipped) == [
        "solve:greedy-steiner"
    ]
    with pytest.raises(solvers.TooLarge):
        fleet.solve(lattice(), solver="greedy-steiner")


def test_progress_names_each_round_once():
    lines = []
    result = fleet.run(lattice(), transport="sim", progress=lines.append)
    assert [line.split(":")[0] for line in lines] == [f"round {n + 1}" for n in range(result.fleet.rounds)]


def test_placing_has_paid_for_itself_when_the_saving_equals_its_transmissions():
    result = fleet.run(lattice(), transport="sim")
    figures = result.fleet
    saving = result.uncached - result.cost.access - result.cost.update
    assert figures.payback_periods * saving == pytest.approx(figures.placing.transmissions)
    assert sum(volume.transmissions for volume in figures.messages.values()) == figures.transmissions
    assert 1 / 25 < figures.busiest_share < 1


def test_compare_sets_every_method_against_the_reference_and_the_best_bound():
    comparison = fleet.compare(lattice(3))
    rows = {row.method: row for row in comparison.rows}
    assert {"run:greedy-steiner", "run:greedy", "solve:none", "solve:exact", "solve:best"} <= set(rows)
    assert rows["solve:greedy-steiner"].ratio == 1
    assert rows["solve:exact"].gap == 0
    assert rows["solve:none"].gap == pytest.approx(
        comparison.uncached / rows["solve:exact"].result.cost.total - 1
    )


def test_compare_does_not_set_a_run_that_lost_nodes_against_the_whole_networks_bound():
    ran, _ = fleet.compare(lattice(3, faults=crash(8)), methods=["run:greedy", "solve:exact"]).rows
    assert ran.gap is None
    assert ran.ratio == ran.result.relative_to(ran.result.reference.total)


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda: fleet.run(nx.path_graph(3)), "pass a graph as topology="),
        (lambda: fleet.run(LINE), "there is no network"),
        (lambda: fleet.run(lattice(), seed=-1), "seed is -1"),
        (lambda: fleet.run(lattice(), protocol="gredy"), "no protocol 'gredy'"),
        (lambda: fleet.compare(lattice(), methods=["greedy"]), "did you mean 'run:greedy'"),
    ],
)
def test_a_wrong_argument_is_an_input_error(call, said):
    with pytest.raises(InputError, match=said):
        call()


def test_a_comparison_under_traffic_says_why_a_solver_has_no_service():
    scenario = {
        "topology": {"generator": "grid", "rows": 2, "columns": 2},
        "problem": {"kind": "update-budget", "server": "0", "budget": 1},
        "traffic": {"ticks": 50},
    }
    compared = fleet.compare(scenario, methods=["run:greedy", "solve:greedy"])
    assert [row.result.service is None for row in compared.rows] == [False, True]
    assert "no service" in compared.notes[-1]


DRAINED = lattice(4, radio={"battery": 0.002})


def test_a_run_whose_batteries_empty_is_set_against_the_network_that_is_left(tmp_path):
    in_memory = fleet.run(DRAINED, transport="sim")
    over_mqtt = fleet.run(DRAINED, out=tmp_path)
    assert in_memory.reference != fleet.run(DRAINED | {"radio": {}}, transport="sim").reference
    assert (over_mqtt.reference, over_mqtt.lower_bound) == (in_memory.reference, in_memory.lower_bound)
    assert fleet.check(tmp_path).ok


def test_so_is_such_a_run_in_a_comparison_and_in_a_sweep(tmp_path):
    alone, methods = fleet.run(DRAINED, transport="sim"), ["run:greedy-steiner", "solve:greedy-steiner"]
    ratio = alone.relative_to(alone.reference.total)
    row = fleet.compare(DRAINED, methods=methods).rows[0]
    assert (row.result.reference, row.ratio, row.gap) == (alone.reference, ratio, None)
    sweep = fleet.run_sweep(DRAINED | {"sweep": {"methods": methods}}, out=tmp_path, jobs=1)
    assert sweep.summary[0].measures["ratio"].mean == ratio
    assert sweep.runs[0].figures["lower_bound"] == alone.lower_bound
