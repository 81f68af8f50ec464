import json
import re
import shlex
import tomllib
from itertools import pairwise
from pathlib import Path

import pytest
import tomli_w
from fleets import own_protocols  # noqa: F401

from cachefleet import fleet, harness
from cachefleet.cli import main
from cachefleet.fleet.campaign import run_campaign
from cachefleet.fleet.campaign.coverage import RULES
from cachefleet.fleet.campaign.draw import draw_scenario
from cachefleet.fleet.campaign.schedule import Common, attempt, perform
from cachefleet.protocol.greedy_steiner import GreedySteinerSettings
from cachefleet.topologies import InputError

LINE = {
    "topology": {"generator": "grid", "rows": 1, "columns": 3},
    "problem": {"kind": "update-budget", "server": "0", "budget": 0},
}


SCHEDULES = sorted((Path(__file__).parent / "schedules").glob("*.toml"))


@pytest.mark.parametrize("first", [0, 35])
def test_a_slice_of_the_campaign_breaks_no_check(tmp_path, first):
    campaign = run_campaign(35, seed=first, large=0, out=tmp_path / "out")
    assert (campaign.runs, campaign.failures) == (35, [])
    assert all(campaign.rules[rule] for rule in ("over budget", "no lease", "stale read", "wrong aggregate"))
    assert all(campaign.faults[fault] for fault in ("loss", "crash", "partition", "traffic"))


@pytest.mark.parametrize("path", SCHEDULES, ids=lambda path: path.stem)
def test_a_schedule_that_once_failed_passes(path):
    protocol = path.stem.partition("--")[0]
    assert fleet.run(path, protocol=protocol, transport="sim", reference=False).violations == []


def test_the_campaign_knows_every_rule_of_the_checkers():
    source = "".join(path.read_text() for path in Path(harness.__file__).parent.rglob("*.py"))
    named = set(re.findall(r'(?:_violate\(|return \(?|else \()\s*"([a-z ]+)",', source))
    assert named == set(RULES)


def test_a_fault_that_changes_nothing_and_a_rule_that_nothing_could_break_are_not_counted():
    events = [{"kind": "heal", "tick": 5}, {"kind": "crash", "nodes": ["2"], "tick": 9}]
    trial = attempt(LINE | {"faults": {"events": events}}, "greedy", Common(None, None, {}, 0, ()))
    assert trial.faults == {"crash"}
    assert trial.rules == {
        "infeasible",
        "unsettled",
        "unwritten value",
        "stale read",
        "unserved",
        "wrong route",
    }


def test_large_schedules_reach_a_hundred_nodes_and_twenty_events_and_leave_kinds_out():
    drawn = [draw_scenario(seed, "allocation", unicast_too=False, large=True) for seed in range(60)]
    assert 90 < max(keys["topology"].get("nodes", 0) for keys in drawn) <= 100
    long = [keys["faults"]["events"] for keys in drawn if len(keys["faults"]["events"]) > 15]
    assert max(map(len, long)) == 20
    assert min(len({event["kind"] for event in events}) for events in long) <= 3


def test_a_campaign_on_the_users_files_stops_in_time_and_resumes_to_the_same_counts(tmp_path):
    (tmp_path / "links.csv").write_text("source,target\n0,1\n1,2\n2,0\n2,3\n")
    (path := tmp_path / "mine.toml").write_text(tomli_w.dumps(LINE | {"topology": {"file": "links.csv"}}))
    options = {"scenario": path, "protocol": "greedy", "out": tmp_path / "out"}
    assert run_campaign(None, seconds=0, **options).runs == 1
    done = []
    resumed = run_campaign(5, resume=True, progress=done.append, **options)
    assert done == [2, 3, 4, 5]
    assert resumed == run_campaign(5, jobs=2, **options)
    with pytest.raises(InputError, match="another scenario, seed"):
        run_campaign(5, resume=True, seed=1, **options)


def test_a_dask_cluster_gives_the_same_campaign(tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"scenario": LINE, "out": tmp_path}
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
    ) as cluster:
        assert run_campaign(4, scheduler=cluster.scheduler_address, **options) == run_campaign(4, **options)


def test_the_schedules_use_every_kind_of_fault():
    tables = [draw_scenario(seed, "update-budget", unicast_too=False)["faults"] for seed in range(60)]
    assert {key for faults in tables for key in faults} == {
        *("loss", "delay", "duplicate", "reorder", "bursts", "links", "mobility", "events")
    }
    assert {event["kind"] for faults in tables for event in faults["events"]} == {
        *("crash", "restart", "join", "move", "demand", "cut", "partition", "heal", "crash-coordinator")
    }


@pytest.mark.usefixtures("own_protocols")
def test_a_failing_schedule_is_shrunk_to_a_file_that_fails_again(tmp_path, capfd):
    seed = next(
        seed
        for seed in range(1000)
        if len(events := draw_scenario(seed, "update-budget", unicast_too=False)["faults"]["events"]) > 2
        and {"kind": "crash-coordinator", "after": "settled"}.items() <= events[0].items()
    )
    words = [
        "campaign",
        "--large",
        "0",
        "--runs",
        "1",
        "--seed",
        str(seed),
        "--protocol",
        "lost-journal",
        "--plugin",
        "broken",
    ]
    assert main([*words, "--out", str(tmp_path), "--json"]) == 1
    (failure,) = json.loads(capfd.readouterr().out)["failures"]
    faults = tomllib.loads(Path(failure["scenario"]).read_text())["faults"]
    assert list(faults) == ["events"]
    assert [event["kind"] for event in faults["events"]] == ["crash-coordinator"]
    assert main(shlex.split(failure["command"])[1:]) == 1


def test_the_schedules_vary_the_timeouts_and_the_protocols_own_choices():
    options = {"unicast_too": False, "settings": GreedySteinerSettings}
    methods = [draw_scenario(seed, "update-budget", **options).get("method", {}) for seed in range(60)]
    assert {method.get("charge") for method in methods} == {None, "estimate", "tree"}
    assert {method["lease"] < method["traffic"] for method in methods if "lease" in method} == {False, True}


def test_some_small_schedules_give_the_fleet_no_rest():
    drawn = (draw_scenario(seed, "allocation", unicast_too=False)["faults"]["events"] for seed in range(100))
    ticks = [[event.get("tick", -1) for event in events] for events in drawn if len(events) > 10]
    assert any(all(0 <= later - tick <= 100 for tick, later in pairwise(each)) for each in ticks)


def test_some_schedules_empty_the_radios_batteries():
    drawn = (draw_scenario(seed, "update-budget", unicast_too=False) for seed in range(200))
    keys = next(keys for keys in drawn if keys.get("radio", {}).get("battery") == 0.002)
    assert "battery" in attempt(keys, "greedy", Common(None, None, {}, 0, ())).faults


def test_caches_on_the_path_are_held_to_their_lifetime():
    assert "stale read" in perform(3, Common("lce", None, {}, 0, ())).rules


def test_a_program_is_given_no_settings_that_it_did_not_ask_for():
    drawn = [draw_scenario(seed, "allocation", unicast_too=False, traffic=True) for seed in range(20)]
    assert [keys for keys in drawn if "method" in keys or "staleness" in keys["traffic"]] == []
