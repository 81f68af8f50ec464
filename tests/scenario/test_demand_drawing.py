"""Demand from keys, from a file, and from both."""

import math

import networkx as nx
import numpy as np
import pytest

from cachefleet.scenario.instance import build
from cachefleet.topologies import InputError, grid

DRAWN = {"reads": [0, 100], "writes": [0, 2], "storage": [0, 9], "readers": "50%", "writers": "50%"}


def drawn(seed=1, **keys):
    return build(
        {"demand": keys, "problem": {"kind": "replicas"}}, topology=grid(10, 10), seed=seed
    ).problem.demand


@pytest.fixture
def from_file(tmp_path):
    def read(rows, problem=None, **keys):
        (tmp_path / "demand.csv").write_text(rows)
        scenario = {
            "topology": {"component": "largest"},
            "demand": {"file": tmp_path / "demand.csv", **keys},
            "problem": problem or {"kind": "replicas"},
        }
        return build(scenario, topology=nx.Graph(["ab", "bc", "yz"]))

    return read


def test_by_default_every_node_reads_one_item_once():
    demand = drawn()
    assert demand.items == ("item",)
    assert [set(values.ravel()) for values in (demand.reads, demand.writes, demand.storage)] == [
        {1},
        {0},
        {0},
    ]
    assert (set(demand.capacity), set(demand.size)) == ({math.inf}, {1})


def test_changing_one_key_leaves_the_other_draws_alone():
    before, after = (
        drawn(**DRAWN),
        drawn(**DRAWN | {"writes": 5, "writers": "10%", "capacity": [1, 5], "items": 3}),
    )
    assert np.array_equal(before.reads[0], after.reads[0])
    assert np.array_equal(before.storage, after.storage)
    assert not np.array_equal(before.reads, drawn(seed=2, **DRAWN).reads)


def test_readers_and_writers_are_picked_apart_and_a_larger_share_includes_the_smaller():
    half, fifth = drawn(**DRAWN), drawn(**DRAWN | {"readers": "20%"})
    assert (np.count_nonzero(half.reads), np.count_nonzero(fifth.reads)) == (50, 20)
    assert np.array_equal(half.reads[fifth.reads > 0], fifth.reads[fifth.reads > 0])
    assert not np.array_equal(half.reads > 0, half.writes > 0)


def test_sizes_and_capacities_between_whole_ends_are_whole():
    demand = drawn(items=50, size=[1, 3], capacity=[4, 5])
    assert (set(demand.size), set(demand.capacity)) == ({1, 2, 3}, {4, 5})


def test_demand_may_be_given_node_by_node():
    demand = drawn(reads={3: 7, "4": 1.5}, capacity={0: 2})
    assert demand.reads[0, :6].tolist() == [0, 0, 0, 7, 1.5, 0]
    assert demand.capacity[:2].tolist() == [2, math.inf]


def test_a_key_stands_in_for_a_missing_column_and_an_omitted_node_neither_reads_nor_writes(from_file):
    demand = from_file("node,reads\na,3\nc,4\n", writes=2, storage=9).problem.demand
    assert (demand.reads.tolist(), demand.writes.tolist()) == ([[3, 0, 4]], [[2, 0, 2]])
    assert demand.storage.tolist() == [9, 9, 9]


def test_a_key_that_a_column_overrides_is_noted(from_file):
    instance = from_file("node,reads\na,3\n", reads=8)
    assert instance.problem.demand.reads.tolist() == [[3, 0, 0]]
    assert any("demand.reads is not used" in note for note in instance.notes)


def test_rows_for_nodes_outside_the_largest_part_are_dropped_with_a_note(from_file):
    instance = from_file("node,reads\nb,3\nz,4\n")
    assert instance.problem.demand.reads.tolist() == [[0, 3, 0]]
    assert any("outside the largest part" in note for note in instance.notes)


def test_each_item_of_the_file_gets_the_server_of_its_name(from_file):
    rows = "node,item,reads\na,red,1\nb,blue,2\n"
    problem = from_file(rows, {"kind": "allocation", "servers": {"red": "c", "blue": "a"}}).problem
    assert dict(zip(problem.demand.items, problem.servers, strict=True)) == {"red": 2, "blue": 0}
    with pytest.raises(InputError, match="'bleu', which has no demand; did you mean 'blue'"):
        from_file(rows, {"kind": "allocation", "servers": {"red": "c", "bleu": "a"}})
    with pytest.raises(InputError, match="'blue' has demand but no server"):
        from_file(rows, {"kind": "allocation", "servers": {"red": "c"}})


def test_demand_too_large_to_hold_is_refused():
    with pytest.raises(InputError, match="items times nodes is past the limit"):
        drawn(items=1_000_000)
