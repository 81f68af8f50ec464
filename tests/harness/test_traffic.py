"""`[traffic]` and `service`, against figures worked out by hand on a line."""

from collections import Counter
from pathlib import Path

import pytest
from fleets import own_protocols  # noqa: F401

from cachefleet import fleet
from cachefleet.harness import audit
from cachefleet.topologies import InputError

OLD_PLUGIN = str(Path(__file__).parents[1] / "compatibility/release-0.1/plugins/heaviest_0_1.py")


def line(tmp_path, log=None, *, budget=0, readers=("4",), events=(), **traffic):
    """Nodes 0 to 4, with the server at 0."""
    if log is not None:
        (tmp_path / "log.csv").write_text("time,node,item\n" + "".join(f"{t},{n},item\n" for t, n in log))
        traffic["file"] = str(tmp_path / "log.csv")
    return {
        "topology": {"generator": "grid", "rows": 1, "columns": 5},
        "demand": {"readers": list(readers)},
        "problem": {"kind": "update-budget", "server": "0", "budget": budget},
        "method": {"ties": "farther"},
        "faults": {"events": list(events)},
        "traffic": traffic,
    }


def run(keys, **options):
    result = fleet.run(keys, **{"transport": "sim", "reference": False} | options)
    assert result.violations == []
    return result


def test_without_caches_a_read_takes_two_ticks_for_each_hop_to_the_server(tmp_path):
    log = [(0, 4), (1, 4), (2, 2), (30, 1), (31, 0)]
    service = run(line(tmp_path, log, start="settled")).service
    assert service.model_dump() == {
        "reads": 5,
        "answered": 5,
        "availability": 1,
        "cut_off": 0,
        "fresh": 1,
        "hit_ratio": 0,
        "mean_distance": (4 + 4 + 2 + 1 + 0) / 5,
        "latency": {"median": 4, "p99": 8, "max": 8},
        "longest_outage": 0,
        "max_staleness": 0,
    }


def test_a_cache_serves_the_old_value_until_the_update_has_reached_it(tmp_path):
    # The write of tick 100 reaches node 4 at tick 104, and a read in the write's own tick is not after it.
    log = [(99, 4), (100, 4), (101, 4), (103, 4), (105, 4), (105, 0), (105, 3), (106, 1)]
    result = run(line(tmp_path, log, budget=4, start="settled", write_every=100))
    assert result.caches == {"item": ["0", "4"]}
    service = result.service
    assert (service.fresh, service.max_staleness) == (6 / 8, 3)
    assert (service.hit_ratio, service.mean_distance) == (6 / 8, 2 / 8)


def test_reads_beyond_a_cut_fail_and_a_crashed_node_issues_none(tmp_path):
    log = [(500, 4), (1010, 4), (1020, 1), (1100, 3), (1350, 4), (1400, 2), (3000, 4), (3100, 3)]
    events = [
        {"kind": "cut", "links": [["1", "2"]], "tick": 1000},
        {"kind": "crash", "nodes": ["2"], "tick": 1390},
        {"kind": "restart", "tick": 2000},
        {"kind": "heal", "tick": 2000},
    ]
    service = run(line(tmp_path, log, events=events)).service
    assert (service.reads, service.answered, service.cut_off) == (7, 4, 3)
    assert (service.availability, service.longest_outage) == (4 / 7, 1350 - 1010)


def test_an_answer_after_the_timeout_is_a_failure_and_the_warm_up_is_left_out(tmp_path):
    log = [(0, 4), (10, 4), (11, 3), (20, 4), (21, 2)]
    service = run(line(tmp_path, log, start="settled", timeout=6, warm_up=10)).service
    assert (service.reads, service.answered, service.cut_off, service.longest_outage) == (4, 2, 0, 10)


def test_a_broken_promise_of_freshness_is_a_violation(tmp_path):
    keys = line(tmp_path, [(103, 4)], budget=4, start="settled", write_every=100, staleness=3)
    run(keys)
    keys["traffic"]["staleness"] = 2
    (violation,) = fleet.run(keys, transport="sim").violations
    assert "stale read: node '4' read version 1 from node '4', replaced 3 ticks before" in violation


def test_reads_are_drawn_at_the_rate_and_in_proportion_to_the_demand(tmp_path):
    keys = line(tmp_path, ticks=2000, rate=3)
    keys["demand"] = {"items": 3, "zipf": 1, "reads": {"0": 3, "1": 1}}
    run(keys, out=tmp_path / "run")
    saved = fleet.load(tmp_path / "run")
    reads = audit(saved.problem, saved.trace()).reads
    counts = Counter(zip(reads.node.tolist(), reads.item.tolist(), strict=True))
    for (node, item), count in counts.items():
        expected = 6000 * (0.75, 0.25)[node] / (item + 1) / (1 + 1 / 2 + 1 / 3)
        assert abs(count - expected) < 4 * expected**0.5
    assert len(counts) == 6


