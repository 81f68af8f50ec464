"""One digest, wherever the nodes run and whatever plays them; and replays that start no command."""

import asyncio
import json
import shutil
import subprocess
import sys
import tomllib

import aiomqtt
import networkx as nx
import pytest
from brokers import Mosquitto, program
from scripted import EXAMPLES, PYTHON, Script, scenario

from cachefleet import fleet
from cachefleet.topologies import InputError

KEYS = tomllib.loads(EXAMPLES.with_suffix(".toml").read_text())
NODE = [*PYTHON, str(EXAMPLES / "node.py")]


def run(keys=KEYS, **options):
    return fleet.run(keys, **{"program": NODE, "reference": False} | options)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """The example's run in memory. Its program is gone."""
    folder = tmp_path_factory.mktemp("programs")
    copy = shutil.copy(EXAMPLES / "node.py", folder)
    run(program=[*PYTHON, copy], transport="sim", out=folder / "run")
    (folder / "node.py").unlink()
    return fleet.load(folder / "run")


def assert_same(result, saved):
    assert result.fleet.digest == saved.result.fleet.digest
    assert (result.service, result.caches) == (saved.result.service, saved.result.caches)


def test_the_example_serves_its_readers_through_loss_and_restarts(saved):
    assert saved.result.violations == []
    assert saved.result.service.availability > 0.95
    assert saved.result.service.hit_ratio > 0.3
    assert set(saved.result.fleet.messages) == {"Route", "Fetch", "Data"}


def test_its_messages_are_listed_from_the_saved_replies(saved):
    entries, figures = list(saved.messages()), saved.result.fleet
    assert len(entries) == figures.transmissions
    assert sum(len(entry["delivered"]) for entry in entries) == figures.deliveries
    assert {entry["kind"] for entry in entries if entry["fields"]} == {"Route", "Fetch", "Data"}


def test_the_example_in_javascript_gives_the_same_run(saved):
    assert_same(run(program=[program("node"), EXAMPLES / "node.js"], transport="sim", workers=3), saved)


def test_a_killed_worker_and_a_restarted_broker_change_nothing(saved):
    events = [*KEYS["faults"]["events"], {"tick": 250, "kind": "kill-worker"}]
    events += [{"tick": 300, "kind": "restart-broker"}]
    assert_same(run(KEYS | {"faults": KEYS["faults"] | {"events": events}}, workers=2), saved)


@pytest.mark.parametrize("mac", ["scheduled", "shared"])
def test_programs_on_a_radio_run_alike_in_any_number_of_regions(mac):
    keys = scenario(4, radio={"mac": mac, "payload": 40}, traffic={"ticks": 150, "rate": 0.1})
    one, three = (run(keys, transport="sim", workers=workers) for workers in (1, 3))
    assert (one.fleet.digest, one.radio) == (three.fleet.digest, three.radio)
    assert one.service.answered > 0


def test_the_example_client_plays_a_node_through_its_restart(saved):
    with Mosquitto() as broker:
        command = [sys.executable, "-B", EXAMPLES / "client.py", "127.0.0.1", str(broker.port), "4"]
        with subprocess.Popen(command) as client:
            try:
                assert_same(run(external=["4"], broker=broker.url), saved)
            finally:
                client.kill()


async def play(answer, **options):
    """Run a line of nodes, of which a client plays the server. `answer` gives its replies to each line."""
    with Mosquitto() as broker:
        async with aiomqtt.Client("127.0.0.1", broker.port) as client:
            await client.subscribe("lab/mine/nodes/0/in")

            async def serve():
                async for message in client.messages:
                    for reply in answer(json.loads(message.payload)):
                        await client.publish("lab/mine/nodes/0/out", json.dumps(reply, indent=1))

            serving = asyncio.create_task(serve())
            options |= {"broker": broker.url, "fleet": "mine", "topic_prefix": "lab", "reference": False}
            try:
                return await fleet.run_async(scenario(2), program=NODE, external="0", **options)
            finally:
                serving.cancel()


async def test_an_unanswered_line_comes_again_and_a_stale_reply_is_ignored(tmp_path):
    seen = []

    def answer(line):
        seen.append(line)
        stale = {"seq": line["seq"] - 1, "send": [{"body": {"kind": "Stale"}}]}
        return [stale, {"seq": line["seq"]}, {"seq": line["seq"]}] if seen.count(line) > 1 else []

    result = await play(answer, out=tmp_path)
    assert sorted({(line["seq"], line["type"]) for line in seen}) == [(1, "start"), (2, "step")]
    assert result.fleet.transmissions == 0
    assert fleet.replay(tmp_path).ok


@pytest.mark.parametrize(
    ("replies", "wait", "cause"),
    [([], 0.3, "did not reply within 0.3 s.*lab/mine/nodes/0/in"), ([{}], 60, "with the line's `seq`")],
)
async def test_a_client_that_is_absent_or_forgets_seq_is_named(replies, wait, cause):
    with pytest.raises(fleet.RunError, match=f"at tick 0, the client of node '0' .*{cause}"):
        await play(lambda _: replies, wait=wait)


def test_a_saved_run_is_checked_and_replayed_without_its_program(saved):
    assert fleet.check(saved.folder).ok
    verdict = fleet.replay(saved.folder)
    assert (verdict.ok, verdict.replayed_digest) == (True, saved.result.fleet.digest)


def test_the_replies_of_a_failed_run_are_kept(tmp_path):
    with pytest.raises(fleet.RunError):
        Script(tmp_path, "reply = {'wake': 7} if tick < 7 else []").run(out=tmp_path / "run")
    with pytest.raises(fleet.RunError, match="ends before the reply of node '0' at tick 7"):
        fleet.replay(tmp_path / "run")


@pytest.mark.parametrize(
    ("old", "new", "error", "cause"),
    [
        ('{"format":1}', '{"format":2}', InputError, "upgrade cachefleet"),
        ('"node":"1"', '"node":"2"', fleet.RunError, "line 3: the replay needs the reply of node '1'"),
        ('"send"', '"sned"', InputError, "line 2: the replies are damaged.*`sned`"),
        ('"tick":0', '"tick":', InputError, "line 2: the replies are damaged"),
    ],
)
def test_replies_that_were_changed_are_found_out(saved, tmp_path, old, new, error, cause):
    replies = shutil.copytree(saved.folder, tmp_path / "run") / "replies.jsonl"
    replies.write_text(replies.read_text().replace(old, new, 1))
    with pytest.raises(error, match=cause):
        fleet.replay(replies.parent)


def test_the_example_client_plays_a_node_whose_id_could_not_be_a_topic():
    name = "a/#+%é"
    keys = {"problem": {"kind": "allocation", "server": "hub"}, "traffic": {"ticks": 30}}
    with Mosquitto() as broker:
        command = [sys.executable, "-B", EXAMPLES / "client.py", "127.0.0.1", str(broker.port), name]
        with subprocess.Popen(command) as client:
            try:
                result = run(keys, topology=nx.Graph([("hub", name)]), external=[name], broker=broker.url)
            finally:
                client.kill()
    assert result.caches == {"item": ["hub", name]}
