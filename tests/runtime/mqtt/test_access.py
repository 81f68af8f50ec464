"""Brokers as people have them: each is either worked with, or its refusal is named."""

import asyncio
import logging

import hosted
import pytest
from brokers import Meddler, Mosquitto, certificates, free_port

from cachefleet.broker import BrokerError, probe
from cachefleet.broker.address import locate
from cachefleet.cli.output import show_log
from cachefleet.runtime.mqtt.remote import serve_a_run

EXPECTED = hosted.digest_in_memory()


@pytest.fixture
def acl(tmp_path, monkeypatch):
    """Makes a Mosquitto with these lines in its ACL."""
    monkeypatch.setattr(probe, "_ECHO_SECONDS", 1.0)

    def broker(*lines, **options):
        (tmp_path / "acl").write_text("\n".join(lines) + "\n")
        return Mosquitto(f"acl_file {tmp_path}/acl", **options)

    return broker


@pytest.mark.parametrize("scheme", ["ws", "wss"])
async def test_a_run_over_websockets_has_the_same_digest(scheme, tmp_path, monkeypatch):
    keys = certificates(tmp_path)
    monkeypatch.setenv("CACHEFLEET_CA_FILE", str(keys / "ca.crt"))
    tls = f"cafile {keys}/ca.crt", f"certfile {keys}/server.crt", f"keyfile {keys}/server.key"
    with Mosquitto(*(tls if scheme == "wss" else ()), scheme=scheme) as broker:
        assert (await hosted.run(broker=f"{broker.url}/some/path")).digest == EXPECTED


async def test_a_worker_on_a_websocket_is_sent_small_packets_by_a_run_that_is_not():
    port = free_port()
    with Mosquitto(f"listener {port} 127.0.0.1", "protocol websockets") as broker:
        async with hosted.watching(broker, "+/+/+/down/+") as seen:
            remote = asyncio.create_task(serve_a_run(locate(f"ws://127.0.0.1:{port}"), "default"))
            assert (await hosted.run(broker=broker.url, remote_workers=1)).digest == EXPECTED
        assert await remote
    assert 2000 < max(len(payload) for _, payload in seen) <= probe.WEBSOCKET_PACKET


@pytest.mark.parametrize("setting", ["max_packet_size 1024", "message_size_limit 600"])
async def test_a_limit_on_packets_changes_nothing_for_local_or_remote_workers(setting, caplog):
    with Mosquitto(setting) as broker:
        remote = asyncio.create_task(serve_a_run(locate(broker.url), "default"))
        assert (await hosted.run(broker=broker.url, workers=1, remote_workers=1)).digest == EXPECTED
        assert await remote
    assert "WARNING" not in caplog.text


async def test_a_limit_on_keepalives_shuts_out_neither_nodes_nor_a_busy_worker(broker, unruly, caplog):
    async with Meddler(broker, max_keepalive=10) as meddler:
        hosting = {"broker": meddler.url, "patience": 3, "connections": "node"}
        assert (await hosted.run(protocol="slow", plugins=unruly, **hosting)).digest == EXPECTED
    assert "restoring" not in caplog.text


@pytest.mark.parametrize(
    ("limit", "connections", "workers", "complaint"),
    # With several workers, one's nodes could take the last connections before another worker has its own.
    [(10, "node", 1, "of a worker's 40 nodes could connect"), (1, "worker", 4, "refuses worker")],
)
async def test_a_limit_on_connections_is_named_and_no_worker_blamed(
    limit, connections, workers, complaint, caplog
):
    with (
        Mosquitto(f"max_connections {limit}") as broker,
        pytest.raises(BrokerError, match=f"{complaint}.*max_connections"),
    ):
        await hosted.run(broker=broker.url, connections=connections, workers=workers, patience=3)
    assert "restoring" not in caplog.text


@pytest.mark.parametrize(
    "lines",
    [
        ["topic readwrite other/#"],
        ["topic readwrite lab/team/f/+/status"],
        ["topic deny lab/team/f/+/down/+", "topic readwrite lab/#"],
        ["topic deny lab/team/f/+/node/+", "topic readwrite lab/#"],
    ],
)
async def test_an_acl_that_forbids_any_topic_is_named_with_the_line_that_mends_it(acl, lines):
    with acl(*lines) as broker, pytest.raises(BrokerError, match=r"ACL .* read and write lab/team/f/#$"):
        await hosted.run(
            broker=broker.url, topic_prefix="lab/team", fleet="f", connections="node", patience=3
        )


async def test_the_advised_line_is_enough(acl):
    with acl("topic readwrite lab/team/f/#") as broker:
        findings = await hosted.run(broker=broker.url, topic_prefix="lab/team", fleet="f")
    assert findings.digest == EXPECTED


@pytest.mark.parametrize("rules", [["topic read #"], ["topic deny +/+/+/down/+", "topic readwrite #"]])
async def test_a_remote_worker_names_the_acl_of_its_own_user(acl, rules):
    with acl("user run", "topic readwrite #", "user w", *rules, users={"run": "p", "w": "p"}) as broker:
        running = asyncio.create_task(
            hosted.run(broker=broker.url.replace("//", "//run:p@"), remote_workers=1)
        )
        with pytest.raises(BrokerError, match="read and write cachefleet/default/#"):
            await serve_a_run(locate(broker.url.replace("//", "//w:p@")), "default", patience=3)
        running.cancel()
        await asyncio.wait([running])


async def test_a_connection_that_breaks_again_and_again_is_warned_of_once(broker, caplog):
    findings = await hosted.run(broker=broker.url, at=dict.fromkeys([10, 30, 50], broker.restart))
    assert findings.digest == EXPECTED
    assert caplog.text.count("trying again") == 1


def test_the_command_prints_a_repeated_warning_once(capsys):
    with show_log():
        for text in ("one", "two", "one"):
            logging.getLogger("cachefleet.broker").warning(text)
    assert capsys.readouterr().err == "warning: one\nwarning: two\n"


async def test_a_password_that_stops_working_ends_a_worker_as_soon_as_its_run():
    with Mosquitto(users={"u": "old"}) as broker:

        def change_password():
            broker.set_users({"u": "new"})
            broker.restart()

        url = broker.url.replace("//", "//u:old@")
        remote = asyncio.create_task(serve_a_run(locate(url), "default", patience=2))
        with pytest.raises(BrokerError, match="refused the user name or password"):
            await hosted.run(broker=url, remote_workers=1, patience=2, at={30: change_password})
        # Had the broker merely been away, the worker would have waited four times as long.
        assert remote.done()
        with pytest.raises(BrokerError, match="refused the user name or password"):
            await remote
