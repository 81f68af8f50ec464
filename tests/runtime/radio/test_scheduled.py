"""The scheduled radio: frames, time, loss by the frame, and the same decisions as without a radio."""

from math import ceil

import networkx as nx
import pytest
from fleets import field, own_protocols  # noqa: F401
from radios import at, run, scripted
from scenarios import lattice

from cachefleet.harness.radio.access import slots_of
from cachefleet.scenario import protocols

pytestmark = pytest.mark.usefixtures("own_protocols")

ITEMS = {"items": 3, "reads": [1, 9], "capacity": 1}
SENSING = {
    "kind": "freshness",
    "server": "0",
    "tolerance": 1,
    "readings": {"generator": "unstable", "instants": 20},
}
SCENARIOS = {
    "update-budget": lattice(4),
    "read-write": lattice(4, problem={"kind": "read-write", "max_caches": 3}),
    "allocation": lattice(
        3, problem={"kind": "allocation", "server": "0"}, demand=ITEMS, traffic={"ticks": 99}
    ),
    "replicas": lattice(3, problem={"kind": "replicas"}, demand=ITEMS),
    "freshness": lattice(3, problem=SENSING, demand={}),
}


@pytest.mark.parametrize(
    ("kind", "protocol"), [(kind, name) for kind in SCENARIOS for name in protocols.of_kind(kind)]
)
def test_without_loss_a_protocol_does_exactly_what_it_does_without_a_radio(kind, protocol):
    free = run(SCENARIOS[kind], protocol)
    costed = run(SCENARIOS[kind] | {"radio": {"payload": 30, "battery": 2800}}, protocol)
    assert (costed.caches, costed.fleet.digest, costed.violations) == (free.caches, free.fleet.digest, [])
    assert free.radio is None
    assert costed.radio.frames > 0 == costed.radio.collisions
    assert costed.radio.lifetime_days > 0


def test_no_two_nodes_within_two_hops_share_a_slot():
    topology = field(80, seed=2)
    slots, graph = slots_of(topology), nx.Graph(topology.links.tolist())
    assert all(slots[one] != slots[other] for one, other in nx.power(graph, 2).edges)
    assert max(slots) < 2 * max(degree for _, degree in graph.degree)


def test_a_tick_lasts_as_many_slotframes_as_its_busiest_node_has_frames():
    result, got = scripted(3, at({(0, 5): [(1, 500), (None, 1)], (2, 5): [(1, 200)]}), {}, ticks=10)
    radio = result.radio
    assert got[1] == [(6, 0), (6, 0), (6, 2)]
    assert (radio.frames, radio.slotframe) == (5 + 1 + 3, 3)
    assert ceil(radio.largest_packet / 104) == 5
    assert radio.seconds == pytest.approx((9 + 6) * 3 * 0.010)


def test_the_duty_cycle_makes_a_lora_tick_last_ten_times_its_air_time():
    def seconds(**keys):
        return scripted(2, at({(0, 1): [(1, 20_000)]}), {"profile": "lora"} | keys, ticks=3)[0].radio

    limited, free = seconds(), seconds(duty_cycle=1)
    assert limited.seconds == pytest.approx(10 * 2.157 * limited.frames, rel=0.02)
    assert free.seconds == pytest.approx(2 * 2.511 * (free.frames + 2), rel=0.001)


@pytest.mark.parametrize("frames", [1, 4])
def test_a_broadcast_arrives_only_if_every_one_of_its_frames_does(frames):
    def sends(node, *_):
        return [(None, 104 * frames - 50)] * 20 * (node == 0)

    result, got = scripted(2, sends, {}, ticks=101, faults={"loss": 0.2})
    assert result.radio.frames == 2000 * frames
    assert len(got[1]) / 2000 == pytest.approx(0.8**frames, abs=0.035)


def test_only_the_missing_fragments_are_sent_again():
    result, got = scripted(2, lambda node, *_: [(1, 5150)] * (node == 0), {}, ticks=101, faults={"loss": 0.2})
    assert len(got[1]) >= 97
    assert result.radio.frames == pytest.approx(100 * 50 / 0.8, rel=0.02)


def test_a_worker_that_runs_ahead_of_the_harness_gives_the_same_figures():
    keys = lattice(6, radio={"payload": 20, "battery": 2800})
    memory, mqtt = run(keys, "frontier"), run(keys, "frontier", transport="mqtt", workers=1)
    assert (mqtt.fleet.digest, mqtt.radio) == (memory.fleet.digest, memory.radio)
    assert memory.fleet.ticks > 256


def test_a_lossy_radio_gives_the_same_run_in_any_number_of_regions():
    faults = {"loss": 0.15, "delay": [0, 1], "events": [{"tick": 40, "kind": "crash", "nodes": ["5"]}]}
    keys = lattice(4, radio={"payload": 25}, faults=faults)
    one, three = run(keys, "frontier"), run(keys, "frontier", workers=3)
    assert (one.violations, one.fleet.digest, one.radio) == ([], three.fleet.digest, three.radio)
