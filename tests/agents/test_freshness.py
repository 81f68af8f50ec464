"""The freshness policies, on readings small enough to work out by hand."""

import math

import numpy as np
import pytest

from cachefleet import fleet
from cachefleet.agents.freshness.drift import Drift, Sample
from cachefleet.agents.freshness.internal import InternalCache
from cachefleet.agents.freshness.sensor import Sensor
from cachefleet.topologies import InputError

POLICIES = ["adaptive", "mean-rate", "ttl", "none", "on-change"]
LINE = {"generator": "grid", "rows": 1, "columns": 3}
HOP = 2 * 32 * 8 * 7e-9
"""The joules of sending a packet and receiving it."""


@pytest.fixture
def run(tmp_path):
    """Runs a policy on the line 0-1-2, with the server at 0. A list of readings is node 2's."""

    def run(policy, readings, *, faults=None, method=None, **keys):
        if not isinstance(readings, str):
            series = readings if isinstance(readings, dict) else {"2": readings}
            rows = [f"{t},{node},{value}" for node, own in series.items() for t, value in enumerate(own)]
            (readings := tmp_path / "readings.csv").write_text("\n".join(["time,node,value", *rows]))
        problem = {"kind": "freshness", "server": "0", "readings": readings, "tolerance": 1} | keys
        scenario = {"topology": LINE, "problem": problem, "faults": faults or {}, "method": method or {}}
        result = fleet.run(scenario, protocol=policy, transport="sim", out=tmp_path / "saved", force=True)
        return result, fleet.load(tmp_path / "saved").history()

    return run


def served(history, column=0, user=0):
    return history.users[user].served[:, column].tolist()


def test_ttl_serves_each_reading_for_a_period(run):
    result, history = run("ttl", range(6), period=3)
    figures = result.freshness
    assert served(history) == [0, 0, 0, 3, 3, 3]
    assert (figures.queries, figures.refreshes, figures.max_error, figures.mean_age) == (6, 2, 2, 1)
    assert figures.mse == pytest.approx((0 + 1 + 4) / 3)
    assert figures.timeliness == pytest.approx((1 + 0 / 1 + 0 / 2 + 3 / 3 + 3 / 4 + 3 / 5) / 6)
    assert (figures.tiers["internal"].hits, figures.tiers["external"].hits) == (4, 2)


def test_without_a_cache_each_query_crosses_every_hop_twice(run):
    short, long = (run("none", range(count))[0].freshness for count in (3, 8))
    assert long.energy - short.energy == pytest.approx(5 * (4 * HOP + 5e-9))
    assert (long.mse, long.timeliness, long.response_ticks) == (0, 1, 2 + 4)


def test_on_change_speaks_on_leaving_the_band_and_at_each_heartbeat(run):
    result, history = run("on-change", [0, 0.5, 1, 1.1, 1.2, 1.3, 1.4, 1.5, 5], heartbeat=4)
    assert served(history) == [0, 0, 0, 1.1, 1.1, 1.1, 1.1, 1.5, 5]
    assert result.fleet.messages["Heartbeat"].transmissions == 2


@pytest.mark.parametrize("tolerance", [0, 0.3, 2])
def test_on_change_serves_nothing_outside_the_tolerance(run, tolerance):
    result, _ = run("on-change", "unstable", tolerance=tolerance, users=[{}, {"aggregate": "max"}])
    assert result.freshness.max_error <= tolerance
    assert (result.violations, result.freshness.stale) == ([], 0)


def test_alpha_weights_only_the_changes_above_the_threshold():
    plain, weighted = Drift(10, None), Drift(10, 1.0)
    for drift in (plain, weighted):
        for instant, value in enumerate([10, 10.5, 14, 14.5]):
            drift.add(Sample(instant, instant, value))
    alpha = 1 + 3.5 / 14
    assert (plain.rate, weighted.rate) == pytest.approx((4.5 / 3, (0.5 + alpha * 3.5 + alpha * 0.5) / 3))


@pytest.mark.parametrize("policy", ["adaptive", "mean-rate"])
def test_the_adaptive_policies_wait_until_the_drift_would_pass_the_tolerance(run, policy):
    _, history = run(policy, 1000 + np.arange(60) * 0.22)
    external = history.refreshes["external"]
    assert np.diff(external.instant)[-5:].tolist() == [5] * 5
    assert external.expected[-5:] == pytest.approx(external.actual[-5:], rel=0.01)


def test_the_energy_budget_puts_refreshes_off_and_the_run_says_so(run):
    result, history = run("adaptive", np.arange(40) * 5.0, energy_budget=4 * HOP / 7.5)
    assert set(np.diff(history.refreshes["external"].instant).tolist()) == {8}
    assert result.freshness.energy_limited == 4
    assert any("energy budget" in note for note in result.notes)


