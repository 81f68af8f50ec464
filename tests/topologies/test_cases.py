"""Small files that are easy to misread. `cases/expected.json` has the right value of each, and the reason."""

import json
from pathlib import Path

import pytest

from cachefleet.topologies import InputError, Topology, read_demand_table, read_readings, read_topology

FOLDER = Path(__file__).parent / "cases"
CASES = {case["file"]: case for case in json.loads((FOLDER / "expected.json").read_text())}
REFUSED = ["unknown-header.csv"]


def topology(path, **keys):
    network = read_topology(path, **keys)
    counts = {"nodes": len(network), "links": len(network.links)}
    return counts | {"ids": list(network.nodes), "weight": network.weights.sum()}


def readings(path):
    return {"values": [series.values.tolist() for series in read_readings(path).series.values()]}


def demand(path):
    table = read_demand_table(path, Topology.from_links([("a", "b")]))
    rows = ({node: reads for node, reads in zip("ab", row, strict=True) if reads} for row in table.reads)
    return {"reads": dict(zip(table.items, rows, strict=True))}


@pytest.mark.parametrize("name", sorted(CASES.keys() - REFUSED))
def test_a_case_has_its_right_value(name):
    case = CASES[name]
    read = {"topology": topology, "readings": readings, "demand": demand}[case["read"]]
    found = read(FOLDER / name, **case["keys"])
    expected = {key: value for key, value in case["expect"].items() if key != "or_refused"}
    assert {key: found[key] for key in expected} == expected


def test_an_unknown_header_is_refused_with_the_columns_that_then_give_the_right_value():
    with pytest.raises(InputError, match=r"columns = \{ source = 2, target = 3 \}"):
        read_topology(FOLDER / "unknown-header.csv")
    found = topology(FOLDER / "unknown-header.csv", columns={"source": 2, "target": 3})
    assert (found["nodes"], found["links"]) == (4, 4)
