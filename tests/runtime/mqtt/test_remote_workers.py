"""Workers find their run through the broker. Here most are tasks; to the run they are like any other."""

import asyncio
import json
import os
import signal
import subprocess
import sys

import aiomqtt
import hosted
import pytest
from brokers import Meddler, Mosquitto, free_port

from cachefleet.broker.address import locate
from cachefleet.cli import main
from cachefleet.runtime.control import RunError
from cachefleet.runtime.mqtt import pool, remote, worker

EXPECTED = hosted.digest_in_memory()


def serve(broker, fleet="default", **options):
    return asyncio.create_task(remote.serve_a_run(locate(broker.url), fleet, **options))


@pytest.fixture
def command(tmp_path):
    """Starts `cachefleet worker` in an empty folder."""
    started = []

    def start(*arguments):
        line = [sys.executable, "-m", "cachefleet", "worker", *arguments]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        started.append(subprocess.Popen(line, cwd=tmp_path, text=True, **pipes))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


async def test_workers_may_start_before_or_after_the_run_and_end_with_it(broker):
    early, other_fleet = serve(broker, "a"), serve(broker, "a/b")
    async with aiomqtt.Client("127.0.0.1", broker.port) as watcher:
        await watcher.subscribe("cachefleet/a/+/status")
        running = asyncio.create_task(hosted.run(broker=broker.url, fleet="a", remote_workers=2))
        while (status := json.loads((await anext(watcher.messages)).payload))["vacancies"] != 1:
            pass
    late = serve(broker, "a")
    assert (await running).digest == EXPECTED
    assert [await early, await late] == [status["run"]] * 2
    assert other_fleet.cancel()


async def test_the_command_needs_no_files_and_never_shows_the_password(command, monkeypatch):
    monkeypatch.setenv("CACHEFLEET_USERNAME", "user")
    monkeypatch.setenv("CACHEFLEET_PASSWORD", "opensesame")
    with Mosquitto(users={"user": "opensesame"}) as broker:
        process = command("--broker", broker.url)
        assert (await hosted.run(broker=broker.url, remote_workers=1, workers=1)).digest == EXPECTED
        output, _ = process.communicate()
    assert process.returncode == 0
    assert "is done" in output
    assert "opensesame" not in output


async def test_a_prefix_replaces_the_start_of_every_topic(broker, command):
    process = command("--broker", broker.url, "--topic-prefix", "lab/team/")
    hosting = {"remote_workers": 1, "workers": 1, "connections": "node"}
    async with hosted.watching(broker) as seen:
        assert (await hosted.run(broker=broker.url, topic_prefix="lab/team", **hosting)).digest == EXPECTED
    assert process.wait() == 0
    assert {tuple(topic.split("/")[:3]) for topic, _ in seen} == {("lab", "team", "default")}


async def test_a_killed_remote_worker_s_region_is_taken_over_here(broker, command, caplog):
    process = command("--broker", broker.url)
    faults = {"events": [{"tick": 30, "kind": "kill-worker"}]}
    assert (await hosted.run(faults=faults, broker=broker.url, remote_workers=1)).digest == EXPECTED
    assert process.wait() == -signal.SIGKILL
    assert "a process here does" in caplog.text


async def test_a_spare_takes_over_from_a_worker_that_leaves(broker, caplog):
    leaving, spare = serve(broker), []

    def change_over():
        leaving.cancel()
        spare.append(serve(broker))

    assert (await hosted.run(broker=broker.url, remote_workers=1, at={30: change_over})).digest == EXPECTED
    assert await spare[0]
    assert "a process here" not in caplog.text


async def test_a_worker_cut_off_for_too_long_is_replaced_and_comes_back_as_the_spare(
    broker, caplog, monkeypatch
):
    monkeypatch.setattr(pool, "_SPARE_SECONDS", 60)
    async with Meddler(broker) as meddler:
        returning = serve(meddler, patience=10)
        at = {30: lambda: meddler.stall(len(meddler.clients) - 1)}
        findings = await hosted.run(broker=broker.url, remote_workers=1, patience=2, at=at)
        assert await returning
    assert findings.digest == EXPECTED
    assert "fell silent" in caplog.text


async def test_a_worker_loads_no_plugin_that_its_own_command_line_does_not_name(
    broker, command, unruly, monkeypatch
):
    monkeypatch.setenv("PYTHONPATH", os.path.dirname(hosted.__file__))
    process = command("--broker", broker.url)
    with pytest.raises(RunError, match=r"worker 0 on .* lacks the protocol 'raising'"):
        await hosted.run(protocol="raising", plugins=unruly, broker=broker.url, remote_workers=1)
    assert process.wait() == 1

    command("--broker", broker.url, "--plugin", *unruly)
    with pytest.raises(RunError, match="ZeroDivisionError"):
        await hosted.run(protocol="raising", plugins=unruly, broker=broker.url, remote_workers=1)


async def test_a_missing_worker_is_named_after_the_wait(broker):
    present = serve(broker, "lab")
    with pytest.raises(
        RunError, match=r"1 of 2 remote workers missing from fleet 'lab' .*joined: worker 0 on"
    ):
        await hosted.run(broker=broker.url, fleet="lab", remote_workers=2, wait=1.5)
    with pytest.raises(RunError, match="did not finish"):
        await present


async def test_a_version_mismatch_is_named_on_both_sides(broker, monkeypatch):
    for module in (remote, worker):
        monkeypatch.setattr(module, "VERSION", "0.0.1 (wire 0)")
    old = serve(broker)
    with pytest.raises(RunError, match=r"Version mismatch: the worker on .* runs '0\.0\.1"):
        await hosted.run(broker=broker.url, remote_workers=1, wait=1.5)
    with pytest.raises(RunError, match=r"version mismatch: .* this worker '0\.0\.1"):
        await old


async def test_a_worker_gives_up_a_run_that_has_died(broker):
    abandoned = serve(broker, patience=0.5)
    async with Meddler(broker) as meddler:
        midway = asyncio.Event()
        at = {30: lambda: ([meddler.stall(n) for n in range(len(meddler.clients))], midway.set())}
        running = asyncio.create_task(hosted.run(broker=meddler.url, remote_workers=1, at=at))
        await midway.wait()
    running.cancel()
    with pytest.raises(RunError, match="has fallen silent"):
        await abandoned
    await asyncio.wait([running])


def test_the_command_s_exit_status_tells_what_went_wrong(broker, capfd):
    assert main(["worker", "--broker", broker.url, "--wait", "0"]) == 1
    assert main(["worker", "--broker", "ftp://nowhere"]) == 2
    assert main(["worker", "--broker", f"mqtt://127.0.0.1:{free_port()}"]) == 3
    assert capfd.readouterr().err.count("error: ") == 3
