"""What a scenario file may say, and how each mistake in one is answered."""

import tomllib

import networkx as nx
import numpy as np
import pytest

from cachefleet.scenario.instance import build
from cachefleet.scenario.scenario import Scenario
from cachefleet.topologies import InputError, grid

GOOD = """\
seed = 3

[topology]
generator = "grid"
rows = 3
columns = 4

[demand]
reads = 2

[problem]
kind = "update-budget"
server = 5
budget = 4
"""
PROBLEM = {"kind": "update-budget", "server": 0, "budget": 1}


@pytest.fixture
def file(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "s.toml").write_text(text, encoding=encoding)
        return tmp_path / "s.toml"

    return write


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("budget = 4", "budgt = 4", "line 14: unknown key 'problem.budgt'; did you mean 'budget'?"),
        ("[demand]", "[demands]", "line 8: unknown key 'demands'; did you mean 'demand'?"),
        ("reads = 2", "seed = 2", "line 9: unknown key 'demand.seed'; it belongs at the top"),
        ("reads = 2", "server = 2", "it belongs in [problem]"),
        ("budget = 4", "max_caches = 4", "it belongs to the kind read-write"),
        ("budget = 4", "", "line 11: problem.budget is missing"),
        ("server = 5", "", "problem: give either server"),
        ("server = 5", "server = 55", "line 13: server '55' is not in the network; the nearest id is '11'"),
        ("server = 5", "server = true", "problem.server is True; write a node's id"),
        ('"update-budget"', '"update_budget"', "did you mean 'update-budget'?"),
        ('kind = "update-budget"', "", "problem.kind is missing; write one of 'update-budget'"),
        ("budget = 4", "budget = -4", "line 14: problem.budget is -4; write a number from 0"),
        ("budget = 4", "budget = nan", "problem.budget is nan"),
        ("budget = 4", "budget = inf", "problem.budget is inf"),
        ("budget = 4", 'budget = "a lot"', 'a percentage such as "25%"'),
        ("budget = 4", "budget = 25%", "budget = 25%; put words and percentages in quotes"),
        ("reads = 2", 'file = "C:\\data.csv"', "write a path with / in place of"),
        ("budget = 4", 'budget = 4\nupdate_model = "tree"', "write 'steiner' or 'unicast'"),
        ("reads = 2", "reads = [5, 1]", "the smaller first"),
        ("reads = 2", "reads = true", "demand.reads is True"),
        ("reads = 2", 'reads = "2"', "without quotes"),
        ("reads = 2", "size = 0", "size must be above 0"),
        ("reads = 2", 'readers = "150%"', 'from "0%" to "100%"'),
        ("reads = 2", "readers = [1, 99]", "in demand.readers, the node '99' is not in the network"),
        ("reads = 2", "items = 1e12", "write a whole number from 1 to 1,000,000"),
        ("rows = 3", "rows = 2.5", "topology.rows is 2.5; write a whole number"),
        ("rows = 3", "rows = 1000000", "past the limit"),
        ("rows = 3", "", "the generator 'grid' needs rows"),
        ("rows = 3", "rows = 3\nradius = 1", "takes rows, columns, and not radius"),
        ("rows = 3", 'rows = 3\nfile = "links.csv"', "a file or a generator, not both"),
        ('"grid"', '"gird"', "line 4: topology.generator is 'gird'; did you mean 'grid'?"),
        ("seed = 3", "seed = -1", "line 1: seed is -1"),
        ("seed = 3", "method = 3", "method is 3; write a table"),
        ("seed = 3", "x = " + "[" * 5000, "s.toml"),
        (
            "budget = 4",
            "budget = 4\n[faults]\nlos = 0.1",
            "line 16: unknown key 'faults.los'; did you mean 'loss'?",
        ),
        ("budget = 4", "budget = 4\n[faults]\nloss = 2", "line 16: faults.loss is 2"),
        (
            "budget = 4",
            "budget = 4\n[method]\nsampel = 8",
            "line 16: unknown key 'method.sampel' for update-budget",
        ),
        (
            "budget = 4",
            'budget = 4\n[[faults.events]]\ntick = 1\nkind = "heal"\n[[faults.events]]\nrond = 1',
            "line 19: unknown key 'faults.events[2].rond'; did you mean 'round'?",
        ),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_is_named_with_its_file_line_and_remedy(file, old, new, said):
    path = file(GOOD.replace(old, new))
    with pytest.raises(InputError) as refusal:
        build(path)
    assert str(refusal.value).startswith(str(path))
    assert said in str(refusal.value)


def test_a_number_means_the_same_id(file):
    problem = build(file(GOOD)).problem
    assert problem.topology.nodes[problem.servers[0]] == "5"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_scenario_may_be_saved_in_any_usual_encoding(file, encoding):
    assert Scenario.read(file("# Zürich\r\n" + GOOD, encoding)).seed == 3


def test_paths_are_relative_to_the_scenario(file, tmp_path):
    (tmp_path / "links.csv").write_text("source,target\n5,b\nb,c\n")
    text = GOOD.replace('generator = "grid"\nrows = 3\ncolumns = 4', 'file = "links.csv"')
    assert set(build(file(text)).problem.topology.nodes) == {"5", "b", "c"}


def test_a_scenario_survives_being_written_out(file):
    text = GOOD + '[[faults.events]]\nround = 2\nkind = "crash"\nnodes = [4]\n[sweep]\nseeds = 2\n'
    scenario = Scenario.read(file(text))
    assert Scenario.from_dict(tomllib.loads(scenario.to_toml())).model_dump() == scenario.model_dump()


@pytest.mark.parametrize("network", [nx.path_graph(4), grid(1, 4)])
def test_a_graph_or_a_topology_stands_in_for_the_table(network):
    for instance in (
        build({"problem": PROBLEM}, topology=network),
        build({"topology": network, "problem": PROBLEM}),
    ):
        assert instance.problem.topology.links.tolist() == [[0, 1], [1, 2], [2, 3]]


def test_an_id_is_spelt_as_the_networks_readers_spell_it():
    for graph, server in ((nx.grid_2d_graph(2, 2), (0, 0)), (nx.Graph([("Z\xfcrich", "z")]), "Zu\u0308rich")):
        assert build({"problem": PROBLEM | {"server": server}}, topology=graph).problem.servers == (0,)


def test_a_server_outside_the_largest_part_is_told_from_an_unknown_one():
    scenario = {"topology": {"component": "largest"}, "problem": PROBLEM}
    with pytest.raises(InputError, match="server '0' is outside the largest part"):
        build(scenario, topology=nx.Graph([(0, 1), (2, 3), (3, 4)]))


def test_a_percentage_budget_is_a_share_of_the_tree_over_server_and_readers():
    keys = {"demand": {"readers": [4]}, "problem": PROBLEM | {"budget": "50%", "update_rate": 3}}
    assert build(keys, topology=nx.path_graph(9)).problem.budgets == {0: 0.5 * 4 * 3}


def test_a_fault_names_a_graphs_nodes_as_the_problem_does():
    events = [
        {"tick": 1, "kind": "crash", "nodes": [(0, 1), np.int64(7)]},
        {"tick": 2, "kind": "cut", "links": [[(0, 0), (1, 0)]]},
    ]
    problem = {"kind": "update-budget", "server": (0, 0), "budget": 1}
    scenario = Scenario.from_dict({"problem": problem, "faults": {"events": events}})
    crash, cut = scenario.faults.events
    assert (crash.nodes, cut.links) == (["(0, 1)", "7"], [[scenario.problem.server, "(1, 0)"]])
