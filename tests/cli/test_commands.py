"""What each command prints, and the status that it ends with."""

import json
import re
import shlex
from pathlib import Path

import pytest
import typer
from brokers import free_port
from fleets import own_protocols, without_status  # noqa: F401
from scenarios import lattice, start, write

from cachefleet.cli import app, main
from cachefleet.cli.init import EXAMPLES

PLUGIN = """
from cachefleet.agents.update_greedy import GreedySteiner
from cachefleet.coordinator.auction import Auction
from cachefleet.fleet import Protocol
from cachefleet.protocol.bidding import BIDDING
from cachefleet.protocol.events import Granted

print("a plugin's chatter")


class ChargedTwice(GreedySteiner):
    def granted(self, grant):
        super().granted(grant)
        self.station.emit(Granted(grant.node, grant.anchor, 0.0, None))


PROTOCOLS = [Protocol("charged-twice", "update-budget", ChargedTwice, Auction, BIDDING)]
"""


@pytest.fixture
def cachefleet(tmp_path, monkeypatch, capfd):
    """Runs a command line in an empty folder, and gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(shlex.split(line)), *capfd.readouterr())


@pytest.mark.usefixtures("own_protocols")
@pytest.mark.parametrize("example", EXAMPLES)
def test_every_example_runs_and_checks(cachefleet, example):
    advice = cachefleet(f"init {example}")[1].partition("Next: cachefleet ")[2]
    status, out, _ = cachefleet(f"{advice} --transport sim --out saved --json")
    result = json.loads(out)
    assert (status, result["violations"]) == (0, [])
    assert (
        result["freshness"]["queries"]
        if example == "freshness"
        else result["cost"]["access"] < result["uncached"]
    )
    assert Path("saved/report.html").is_file()
    assert cachefleet("check saved")[0] == 0


def test_init_replaces_a_file_only_when_forced(cachefleet):
    Path("scenario.toml").write_text("mine")
    assert cachefleet("init")[0] == 2
    assert Path("scenario.toml").read_text() == "mine"
    assert cachefleet("init --force")[0] == 0
    assert Path("scenario.toml").read_bytes() == EXAMPLES["update-budget"].read_bytes()


def test_run_shows_its_rounds_and_then_the_results_figures(cachefleet, tmp_path):
    write(tmp_path, lattice(demand={"reads": 1}))
    result = json.loads(cachefleet("run --transport sim --json")[1])
    _, out, err = cachefleet("run --transport sim")
    table = dict(re.findall(r"^(\S.*?)  +(\S.*)$", out, re.MULTILINE))
    assert without_status(err).startswith("round 1\nround 2: ")
    assert table["Cost without caching"] == "100"
    assert float(table["Fleet: greedy-steiner"]) == result["cost"]["total"]
    assert float(table["Reference: greedy-steiner"]) == result["reference"]["total"]
    assert table["Ratio"] == f"{result['cost']['total'] / result['reference']['total']:.3f}"
    assert table["Budget used"] == f"{result['cost']['update']:g} of 6"
    assert table["Rounds"] == str(result["fleet"]["rounds"])
    assert table["Messages sent"] == f"{result['fleet']['transmissions']:,}"


def test_compare_shows_the_gap_and_what_placing_cost_by_kind_of_message(cachefleet, tmp_path):
    write(tmp_path, lattice(3))
    line = "compare --method run:greedy --method solve:exact"
    ran, _ = json.loads(cachefleet(f"{line} --json")[1])["rows"]
    out = cachefleet(line)[1]
    assert f"{ran['gap']:.1%}" in out
    assert f"{ran['result']['fleet']['busiest_share']:.1%}" in out
    fleet = ran["result"]["fleet"]
    *kinds, others = re.findall(r"^  (\w+).* (\d+) \(([\d,]+)\)$", out, re.MULTILINE)
    for kind, count, size in kinds:
        assert fleet["messages"][kind] == {"transmissions": int(count), "bytes": int(size.replace(",", ""))}
    assert sum(int(count) for _, count, _ in (*kinds, others)) == fleet["transmissions"]


def test_a_solvers_result_has_no_fleet_and_no_reference(cachefleet, tmp_path):
    write(tmp_path, lattice(3))
    result = json.loads(cachefleet("solve --seed 4 --time-limit 60 --json")[1])
    assert (result["format"], result["method"], result["seed"]) == (1, "best", 4)
    assert (result["fleet"], result["reference"]) == (None, None)
    assert result["lower_bound"] <= result["cost"]["total"]


SERVED = {"kind": "update-budget", "server": "a", "budget": 1}


@pytest.mark.parametrize(
    ("links", "problem", "flags", "status", "said"),
    [
        (
            "a,b,1",
            SERVED | {"server": "aa"},
            "",
            2,
            "server 'aa' is not in the network; the nearest id is 'a'",
        ),
        ("a,b,-1", SERVED, "", 2, "links.csv, line 2"),
        ("a,b,1\nb,c,1\nx,y,1", SERVED, "", 2, "2 parts, of 3, 2 nodes"),
        ("a,b,1", SERVED | {"update_rat": 1}, "", 2, "did you mean 'update_rate'?"),
        ("a,b,1", SERVED, "--broker mqtt://127.0.0.1:{port}", 3, "127.0.0.1:{port}"),
        ("a,b,1", SERVED, "--workers 0", 2, "workers"),
        ("a,b,1", SERVED, "--transport pigeon", 2, "pigeon"),
        ("a,b,1", SERVED, "--plugin absent", 2, "absent"),
        ("a,b,1", SERVED, "--out links.csv", 2, "not a folder"),
        ("a,b,1", SERVED, "absent.toml", 2, "cachefleet init"),
    ],
)
def test_a_mistake_gives_one_message_and_its_status(
    cachefleet, tmp_path, links, problem, flags, status, said
):
    port = free_port()
    Path("links.csv").write_text(f"source,target,weight\n{links}\n")
    write(tmp_path, {"topology": {"file": "links.csv"}, "problem": problem})
    found, out, err = cachefleet(f"run --json {flags.format(port=port)}")
    (message,) = without_status(err).splitlines()
    assert found == status
    assert said.format(port=port) in message
    assert json.loads(out) == {"error": message.removeprefix("error: "), "status": status}


def test_markup_and_control_characters_reach_the_terminal_as_text(cachefleet, tmp_path):
    name = "[bold]:smile:"
    Path("links.json").write_text(json.dumps({"nodes": [{"id": name}], "links": []}))
    write(tmp_path, {"topology": {"file": "links.json"}, "problem": SERVED | {"server": name}})
    assert f"Copies on {name}" in cachefleet("solve --solver none")[1]
    assert cachefleet("check \x1b[2J")[2].startswith("error: \\x1b[2J is not a saved run")


def test_a_violation_ends_with_status_1_and_names_the_command_that_replays_it(tmp_path):
    def violations(*arguments):
        process = start(*arguments, "--json", cwd=tmp_path)
        out, _ = process.communicate()
        assert process.returncode == 1
        return json.loads(out)["violations"]

    write(tmp_path, lattice(3))
    (tmp_path / "mine.py").write_text(PLUGIN)
    first = violations("run", "--plugin", "mine", "--protocol", "charged-twice", "--out", "my run")[0]
    fault, command = first.split("; to replay: cachefleet ")
    assert re.match(r"tick \d+: double grant: node '\d'", fault)
    assert violations(*shlex.split(command))[0] == fault
    assert violations("check", "my run")[0] == fault


def test_the_manual_has_every_flag_of_these_commands():
    manual = (Path(__file__).parents[2] / "docs" / "reference.md").read_text()
    commands = typer.main.get_command(app).commands
    names = ("init", "run", "solve", "compare", "check", "replay")
    flags = {flag for name in names for option in commands[name].params for flag in option.opts}
    assert [flag for flag in flags if flag.startswith("--") and f"`{flag}" not in manual] == []