@pytest.mark.parametrize("policy", ["adaptive", "mean-rate"])
def test_under_equation_15_an_internal_cache_asks_at_every_instant_while_the_rate_is_too_high(run, policy):
    unlimited, high, low = (
        run(policy, 1000 + np.arange(60) * 0.22, method=method)[0]
        for method in ({}, {"max_rate": 5}, {"max_rate": 0.01})
    )
    assert high.fleet.digest == unlimited.fleet.digest
    assert low.freshness.tiers["internal"].hits == 0 < unlimited.freshness.tiers["internal"].hits
    assert low.freshness.mse < unlimited.freshness.mse
    assert (low.freshness.energy, low.violations) == (pytest.approx(unlimited.freshness.energy), [])


@pytest.mark.parametrize("overhead", ["5%", 0.05])
def test_the_channel_s_overhead_is_added_to_what_is_on_the_air_and_to_nothing_else(run, overhead):
    def energy(**keys):
        return run("none", range(4), energy={"delivery": 1e-8} | keys)[0].freshness.energy

    on_air = energy() - energy(transmit=0)
    assert energy(channel_overhead=overhead) - energy() == pytest.approx(0.05 * on_air)


@pytest.mark.parametrize("faults", [{}, {"loss": 0.2}])
def test_real_sizes_bill_the_bytes_that_were_transmitted(run, faults):
    a_joule_a_byte = {"sizes": "real", "transmit": 1 / 8, "delivery": 1 / 8, "receive": 0, "sensing": 0}
    result, _ = run("none", "stable", energy=a_joule_a_byte, faults=faults)
    assert result.fleet.digest == run("none", "stable", faults=faults)[0].fleet.digest
    sizes = {kind: each.bytes for kind, each in result.fleet.messages.items()}
    # Users have no meter, and acknowledgements on their wire are free.
    most = sum(sizes.values()) - sizes["Query"]
    assert most - sizes.get("Beacon", 0) <= result.freshness.energy <= most


def test_under_real_sizes_a_receiver_pays_for_as_many_bytes_as_the_sender(run):
    def a_fetch_and_its_reply(**prices):
        keys = {"energy": {"sizes": "real", "sensing": 0} | prices}
        short, long = (run("none", range(count), **keys)[0].freshness.energy for count in (3, 4))
        return long - short

    # On each of two hops, 15 bytes of Fetch and 29 of Reading.
    assert a_fetch_and_its_reply(transmit=1 / 8, receive=0) == 2 * (15 + 29)
    assert a_fetch_and_its_reply(transmit=0, receive=1 / 8) == 2 * (15 + 29)


def test_under_real_sizes_the_energy_budget_and_the_battery_hold(run):
    byte, energy = 2 * 8 * 7e-9, {"sizes": "real"}
    _, history = run("adaptive", np.arange(40) * 5.0, energy=energy, energy_budget=4 * 29 * byte / 7.5)
    assert set(np.diff(history.refreshes["external"].instant).tolist()) == {8}
    result, _ = run("none", range(50), energy=energy, battery=900 * byte)
    assert (result.violations, result.freshness.drained[0]) == ([], "1")
    assert 899 * byte <= result.freshness.node_energy["1"] <= 900 * byte


@pytest.mark.parametrize(("aggregate", "expected"), [("mean", [2, 5]), ("min", [1, 2]), ("max", [3, 8])])
def test_a_virtual_sensor_combines_its_sensors(run, aggregate, expected):
    _, history = run("none", {"1": [1, 8], "2": [3, 2]}, users=[{"aggregate": aggregate}])
    assert served(history) == expected


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("readings", [[7] * 9, [0] * 9, [-3, 0, 3, 0, -3, 0], [4]], ids=str)
def test_constant_zero_negative_and_lone_readings_are_served(run, policy, readings):
    result, history = run(policy, readings)
    assert (result.violations, result.freshness.missing) == ([], 0)
    assert set(served(history)) <= set(readings)
    assert all(map(math.isfinite, (result.freshness.mse, result.freshness.timeliness)))


@pytest.mark.parametrize("policy", POLICIES)
def test_a_gap_in_the_readings_is_marked(run, policy):
    result, history = run(
        policy, {"1": range(16), "2": ["", 1, *[""] * 10, 2, 2, 2, 2]}, heartbeat=3, period=2
    )
    marks = history.users[0].stale[:, 1].tolist()
    assert (result.violations, result.freshness.missing) == ([], 1)
    assert marks[0] and all(marks[7:12]) and not marks[-1]  # noqa: PT018


