"""The log of messages, and outside programs, on a radio."""

import json
import sys
from math import ceil

import pytest
from radios import run
from scenarios import lattice

from cachefleet import cli, fleet

ROUGH = {
    "loss": 0.05,
    "duplicate": 0.1,
    "delay": [0, 2],
    "events": [{"tick": 60, "kind": "crash", "nodes": ["4"]}],
}

# Every node but the server broadcasts in one tick out of three.
TALKER = """
import json, random, sys
for line in sys.stdin:
    step = json.loads(line)
    if step["type"] == "start":
        dice, talks = random.Random(step["seed"]), not step["serves"]
    send = [{"body": {"kind": "Hello"}}] * (talks and dice.random() < 1 / 3)
    print(json.dumps({"send": send, "wake": step["tick"] + 1 if step["tick"] < 90 else None}), flush=True)
"""


@pytest.fixture
def messages(tmp_path, capsys):
    def listed(*flags):
        capsys.readouterr()
        assert cli.main(["messages", str(tmp_path / "run"), "--json", *flags]) == 0
        return json.loads(capsys.readouterr().out)["messages"]

    return listed


def test_frames_and_the_largest_packet_follow_from_the_logged_messages(tmp_path, messages):
    radio = run(lattice(3, radio={"payload": 40}), "frontier", out=tmp_path / "run").radio
    sizes = [entry["bytes"] for entry in messages()]
    assert (radio.frames, radio.largest_packet) == (sum(ceil(size / 40) for size in sizes), max(sizes))


@pytest.mark.parametrize("mac", ["scheduled", "shared"])
def test_the_log_has_every_transmission_and_every_delivery(tmp_path, messages, mac):
    keys = lattice(3, radio={"mac": mac, "payload": 40}, faults=ROUGH)
    figures = run(keys, "greedy", out=tmp_path / "run").fleet
    entries = messages()
    assert len(entries) == figures.transmissions
    assert sum(len(entry["delivered"]) for entry in entries) == figures.deliveries
    assert messages("--kind", "Survey") == [entry for entry in entries if entry["kind"] == "Survey"]


@pytest.mark.parametrize("backoff", [0, 4])
def test_programs_contend_for_the_channel(tmp_path, messages, backoff):
    keys = {
        "topology": {"generator": "grid", "rows": 1, "columns": 3},
        "problem": {"kind": "allocation", "server": "1"},
        "traffic": {"ticks": 200, "rate": 0},
        "radio": {"mac": "shared", "backoff": backoff, "retries": 0, "battery": 0.01},
    }
    result = run(keys, program=[sys.executable, "-c", TALKER], out=tmp_path / "run", workers=3)
    entries = messages()
    heard = [entry for entry in entries if entry["delivered"]]
    assert len(heard) == result.fleet.deliveries == len(entries) - 2 * result.radio.collisions < len(entries)
    assert fleet.replay(tmp_path / "run").ok
    if not backoff:
        ticks = [entry["tick"] for entry in entries]
        assert heard == [entry for entry in entries if ticks.count(entry["tick"]) == 1]
