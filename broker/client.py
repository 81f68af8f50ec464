"""One MQTT session: aiomqtt's client, with sending that never waits and failures that say why."""

import asyncio
import logging
import select
import socket
import ssl
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import aiomqtt
from aiomqtt.exceptions import MqttConnectError
from paho.mqtt.client import MQTT_LOG_ERR, MQTTMessageInfo, WebsocketConnectionError

from . import plain
from .address import Address, tls_context
from .errors import BrokerError, HungUp, IdentifierRejected, Refused

CONNECT_SECONDS = 5.0
QUICK_ACK: int | None = getattr(socket, "TCP_QUICKACK", None)
"""Linux alone has it."""

Receiver = Callable[[str, bytes], None]
"""Takes a message's topic and payload."""

_DENIED = ("Bad user name or password", "Not authorized")
_SMALL = 4096
"""Larger packets are left to paho, whose time for each matters little beside theirs."""
_QUIET = logging.Logger(__name__, logging.CRITICAL)


@dataclass(frozen=True)
class Session:
    """What a client says of itself when it connects."""

    address: Address
    name: str
    subscriptions: Sequence[str] = ()
    will: tuple[str, bytes] | None = None
    keepalive: int = 60
    """A connection that has stalled is noticed after about twice as many seconds."""
    acl_advice: str = "check its ACL"


