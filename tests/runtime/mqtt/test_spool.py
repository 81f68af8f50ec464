"""What is kept to restore a lost worker is bounded, and a lockstep run survives the bound."""

import asyncio
import random
import tempfile
from contextlib import closing

import hosted
import pytest

from cachefleet.broker.address import locate
from cachefleet.runtime.control import Order, RunError
from cachefleet.runtime.mqtt import pool, spool
from cachefleet.runtime.mqtt.remote import serve_a_run
from cachefleet.runtime.mqtt.spool import OrderLog, Spool

EXPECTED = hosted.digest_in_memory()


@pytest.fixture
def forgetful(monkeypatch, caplog):
    """Frames are dropped after a few ticks."""
    monkeypatch.setattr(spool, "MEMORY_BYTES", 400)
    caplog.set_level("INFO")


def kills(*ticks):
    return {"events": [{"tick": tick, "kind": "kill-worker", "worker": 1} for tick in ticks]}


def test_a_spool_gives_back_every_record_until_its_limit_and_then_holds_nothing(monkeypatch):
    monkeypatch.setattr(spool, "DISK_BYTES", 6_000_000)
    draw = random.Random(1)
    records = [draw.randbytes(draw.choice([0, 10, 30_000])) for _ in range(500)]
    with closing(Spool()) as kept:
        for record in records:
            kept.append(record)
        assert [record for chunk in kept.chunks() for record in chunk] == records
        for record in records:
            kept.append(record)
        assert not kept.whole
        assert kept._file.closed


def test_frames_in_lockstep_and_the_orders_of_300_000_ticks_need_no_disk(monkeypatch):
    monkeypatch.setattr(tempfile, "TemporaryFile", pytest.fail)
    draw, orders = random.Random(1), [Order(tick, b"x" * (tick % 1000 == 0)) for tick in range(300_000)]
    with closing(Spool(on_disk=False)) as frames, closing(OrderLog()) as log:
        for _ in range(100):
            frames.append(draw.randbytes(100_000))
        for order in orders:
            log.add(order)
        assert not frames.whole
        assert list(log.orders()) == orders


async def test_workers_lost_after_the_frames_were_dropped_leave_the_digest_unchanged(
    broker, forgetful, caplog, monkeypatch
):
    monkeypatch.setattr(pool, "_SPARE_SECONDS", 60)
    events = [{"tick": 20, "kind": "crash", "nodes": "10%"}]
    expected = await hosted.run(faults={"events": events}, transport="sim")
    remote = asyncio.create_task(serve_a_run(locate(broker.url), "default"))
    faults = {"events": events + kills(30, 60)["events"]}
    findings = await hosted.run(faults=faults, broker=broker.url, workers=1, remote_workers=1)
    assert findings.digest == expected.digest
    assert await remote
    assert caplog.text.count("repeating the run") == 2


async def test_a_repeated_run_that_differs_is_not_taken_for_the_first(broker, forgetful, unruly, caplog):
    with pytest.raises(RunError, match="its agents did not do the same"):
        await hosted.run(protocol="erratic", plugins=unruly, faults=kills(80), broker=broker.url)
    assert "repeating the run" in caplog.text


async def test_a_run_is_not_repeated_for_ever(broker, forgetful, unruly, caplog, monkeypatch):
    monkeypatch.setattr(pool, "_MOST_SETBACKS", 3)
    with pytest.raises(RunError, match="the last of 3 in a row"):
        await hosted.run(protocol="exiting", plugins=unruly, broker=broker.url)
    assert (caplog.text.count("repeating the run"), caplog.text.count("restoring its agents")) == (2, 1)


async def test_without_room_for_the_history_only_a_lost_worker_ends_the_run(
    broker, forgetful, caplog, monkeypatch, tmp_path
):
    monkeypatch.setattr(spool, "MEMORY_BYTES", 20)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    assert (await hosted.run(broker=broker.url)).digest == EXPECTED
    assert caplog.text.count("point TMPDIR elsewhere") == 1
    with pytest.raises(RunError, match=r"cannot be restored: .* TMPDIR"):
        await hosted.run(faults=kills(60), broker=broker.url)
