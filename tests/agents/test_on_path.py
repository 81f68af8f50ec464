"""Caching on the path, against the rules written out plainly, Che's approximation and Icarus's figures."""

import random

import networkx as nx
import numpy as np
import pytest
from icarus import LINE, MEASURED, TREE, run, scenario
from scipy.optimize import brentq

from cachefleet import fleet
from cachefleet.agents.on_path.eviction import POLICIES
from cachefleet.agents.on_path.gain import Gains
from cachefleet.topologies import InputError

STRATEGIES = [*MEASURED, "gain"]
ONE_CACHE = nx.path_graph(2), 1, [0], [0]


def logged(folder, reads, gap=12):
    """The keys of `run` that replay these (node, item number) pairs, one at a time."""
    rows = "".join(f"{20 + gap * at},{node},item{item + 1}\n" for at, (node, item) in enumerate(reads))
    (folder / "log.csv").write_text("time,node,item\n" + rows)
    traffic = {"file": str(folder / "log.csv"), "rate": None, "ticks": None}
    return {"reads": 1, "traffic": traffic, "out": folder / "run"}


def answering_nodes(folder):
    return [int(read.source) for read in fleet.load(folder / "run").result.reads]


def by_the_rules(strategy, eviction, reads, sizes, room):
    """Who answers each read on the tree. A cache is a list of [item, uses], the next to leave first."""
    caches = {node: [] for node in TREE[3]}
    for reader, item in reads:
        asked = nx.shortest_path(TREE[0], reader, 0)[1:-1][: 1 if strategy == "edge" else None]
        source = next((node for node in asked if item in dict(caches[node])), 0)
        yield source
        if source:
            entry = next(entry for entry in caches[source] if entry[0] == item)
            entry[1] += 1
            if eviction == "lru":
                caches[source].sort(key=lambda other: other is entry)
        missed = asked[: asked.index(source)] if source else asked
        for cache in map(caches.get, missed[-1:] if strategy == "lcd" else missed):
            while sum(sizes[held] for held, _ in cache) + sizes[item] > room:
                cache.remove(min(cache, key=lambda entry: entry[1]) if eviction == "lfu" else cache[0])
            cache.append([item, 0])


@pytest.mark.parametrize(
    ("strategy", "eviction"),
    [("lce", "lru"), ("lce", "lfu"), ("lce", "fifo"), ("lcd", "lru"), ("edge", "lfu")],
)
def test_every_read_is_answered_where_the_rules_say_with_items_of_unequal_size(tmp_path, strategy, eviction):
    draw = random.Random(1)
    reads = [(draw.choice(TREE[2]), int(12 * draw.random() ** 2)) for _ in range(300)]
    keys = {"demand": {"items": 12, "size": [1, 3]}, "room": 7, "method": {"eviction": eviction}}
    run(strategy, TREE, **keys, **logged(tmp_path, reads))
    sizes = fleet.load(tmp_path / "run").problem.demand.size
    assert answering_nodes(tmp_path) == list(by_the_rules(strategy, eviction, reads, sizes, 7))


def test_random_eviction_takes_every_item_equally_often():
    draw, first = random.Random(1), []
    for _ in range(2000):
        policy = POLICIES["random"](draw)
        for item in range(4):
            policy.add(item)
        order = [policy.pop() for _ in range(4)]
        assert sorted(order) == [0, 1, 2, 3]
        first.append(order[0])
    assert np.bincount(first) / 2000 == pytest.approx([0.25] * 4, abs=0.03)


def test_one_lru_cache_hits_as_often_as_ches_approximation_says():
    popularity = np.arange(1, 101) ** -0.8
    popularity /= popularity.sum()
    characteristic_time = brentq(lambda time: (1 - np.exp(-popularity * time)).sum() - 20, 1, 1e4)
    expected = popularity @ (1 - np.exp(-popularity * characteristic_time))
    result = run("lce", ONE_CACHE, reads=8000, warm_up=200, rate=0.2, demand={"items": 100})
    assert result.service.hit_ratio == pytest.approx(expected, abs=0.015)


@pytest.mark.parametrize("strategy", MEASURED)
def test_a_short_run_on_the_tree_agrees_with_icarus(strategy):
    hit_ratio, hops = MEASURED[strategy][1]
    service = run(strategy, TREE, reads=4000, warm_up=2500 if strategy == "prob-cache" else 1000).service
    assert service.hit_ratio == pytest.approx(hit_ratio, abs=0.025)
    assert service.mean_distance == pytest.approx(hops, abs=0.05)


@pytest.mark.parametrize("room", [1000, None])
def test_prob_cache_keeps_a_copy_from_the_server_with_the_published_probability(tmp_path, room):
    demand = {"capacity": {"0": 0}} if room is None else {}
    reads = [(0, item) for item in range(1000)]
    result = run("prob-cache", LINE, room=room or 0, demand=demand, **logged(tmp_path, reads, gap=1))
    shares = [np.mean([str(node) in ids for ids in result.caches.values()]) for node in (4, 3, 2, 1)]
    expected = [m / 10 * (x / 4) ** 4 for x, m in ((1, 4), (2, 4), (3, 3), (4, 2))]
    assert shares == pytest.approx(expected, rel=0.2, abs=0.01)


