"""Damaged files give a sound result or an `InputError`, and nothing else."""

import gzip
import io
import json

import fuzzing
import log_files
import network_files
import numpy as np
import openpyxl
import pytest
from fuzzing import flipped, spliced
from network_files import NETWORKS, options_for

from cachefleet.topologies import InputError, Topology, read_demand_table, read_readings, read_requests
from cachefleet.topologies.readers import read_network, read_warehouses
from cachefleet.topologies.source import Options

pytestmark = pytest.mark.filterwarnings("error")

SPLINTERS = [
    *"\"'[]{}()<>,;|#\\-=\n\t\r \0²٣é\ufeff\u2028",
    *("", "0", "-1", "1e999", "1e308", "1e-320", "nan", "inf", "1,5", "1.250", "9" * 30, "9" * 5000, "50%"),
    *("null", "true", "[]", "{}", '""', "[[1]]", '"\\ud800"', "&#0;", "&#xD800;", "&x;", "Total", "sep=;\n"),
    *("node", "id", "label", "pos", "x", "lat", "lon", "weight", "delivery", "source", "time", "date"),
    *("value", "->", ":", "  ", " # ", "True", "12.5° S", "(3)", "CET", "_", "adjacency"),
    *("0001-01-01", "9999-12-31 23:59:59-23:59", "31/02/2024", "25:61", "10:00", "45000.5", "20240101"),
]
OPTIONS = [
    *({"radius": radius} for radius in (2, 1e-300, 1e300)),
    *({"weight": weight} for weight in ("hops", "distance", "etx", "x")),
    *({"format": name} for name in NETWORKS),
    *({"columns": {role: 2}} for role in ("node", "source", "weight", "x")),
    {"decimal": ","},
    {"min_delivery": 0},
]
RING = Topology.from_links([(str(node), str(node % 5 + 1)) for node in range(1, 6)])


def damaged(text, dice):
    data = spliced(text, SPLINTERS, dice).encode(dice.choice(["utf-8"] * 8 + ["utf-16", "cp1252"]), "replace")
    return (
        flipped(gzip.compress(data, mtime=0) if dice.random() < 0.5 else data, dice)
        if dice.random() < 0.1
        else data
    )


def fuzz(save, make, check):
    def attempt(dice):
        path = save(make(dice))
        try:
            check(path, dice)
        except InputError as error:
            if not str(error).startswith(str(path)):
                pytest.fail(f"the message does not name the file: {error}")
            raise

    fuzzing.fuzz(attempt, InputError)


def check_network(path, dice, **options):
    extra = dice.choice(OPTIONS) if dice.random() < 0.3 else {}
    network = read_network(path, Options(**options | extra))
    topology = network.topology
    assert len(set(topology.nodes)) == len(topology) > 0
    assert (topology.links[:, 0] < topology.links[:, 1]).all()
    assert (np.isfinite(topology.weights) & (topology.weights >= 0)).all()
    assert topology.delivery is None or ((topology.delivery > 0) & (topology.delivery <= 1)).all()
    assert network.connecting_radius() != 0


@pytest.mark.parametrize("name", NETWORKS)
def test_a_damaged_network(save, name):
    text = NETWORKS[name](5)
    fuzz(save, lambda dice: damaged(text, dice), lambda *args: check_network(*args, **options_for(name)))


@pytest.mark.parametrize(
    "text",
    [
        "0\n2 0\n0 3 0\n",
        "0,1,0,1\n1,0,1,0\n0,1,0,1\n1,0,1,0\n",
        "3 2\n0 1 2\n1 2 3\n",
        "a: b\nb: a c\n",
        "name   lat   lon\nSan Jose   37.3   -121.9\nLima   12.0° S   77.0° W\n",
        '{"nodes": [{"id": "a"}, {"id": "b"}], "adjacency": [[{"id": "b"}], [{"id": "a"}]]}',
    ],
)
def test_a_damaged_network_in_a_rarer_form(save, text):
    fuzz(save, lambda dice: damaged(text, dice), check_network)


@pytest.mark.parametrize("name", ["geojson", "netjson", "zigbee2mqtt", "meshviewer", "node-link"])
def test_a_well_formed_network_of_the_wrong_shape(save, name):
    document = json.loads(NETWORKS[name](3))
    fuzz(save, lambda dice: json.dumps(fuzzing.reshaped(document, dice)), check_network)


def test_a_well_formed_log_of_the_wrong_shape(save):
    documents = [json.loads(text) for _, text in log_files.LOGS.values() if text[-1] in "]}"]
    fuzz(save, lambda dice: json.dumps(fuzzing.reshaped(dice.choice(documents), dice)), check_readings)


def test_a_damaged_workbook(save):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for row in [("from", "to", "weight"), ("a", "b", 1.5)]:
        book.active.append(row)
    book.save(out)
    fuzz(save, lambda dice: flipped(out.getvalue(), dice), check_network)


def test_a_damaged_demand_table(save):
    def check(path, _):
        table = read_demand_table(path, RING)
        assert table.reads is None or (np.isfinite(table.reads) & (table.reads >= 0)).all()

    texts = [network_files.demand(5), NETWORKS["sndlib"](5), NETWORKS["steinlib"](5)]
    fuzz(save, lambda dice: damaged(dice.choice(texts), dice), check)


@pytest.mark.parametrize(
    "text",
    [
        network_files.readings(4),
        "time;a;b\n0;1,5;2\n30;;3\n",
        "date,time,a\n2024-01-01,10:00,1\n2024-01-02,11:00,2\n",
        "2004-03-04 00:00:26.98 14285 1 20.5 35.8 46.9 2.6\n2004-03-04 00:00:57.05 14286 1 20.5 35.8  2.6\n",
    ],
    ids=["long", "wide", "date and time", "intel"],
)
def test_damaged_readings(save, text):
    fuzz(save, lambda dice: damaged(text, dice), check_readings)


def check_readings(path, _):
    for series in read_readings(path).series.values():
        assert len(series.times) == len(series.values) > 0
        assert np.isfinite([series.times, series.values]).all()
        assert (np.diff(series.times) > 0).all()


def test_a_damaged_log_of_readings(save):
    texts = [text for _, text in log_files.LOGS.values()]
    for part in range(3):
        fuzz(save, lambda dice, own=texts[part::3]: damaged(dice.choice(own), dice), check_readings)


def test_a_damaged_log_of_requests(save):
    def check(path, _):
        log = read_requests(path)
        assert len(log.times) == len(log.nodes) == len(log.lines) > 0
        assert (np.diff(log.times, prepend=0) >= 0).all()
        reads = read_demand_table(path, RING).reads
        assert reads is None or np.isfinite(reads).all()

    texts = [
        "time,node,op,url,size,count\n1,1,GET,/x,5,2\n2,2,PUT,/y,6,1\n",
        '1 - - [01/Mar/2025:10:00:00 +0100] "GET /x HTTP/1.1" 200 5\n' * 2,
        "2025-10-26 02:50 1 x\n2025-10-26 02:05 2 y\n",
    ]
    fuzz(save, lambda dice: damaged(dice.choice(texts), dice), check)


def test_a_damaged_warehouse_problem(save):
    def check(path, _):
        problem = read_warehouses(path)
        assert problem.costs.shape[1:] == problem.opening.shape

    fuzz(save, lambda dice: damaged("2 2\n9 5.\n9 0.\n3\n1.5 2.5\n4\n3.5\n4.5\n", dice), check)
