"""A worker that has all the work runs ahead of the dispatcher, and the run stays the same."""

import fleets
import hosted
import pytest
from brokers import Meddler
from msgspec import msgpack

from cachefleet.broker.packets import Part
from cachefleet.harness import harness_of
from cachefleet.runtime.control import Leeway, RunError
from cachefleet.runtime.hosting import Hosting, host
from cachefleet.runtime.mqtt.topics import Topics
from cachefleet.scenario.faults import Faults

PROBLEM = fleets.budgeted(fleets.field(15, seed=1))
LOSSY = {"loss": 0.1, "events": [{"after": "settled", "kind": "crash", "nodes": "10%"}]}


def seal(topic):
    return Topics("default", topic.split("/")[2]).returning


def returning(topic, payload):
    """The packet, if a worker published it to itself."""
    return seal(topic).decode(payload) if "/down/" in topic else None


async def test_most_ticks_of_a_lone_worker_need_no_word_from_the_dispatcher(broker):
    async with hosted.watching(broker) as seen:
        findings = await hosted.run(PROBLEM, faults=LOSSY, broker=broker.url, workers=1)
    assert findings.digest == (await hosted.run(PROBLEM, faults=LOSSY, transport="sim")).digest
    down = [bool(returning(topic, payload)) for topic, payload in seen if "/down/" in topic]
    assert down.count(True) > 3 * down.count(False)


async def test_agents_hear_the_frame_that_the_broker_returns_and_no_copy_of_it(broker):
    emptied = []

    def empty_one(topic, payload):
        if emptied or not (packet := returning(topic, payload)):
            return [payload]
        emptied.append(packet)
        return [seal(topic).encode(Part(packet.channel, packet.number, 0, True, msgpack.encode([])))]

    async with Meddler(broker, empty_one) as meddler:
        findings = await hosted.run(PROBLEM, faults=LOSSY, broker=meddler.url, workers=1)
    assert emptied
    assert findings.digest != (await hosted.run(PROBLEM, faults=LOSSY, transport="sim")).digest


async def test_a_broker_that_returns_no_frame_costs_few_waits_and_changes_nothing(broker):
    dropped = []

    def drop(topic, payload):
        return dropped.append(payload) or [] if returning(topic, payload) else [payload]

    async with Meddler(broker, drop) as meddler:
        findings = await hosted.run(broker=meddler.url, workers=1)
    assert findings.digest == (await hosted.run(transport="sim")).digest
    assert 1 <= len(dropped) <= 4


async def test_a_worker_killed_while_it_is_ahead_is_restored(broker):
    kills = [{"tick": tick, "kind": "kill-worker"} for tick in (7, 150)]
    faults = LOSSY | {"events": LOSSY["events"] + kills}
    findings = await hosted.run(PROBLEM, faults=faults, broker=broker.url, workers=1)
    assert findings.digest == (await hosted.run(PROBLEM, faults=LOSSY, transport="sim")).digest


async def test_a_broken_promise_ends_the_run_and_gives_no_wrong_result(broker):
    crash = {"events": [{"tick": 5, "kind": "crash", "nodes": "10%"}]}
    harness = harness_of(PROBLEM, faults=Faults.model_validate(crash))
    harness.leeway = lambda: Leeway(1000)
    with pytest.raises(RunError, match="further ahead than it may"):
        await host(harness, Hosting(broker=broker.url, workers=1))
