"""A saved run's messages, from Python."""

import asyncio
import json
import shutil
import threading
from collections import Counter
from pathlib import Path

import networkx as nx
import pytest
import scripted
from fleets import (
    digest_under_this_python,
    own_protocols,  # noqa: F401
)
from scenarios import lattice

from cachefleet import fleet
from cachefleet.agents import RoutedPeer, on
from cachefleet.fleet.messages.evidence import Breach, breaches
from cachefleet.protocol import Message
from cachefleet.scenario.instance import build
from cachefleet.topologies import InputError

OLD_RUNS = sorted((Path(__file__).parent.parent / "compatibility").glob("release-*/runs/*/trace.jsonl"))
OLD_RUNS = [trace for trace in OLD_RUNS if not digest_under_this_python(trace.parent)]


def assert_accounts_for_everything(run, entries):
    figures = run.result.fleet
    assert Counter(entry["kind"] for entry in entries) == {
        kind: volume.transmissions for kind, volume in figures.messages.items()
    }
    assert len(entries) == figures.transmissions
    assert sum(len(entry["delivered"]) for entry in entries) == figures.deliveries
    assert sum(entry["bytes"] for entry in entries) == figures.bytes
    assert all({*entry["delivered"], *entry["lost"]} == set(entry["to"]) for entry in entries)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    fleet.run(lattice(3), transport="sim", reference=False, out=folder)
    return fleet.load(folder)


@pytest.mark.parametrize("trace", OLD_RUNS, ids=lambda trace: trace.parent.name)
def test_the_entries_of_an_old_run_add_up_to_its_result(trace):
    run = fleet.load(trace.parent)
    assert_accounts_for_everything(run, list(run.messages()))


@pytest.mark.parametrize("mac", ["scheduled", "shared"])
def test_packets_that_a_radio_cuts_into_frames_are_one_entry_each(mac, tmp_path):
    faults = {"loss": 0.1, "events": [{"tick": 40, "kind": "crash", "nodes": ["3"]}]}
    keys = lattice(2, radio={"mac": mac, "payload": 20}, faults=faults)
    fleet.run(keys, transport="sim", reference=False, out=tmp_path)
    run = fleet.load(tmp_path)
    assert_accounts_for_everything(run, list(run.messages()))


class Want(Message):
    item: int
    reader: int


class Asks(RoutedPeer):
    async def read(self, item):
        return self.copies.get(item) or await self.ask(self.towards_server(item), Want(item, 1), timeout=50)

    @on(Want)
    async def want(self, sender, message):
        return await self.read(message.item)


@pytest.mark.usefixtures("own_protocols")
def test_peers_messages_name_nodes_by_id(tmp_path):
    (tmp_path / "line.csv").write_text("source,target\nash,elm\nelm,oak\n")
    keys = {
        "topology": {"file": str(tmp_path / "line.csv")},
        "demand": {"readers": ["oak"]},
        "problem": {"kind": "allocation", "server": "ash"},
        "traffic": {"ticks": 100, "rate": 0.2, "start": 20},
        "faults": {"loss": 0.2},
    }
    plugins = [fleet.Protocol("asks", "allocation", Asks)]
    fleet.run(keys, protocol="asks", plugins=plugins, transport="sim", reference=False, out=tmp_path / "run")
    run = fleet.load(tmp_path / "run")
    assert_accounts_for_everything(run, list(run.messages(plugins=plugins)))
    assert {entry["fields"]["source"] for entry in run.messages(kind="Copy")} == {"ash"}
    assert {entry["fields"]["reader"] for entry in run.messages(kind="Want")} == {"elm"}


@pytest.mark.parametrize(
    ("filters", "keep"),
    [
        ({"node": 4}, lambda entry: "4" in (entry["from"], *entry["to"])),
        ({"node": ["0", "8"]}, lambda entry: {"0", "8"} & {entry["from"], *entry["to"]}),
        ({"kind": ["Bid", "Echo"]}, lambda entry: entry["kind"] in ("Bid", "Echo")),
        ({"ticks": (2, 4)}, lambda entry: entry["tick"] in (2, 3, 4)),
        ({"ticks": ":3"}, lambda entry: entry["tick"] <= 3),
        ({"ticks": "0:0"}, lambda entry: entry["tick"] == 0),
        ({"ticks": (50, None)}, lambda entry: entry["tick"] >= 50),
        ({"ticks": 3}, lambda entry: entry["tick"] == 3),
    ],
)
def test_a_filter_keeps_exactly_its_part(saved, filters, keep):
    assert list(saved.messages(**filters)) == list(filter(keep, saved.messages())) != []


