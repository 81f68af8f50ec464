import asyncio
from itertools import pairwise
from urllib.parse import unquote

import fleets
import hosted
import pytest
from brokers import Meddler, free_port
from msgspec import msgpack

from cachefleet.broker import BrokerError
from cachefleet.harness import harness_of
from cachefleet.runtime.control import RunError
from cachefleet.runtime.hosting import Hosting, host
from cachefleet.topologies import InputError, Topology

NOISY = {"loss": 0.1, "delay": [0, 2], "events": [{"round": 2, "kind": "crash", "nodes": "10%"}]}


@pytest.mark.parametrize("workers", [1, 2, 5])
async def test_the_digest_is_the_same_as_in_memory_whatever_the_workers_and_hash_seed(workers, monkeypatch):
    expected = await hosted.run(transport="sim")
    monkeypatch.setenv("PYTHONHASHSEED", str(workers))
    findings = await hosted.run(workers=workers)
    assert (findings.digest, findings.placement.caches) == (expected.digest, expected.placement.caches)


async def test_simulated_faults_give_the_same_run_on_mosquitto_even_if_a_worker_is_killed(broker):
    problem = fleets.budgeted(fleets.field(15, seed=1))
    expected = await hosted.run(problem, faults=NOISY, transport="sim")
    kill = {"after": "settled", "kind": "kill-worker"}
    faults = NOISY | {"events": [*NOISY["events"], kill]}
    assert (await hosted.run(problem, faults=faults, workers=2, broker=broker.url)).digest == expected.digest


async def test_every_transmission_crosses_the_broker_even_within_one_worker(broker):
    """Reads the wire as docs/wire.md describes it."""
    harness = harness_of(hosted.PROBLEM)
    async with hosted.watching(broker) as seen:
        [summary] = await host(harness, Hosting(broker=broker.url, workers=1))
    packets = [msgpack.decode(payload[4:]) for topic, payload in seen if "/down/" in topic]
    bodies = [msgpack.decode(packet[5]) for packet in packets if packet[0] == 0]
    fed = [frame for body in bodies if body[0] == "feed" for frame in body[3]]
    returned = [body for body in bodies if isinstance(body[0], list)]
    carried = {tuple(sent[:3]) for frame in fed + returned for sent in frame}
    assert len(carried) == sum(summary.load.values()) > 500


async def test_a_run_publishes_its_status_and_retains_nothing(broker):
    async with hosted.watching(broker) as seen:
        findings = await hosted.run(broker=broker.url, fleet="lab/#")
    statuses = hosted.statuses(seen)
    assert list(dict.fromkeys(status["state"] for status in statuses)) == ["waiting", "running", "done"]
    assert (statuses[-1]["nodes"], statuses[-1]["round"]) == (len(hosted.PROBLEM.topology), findings.rounds)
    assert all(topic.startswith(f"cachefleet/lab%2F%23/{statuses[0]['run']}/") for topic, _ in seen)
    async with hosted.watching(broker) as retained:
        pass
    assert retained == []


async def test_two_runs_of_one_fleet_on_one_broker_do_not_meet(broker):
    problems = [hosted.PROBLEM, fleets.budgeted(fleets.field(30, seed=2))]
    expected = [(await hosted.run(problem, transport="sim")).digest for problem in problems]
    both = await asyncio.gather(*(hosted.run(problem, broker=broker.url) for problem in problems))
    assert [findings.digest for findings in both] == expected


async def test_each_node_can_have_a_connection_and_a_topic_whatever_its_id(broker):
    names = ["a/#", "+", "#", "$SYS", "ü ber", "%2B", "x" * 70_000]
    problem = fleets.budgeted(Topology.from_links(list(pairwise(names))), 1.0)
    expected = await hosted.run(problem, transport="sim")
    async with Meddler(broker) as meddler, hosted.watching(broker, "cachefleet/+/+/node/+") as seen:
        findings = await hosted.run(problem, broker=meddler.url, workers=2, connections="node")
    assert findings.digest == expected.digest
    lasting = {name for name in meddler.clients if "busy" not in name and "probe" not in name}
    assert len(lasting) == 1 + 2 + len(names)
    long_one = problem.topology.nodes.index(names[-1])
    assert {unquote(topic.split("/")[-1]) for topic, _ in seen} == {*names[:-1], f"@{long_one}"}


async def test_there_are_never_more_workers_than_nodes(broker):
    problem = fleets.budgeted(fleets.line(1))
    assert len(await host(harness_of(problem), Hosting(broker=broker.url, workers=3))) == 1


async def test_a_dead_broker_is_an_error_at_once():
    with pytest.raises(BrokerError, match="cannot reach the broker"):
        await hosted.run(broker=f"mqtt://127.0.0.1:{free_port()}")


async def test_an_agent_that_raises_is_named(broker, unruly):
    async with hosted.watching(broker) as seen:
        with pytest.raises(RunError, match=r"node '0' failed at tick \d+: ZeroDivisionError: no budget"):
            await hosted.run(protocol="raising", plugins=unruly, broker=broker.url)
    last = hosted.statuses(seen)[-1]
    assert last["state"] == "failed"
    assert "no budget" in last["error"]


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"workers": 0}, "--workers must be a whole number from 1 to 256"),
        ({"workers": 1.5}, "--workers must be a whole number"),
        ({"remote_workers": 2}, "--remote-workers needs --broker"),
        ({"transport": "sim", "clock": "wall"}, "--clock wall needs --transport mqtt"),
        ({"transport": "pigeon"}, "mqtt or sim"),
        ({"fleet": "a\0"}, "printable"),
        ({"topic_prefix": "/"}, "--topic-prefix must be 1 to"),
        ({"topic_prefix": "lab/#"}, "wildcards"),
        ({"topic_prefix": "$SYS"}, "cannot begin with"),
        ({"tick_seconds": float("nan")}, "--tick-seconds must be a number"),
        ({"broker": "http://h"}, "mqtt://HOST"),
    ],
)
def test_options_that_cannot_work_are_refused(options, complaint):
    with pytest.raises(InputError, match=complaint):
        Hosting(**options)


def test_the_options_do_not_show_a_password():
    assert "secret" not in repr(Hosting(broker="mqtt://user:secret@localhost"))
