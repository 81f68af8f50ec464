"""What `out` writes, and what `load`, `check` and `replay` make of it."""

import json
import shutil
import sys

import pytest
from brokers import Mosquitto, free_port
from scenarios import crash, lattice, write

from cachefleet import fleet
from cachefleet.broker import BrokerError
from cachefleet.topologies import InputError


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    fleet.run(lattice(faults={"loss": 0.05, **crash(7)}), transport="sim", out=folder)
    return folder


@pytest.fixture
def saved(original, tmp_path):
    return shutil.copytree(original, tmp_path / "copy")


def edit(path, change):
    document = json.loads(path.read_text())
    change(document)
    path.write_text(json.dumps(document))


def test_a_saved_run_can_be_moved_and_needs_none_of_its_input_files(tmp_path):
    inputs = tmp_path / "inputs"
    inputs.mkdir()
    (inputs / "links.csv").write_text(
        "source,target,weight\n007,Zürich,0.1\nZürich,a/#,0.2\na/#,NA,0.7\n", "utf-8"
    )
    (inputs / "demand.csv").write_text("node,reads\nNA,0.3\na/#,5\n")
    keys = {
        "topology": {"file": "links.csv"},
        "demand": {"file": "demand.csv"},
        "problem": {"kind": "update-budget", "server": "007", "budget": "50%"},
    }
    result = fleet.run(write(inputs, keys), transport="sim", seed=9, out=tmp_path / "here")
    shutil.rmtree(inputs)
    moved = (tmp_path / "here").rename(tmp_path / "there")

    assert fleet.load(moved).result == result
    assert fleet.check(moved).ok
    assert fleet.replay(moved).replayed_digest == result.fleet.digest


def test_a_run_with_faults_checks_and_replays(saved):
    assert fleet.check(saved).violations == fleet.replay(saved).violations == []


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda result: result["cost"].update(total=1), "cost.total"),
        (lambda result: result.update(cost=None), "cost"),
        (lambda result: result["caches"]["item"].append("24"), "caches.item"),
        (lambda result: result["update_links"]["item"].pop(), "update_links.item"),
        (lambda result: result["budget"].update(limit=99), "budget.limit"),
        (lambda result: result["reference"].update(total=1e6), "reference.total"),
        (lambda result: result.update(lower_bound=1), "lower_bound"),
        (lambda result: result.update(seed=2), "seed"),
        (lambda result: result.update(method="frontier"), "method"),
        (lambda result: result.update(fleet=None), "end of the run"),
        (lambda result: result["fleet"].update(digest="0" * 32), "fleet.digest"),
        (lambda result: result["fleet"].update(measured_access=0), "fleet.measured_access"),
        (lambda result: result["fleet"].update(transmissions=1), "fleet.transmissions"),
        (lambda result: result["violations"].append("made up"), "not those of the trace"),
    ],
)
def test_check_catches_a_result_that_was_tampered_with(saved, change, named):
    edit(saved / "result.json", change)
    assert any(named in violation for violation in fleet.check(saved).violations)


def test_check_catches_a_trace_that_has_lost_its_end(saved):
    trace = saved / "trace.jsonl"
    trace.write_text("".join(trace.read_text().splitlines(keepends=True)[:-3]))
    assert not fleet.check(saved).ok


def test_replay_catches_what_only_the_agents_can_confirm(saved):
    edit(saved / "result.json", lambda result: result["fleet"].update(deliveries=1))
    assert ["fleet.deliveries" in violation for violation in fleet.replay(saved).violations] == [True]


def test_replay_gives_another_digest_for_another_scenario(saved):
    scenario = saved / "scenario.resolved.toml"
    scenario.write_text(scenario.read_text().replace("loss = 0.05", "loss = 0.06"))
    verdict = fleet.replay(saved)
    assert not verdict.ok
    assert verdict.digest != verdict.replayed_digest


def test_check_verifies_a_solvers_placement(tmp_path):
    fleet.solve(lattice(), solver="greedy-steiner", out=tmp_path)
    assert fleet.check(tmp_path).ok
    edit(tmp_path / "result.json", lambda result: result["update_links"].update(item=[]))
    assert "no update links join cache" in fleet.check(tmp_path).violations[0]


@pytest.mark.parametrize(
    "name", ["run.json", "result.json", "instance.npz", "scenario.resolved.toml", "trace.jsonl"]
)
def test_a_damaged_file_is_named(saved, name):
    path = saved / name
    path.write_bytes(path.read_bytes()[:40] + b'\n"]\n')
    with pytest.raises(InputError, match=name):
        fleet.check(saved)


def test_a_newer_format_is_refused_and_an_added_field_is_not(saved):
    edit(saved / "result.json", lambda result: result.update(novelty=1))
    assert fleet.check(saved).ok
    edit(saved / "run.json", lambda manifest: manifest.update(format=2))
    with pytest.raises(InputError, match="upgrade cachefleet"):
        fleet.load(saved)


def test_a_result_is_replaced_only_when_forced_and_other_files_stay(saved):
    before = (saved / "result.json").read_bytes()
    (saved / "scenario.toml").write_text("mine")
    for call in (fleet.run, fleet.solve, fleet.compare):
        with pytest.raises(InputError, match="--force"):
            call(lattice(), out=saved)
    assert (saved / "result.json").read_bytes() == before

    fleet.solve(lattice(), solver="none", out=saved, force=True)
    assert fleet.load(saved).result.method == "none"
    assert not (saved / "trace.jsonl").exists()
    assert (saved / "scenario.toml").read_text() == "mine"


def test_a_run_that_never_began_leaves_its_folder_free(tmp_path):
    with pytest.raises(BrokerError):
        fleet.run(lattice(), broker=f"mqtt://127.0.0.1:{free_port()}", out=tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_no_credential_is_saved(tmp_path):
    with Mosquitto(users={"operator": "opensesame"}) as broker:
        fleet.run(lattice(), broker=broker.url.replace("//", "//operator:opensesame@"), out=tmp_path)
    everything = b"".join(path.read_bytes() for path in tmp_path.iterdir())
    assert b"greedy-steiner" in everything
    assert b"opensesame" not in everything
    assert b"operator" not in everything


def test_each_method_of_a_comparison_is_a_saved_run(tmp_path):
    comparison = fleet.compare(lattice(), methods=["run:greedy", "solve:greedy"], out=tmp_path)
    assert fleet.Comparison.model_validate_json((tmp_path / "comparison.json").read_text()) == comparison
    assert fleet.replay(tmp_path / "run-greedy").ok
    assert fleet.check(tmp_path / "solve-greedy").ok


def test_a_run_saved_on_the_other_side_of_python_3_12_says_that_sums_differ(tmp_path):
    fleet.run(lattice(3), transport="sim", reference=False, out=tmp_path)
    manifest = fleet.load(tmp_path).manifest
    assert (manifest.python, manifest.difference) == (sys.version_info[:2], None)
    other = manifest.model_copy(update={"python": (3, 13) if sys.version_info < (3, 12) else (3, 11)})
    assert "rounds sums of floats differently" in other.difference