def test_a_node_that_an_item_does_not_fit_is_no_cache_for_it(tmp_path):
    demand = {"items": 2, "size": 2, "capacity": {"0": 0, "1": 2, "2": 2, "3": 0, "4": 1}}
    run("lcd", LINE, demand=demand, **logged(tmp_path, [(0, 0)] * 4))
    assert answering_nodes(tmp_path) == [5, 2, 1, 1]


@pytest.mark.parametrize("strategy", ["lce", "lcd", "gain"])
def test_a_longer_lifetime_buys_hits_with_freshness_and_bounds_staleness(strategy):
    keys = {"reads": 400, "rate": 0.2, "demand": {"items": 3}, "traffic": {"write_every": 100}}
    lifetimes = [{"lifetime": 0}, {"lifetime": 30}, {}, {"lifetime": 400}]
    none, short, default, long = (run(strategy, LINE, method=each, **keys).service for each in lifetimes)
    assert 0 == none.hit_ratio < short.hit_ratio < default.hit_ratio < long.hit_ratio
    assert 1 == none.fresh > short.fresh > default.fresh > long.fresh
    assert short.max_staleness <= 30 < default.max_staleness <= 100 < long.max_staleness <= 400


GRID = nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 4)), 0, [3, 7, 11], range(1, 12)
SMALL = {"room": 3, "demand": {"items": 12}, "rate": 0.15}


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_every_read_is_answered_through_loss_and_the_crash_of_caches(strategy):
    events = [{"kind": "crash", "nodes": ["1", "2"], "tick": 200}, {"kind": "restart", "tick": 600}]
    faults = {"loss": 0.1, "duplicate": 0.1, "events": events}
    result = run(strategy, GRID, reads=130, faults=faults, traffic={"write_every": 300}, **SMALL)
    assert result.service.availability == 1
    assert result.service.hit_ratio > 0.1


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_copies_answer_behind_a_partition_and_the_rest_once_it_heals(tmp_path, strategy):
    events = [{"kind": "cut", "nodes": ["0"], "tick": 500}, {"kind": "heal", "tick": 1000}]
    run(strategy, GRID, reads=200, faults={"events": events}, out=tmp_path, **SMALL)
    reads = fleet.load(tmp_path).result.reads
    assert 0.2 < np.mean([read.outcome != "failed" for read in reads if 500 < read.tick < 780]) < 1
    assert {read.outcome for read in reads if read.tick > 1000} == {"fresh"}


def test_a_run_is_the_same_with_any_number_of_workers_and_replays(tmp_path):
    keys = {"reads": 100, "faults": {"loss": 0.1}, "method": {"eviction": "random"}} | SMALL
    result = run("bernoulli", GRID, out=tmp_path, **keys)
    split = fleet.run(
        scenario(GRID, **keys), protocol="bernoulli", transport="sim", workers=3, reference=False
    )
    assert split.fleet.digest == result.fleet.digest
    assert fleet.check(tmp_path).ok
    assert fleet.replay(tmp_path).ok


@pytest.mark.parametrize(
    ("method", "complaint"),
    [
        ({"eviction": "arc"}, "choose from: lru, lfu, fifo, random"),
        ({"probability": 2}, "method.probability"),
    ],
)
def test_a_wrong_setting_is_named(method, complaint):
    with pytest.raises(InputError, match=complaint):
        run("bernoulli", LINE, reads=1, method=method)


def test_gain_soon_travels_less_than_the_best_that_icarus_has():
    assert run("gain", LINE, reads=3000, warm_up=3000).service.mean_distance < 3.6


def test_gain_follows_a_change_of_popularity(tmp_path):
    draw = random.Random(1)
    reads = [(0, draw.randrange(5) + 5 * (at >= 1500)) for at in range(2500)]
    run("gain", ONE_CACHE, room=5, demand={"items": 10}, **logged(tmp_path, reads, gap=1))
    assert set(answering_nodes(tmp_path)[1400:1500]) == set(answering_nodes(tmp_path)[-300:]) == {0}


def test_gain_prefers_what_comes_far_and_what_is_small():
    gains = Gains([1, 1, 2, 1].__getitem__, half_life=10**9)
    for item in (0, 0, 1, 1, 2, 2, 2, 3):
        gains.count(item)
    assert gains.displaced_by(0, distance=1, free=2) == gains.displaced_by(1, distance=2, free=1) == []
    assert gains.displaced_by(2, distance=1.9, free=0) is None
    assert gains.displaced_by(3, distance=1, free=0) is None
    assert gains.displaced_by(3, distance=3, free=0) == [0]
    assert gains.displaced_by(2, distance=2.5, free=0) == [3, 1]


def test_gain_remembers_few_of_the_items_that_it_does_not_hold_and_the_popular_among_them():
    gains = Gains(lambda _: 1, half_life=None)
    for item in range(1, 5000):
        gains.count(item if item % 20 else 0)
        assert len(gains.reads) <= 200
    assert max(gains.reads, key=gains.reads.get) == 0
