"""``cachefleet messages``, and what a violation prints."""

import json
import shlex
from xml.etree import ElementTree

import pytest
from fleets import (
    own_protocols,  # noqa: F401
    without_status,
)
from scenarios import lattice, start, write

from cachefleet import fleet
from cachefleet.cli import main
from cachefleet.report import diagram

SVG = "{http://www.w3.org/2000/svg}"
FAULTS = {"loss": 0.1, "events": [{"tick": 150, "kind": "crash", "nodes": ["4"]}]}


@pytest.fixture
def cachefleet(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(shlex.split(line)), *capfd.readouterr())


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    keys = lattice(3, faults=FAULTS, traffic={"ticks": 300, "rate": 0.2, "timeout": 30})
    fleet.run(keys, transport="sim", reference=False, out=folder)
    return folder


def marked(path, name):
    return [
        group for group in ElementTree.parse(path).iter(f"{SVG}g") if name in group.get("class", "").split()
    ]


def test_json_is_one_document_and_text_one_line_for_each(cachefleet, saved):
    entries = list(fleet.load(saved).messages())
    status, out, _ = cachefleet(f"messages {saved} --json")
    assert status == 0
    listed = json.loads(out)["messages"]
    assert [entry | {"fields": 0} for entry in listed] == [entry | {"fields": 0} for entry in entries]
    assert list(listed[0]) == ["tick", "from", "to", "kind", "fields", "bytes", "delivered", "lost"]
    lines = cachefleet(f"messages {saved}")[1].splitlines()
    assert ["lost: " in line for line in lines] == [bool(entry["lost"]) for entry in entries]
    assert lines[0].split()[:5] == ["0", "0", "->", "1,3", "Survey"]


def test_no_match_is_an_empty_list_and_a_note(cachefleet, saved):
    status, out, err = cachefleet(f"messages {saved} --ticks 999999: --json")
    assert (status, json.loads(out)) == (0, {"messages": []})
    assert "no message matches" in err


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [("--node x", "no node 'x'"), ("--diagram d.png", "end in .svg"), ("--diagram no/d.svg", "no folder")],
)
def test_bad_flags_end_with_status_2(cachefleet, saved, flags, complaint):
    status, out, _ = cachefleet(f"messages {saved} --json {flags}")
    assert status == 2
    assert complaint in json.loads(out)["error"]


@pytest.mark.usefixtures("own_protocols")
def test_an_error_half_way_still_leaves_one_json_document(cachefleet, tmp_path):
    write(tmp_path, lattice(3))
    cachefleet("run --transport sim --protocol raises --plugin broken --out saved")
    status, out, _ = cachefleet("messages saved --plugin broken --json")
    document = json.loads(out)
    assert status == document["status"] == 1
    assert document["messages"]
    assert "ZeroDivisionError" in document["error"]


def test_a_solvers_result_has_no_messages(cachefleet, tmp_path):
    fleet.solve(lattice(3), solver="greedy", out=tmp_path / "solved")
    status, _, err = cachefleet("messages solved")
    assert status == 2
    assert "a solver sends no messages" in err


def test_a_reader_that_has_seen_enough_ends_it_quietly(saved, tmp_path):
    with start("messages", saved, "--json", cwd=tmp_path) as process:
        process.stdout.close()
        assert without_status(process.stderr.read()) == ""
    assert process.returncode == 0


def test_the_diagram_marks_every_loss_crash_and_read(cachefleet, saved, tmp_path):
    run = fleet.load(saved)
    entries = list(run.messages(ticks=":400"))
    assert cachefleet(f"messages {saved} --ticks :400 --diagram d.svg")[0] == 0
    picture, service = tmp_path / "d.svg", run.result.service
    assert len(marked(picture, "message")) == len(entries)
    in_the_legend = 1
    assert len(marked(picture, "lost")) - in_the_legend == sum(len(entry["lost"]) for entry in entries) > 0
    assert [group[0].text for group in marked(picture, "crash")] == ["crash of 4 at tick 150"]
    assert len(marked(picture, "failed")) == service.reads - service.answered > 0
    assert len(marked(picture, "answered")) >= service.answered > 0


def test_a_diagram_says_what_it_has_no_room_for(cachefleet, saved, tmp_path, monkeypatch):
    monkeypatch.setattr(diagram, "MOST_ARROWS", 20)
    _, _, err = cachefleet(f"messages {saved} --diagram d.svg")
    assert f"only the first {len(marked(tmp_path / 'd.svg', 'message'))} of" in err
    assert "the next crash is at tick 150" in (tmp_path / "d.svg").read_text()


