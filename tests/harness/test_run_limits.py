"""Each product that costs memory is refused before the memory is taken."""

import tracemalloc

import pytest

from cachefleet import fleet
from cachefleet.harness import limits
from cachefleet.topologies import InputError

ALLOCATION = {"kind": "allocation", "server": "0"}
REPLICAS = {"kind": "replicas"}
FRESHNESS = {"kind": "freshness", "server": "0", "tolerance": 1, "readings": "stable"}


def scenario(problem, side=4, **tables):
    return {"topology": {"generator": "grid", "rows": side, "columns": side}, "problem": problem, **tables}


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        (scenario(ALLOCATION, demand={"items": 50_000}), "times nodes is 799,984, past the limit of 200,000"),
        (scenario(REPLICAS, 10, demand={"items": 40_001}), "items times nodes is 4,000,100"),
        (scenario(REPLICAS, 32, method={"requests": 100_000}), "method.requests times nodes is 102,400,000"),
        (scenario(FRESHNESS | {"users": 10, "queries": 5_000_001}, 2), "users times queries is 5,000,001"),
        (scenario(FRESHNESS | {"users": 10_000, "queries": 1}, 50), "24,990,000 queries × sensors"),
    ],
)
def test_a_run_past_a_limit_is_refused_in_little_memory_and_saves_nothing(keys, complaint, tmp_path):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=complaint):
            fleet.run(keys, out=tmp_path / "out")
        assert tracemalloc.get_traced_memory()[1] < 200e6
    finally:
        tracemalloc.stop()
    assert not (tmp_path / "out").exists()


def test_links_and_workers_are_limited_too(monkeypatch):
    with pytest.raises(InputError, match="workers times nodes is 20,070,400"):
        fleet.run(scenario(ALLOCATION, 280), transport="sim", workers=256, reference=False)
    monkeypatch.setattr(limits, "LINKS", 23)
    with pytest.raises(InputError, match="links is 24, past the limit of 23"):
        fleet.run(scenario(ALLOCATION))


def test_a_limit_admits_its_own_size_and_can_be_lifted(monkeypatch):
    monkeypatch.setattr(limits, "STATIONS", 16)
    assert fleet.run(scenario(ALLOCATION, demand={"items": 2}), transport="sim", reference=False).cost
    with pytest.raises(InputError, match="CACHEFLEET_RUN_LIMITS=off"):
        fleet.run(scenario(ALLOCATION, demand={"items": 3}))
    monkeypatch.setenv("CACHEFLEET_RUN_LIMITS", "off")
    assert fleet.run(scenario(ALLOCATION, demand={"items": 3}), transport="sim", reference=False).cost


def test_a_comparison_skips_a_protocol_that_is_past_its_limit(monkeypatch):
    monkeypatch.setattr(limits, "STATIONS", 1)
    methods = ["run:radius-greedy", "solve:random"]
    comparison = fleet.compare(scenario(ALLOCATION, demand={"items": 2}), methods=methods)
    assert [row.method for row in comparison.rows] == ["solve:random"]
    assert "too large" in comparison.skipped["run:radius-greedy"]


def test_a_saved_run_is_played_again_whatever_its_size(tmp_path, monkeypatch):
    keys = {
        "topology": {"generator": "grid", "rows": 1, "columns": 3},
        "demand": {"items": 3},
        "problem": {"kind": "allocation", "server": "0"},
    }
    fleet.run(keys, transport="sim", reference=False, out=tmp_path)
    monkeypatch.setattr("cachefleet.harness.limits.STATIONS", 5)
    with pytest.raises(InputError, match="too large"):
        fleet.run(keys, transport="sim")
    assert fleet.replay(tmp_path).ok
