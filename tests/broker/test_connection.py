"""Against real brokers: the traps of MQTT clients, and what a refusal says."""

import asyncio
import socket
from contextlib import AsyncExitStack, closing
from importlib.resources import files

import aiomqtt
import psutil
import pytest
from brokers import Meddler, Mosquitto, certificates, free_port

from cachefleet.broker import BrokerError, client, run
from cachefleet.broker.address import locate
from cachefleet.broker.child import allow_many_sockets
from cachefleet.broker.client import Session
from cachefleet.broker.connection import Connection
from cachefleet.broker.embedded import EmbeddedBroker
from cachefleet.broker.inbox import CAPACITY, Inbox, Message
from cachefleet.broker.packets import PACKET_BYTES


@pytest.fixture
def broker():
    with Mosquitto() as broker:
        yield broker


def connect(url, name="a", environment=None, **session):
    variables = {f"CACHEFLEET_{key}": str(value) for key, value in (environment or {}).items()}
    return Connection(Session(locate(url, variables), name, ["t"], **session))


async def receive(connection):
    while not isinstance(event := await connection.inbox.get(), Message):
        pass
    return event.payload


async def echo(connection, payload=b"echo"):
    """Publish until it comes back, and return what came before it."""
    before = []
    while True:
        connection.send("t", payload)
        while isinstance(event := await connection.inbox.get(), Message):
            if event.payload == payload:
                return before
            before.append(event.payload)


@pytest.mark.parametrize("scheme", ["mqtt", "ws"])
async def test_nagle_s_algorithm_is_off(scheme):
    with Mosquitto(scheme=scheme) as broker:
        async with connect(broker.url):
            sockets = psutil.Process().net_connections()
            [ours] = [c for c in sockets if c.raddr and c.raddr.port == broker.port]
            with socket.fromfd(ours.fd, socket.AF_INET, socket.SOCK_STREAM) as copy:
                assert copy.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


async def test_the_shipped_configuration_is_without_nagle_and_refuses_anonymous_clients():
    lines = files("cachefleet.broker").joinpath("mosquitto.conf").read_text().splitlines()
    assert "set_tcp_nodelay true" in lines
    settings = [line for line in lines if not line.startswith(("listener", "password_file"))]
    with Mosquitto(*settings) as broker, pytest.raises(BrokerError, match="no user name or password"):
        await connect(broker.url).__aenter__()


async def test_subscriptions_are_made_again_after_a_restart(broker):
    async with connect(broker.url) as connection:
        broker.restart()
        await echo(connection)
        assert connection.trouble is None


async def test_a_stalled_connection_is_replaced(broker):
    async with Meddler(broker) as meddler, connect(meddler.url, keepalive=1) as connection:
        meddler.stall(0)
        await echo(connection)
        assert meddler.clients == ["a", "a"]


async def test_a_retained_message_is_ignored(broker):
    async with aiomqtt.Client("127.0.0.1", broker.port) as earlier:
        await earlier.publish("t", b"stale", qos=1, retain=True)
    async with connect(broker.url) as connection:
        assert await echo(connection) == []


async def test_a_clean_exit_sends_no_will_and_a_broken_connection_does(broker):
    async with connect(broker.url) as watcher:
        async with connect(broker.url, "clean", will=("t", b"clean")):
            pass
        async with Meddler(broker) as meddler:
            broken = await connect(meddler.url, "broken", will=("t", b"broken")).__aenter__()
        assert await receive(watcher) == b"broken"
        await broken.__aexit__()


async def test_one_process_holds_more_connections_than_select_could(broker):
    allow_many_sockets()
    async with AsyncExitStack() as stack:
        for _ in range(1024):
            stack.enter_context(socket.socket())
        connections = await asyncio.gather(
            *(stack.enter_async_context(connect(broker.url, str(n))) for n in range(350))
        )
        connections[0].send("t", b"all")
        assert [await receive(connection) for connection in connections] == [b"all"] * 350


async def test_more_than_a_socket_s_buffer_is_sent_whole(broker):
    async with connect(broker.url) as connection:
        payloads = [bytes([number]) * PACKET_BYTES for number in range(100)]
        for payload in payloads:
            connection.send("t", payload)
        assert [await receive(connection) for _ in payloads] == payloads


async def test_an_unread_inbox_is_bounded():
    inbox = Inbox()
    for payload in [bytes(PACKET_BYTES + 1), *[b""] * 2 * CAPACITY]:
        inbox.put("t", payload)
    events = [await inbox.get(by=0) for _ in range(3 * CAPACITY)]
    assert [event.payload for event in events if isinstance(event, Message)] == [b""] * CAPACITY


def test_run_uses_a_loop_that_can_watch_sockets_whatever_the_default(monkeypatch):
    async def can_watch():
        loop = asyncio.get_running_loop()
        writable = asyncio.Event()
        one, other = socket.socketpair()
        with one, other:
            loop.add_writer(one.fileno(), writable.set)
            await writable.wait()
            loop.remove_writer(one.fileno())
        return writable.is_set()

    monkeypatch.setattr(asyncio.events, "new_event_loop", pytest.fail)
    assert run(can_watch())


async def test_a_port_with_nothing_behind_it_is_named():
    url = f"mqtt://127.0.0.1:{free_port()}"
    with pytest.raises(BrokerError, match=f"cannot reach the broker at {url}"):
        await connect(url).__aenter__()


