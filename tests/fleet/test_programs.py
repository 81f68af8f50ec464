"""Programs in campaigns, comparisons and sweeps, and their messages."""

import shlex

import pytest
from scripted import EXAMPLES, PYTHON, Script, scenario

from cachefleet import fleet
from cachefleet.fleet.campaign import run_campaign
from cachefleet.topologies import InputError

NODE = [*PYTHON, str(EXAMPLES / "node.py")]
KEYS = scenario(method={"ttl": 50}, traffic={"ticks": 60, "rate": 0.3, "write_every": 20})


def test_messages_lists_each_body_under_its_kind_without_the_program(tmp_path):
    body = "if starting and me == '1': reply = {'send': [{'body': {'kind': 'Hi', 'node': 0}}]}"
    script = Script(tmp_path, body)
    script.run(out=tmp_path / "run")
    script.path.unlink()
    [entry] = fleet.load(tmp_path / "run").messages(kind="Hi")
    assert (entry["tick"], entry["from"], entry["fields"]) == (0, "1", {"node": 0})
    assert entry["to"] == entry["delivered"] == ["0", "2"]


def test_a_comparison_sets_the_program_beside_the_others():
    rows = fleet.compare(KEYS, program=NODE, methods=["run:lce"]).rows
    assert [row.method for row in rows] == ["run:program", "run:lce"]
    assert "Fetch" in rows[0].result.fleet.messages
    assert rows[0].result.service.reads == rows[1].result.service.reads > 0


def test_a_sweep_varies_a_programs_own_settings(tmp_path):
    keys = KEYS | {"sweep": {"seeds": 1, "methods": ["run:program"], "vary": {"method.ttl": [5, 50]}}}
    runs = fleet.run_sweep(keys, out=tmp_path, program=NODE, jobs=1).runs
    assert [run.status for run in runs] == ["ok", "ok"]
    assert runs[0].digest != runs[1].digest
    with pytest.raises(InputError, match="on this machine only"):
        fleet.run_sweep(keys, out=tmp_path, program=NODE, scheduler="tcp://127.0.0.1:1")


def test_a_campaign_finds_a_program_that_lies_and_names_it_in_the_command(tmp_path):
    script = Script(
        tmp_path, "reply = {'answer': [{'id': r['id'], 'value': ''} for r in line.get('reads', [])]}"
    )
    [failure] = run_campaign(1, scenario=KEYS, program=script.command, out=tmp_path / "found").failures
    assert "unwritten value" in failure.violation
    assert shlex.split(failure.command)[3:5] == ["--program", shlex.join(script.command)]


def test_what_a_program_marks_as_serving_is_no_part_of_placing():
    figures = fleet.run(KEYS, program=NODE, transport="sim", reference=False).fleet
    assert figures.messages["Fetch"].transmissions > 0
    assert figures.placing == figures.messages["Route"]
