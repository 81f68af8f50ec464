"""Results, comparisons and sweeps as a notebook meets them."""

import copy
import pickle
import sys

import networkx as nx
import pytest
from scenarios import crash, lattice

from cachefleet import fleet, report
from cachefleet.topologies import InputError

TRAFFIC = {"ticks": 300, "rate": 0.3, "start": "settled", "write_every": 20, "timeout": 30, "warm_up": 20}
HOSTILE = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    return tmp_path_factory.mktemp("saved")


@pytest.fixture(scope="module")
def result(saved):
    """On a line whose ids sort in another order than they stand, with the last node cut off."""
    keys = {"problem": {"kind": "update-budget", "server": "z", "budget": 1}, "traffic": TRAFFIC}
    graph = nx.path_graph(["z", 7, (1, 2), HOSTILE, "a"])
    return fleet.run(keys | {"faults": crash(HOSTILE)}, topology=graph, transport="sim", out=saved)


@pytest.fixture(scope="module")
def comparison():
    return fleet.compare(lattice(3, traffic=TRAFFIC), methods=["run:frontier", "solve:greedy-steiner"])


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    plan = {"seeds": 2, "methods": ["run:frontier"], "vary": {"problem.budget": [1, 2]}}
    return fleet.run_sweep(
        lattice(2, traffic=TRAFFIC, sweep=plan), out=tmp_path_factory.mktemp("sweep"), jobs=1
    )


@pytest.mark.parametrize(
    "graph", [nx.karate_club_graph(), nx.grid_2d_graph(3, 3), nx.path_graph([" a ", 2.5, "e\u0301"])]
)
def test_a_result_gives_back_the_nodes_of_the_users_graph(graph):
    keys = {"problem": {"kind": "update-budget", "server": str(next(iter(graph))).strip(), "budget": 3}}
    result = fleet.solve(keys, topology=graph, solver="greedy-steiner")
    assert len(graph.subgraph(result.cache_nodes["item"])) == len(result.caches["item"]) > 1
    assert nx.is_tree(graph.edge_subgraph(result.update_edges["item"]))


def test_the_reads_name_nodes_by_id_and_add_up_to_the_service(result):
    measured, service = [read for read in result.reads if read.measured], result.service
    assert len(measured) == service.reads < len(result.reads)
    failed = [read for read in measured if read.outcome == "failed"]
    assert len(failed) == service.reads - service.answered > 0
    assert {(read.node, read.cut_off, read.latency, read.source) for read in failed} == {
        ("a", True, None, None)
    }
    assert sum(read.outcome == "fresh" for read in measured) / service.answered == service.fresh
    assert {read.source for read in measured if read.hit} == {"7"}
    assert result.reads[-1] == list(result.reads[-3:])[-1] == list(result.reads)[-1]


def test_the_frame_of_reads_holds_what_the_list_holds(result):
    frame = result.reads.to_pandas()
    rows = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    assert list(rows) == list(map(tuple, result.reads))
    assert frame[frame.measured].latency.max() == result.service.latency.max


def test_a_saved_copied_or_pickled_result_is_equal_and_has_its_reads(result, saved):
    for other in (fleet.load(saved).result, copy.deepcopy(result), pickle.loads(pickle.dumps(result))):
        assert other == result
        assert list(other.reads) == list(result.reads)


def test_a_result_from_json_alone_says_where_its_reads_are(result):
    with pytest.raises(InputError, match=r"fleet\.load"):
        _ = fleet.Result.model_validate_json(result.model_dump_json()).reads


def test_reprs_are_short_and_names_stay_text(result, comparison, sweep):
    for each in (result, result.reads, comparison, sweep):
        assert max(len(repr(each)), len(str(each))) < 400
        assert "<table>" in each._repr_html_()
        assert "<img" not in each._repr_html_()
    assert "&lt;img" in result._repr_html_()
    assert "problem.budget" in repr(sweep)


def test_each_has_a_data_frame(result, comparison, sweep):
    assert result.to_pandas().availability.tolist() == [result.service.availability]
    totals = comparison.to_pandas().set_index("method").total.to_dict()
    assert totals == {row.method: row.result.cost.total for row in comparison.rows}
    means = sweep.to_pandas().groupby("problem.budget").hit_ratio.mean().tolist()
    assert sweep.to_pandas(means=True).hit_ratio_mean.tolist() == pytest.approx(means)
    assert "availability" in sweep.plot


def test_without_pandas_only_to_pandas_fails(result, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    assert result._repr_html_()
    with pytest.raises(ImportError, match="pip install pandas"):
        result.to_pandas()


def test_each_can_be_drawn(result, comparison, sweep):
    figure = report.draw(result)
    drawn = {each.get_label(): len(each.get_offsets()) for each in figure.axes[0].collections}
    assert (drawn["cache"], drawn["down"], drawn["cut off"]) == (1, 1, 1)
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert len(report.draw(comparison, item="item").axes) == 2
    assert report.draw(sweep, measure="hit_ratio").axes[0].get_xlabel() == "problem.budget"
    with pytest.raises(InputError, match="no item 'iten'"):
        report.draw(result, item="iten")
