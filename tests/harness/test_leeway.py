"""Whatever a harness promises of its next orders, it keeps."""

import pytest
from msgspec import msgpack

from cachefleet import fleet
from cachefleet.harness.base import BaseHarness

GRID = {"generator": "grid", "rows": 3, "columns": 3}
EVENTS = [
    [],
    [
        {"after": "settled", "kind": "crash", "nodes": ["4"]},
        {"after": "settled", "kind": "restart", "nodes": ["5"]},
    ],
    [{"round": 2, "kind": "restart", "nodes": ["1"]}, {"tick": 900, "kind": "crash", "nodes": ["8"]}],
    [
        {"tick": 0, "kind": "crash", "nodes": ["7"]},
        {"tick": 40, "kind": "crash-coordinator", "downtime": 300},
    ],
]


@pytest.fixture
def covered(monkeypatch):
    """For each order, whether it was promised. A promise is taken as a worker would: when it has none."""
    advance, promise, covered = BaseHarness.advance, [None], []

    def checked(harness, reports):
        [report], leeway = reports, promise[0]
        order = advance(harness, reports)
        names = {event["event"] for _, _, event in msgpack.decode(report.events or b"\x90")}
        holds = leeway and report.due is not None and report.due < leeway.until and not names & leeway.heeded
        covered.append(bool(holds))
        if holds:
            assert (order.changes, harness._ending) == (b"", False)
            assert order.tick <= report.due
        else:
            promise[0] = harness.leeway()
        return order

    monkeypatch.setattr(BaseHarness, "advance", checked)
    # Or the harness would not hear of the very ticks that it promised.
    monkeypatch.setattr("cachefleet.runtime.memory._run_ahead", lambda region, report, *_: report)
    return covered


@pytest.mark.parametrize("events", EVENTS)
@pytest.mark.parametrize(
    ("protocol", "traffic"),
    [("frontier", None), ("greedy-steiner", "settled"), ("greedy-steiner", 0), ("lce", 0)],
)
def test_a_placement_run_keeps_its_promises(covered, protocol, traffic, events):
    keys = {"topology": GRID, "faults": {"loss": 0.1, "events": events}}
    keys["problem"] = {"kind": "update-budget", "server": "0", "budget": "50%"}
    if protocol == "lce":
        keys |= {"problem": {"kind": "allocation", "server": "0"}, "demand": {"items": 3, "capacity": 1}}
    if traffic is not None:
        keys["traffic"] = {"ticks": 600, "rate": 0.05, "start": traffic, "write_every": 100}
    fleet.run(keys, protocol=protocol, transport="sim", reference=False)
    assert covered.count(True) > len(covered) / 4


def test_a_run_that_makes_no_progress_is_given_up_at_a_tick_that_was_not_promised(covered, monkeypatch):
    monkeypatch.setattr("cachefleet.harness.placement.harness.PlacementHarness._longest_lull", 5)
    keys = {"topology": GRID, "problem": {"kind": "update-budget", "server": "0", "budget": "50%"}}
    assert "no progress" in fleet.run(keys, transport="sim", reference=False).violations[0]
    assert any(covered)


@pytest.mark.parametrize("events", EVENTS)
@pytest.mark.parametrize("battery", [{}, {"battery": 0.0003}])
def test_a_freshness_run_keeps_its_promises(covered, tmp_path, battery, events):
    rows = [f"{time},{node},{time * node % 7}" for time in range(40) for node in (2, 8)]
    (readings := tmp_path / "readings.csv").write_text("\n".join(["time,node,value", *rows]))
    problem = {"kind": "freshness", "server": "0", "readings": readings, "tolerance": 1} | battery
    result = fleet.run({"topology": GRID, "problem": problem, "faults": {"events": events}}, transport="sim")
    assert bool(result.freshness.drained) == bool(battery)
    assert covered.count(True) > len(covered) / 2