@pytest.mark.parametrize("policy", POLICIES)
def test_the_answers_for_a_dead_sensor_are_marked_and_its_neighbour_s_are_not(run, policy):
    crash = {"events": [{"round": 6, "kind": "crash", "nodes": ["2"]}]}
    result, history = run(policy, {"1": range(20), "2": range(20)}, faults=crash, heartbeat=3, period=3)
    marks = history.users[0].stale
    assert result.violations == []
    assert (marks[:5].any(), marks[8:, 1].all(), marks[:, 0].any()) == (False, True, False)


@pytest.mark.parametrize("policy", POLICIES)
def test_under_loss_retries_cost_energy_and_no_check_breaks(run, policy):
    clean, lossy = (
        run(policy, "unstable", faults=faults)[0] for faults in ({}, {"loss": 0.3, "delay": [0, 2]})
    )
    assert lossy.violations == []
    assert lossy.freshness.energy > clean.freshness.energy


def test_the_relay_dies_first_when_its_battery_is_empty(run):
    result, history = run("none", range(50), battery=20 * HOP)
    figures = result.freshness
    assert (result.violations, figures.drained[0]) == ([], "1")
    assert 20 * HOP - HOP / 2 <= figures.node_energy["1"] <= 20 * HOP
    assert 0 < figures.lifetime < 10
    assert history.users[0].stale[int(figures.lifetime) + 1 :].all()


def test_the_checker_catches_a_cache_that_never_expires(run, monkeypatch):
    monkeypatch.setattr(InternalCache, "_holds", lambda self, sensor: sensor in self._good)
    assert "stale read" in run("ttl", range(9), period=2)[0].violations[0]


def test_the_checker_catches_a_sensor_that_sends_what_it_never_measured(run, monkeypatch):
    read = Sensor._read
    monkeypatch.setattr(Sensor, "_read", lambda self: (read(self), setattr(self, "_value", -1.0)))
    assert "unwritten value" in run("none", range(3))[0].violations[0]


def test_readings_and_a_tolerance_give_a_placement_its_update_rate(tmp_path):
    (readings := tmp_path / "readings.csv").write_text("time,value\n0,0\n1,0.5\n2,1.5\n3,1.6\n4,3\n")
    problem = {"kind": "update-budget", "server": "0", "budget": 0.5, "readings": readings, "tolerance": 1}
    result = fleet.run({"topology": LINE, "problem": problem}, transport="sim", out=tmp_path / "saved")
    readings.unlink()
    assert (result.caches["item"], result.cost.update) == (["0", "1"], 0.5)
    assert fleet.load(tmp_path / "saved").problem.update_rate == 2 / 4
    assert fleet.replay(tmp_path / "saved").ok


def test_a_freshness_run_is_the_same_over_mqtt_and_needs_no_input_to_be_checked(tmp_path):
    problem = {"kind": "freshness", "server": "0", "readings": "unstable", "tolerance": 1, "users": 2}
    scenario = {"topology": LINE | {"rows": 3}, "problem": problem}
    over_mqtt = fleet.run(scenario, workers=2, out=tmp_path)
    assert over_mqtt.freshness == fleet.run(scenario, transport="sim").freshness
    assert fleet.check(tmp_path).ok
    assert fleet.replay(tmp_path).replayed_digest == over_mqtt.fleet.digest


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"readings": {"7": [1]}}, "the sensor '7'"),
        ({"readings": "no-such.csv"}, "no-such.csv"),
        ({"readings": "stable", "users": [{"aggregate": "median"}]}, "aggregate"),
        ({"readings": "stable", "period": 0}, "period"),
        ({"readings": "stable", "energy": {"channel_overhead": 3}}, 'channel_overhead.*"3%"'),
        ({"readings": "stable", "energy": {"sizes": "true"}}, "sizes.*real"),
        ({"readings": "stable", "method": {"max_rate": -1}}, "method.max_rate"),
        (
            {"readings": "stable", "faults": {"events": [{"tick": 1, "kind": "crash", "nodes": "caches"}]}},
            "caches",
        ),
    ],
)
def test_a_mistake_is_named(run, keys, cause):
    with pytest.raises(InputError, match=cause):
        run("ttl", **keys)


def test_on_the_intel_readings_on_change_errs_under_half_as_much_as_ttl_for_less_energy(data):
    topology = {"file": data / "intel-lab" / "mote_locs.txt", "radius": 7}
    problem = {"kind": "freshness", "server": "20", "readings": data / "intel-lab" / "data-slice.txt"}
    scenario = {"topology": topology, "problem": problem | {"tolerance": 0.5, "period": 64, "heartbeat": 100}}
    ours, ttl = (
        fleet.run(scenario, protocol=name, transport="sim").freshness for name in ("on-change", "ttl")
    )
    assert ours.energy <= ttl.energy
    assert ours.mse <= ttl.mse / 2