GRID = {"generator": "grid", "rows": 3, "columns": 4}
BUDGETED = {"kind": "update-budget", "server": "0", "budget": "50%"}, {}
READ_WRITE = {"kind": "read-write", "max_caches": 3}, {"writes": 0.05}
PLACING = [
    *((name, *BUDGETED) for name in ("greedy-steiner", "greedy", "frontier", "heaviest")),
    *((name, *READ_WRITE) for name in ("greedy", "refine")),
    ("radius-greedy", {"kind": "allocation", "server": "5"}, {"items": 2, "capacity": 1}),
    ("cooperative-lru", {"kind": "replicas"}, {"items": 3, "capacity": 1}),
]


@pytest.mark.usefixtures("own_protocols")
@pytest.mark.parametrize(("protocol", "problem", "demand"), PLACING)
def test_every_protocol_serves_while_it_places_and_places_as_it_would_without(protocol, problem, demand):
    keys = {"topology": GRID, "demand": demand | {"reads": [1, 9]}, "problem": problem}
    options = {"protocol": protocol, "plugins": [OLD_PLUGIN]}
    quiet = run(keys, **options)
    keys["traffic"] = {"ticks": 600, "write_every": 70}
    busy = run(keys, **options)
    assert quiet.service is None
    assert busy.caches == quiet.caches
    assert busy.service.availability == 1
    assert busy.service.hit_ratio > 0

    keys["faults"] = {"loss": 0.1, "events": [{"kind": "crash-coordinator", "tick": 130, "downtime": 40}]}
    one, three = run(keys, **options), run(keys, workers=3, **options)
    assert (one.service, one.fleet.digest) == (three.service, three.fleet.digest)
    assert one.service.availability > 0.9


def test_service_is_the_same_over_mqtt_and_is_saved_checked_and_replayed(tmp_path):
    events = [{"kind": "crash", "nodes": ["2"], "tick": 6}]
    keys = line(tmp_path, [(5 * at, at % 5) for at in range(30)], budget=4, events=events, timeout=30)
    result = run(keys, transport="mqtt", workers=2, out=tmp_path / "run")
    assert result.service == run(keys).service
    assert result.service.cut_off
    (tmp_path / "log.csv").unlink()
    assert fleet.check(tmp_path / "run").ok
    assert fleet.replay(tmp_path / "run").ok
    path = tmp_path / "run" / "result.json"
    path.write_text(
        result.model_copy(
            update={"service": result.service.model_copy(update={"availability": 1.0})}
        ).model_dump_json()
    )
    assert "service.availability" in fleet.check(tmp_path / "run").violations[0]


def test_a_run_with_faults_and_no_traffic_says_what_it_did_not_measure(tmp_path):
    keys = line(tmp_path, events=[{"kind": "crash", "nodes": ["2"], "tick": 60}])
    assert not any("[traffic]" in note for note in run(keys | {"traffic": {"ticks": 9}}).notes)
    del keys["traffic"]
    assert any("[traffic]" in note for note in run(keys).notes)


@pytest.mark.parametrize(
    ("log", "traffic", "cause"),
    [
        ([(1, 4), (2, 44)], {}, "log.csv, line 3: there is no node '44'"),
        ([(1, 4), ("soon", 4)], {}, "line 3"),
        ([(1, 4), (5e7, 4)], {}, "line 3: this is tick 50,000,000, past the limit"),
        ([(1, 4)], {"rate": 1}, "either a rate or a file"),
        (None, {"ticks": 10**7, "rate": 100}, "ticks × rate is 1,000,000,000 reads, past the limit"),
        (None, {"ticks": 10**7, "rate": 0, "write_every": 1}, "10,000,000 writes, past the limit"),
        (None, {"start": "calm"}, "settled"),
        (None, {"ticks": 10, "warm_up": 10}, "leaves none of the ticks"),
    ],
)
def test_bad_traffic_is_refused_with_its_cause(tmp_path, log, traffic, cause):
    with pytest.raises(InputError, match=cause):
        run(line(tmp_path, log, **traffic))


def test_a_reader_behind_a_node_that_has_yet_to_join_is_cut_off(tmp_path):
    keys = line(tmp_path, [(10, 4)], events=[{"kind": "join", "nodes": ["2"], "tick": 400}])
    assert run(keys, out=tmp_path / "run").service.cut_off == 1
    assert fleet.check(tmp_path / "run").ok
