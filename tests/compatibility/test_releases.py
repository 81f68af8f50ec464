"""What a release offered is still there, and what it saved still opens, whole.

Each folder here is a release's. Add one for a new release, and never change an old one.
"""

import json
import shlex
import shutil
import subprocess
import sys
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import pytest
from fleets import digest_under_this_python, own_protocols  # noqa: F401

from cachefleet import fleet, report
from cachefleet.agents.freshness.part import Part
from cachefleet.agents.freshness.policies import Ttl
from cachefleet.agents.freshness.role import role_under
from cachefleet.coordinator import journal
from cachefleet.scenario import protocols

HERE = Path(__file__).parent


def each(pattern):
    paths = sorted(HERE.glob(f"release-*/{pattern}"))
    return pytest.mark.parametrize("path", paths, ids=[str(path.relative_to(HERE)) for path in paths])


def holds(document, stored):
    """Whether all that was stored is in the document, which may have gained fields."""
    if isinstance(stored, dict):
        return all(key in document and holds(document[key], value) for key, value in stored.items())
    return document == stored


@each("surface.txt")
def test_every_name_argument_flag_key_and_field_remains(path):
    now = subprocess.check_output([sys.executable, HERE / "surface.py"], text=True)
    assert set(path.read_text().splitlines()) - set(now.splitlines()) == set()


@each("runs/*")
def test_a_saved_run_opens_whole_and_can_be_checked_and_shown(path, tmp_path):
    run = fleet.load(path)
    assert holds(run.result.model_dump(mode="json"), json.loads((path / "result.json").read_text()))
    assert len(list(run.trace())) == len((path / "trace.jsonl").read_text().splitlines())
    assert fleet.check(path).ok
    assert "Passed" in report.write_page(shutil.copytree(path, tmp_path / "copy")).read_text()


@each("runs/*")
def test_a_saved_run_replays_to_the_same_digest(path):
    verdict = fleet.replay(path)
    if digest := digest_under_this_python(path):
        assert verdict.replayed_digest == digest
        assert "rounds sums of floats differently" in verdict.violations[-1]
        return
    assert verdict.violations == []
    assert verdict.replayed_digest == json.loads((path / "result.json").read_text())["fleet"]["digest"]


@pytest.mark.parametrize(
    ("protocol", "digest"),
    [
        ("greedy-steiner", "d73c46d18a889d6b84d09f460f126578"),
        ("greedy", "d4e9ea7df008755698a75cf138b8560c"),
        ("frontier", "f3ceca9237f92037bfba35e66b5d20a2"),
    ],
)
def test_the_intel_lab_runs_over_mqtt_with_the_digest_of_the_first_release(protocol, digest, data):
    scenario = {
        "topology": {"file": data / "intel-lab" / "mote_locs.txt", "radius": 7},
        "problem": {"kind": "update-budget", "server": "1", "budget": "25%"},
    }
    assert fleet.run(scenario, protocol=protocol, reference=False).fleet.digest == digest


@each("comparison")
def test_a_comparison_opens(path, tmp_path):
    assert "solve:best" in report.write_page(shutil.copytree(path, tmp_path / "copy")).read_text()
    assert fleet.check(path / "solve-best").ok


@each("sweep")
def test_a_sweep_opens_and_resumes_with_nothing_left_to_do(path, tmp_path):
    stored, steps = fleet.load_sweep(path), []
    copy = shutil.copytree(path, tmp_path / "copy")
    resumed = fleet.run_sweep(path / "scenario.toml", out=copy, progress=lambda done, _: steps.append(done))
    assert len(stored.runs) == stored.planned == 4
    assert (steps, resumed.runs) == ([4], stored.runs)


@each("journal.bin")
def test_a_coordinator_s_journal_is_recovered(path):
    assert [(each.node, each.charge) for each in journal.recover(path.read_bytes()).charges] == [
        (1, 1),
        (2, 2.5),
    ]


@each("plugins")
def test_every_name_that_a_plugin_could_import_remains(path):
    lines = [line.split() for line in (path / "names.txt").read_text().splitlines()]
    modules = [(import_module(f"cachefleet.{module}"), names) for module, *names in lines]
    assert [name for module, names in modules for name in names if not hasattr(module, name)] == []


@each("plugins")
def test_plugins_run_unchanged_to_the_same_digests(path, own_protocols):  # noqa: F811
    saved, plugins = json.loads((path / "runs.json").read_text()), list(map(str, path.glob("*.py")))
    for name, digest in saved["digests"].items():
        result = fleet.run(
            saved["scenario"], protocol=name, plugins=plugins, transport="sim", reference=False
        )
        assert result.fleet.digest == digest


@each("program")
def test_a_program_is_given_the_same_lines_and_runs_to_the_same_digest(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    recording = ["sh", "-c", 'tee lines-$$ | "$0" "$1"', sys.executable, str(path / "node.py")]
    result = fleet.run(
        path / "scenario.toml", program=shlex.join(recording), transport="sim", reference=False
    )
    assert result.fleet.digest == fleet.load(path.parent / "runs" / "program").result.fleet.digest
    given = "".join(sorted(life.read_text() for life in tmp_path.glob("lines-*"))).splitlines()
    for now, then in zip(given, (path / "lines.jsonl").read_text().splitlines(), strict=True):
        assert holds(json.loads(now), json.loads(then))


def test_a_freshness_plugin_finds_its_terms_and_equipment_under_their_first_names(own_protocols):  # noqa: F811
    class OwnPeriod(Ttl):
        def lasts(self, reading):
            return self.charter.period

    def role(station):
        part = Part(station, OwnPeriod)
        assert (part.charter, part.kit) == (station.parameters.terms.charter, station.node.kit)
        return role_under(OwnPeriod, station)

    protocols._PROTOCOLS.append(replace(protocols.of_kind("freshness")["ttl"], name="own", role=role))
    scenario = {
        "topology": {"generator": "grid", "rows": 1, "columns": 3},
        "problem": {"kind": "freshness", "server": "0", "readings": "stable", "tolerance": 1},
    }
    own, ttl = (fleet.run(scenario, protocol=name, transport="sim") for name in ("own", "ttl"))
    assert own.fleet.digest == ttl.fleet.digest