async def test_a_server_that_never_answers_is_given_up(monkeypatch):
    monkeypatch.setattr(client, "CONNECT_SECONDS", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as mute, pytest.raises(BrokerError, match="did not answer"):
        await connect(f"127.0.0.1:{mute.getsockname()[1]}").__aenter__()


async def test_only_the_right_password_is_accepted():
    with Mosquitto(users={"u": "right"}) as broker:
        async with connect(broker.url, environment={"USERNAME": "u", "PASSWORD": "right"}) as connection:
            await echo(connection)
        with pytest.raises(BrokerError, match="refused the user name or password") as caught:
            await connect(broker.url, environment={"USERNAME": "u", "PASSWORD": "guess"}).__aenter__()
        assert "guess" not in str(caught.value)


async def test_a_refused_password_that_the_url_decoded_gets_the_advice_to_encode_it():
    with Mosquitto(users={"u": "se%41cret"}) as broker:
        with pytest.raises(BrokerError, match=r"refused the user name or password: .* percent-encode"):
            await connect(broker.url.replace("//", "//u:se%41cret@")).__aenter__()
        async with connect(broker.url.replace("//", "//u:se%2541cret@")) as connection:
            await echo(connection)


async def test_a_keepalive_that_the_broker_refuses_is_shortened(broker):
    async with Meddler(broker, max_keepalive=10) as meddler, connect(meddler.url) as connection:
        await echo(connection)
        assert 5 <= connection.session.keepalive <= 10
    async with Meddler(broker, max_keepalive=0) as meddler:
        with pytest.raises(BrokerError, match="refused the connection: Client identifier not valid"):
            await connect(meddler.url).__aenter__()


async def test_a_url_of_the_wrong_kind_for_its_listener_is_named(broker):
    with pytest.raises(BrokerError, match="refused a WebSocket"):
        await connect(broker.url.replace("mqtt", "ws")).__aenter__()
    with Mosquitto(scheme="ws") as other, pytest.raises(BrokerError, match="ws://"):
        await connect(other.url.replace("ws", "mqtt")).__aenter__()


@pytest.fixture(scope="module")
def secure(tmp_path_factory):
    keys = certificates(tmp_path_factory.mktemp("keys"))
    tls = f"cafile {keys}/ca.crt", f"certfile {keys}/server.crt", f"keyfile {keys}/server.key"
    with Mosquitto(*tls, "require_certificate true", scheme="mqtts") as broker:
        yield broker, keys


def identity(keys, authority="ca", holder="client"):
    own = {"CERT_FILE": keys / f"{holder}.crt", "KEY_FILE": keys / f"{holder}.key"} if holder else {}
    return {"CA_FILE": keys / f"{authority}.crt", **own}


async def test_tls_with_a_client_certificate_carries_large_messages(secure):
    broker, keys = secure
    async with connect(broker.url, environment=identity(keys)) as connection:
        for _ in range(60):
            connection.send("t", bytes(PACKET_BYTES))
        assert [len(await receive(connection)) for _ in range(60)] == [PACKET_BYTES] * 60


@pytest.mark.parametrize(
    ("prefix", "authority", "holder", "complaint"),
    [
        ("mqtts://127.0.0.1", "stranger", "client", "certificate of the broker .* is not trusted"),
        ("mqtts://localhost", "ca", "client", "is not trusted .Hostname mismatch"),
        ("mqtts://127.0.0.1", "ca", "stranger", "the client certificate"),
        ("mqtts://127.0.0.1", "ca", None, "the client certificate"),
        ("mqtt://127.0.0.1", "ca", "client", "whether it needs mqtts://"),
    ],
)
async def test_a_tls_refusal_says_which(secure, prefix, authority, holder, complaint):
    broker, keys = secure
    with pytest.raises(BrokerError, match=complaint):
        await connect(f"{prefix}:{broker.port}", environment=identity(keys, authority, holder)).__aenter__()


async def test_the_embedded_broker_stays_flat_under_load_and_serves_other_clients_too():
    with closing(EmbeddedBroker()) as embedded:
        address = await embedded.listening()
        process, sizes = psutil.Process(embedded.process.pid), []
        async with connect(str(address)) as connection:
            for _ in range(40):
                for _ in range(100):
                    connection.send("t", bytes(20_000))
                for _ in range(100):
                    await receive(connection)
                sizes.append(process.memory_info().rss)
            async with aiomqtt.Client(address.host, address.port) as other:
                await other.publish("t", b"acknowledged", qos=1)
            assert await receive(connection) == b"acknowledged"
    assert address.host == "127.0.0.1"
    # 60 MB passed through it in between.
    assert max(sizes[30:]) - max(sizes[:10]) < 4e6


async def test_a_round_trip_gives_what_came_back_and_leaves_nothing_for_the_inbox(broker):
    async with connect(broker.url) as connection:
        assert connection.round_trip("t", b"there and back", 10) == b"there and back"
        assert await echo(connection) == []


async def test_a_round_trip_that_is_overtaken_leaves_both_messages_to_the_inbox(broker):
    async with connect(broker.url) as connection:
        connection.send("t", b"first")
        assert connection.round_trip("t", b"second", 10) is None
        assert [await receive(connection), await receive(connection)] == [b"first", b"second"]


async def test_a_round_trip_ends_if_nothing_returns(broker):
    async with connect(broker.url) as connection:
        assert connection.round_trip("unsubscribed", b"lost", 0.01) is None
