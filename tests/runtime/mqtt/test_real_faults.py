"""Each leaves the digest unchanged, or ends the run with a clear error."""

import random

import hosted
import pytest
from brokers import Meddler, Mosquitto

from cachefleet.broker import BrokerError, channel
from cachefleet.runtime.control import RunError
from cachefleet.runtime.mqtt import pool
from cachefleet.topologies import InputError

EXPECTED = hosted.digest_in_memory()


async def test_scheduled_kills_and_restarts_really_happen():
    seen = []

    def look():
        seen.append((hosted.children()[0].pid, hosted.children("cachefleet.broker.server")[0].pid))

    events = [{"tick": 30, "kind": "kill-worker", "worker": 3}, {"tick": 30, "kind": "restart-broker"}]
    findings = await hosted.run(faults={"events": events}, at={10: look, 50: look})
    assert findings.digest == EXPECTED
    assert len({*seen[0], *seen[1]}) == 4


async def test_a_run_refuses_to_restart_a_broker_that_is_not_its_own(broker):
    with pytest.raises(InputError, match="only a broker that it started"):
        await hosted.run(faults={"events": [{"tick": 30, "kind": "restart-broker"}]}, broker=broker.url)


async def test_workers_killed_and_mosquitto_restarted_from_outside(broker, caplog):
    def kill_everything():
        for worker in hosted.children():
            worker.kill()
        broker.restart()

    findings = await hosted.run(broker=broker.url, workers=2, at={20: broker.restart, 60: kill_everything})
    assert findings.digest == EXPECTED
    assert caplog.text.count("was ended by signal 9") == 2


async def test_the_embedded_broker_killed_from_outside_is_started_again():
    findings = await hosted.run(at={30: lambda: hosted.children("cachefleet.broker.server")[0].kill()})
    assert findings.digest == EXPECTED


async def test_a_frozen_worker_sends_no_will_and_is_found_by_its_silence(broker, caplog):
    findings = await hosted.run(
        broker=broker.url, patience=2, at={30: lambda: hosted.children()[0].suspend()}
    )
    assert findings.digest == EXPECTED
    assert "fell silent" in caplog.text


async def test_a_worker_busy_with_one_long_tick_is_not_dead(broker, unruly, caplog):
    findings = await hosted.run(protocol="slow", plugins=unruly, broker=broker.url, patience=3)
    assert findings.digest == EXPECTED
    assert "restoring" not in caplog.text


async def test_a_worker_that_always_dies_at_one_tick_ends_the_run(broker, unruly, monkeypatch):
    monkeypatch.setattr(pool, "_MOST_SETBACKS", 2)
    with pytest.raises(RunError, match="exited with 7, the last of 2 in a row"):
        await hosted.run(protocol="exiting", plugins=unruly, broker=broker.url)


async def test_agents_that_do_not_repeat_themselves_are_not_restored_wrongly(broker, unruly):
    faults = {"events": [{"tick": 80, "kind": "kill-worker"}]}
    with pytest.raises(RunError, match="its agents did not do the same"):
        await hosted.run(protocol="erratic", plugins=unruly, faults=faults, broker=broker.url)


async def test_stalled_connections_are_replaced_and_no_worker_is(broker, caplog):
    async with Meddler(broker) as meddler:
        stall = {30: lambda: [meddler.stall(number) for number in range(len(meddler.clients))]}
        findings = await hosted.run(broker=meddler.url, patience=9, at=stall)
    assert findings.digest == EXPECTED
    assert len(meddler.clients) >= 4
    assert "restoring" not in caplog.text


async def test_a_broker_that_drops_repeats_reorders_and_adds_malformed_messages(broker):
    draw, past = random.Random(3), []

    def meddle(_topic, payload):
        past.append(payload)
        foreign = [hosted.mutated(draw.choice(past), draw) for _ in range(3)]
        return [*foreign, draw.choice(past), *[payload] * draw.choices([0, 1, 2], [1, 8, 3])[0]]

    async with Meddler(broker, meddle) as meddler:
        assert (await hosted.run(broker=meddler.url, workers=2)).digest == EXPECTED


async def test_mosquitto_with_next_to_no_queue_loses_nothing():
    with Mosquitto("max_queued_messages 1", "max_inflight_messages 1", "max_queued_bytes 100") as broker:
        assert (await hosted.run(broker=broker.url, connections="node")).digest == EXPECTED


async def test_a_broker_that_never_passes_a_large_message_is_named(broker, monkeypatch):
    def meddle(topic, payload):
        return [] if "/down/" in topic and len(payload) > 600 else [payload]

    monkeypatch.setattr(channel, "_STRIKES", 2)
    async with Meddler(broker, meddle) as meddler:
        with pytest.raises(BrokerError, match="keeps losing one"):
            await hosted.run(broker=meddler.url)


async def test_a_broker_that_stays_down_ends_the_run(broker):
    with pytest.raises(BrokerError, match=f"cannot reach the broker at {broker.url}"):
        await hosted.run(broker=broker.url, patience=2, at={30: broker.stop})