class Client(aiomqtt.Client):
    """Good for one connection. Everything is sent at QoS 0: `Channel` repairs what QoS 1 would, and more."""

    def __init__(self, session: Session, receive: Receiver) -> None:
        address = session.address
        super().__init__(
            address.host,
            address.port,
            identifier=session.name,
            username=address.username,
            password=address.password,
            tls_context=address.tls and tls_context(address.tls),
            will=session.will and aiomqtt.Will(*session.will),
            keepalive=session.keepalive,
            timeout=CONNECT_SECONDS,
            transport="websockets" if address.websocket else "tcp",
            websocket_path=address.websocket,
            logger=_QUIET,
        )
        self._session = session
        self._receive = receive
        self._complaint = ""
        self._bare: socket.socket | None = None
        """The socket of an open connection, unless TLS or a WebSocket stands between."""
        self.ended: asyncio.Future[None] = self._loop.create_future()
        # Messages go straight to the receiver: aiomqtt's queue has no bound, and costs a task for each.
        self._client.on_message = self._deliver
        self._client.on_publish = None
        self._client.on_disconnect = self._end
        self._client.on_log = self._note
        self._client.on_socket_open = self._tune
        self._client.disable_logger()
        self._disconnected.add_done_callback(self._give_up)

    async def open(self) -> None:
        """Connect and subscribe."""
        entering = asyncio.create_task(self._enter())
        try:
            await asyncio.wait([entering, self.ended], return_when=asyncio.FIRST_COMPLETED)
            # A refusal closes the connection as well, and its reason is the better one.
            await asyncio.wait([entering], timeout=0.1)
            if not entering.done():
                entering.cancel()
                raise self._hung_up()
            entering.result()
        except BaseException:
            # aiomqtt connects in a thread, which cannot be cancelled, and leaves the socket open on failure.
            entering.add_done_callback(self._give_up)
            raise
        self._client.on_log = None
        self._client.on_socket_register_write = self._flush_soon
        connection: Any = self._client.socket()
        if type(connection) is socket.socket:
            self._bare = connection

    def send(self, topic: str, payload: bytes) -> None:
        self._write(topic, payload)

    def round_trip(self, topic: str, payload: bytes, seconds: float) -> bytes | None:
        """Send a message to this very client, block until it returns, and give the payload that came.

        None if it takes longer, or something else comes first. It then goes to the receiver like any other.
        """
        client: Any = self._client
        packet = self._write(topic, payload)
        if packet is None or self._bare is None or client._in_packet["command"]:
            return None
        try:
            select.select([self._bare], [], [], seconds)
            if self._bare.recv(len(packet), socket.MSG_PEEK) == packet:
                return self._bare.recv(len(packet))[len(packet) - len(payload) :]
        except (OSError, ValueError):  # The latter for a descriptor too high for `select`.
            pass
        return None

    def _write(self, topic: str, payload: bytes) -> bytes | None:
        """Publish, and return the packet if all of it went straight to the socket."""
        client: Any = self._client
        if self._bare is None or len(payload) > _SMALL or client.want_write():
            client.publish(topic, payload)
            return None
        packet = plain.encode(topic, payload)
        try:
            sent = self._bare.send(packet)
        except OSError:
            sent = 0
        if sent < len(packet):
            client._packet_queue(plain.PUBLISH, packet[sent:], 0, 0, MQTTMessageInfo(0))
            return None
        return packet

    def close(self) -> None:
        """Leave cleanly, so that the broker drops the will, if that can be done without waiting."""
        self._client.disconnect()
        self._flush()
        self.abort()

    def abort(self) -> None:
        """Drop the connection, as a crash would."""
        self._client._sock_close()  # pyright: ignore[reportPrivateUsage]
        self._end()

    def _tune(self, client: Any, data: Any, connection: Any) -> None:
        """Keep Nagle's algorithm from delaying messages, either way."""
        # aiomqtt's socket options do not reach the socket inside a WebSocket.
        tcp: socket.socket = getattr(connection, "_socket", connection)
        tcp.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        read_any = client.loop_read

        def read() -> None:
            if not self._read_plain(client):
                read_any()
            # Mosquitto, unless told otherwise, holds a message until its last one is acknowledged, and the
            # kernel would put that off for 40 ms. It forgets this option, so every read sets it again.
            if QUICK_ACK is not None and client.socket():
                tcp.setsockopt(socket.IPPROTO_TCP, QUICK_ACK, 1)

        client.loop_read = read
        self._on_socket_open(client, data, connection)

    def _read_plain(self, client: Any) -> bool:
        """Take the next packet if it is small, whole and `plain`, and paho is not halfway through one."""
        if self._bare is None or client._in_packet["command"]:
            return False
        try:
            ahead = self._bare.recv(_SMALL, socket.MSG_PEEK)
            if not (extent := plain.extent(ahead)) or not (
                message := plain.decode(ahead[: extent[1]], extent[0])
            ):
                return False
            self._bare.recv(extent[1])
        except OSError:
            return False
        self._receive(*message)
        return True

    def _give_up(self, outcome: asyncio.Future[None]) -> None:
        if not outcome.cancelled():
            outcome.exception()
        self.abort()

    async def _enter(self) -> None:
        address = self._session.address
        try:
            await self.__aenter__()
            for wildcard in self._session.subscriptions:
                if any(code != 0 for code in await self.subscribe(wildcard)):
                    raise Refused(
                        f"the broker at {address} refused the topic {wildcard}: {self._session.acl_advice}"
                    )
        except aiomqtt.MqttError as error:
            raise self._explain(error) from None

    def _explain(self, error: aiomqtt.MqttError) -> BrokerError:
        address, cause = self._session.address, error.__context__
        if isinstance(error, MqttConnectError) and str(error.rc) in _DENIED:
            what = (
                "the user name or password" if address.username else "a client with no user name or password"
            )
            return Refused(f"the broker at {address} refused {what}: {address.login_advice}")
        if isinstance(error, MqttConnectError):
            kind = IdentifierRejected if str(error.rc) == "Client identifier not valid" else Refused
            return kind(f"the broker at {address} refused the connection: {error.rc}")
        if isinstance(cause, WebsocketConnectionError):
            text = (
                f"the server at {address} refused a WebSocket: check the path, that the listener has "
                "`protocol websockets` and room under max_connections, and whether it is ws:// or wss://"
            )
        elif isinstance(cause, ssl.SSLCertVerificationError):
            text = (
                f"the certificate of the broker at {address} is not trusted ({cause.verify_message}): "
                "check the host name, and name its authority in CACHEFLEET_CA_FILE"
            )
        elif isinstance(cause, ssl.SSLError | ConnectionResetError):
            self._complaint = str(cause)
            return self._hung_up()
        elif isinstance(cause, TimeoutError):
            text = f"the broker at {address} did not answer within {CONNECT_SECONDS:g} s"
        else:
            text = f"cannot reach the broker at {address} ({error}): check that it is running"
        return BrokerError(text)

    def _hung_up(self) -> BrokerError:
        address = self._session.address
        if address.tls is None:
            advice = "that it speaks MQTT on this port, and whether it needs mqtts://, ws:// or wss://"
        elif "ALERT" in self._complaint:
            return Refused(
                f"the broker at {address} refused the client certificate ({self._complaint}): "
                "check CACHEFLEET_CERT_FILE and CACHEFLEET_KEY_FILE"
            )
        else:
            advice = "that it speaks TLS on this port, and whether it accepts the client certificate"
        return HungUp(
            f"the broker at {address} refused the connection by closing it: "
            f"check its max_connections, {advice}"
        )

    def _flush_soon(self, *_: object) -> None:
        # Most writes fit the socket's buffer. Trying first saves four system calls a message.
        self._loop.call_soon(self._flush)

    def _flush(self) -> None:
        self._client.loop_write()
        if self._client.want_write() and (connection := self._client.socket()):
            self._loop.add_writer(connection.fileno(), self._flush)

    def _deliver(self, _client: object, _data: object, message: Any) -> None:
        # A fleet retains nothing, so a retained message is somebody else's.
        if not message.retain:
            with suppress(UnicodeDecodeError):
                self._receive(message.topic, message.payload)

    def _note(self, _client: object, _data: object, level: int, text: str) -> None:
        """Keep paho's last error: a TLS alert that comes after the handshake is told nowhere else."""
        if level == MQTT_LOG_ERR:
            self._complaint = text.removeprefix("failed to receive on socket: ")

    def _end(self, *_: object) -> None:
        if not self.ended.done():
            self.ended.set_result(None)
