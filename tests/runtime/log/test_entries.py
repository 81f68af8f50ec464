"""The log of a run, against what its agents were really given."""

import asyncio
from collections import Counter

import pytest
from msgspec.structs import replace
from scenarios import lattice

from cachefleet.agents.stack.node import NodeAgent
from cachefleet.harness import harness_of
from cachefleet.harness.outcome import Totals
from cachefleet.runtime.log.entries import Log
from cachefleet.runtime.memory import host_in_memory
from cachefleet.scenario.instance import build

# On a grid, which has no triangles, no mail comes while a node dozes.
FIELD = {"generator": "unit-disk", "nodes": 12, "side": 3, "radius": 1.6}
ROUGH = {
    "loss": 0.1,
    "duplicate": 0.1,
    "reorder": 0.1,
    "delay": [0, 2],
    "events": [
        {"tick": 8, "kind": "crash", "nodes": ["4"]},
        {"tick": 60, "kind": "cut", "links": [["1", "2"]]},
        {"tick": 300, "kind": "restart", "nodes": ["4"]},
    ],
}


def logged(keys, protocol="greedy", regions=1, **wanted):
    """The entries, the totals, and the most entries that were kept at once."""
    instance = build(keys)
    harness = harness_of(instance.problem, protocol, **instance.scenario.conditions)
    log, entries, kept = Log(replace(harness.listening(), **wanted)), [], []
    plans, advance = harness.plans, harness.advance

    def listen(reports):
        entries.extend(log.take(reports))
        kept.append(log.waiting)
        return advance(reports)

    harness.plans, harness.advance = lambda regions: log.listening(plans(regions)), listen
    totals = Totals.of(asyncio.run(host_in_memory(harness, regions)))
    return entries + log.close(), totals, max(kept)


@pytest.fixture
def given(monkeypatch):
    """(sender, receiver, kind, tick) for every packet that an agent is given."""
    seen, step = [], NodeAgent.step

    def spy(self, tick, inbox):
        seen.extend((str(packet.sender), str(self._node.address), packet.kind, tick) for packet in inbox)
        return step(self, tick, inbox)

    monkeypatch.setattr(NodeAgent, "step", spy)
    return seen


def test_deliveries_are_those_that_agents_got_and_at_their_ticks(given):
    entries, totals, kept = logged(lattice(3, faults=ROUGH))
    claimed = Counter(
        (entry["from"], receiver, entry["kind"], tick)
        for entry in entries
        for receiver, tick in zip(
            entry["delivered"], entry.get("arrived", [entry["tick"] + 1] * 9), strict=False
        )
    )
    assert claimed == Counter(given)
    assert len(entries) == totals.transmissions > 20 * kept
    assert any(len(set(entry["delivered"])) < len(entry["delivered"]) for entry in entries)
    assert all(entry["lost"] == [n for n in entry["to"] if n not in entry["delivered"]] for entry in entries)


def test_mail_that_waits_for_a_dozing_node_is_neither_lost_nor_late(given):
    entries, totals, _ = logged(lattice(topology=FIELD))
    claimed = Counter((e["from"], node, e["kind"], e["tick"] + 1) for e in entries for node in e["delivered"])
    assert claimed != Counter(given), "no node dozed"
    assert claimed.total() == len(given) == totals.deliveries
    assert not any(entry["lost"] or "arrived" in entry for entry in entries)


@pytest.mark.parametrize("tick", range(2, 8))
def test_mail_is_lost_with_a_node_that_crashes_as_it_dozes(tick, given):
    faults = {"events": [{"tick": tick, "kind": "crash", "nodes": ["4"]}]}
    entries, _, _ = logged(lattice(topology=FIELD, faults=faults, method={"reliable": False}))
    claimed = Counter(
        (entry["from"], node, entry["kind"]) for entry in entries for node in entry["delivered"]
    )
    assert claimed == Counter(each[:3] for each in given)


def test_a_broadcast_is_to_the_neighbours_in_range_be_they_on_or_off():
    entries, _, _ = logged(lattice(3, faults=ROUGH), nodes=frozenset([1]))
    own = [entry for entry in entries if entry["from"] == "1"]
    assert {node for entry in own if entry["tick"] < 60 for node in entry["to"]} == {"0", "2", "4"}
    assert [entry["to"] for entry in own if entry["kind"] == "Survey" and len(entry["to"]) > 1][-1] == [
        "0",
        "4",
    ]
    assert not any("2" in entry["delivered"] for entry in own if entry["tick"] >= 60)
    to_the_dead = [entry for entry in own if 8 <= entry["tick"] < 290 and "4" in entry["to"]]
    assert to_the_dead
    assert all("4" in entry["lost"] for entry in to_the_dead)


@pytest.mark.parametrize("faults", [{}, ROUGH], ids=["clean", "rough"])
def test_the_log_does_not_depend_on_the_regions(faults):
    keys = lattice(3, faults=faults)
    assert logged(keys, regions=3)[:2] == logged(keys)[:2]


@pytest.mark.parametrize("regions", [1, 2])
def test_listening_for_less_gives_exactly_that_part(regions):
    keys = lattice(3, faults=ROUGH)
    part, _, _ = logged(
        keys, regions=regions, nodes=frozenset([5]), kinds=frozenset(["Survey"]), first=4, last=300
    )
    assert part
    assert part == [
        entry
        for entry in logged(keys)[0]
        if "5" in (entry["from"], *entry["to"]) and entry["kind"] == "Survey" and 4 <= entry["tick"] <= 300
    ]