def test_a_users_text_stays_text(cachefleet, tmp_path):
    odd = "<script>&\u202e"
    keys = {"problem": {"kind": "update-budget", "server": "a", "budget": 1}}
    graph = {"nodes": [{"id": "a"}, {"id": odd}], "links": [{"source": "a", "target": odd}]}
    (tmp_path / "net.json").write_text(json.dumps(graph))
    fleet.run(keys | {"topology": {"file": "net.json"}}, transport="sim", reference=False, out="saved")
    assert "a -> <script>&\\u202e" in cachefleet("messages saved")[1]
    assert json.loads(cachefleet("messages saved --json --diagram d.svg")[1])["messages"][0]["to"] == [odd]
    assert not list(ElementTree.parse(tmp_path / "d.svg").iter(f"{SVG}script"))


@pytest.mark.usefixtures("own_protocols")
def test_a_violation_shows_its_last_messages_and_a_command_that_shows_more(cachefleet, tmp_path):
    write(tmp_path, lattice(3))
    run = "run --transport sim --no-reference --protocol invented-value --plugin broken"
    status, _, err = cachefleet(f"{run} --out 'my run'")
    assert status == 1
    block = err.partition("The last messages of node ")[2].partition("\n\n")[0].splitlines()
    shown, command = block[1:-1], block[-1].removeprefix("To see more: cachefleet ")
    assert any(" Update " in line for line in shown)
    status, more, _ = cachefleet(command)
    assert status == 0
    assert more.splitlines()[-len(shown) :] == shown
    assert len(more.splitlines()) > len(shown)
    for again in (run, "replay 'my run' --plugin broken"):
        assert "\n".join(shown) in cachefleet(again)[2]
    assert "cachefleet messages 'my run' --node 1 --ticks " in cachefleet("check 'my run'")[2]


@pytest.mark.usefixtures("own_protocols")
def test_the_page_of_a_violation_has_its_diagram_or_says_what_it_lacks(cachefleet, tmp_path):
    write(tmp_path, lattice(3))
    cachefleet("run --transport sim --no-reference --protocol invented-value --plugin broken --out saved")
    page = tmp_path / "saved" / "report.html"
    assert "violation: unwritten value</text>" in page.read_text()
    with start("report", "saved", cwd=tmp_path) as without_the_plugin:
        without_the_plugin.communicate()
    assert without_the_plugin.returncode == 0
    assert "They cannot be drawn" in page.read_text()


CUT_OFF = """
[[faults.events]]
tick = 350
kind = "partition"
nodes = ["3", "4", "5"]
"""


@pytest.mark.usefixtures("own_protocols")
def test_a_violation_shows_the_protocols_own_messages_and_counts_the_adverts(cachefleet, tmp_path):
    cachefleet("init tutorial")
    with (tmp_path / "scenario.toml").open("a") as scenario:
        scenario.write(CUT_OFF)
    err = cachefleet("run --plugin keeper.py --protocol keeper --transport sim --no-reference --out saved")[2]
    *shown, omission, command = err.partition("(stale read):\n")[2].splitlines()
    assert shown
    assert not any("Advert" in line for line in shown)
    everything = cachefleet(command.removeprefix("To see more: cachefleet "))[1].splitlines()
    adverts = sum("Advert" in line for line in everything[everything.index(shown[0]) :])
    assert omission == f"Left out: {adverts} Advert messages."


def test_the_commands_that_a_comparison_gives_for_a_violation_work(cachefleet, tmp_path):
    cachefleet("init tutorial")
    scenario = tmp_path / "scenario.toml"
    scenario.write_text(scenario.read_text().replace("staleness = 60", "staleness = 1"))
    compare = "compare --method run:lce --method solve:random"
    unsaved = cachefleet(compare)[2]
    violation = next(line for line in unsaved.splitlines() if line.startswith("violation: solve:random"))
    assert violation.endswith("cachefleet compare scenario.toml --method solve:random --seed 1")
    commands = cachefleet(f"{compare} --out DIR")[2].splitlines()[-2:]
    assert commands == unsaved.splitlines()[-2:]
    for command in commands:
        status, listed, _ = cachefleet(command.partition(": cachefleet ")[2])
        assert status == 0
        assert " -> " in listed