@pytest.mark.parametrize(
    ("filters", "complaint"),
    [
        ({"node": "9"}, "no node '9'; it has '0', '1'"),
        ({"kind": "bid"}, "no kind of message 'bid'; did you mean 'Bid'"),
        ({"ticks": "9:3"}, "ends before it begins"),
        ({"ticks": "3-9"}, "must be FROM:TO"),
        ({"ticks": (-1, 9)}, "must be FROM:TO"),
        ({"ticks": ""}, "must be FROM:TO"),
    ],
)
def test_a_bad_filter_is_refused_before_any_entry_is_asked_for(saved, filters, complaint):
    with pytest.raises(InputError, match=complaint):
        saved.messages(**filters)


def test_messages_that_are_not_the_saved_runs_end_in_an_error(saved, tmp_path):
    folder = shutil.copytree(saved.folder, tmp_path / "copy")
    result = json.loads((folder / "result.json").read_text())
    result["fleet"]["digest"] = "0" * 32
    (folder / "result.json").write_text(json.dumps(result))
    with pytest.raises(fleet.RunError, match="not the messages of"):
        list(fleet.load(folder).messages(ticks=1))


@pytest.mark.usefixtures("own_protocols")
def test_what_was_sent_before_an_agent_failed_comes_before_the_error(tmp_path):
    with pytest.raises(fleet.RunError):
        fleet.run(lattice(3), protocol="raises", plugins=["broken"], transport="sim", out=tmp_path)
    seen = []
    with pytest.raises(fleet.RunError, match="ZeroDivisionError"):
        seen.extend(fleet.load(tmp_path).messages())
    assert {"Survey", "Announce"} <= {entry["kind"] for entry in seen}


@pytest.mark.parametrize(
    "nodes", [{"protocol": "lce"}, {"program": [*scripted.PYTHON, str(scripted.EXAMPLES / "node.py")]}]
)
def test_the_messages_of_an_interrupted_run_end_where_it_was_stopped(tmp_path, nodes):
    keys = scripted.scenario(traffic={"ticks": 900, "rate": 0.5, "write_every": 20})
    fleet.run(keys, transport="sim", reference=False, out=tmp_path, **nodes)
    whole = [entry["tick"] for entry in fleet.load(tmp_path).messages()]
    (tmp_path / "result.json").unlink()
    for file in tmp_path.glob("*.jsonl"):
        lines = file.read_text().splitlines(keepends=True)
        file.write_text("".join(line for line in lines if json.loads(line).get("tick", 0) <= 400))
    ticks = [entry["tick"] for entry in fleet.load(tmp_path).messages()]
    assert ticks == whole[: len(ticks)]
    assert sum(tick < 380 for tick in whole) <= len(ticks) <= sum(tick < 420 for tick in whole) < len(whole)


def test_it_works_inside_an_event_loop_and_can_be_left_half_way(saved):
    async def in_a_notebook():
        return list(saved.messages()), next(saved.messages())

    threads = threading.active_count()
    entries, first = asyncio.run(in_a_notebook())
    assert entries == list(saved.messages())
    assert first == entries[0] == next(saved.messages())
    assert threading.active_count() <= threads


def test_a_violation_involves_the_nodes_that_it_names_or_else_the_server(tmp_path):
    (tmp_path / "net.csv").write_text('source,target\nhub,it\'s\nhub,"a, b"\n')
    keys = {
        "topology": {"file": str(tmp_path / "net.csv")},
        "problem": {"kind": "allocation", "server": "hub"},
    }
    violations = [
        """tick 7: unserved: nodes "it's", 'a, b' (item 'hub') got no answer; to replay: node 'hub'""",
        "tick 8: unserved: node 'hub' got no answer",
        "tick 9: over budget: 7 is granted",
        "the result gives cost as 3",
    ]
    found = breaches(build(keys).problem, violations)
    assert found == [Breach("unserved", 7, ("it's", "a, b")), Breach("over budget", 9, ("hub",))]


def test_a_tuple_names_one_node_of_a_networkx_grid(tmp_path):
    keys = {"problem": {"kind": "update-budget", "server": "(0, 0)", "budget": 2}}
    fleet.run(keys, topology=nx.grid_2d_graph(2, 2), transport="sim", reference=False, out=tmp_path)
    run = fleet.load(tmp_path)
    assert list(run.messages(node=(0, 1))) == list(run.messages(node="(0, 1)")) != []
