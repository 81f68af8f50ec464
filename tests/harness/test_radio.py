"""Energy, batteries and lifetimes, against sums done by hand."""

import json

import pytest
from fleets import own_protocols  # noqa: F401
from radios import at, run, scripted
from scenarios import lattice

from cachefleet import fleet

pytestmark = pytest.mark.usefixtures("own_protocols")

MICROCOULOMB = 3e-6
MAH = 3.6e6
SCRIPT = at({(1, 2): [(0, 1)], (2, 4): [(None, 1)]})


def microcoulombs(result):
    parts = {node: energy.model_dump().values() for node, energy in result.radio.nodes.items()}
    return {node: pytest.approx([joules / MICROCOULOMB for joules in own]) for node, own in parts.items()}


def test_two_frames_on_a_scheduled_line_cost_what_the_manual_works_out():
    result, _ = scripted(3, SCRIPT, {}, ticks=10)
    assert microcoulombs(result) == {
        "0": [0, 32.6, 0, 9 * 6.4],
        "1": [54.5, 22.6, 0, 19 * 6.4],
        "2": [49.5, 0, 22.6, 9 * 6.4],
    }
    assert result.radio.joules == pytest.approx(418.6 * MICROCOULOMB)
    assert (result.radio.seconds, result.radio.hungriest_node) == (0.3, "1")
    assert result.radio.lifetime_days is result.radio.uncached_lifetime_days is None


def test_on_a_shared_channel_a_node_listens_in_every_slot_in_which_it_does_not_send():
    result, _ = scripted(3, SCRIPT, {"mac": "shared", "backoff": 0}, ticks=10)
    assert microcoulombs(result) == {
        "0": [0, 32.6, 0, 9 * 6.4],
        "1": [54.5, 22.6, 0, 8 * 6.4],
        "2": [49.5, 0, 22.6, 8 * 6.4],
    }


def test_a_lora_frame_costs_its_current_for_its_air_time():
    result, _ = scripted(2, at({(1, 2): [(None, 24)]}), {"profile": "lora", "listen_charge": 0}, ticks=10)
    assert result.radio.largest_packet == 40
    assert microcoulombs(result) == {"0": [0, 681.984 * 4.6, 0, 0], "1": [681.984 * 118, 0, 0, 0]}


def test_a_node_that_is_off_spends_nothing():
    faults = {"events": [{"tick": 1, "kind": "crash", "nodes": ["2"]}]}
    assert microcoulombs(scripted(3, SCRIPT, {}, ticks=10, faults=faults)[0])["2"] == [0, 0, 0, 6.4]


@pytest.mark.parametrize("mac", ["scheduled", "shared"])
def test_a_node_crashes_in_the_tick_after_its_battery_empties_and_the_server_never_does(mac):
    radio = {"mac": mac, "backoff": 0, "listen_charge": 0, "battery": 20.5 * 49.5 / MAH}
    result, got = scripted(2, lambda node, *_: [(None, 1)] * node, radio, ticks=200)
    assert len(got[0]) == 21
    assert [(fault.tick, fault.kind) for fault in result.faults] == [(21, "battery")]
    assert (result.radio.emptied, result.radio.dies_first) == (["1"], "1")
    assert result.radio.lifetime_days * 86_400 == pytest.approx(21 * result.radio.slotframe * 0.01)


def test_listening_alone_empties_a_battery_and_a_restart_does_not_refill_it():
    faults = {"events": [{"tick": 150, "kind": "restart", "nodes": ["1"]}]}
    result, _ = scripted(2, at({}), {"battery": 99.5 * 6.4 / MAH}, ticks=200, faults=faults)
    assert [(fault.tick, fault.kind) for fault in result.faults] == [
        (100, "battery"),
        (150, "restart"),
        (150, "battery"),
    ]


def on_a_line(**tables):
    """Server, relay and a reader that gets a cache."""
    return {
        "topology": {"generator": "grid", "rows": 1, "columns": 3},
        "demand": {"readers": ["2"], "reads": 100},
        "problem": {"kind": "update-budget", "server": "0", "budget": 2},
        "radio": {"battery": 2800},
    } | tables


def test_lifetimes_and_payback_on_a_line_are_what_the_manual_works_out():
    result = run(on_a_line(), "greedy-steiner")
    radio, idle = result.radio, 2 * 6.4 / 0.03
    assert result.caches == {"item": ["0", "1", "2"]}
    # The relay passes on 100 reads and 100 answers a minute; with the cache, one update.
    relayed = 54.5 + 32.6 - 6.4
    assert radio.uncached_lifetime_days == pytest.approx(2800 * MAH / (idle + 200 * relayed / 60) / 86_400)
    assert radio.lifetime_days == pytest.approx(2800 * MAH / (idle + relayed / 60) / 86_400)
    assert radio.dies_first == "1"
    saving = (400 * relayed + 200 * 16.2 - 2 * relayed - 16.2) / 60
    placing = result.fleet.placing.transmissions
    assert (49.5 + 16.2) * placing < radio.payback_seconds * saving < (relayed + 16.2) * placing


def test_beacons_and_leases_shorten_the_lifetime():
    quiet, watchful = (
        run(on_a_line(method={"reliable": on, "beacon": 10}), "greedy-steiner") for on in (False, True)
    )
    assert 0.4 < watchful.radio.lifetime_days / quiet.radio.lifetime_days < 0.8
    assert watchful.radio.uncached_lifetime_days == quiet.radio.uncached_lifetime_days


def test_a_demand_that_the_radio_has_no_time_for_is_pointed_out():
    assert not any("radio.period" in note for note in run(on_a_line(), "greedy-steiner").notes)
    hurried = run(on_a_line(radio={"period": 0.01}), "greedy-steiner")
    assert any("3 times the air time" in note and "radio.period" in note for note in hurried.notes)


def test_a_protocol_repairs_its_placement_when_batteries_empty():
    result = run(lattice(4, radio={"battery": 0.002}), "greedy-steiner")
    assert result.violations == []
    assert result.radio.emptied
    assert not set(result.radio.emptied) & set(result.caches["item"])


def test_check_and_replay_verify_the_saved_figures(tmp_path):
    saved = run(on_a_line(), "greedy-steiner", out=tmp_path / "run")
    assert fleet.load(tmp_path / "run").result.radio == saved.radio
    assert fleet.check(tmp_path / "run").ok
    assert fleet.replay(tmp_path / "run").ok
    path = tmp_path / "run" / "result.json"
    document = json.loads(path.read_text())
    document["radio"]["lifetime_days"] *= 2
    path.write_text(json.dumps(document))
    for verify in (fleet.check, fleet.replay):
        (violation,) = verify(tmp_path / "run").violations
        assert "radio.lifetime_days" in violation


def test_a_sweep_varies_the_radio_and_keeps_its_figures(tmp_path):
    sweep = {"methods": ["run:greedy-steiner"], "vary": {"radio.battery": [1000, 2000]}}
    small, large = (run.figures for run in fleet.run_sweep(on_a_line(sweep=sweep), out=tmp_path, jobs=1).runs)
    assert large["lifetime_days"] == pytest.approx(2 * small["lifetime_days"])
    assert (large["frames"], large["joules"]) == (small["frames"], small["joules"])
