"""The shared channel, against slotted ALOHA and small cases; and the protocols on it."""

import networkx as nx
import pytest
from fleets import own_protocols  # noqa: F401
from radios import at, intel_lab, run, scripted
from scenarios import lattice

pytestmark = pytest.mark.usefixtures("own_protocols")

SHARED = {"mac": "shared"}
ALOHA = SHARED | {"backoff": 0, "retries": 0}


@pytest.mark.parametrize("p", [0.05, 0.1, 0.2, 0.4, 0.6])
def test_without_backoff_and_retries_it_is_slotted_aloha(p):
    def sends(node, _, random):
        return [(None, 1)] * (node > 0 and random.random() < p)

    result, got = scripted(nx.star_graph(5), sends, ALOHA, ticks=4001)
    success = 5 * p * (1 - p) ** 4
    assert len(got[0]) / 4000 == pytest.approx(success, abs=0.02)
    assert result.radio.collisions / 4000 == pytest.approx(1 - success - (1 - p) ** 5, abs=0.02)


def test_a_lone_frame_goes_out_at_once_and_arrives_in_the_next_tick():
    result, got = scripted(3, at({(1, 5): [(None, 1)]}), ALOHA)
    assert got == {0: [(6, 1)], 2: [(6, 1)]}
    assert (result.radio.frames, result.radio.seconds) == (1, 0.5)


@pytest.mark.parametrize("workers", [1, 3])
def test_a_hidden_terminal_spoils_a_frame_that_is_not_even_meant_for_its_victim(workers):
    result, got = scripted(4, at({(0, 5): [(1, 1)], (2, 5): [(3, 1)]}), ALOHA, workers=workers)
    assert (got, result.radio.collisions) == ({3: [(6, 2)]}, 1)


def test_a_node_hears_nothing_while_it_sends():
    _, got = scripted(3, at({(0, 5): [(None, 1)], (1, 5): [(None, 1)]}), ALOHA)
    assert got == {2: [(6, 1)]}


def test_backoff_and_retries_get_two_hidden_terminals_through():
    def sends(node, tick, _):
        return [(1, 1)] * (node != 1 and tick % 100 == 0)

    result, got = scripted(3, sends, SHARED | {"backoff": 2, "retries": 8}, ticks=2000)
    assert len(got[1]) == 40
    assert result.radio.frames == 40 + 2 * result.radio.collisions > 40


def test_a_frame_for_one_receiver_is_repeated_and_a_broadcast_is_not():
    faults = {"events": [{"tick": 1, "kind": "crash", "nodes": ["1"]}]}
    for to, frames in ((1, 4), (None, 1)):
        assert (
            scripted(2, at({(0, 5): [(to, 1)]}), SHARED, ticks=200, faults=faults)[0].radio.frames == frames
        )


def test_a_collision_costs_one_fragment_and_not_the_packet():
    script = {(0, 5): [(1, 450)], (2, 7): [(None, 1)]}
    result, got = scripted(3, at(script), SHARED | {"backoff": 0})
    assert (got[1], result.radio.frames) == ([(11, 0)], 5 + 1 + 1)


def test_a_full_queue_drops_and_is_named():
    result, got = scripted(2, at({(1, 5): [(0, 1)] * 25}), ALOHA | {"queue": 8})
    assert got[0] == [(tick, 1) for tick in range(6, 14)]
    assert result.radio.dropped == 17
    assert any("the queue of node '1' dropped 17" in note for note in result.notes)


def test_a_crash_empties_the_queue():
    faults = {"events": [{"tick": 8, "kind": "crash", "nodes": ["1"]}]}
    assert len(scripted(2, at({(1, 5): [(0, 1)] * 9}), ALOHA, faults=faults)[1][0]) == 3


def test_the_duty_cycle_spaces_a_nodes_frames():
    _, got = scripted(2, at({(1, 0): [(0, 215)] * 3}), ALOHA | {"profile": "lora"})
    assert [tick for tick, _ in got[0]] == [1, 10, 19]


@pytest.mark.parametrize("protocol", ["greedy", "greedy-steiner"])
def test_the_papers_protocols_place_the_same_caches_on_the_intel_labs_shared_channel(data, protocol):
    result = run(intel_lab(data, radio=SHARED), protocol)
    assert result.violations == []
    assert result.radio.collisions > 100
    assert result.caches == run(intel_lab(data), protocol).caches


@pytest.mark.parametrize("protocol", ["lce", "lcd", "prob-cache", "edge", "bernoulli", "gain"])
def test_caching_on_the_path_serves_the_intel_lab_on_a_shared_channel(data, protocol):
    keys = intel_lab(
        data,
        radio=SHARED,
        demand={"items": 10, "zipf": 0.8, "capacity": 2},
        problem={"kind": "allocation", "server": "1"},
        traffic={"start": 500, "ticks": 1500, "rate": 0.05},
    )
    result = run(keys, protocol)
    assert result.violations == []
    assert result.service.availability > 0.9


def test_a_packet_that_no_queue_can_hold_ends_the_run_and_names_the_queue():
    (violation,) = run(lattice(5, radio=SHARED | {"payload": 40}), "frontier").violations
    assert "the channel cannot carry it" in violation
    assert "the queue of node" in violation


FLOODED = lattice(3, radio=SHARED, traffic={"ticks": 400, "rate": 1})


def test_a_protocol_that_reads_have_crowded_out_settles_once_they_end():
    result = run(FLOODED, "greedy")
    assert result.violations == []
    assert result.radio.dropped > 100


def test_a_queue_that_keeps_overflowing_ends_the_run(monkeypatch):
    monkeypatch.setattr("cachefleet.harness.radio.meter._MOST_DROPS", 3)
    (violation,) = run(FLOODED | {"radio": SHARED | {"queue": 1}}, "greedy").violations
    assert "3 packets overflowed the queue of node" in violation
    assert int(violation.split()[1].rstrip(":")) >= 400


def test_a_run_over_mqtt_is_the_run_in_memory():
    keys = lattice(2, radio=SHARED | {"battery": 0.0015, "backoff": 4}, faults={"loss": 0.05})
    memory, mqtt = run(keys, "greedy"), run(keys, "greedy", transport="mqtt", workers=2)
    assert (mqtt.fleet.digest, mqtt.radio) == (memory.fleet.digest, memory.radio)
    assert memory.radio.emptied
