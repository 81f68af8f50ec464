"""A worker's side of a run: it hosts one region, and is the same on this machine or another."""

import asyncio
import logging
import math
import os
import signal
import socket
import time
from contextlib import AsyncExitStack
from dataclasses import dataclass
from functools import partial

from msgspec import json
from msgspec.structs import replace

from ...broker import BrokerError
from ...broker.address import Address
from ...broker.channel import Channel, Transmit
from ...broker.child import allow_many_sockets
from ...broker.client import Session
from ...broker.connection import Connection
from ...broker.errors import Refused
from ...broker.heartbeat import heartbeats
from ...broker.inbox import Message, Pulse
from ...broker.packets import PACKET_BYTES, Close, Packet, Receipt
from ..control import Plan, RunError
from ..region import Region
from .access import Access, session_for
from .ahead import RunAhead
from .messages import (
    DISMISSED,
    KILLED,
    Assign,
    Downward,
    Failed,
    Feed,
    Finish,
    Finished,
    Ready,
    Replay,
    encode,
    read_downward,
)
from .notices import RUNNING, VERSION, WAITING, Hello, Status, read
from .runner import RegionRunner, frames_by_sender
from .topics import Topics

_log = logging.getLogger(__name__)

PATIENCE_ABROAD = 4
"""A remote worker outwaits the run by this factor, so that it is the run that decides to part."""

SHUT_OUT = 3
"""The exit status of a worker process that could not connect."""

_HELLO_SECONDS = 0.25
_BLOCK_SECONDS = 0.01
"""How long a worker that runs ahead keeps the event loop waiting for one frame."""
_CONNECTIONS_AT_ONCE = 32


@dataclass(frozen=True)
class WorkerConfig:
    """Where a worker is to serve."""

    address: Address
    prefix: str
    fleet: str
    run: str
    worker: str
    patience: float
    packet_bytes: int = PACKET_BYTES

    @property
    def topics(self) -> Topics:
        return Topics(self.fleet, self.run, self.prefix)


def hello(config: WorkerConfig) -> bytes:
    return json.encode(Hello(config.worker, socket.gethostname(), VERSION, config.packet_bytes))


class Worker:
    def __init__(self, config: WorkerConfig, *, remote: bool) -> None:
        """A remote worker gives a silent run up. One on the run's machine ends with its parent instead."""
        self._config = config
        self._limit = PATIENCE_ABROAD * config.patience if remote else math.inf
        self._topics = topics = config.topics
        self._down = topics.down(config.worker)
        subscriptions = [self._down, topics.status] if remote else [self._down]
        will = (topics.gone, config.worker.encode()) if remote else None
        session = session_for(config.address, topics, config.worker, config.patience, subscriptions, will)
        self._connection = Connection(session, patience=config.patience / 2)
        self._access = Access(config.address, topics, config.patience) if remote else None
        """None once the run is known to hear it. A run checks the broker for its own processes."""
        self._transmit = partial(self._publish, self._connection, topics.up(config.worker))
        self._channel = Channel(config.worker, self._transmit, config.packet_bytes)
        self._ahead = RunAhead(config.worker, self._channel.send, self._publish_to_self, config.packet_bytes)
        self._stack = AsyncExitStack()
        self._runner: RegionRunner | None = None
        self._nodes: dict[int, Transmit] = {}
        self.hosted = False
        """Whether the run has given it a region."""
        self._silence = self._greeted = 0.0
        self.failure: Failed | None = None

    async def serve(self) -> str:
        """Serve until the run closes the channel, and return its reason."""
        name, topics = self._config.worker, self._topics
        async with self._stack as stack:
            await stack.enter_async_context(self._connection)
            beat = topics.upward.encode(Receipt(name, 0, []))
            stack.enter_context(heartbeats(self._connection, topics.up(name), lambda: beat))
            stack.callback(self._transmit, Close(name, "left"))
            self._connection.send(topics.join, hello(self._config))
            while True:
                event = await self._connection.inbox.get(by=self._runner.due if self._runner else math.inf)
                reason = self._elapse(event.seconds) if isinstance(event, Pulse) else await self._hear(event)
                if reason is not None:
                    return reason
                if self._access and isinstance(event, Pulse) and not self._connection.trouble:
                    await self._access.stall(event.seconds)
                if self._runner and self._runner.due <= time.monotonic():
                    await self._act(None)

    def _elapse(self, seconds: float) -> str | None:
        self._silence += seconds
        refused = isinstance(self._connection.trouble, Refused)
        if self._silence > self._limit / (PATIENCE_ABROAD if refused else 1):
            raise self._connection.trouble or RunError(f"run {self._config.run} has fallen silent")
        if self.hosted:
            self._channel.elapse(seconds)
            self._ahead.elapse(seconds)
            return None
        self._greeted += seconds
        if self._greeted > _HELLO_SECONDS:
            self._greeted = 0.0
            self._connection.send(self._topics.join, hello(self._config))
        return DISMISSED if self._silence > self._limit / 8 else None

    async def _hear(self, message: Message) -> str | None:
        if message.topic == self._topics.status:
            if status := read(message.payload, Status):
                # Anyone can publish a status, so one that says the run is over only shortens the wait.
                over = status.state not in (WAITING, RUNNING)
                self._silence = max(self._silence, self._limit - self._config.patience) if over else 0.0
            return None
        packet = self._topics.downward.decode(message.payload)
        if packet is None and self._runner and (returned := self._topics.returning.decode(message.payload)):
            self._ahead.hear(self._runner, returned)
        if packet is None or packet.channel != self._config.worker:
            return None
        if isinstance(packet, Close):
            if packet.reason == KILLED:
                os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
            return packet.reason
        self.hosted, self._silence = True, 0.0
        for encoded in self._channel.receive(packet):
            await self._act(encoded)
        return None

    async def _act(self, encoded: bytes | None) -> None:
        """Obey a message, or with None run a tick. What goes wrong is for the run to report."""
        if self.failure:
            return
        try:
            if encoded is not None:
                await self._obey(read_downward(encoded))
            elif self._runner:
                while self._step(self._runner):
                    pass
        except Exception as error:
            known = isinstance(error, RunError | BrokerError)
            if not known:
                _log.exception("a worker failed")
            text = str(error) if known else f"a worker failed: {type(error).__name__}: {error}"
            text = text.encode(errors="backslashreplace").decode()
            self.failure, self._runner = Failed(text, isinstance(error, BrokerError)), None
            self._ahead.stop()
            self._channel.send(encode(self.failure))

    async def _obey(self, message: Downward) -> None:
        if isinstance(message, Assign):
            plan = message.plan
            _log.info(
                "hosting %d nodes of run %s, as region %d", len(plan.names), self._config.run, plan.region
            )
            if message.node_connections:
                await self._connect_nodes(plan)
            self._runner = RegionRunner(self._stack.enter_context(Region(plan)), message.tick_seconds)
            return self._channel.send(encode(Ready(0)))
        if self._runner is None:
            raise RunError("a worker was given input before its plan")
        self._access = None
        match message:
            case Replay():
                self._runner.replay(message)
                self._channel.send(encode(Ready(self._runner.checksum)))
            case Feed():
                self._runner.feed(message)
                self._ahead.allow(message.leeway)
            case Finish():
                self._runner.halt()
                self._channel.send(encode(Finished(self._runner.region.summary())))

    def _step(self, runner: RegionRunner) -> bool:
        """Run a tick, and say whether the next is to follow at once."""
        stepped, sent = runner.step()
        if self._nodes:
            for sender, frame in frames_by_sender(sent).items():
                self._channel.send(encode(frame), via=self._nodes[sender])
            stepped = replace(stepped, batches={})
        return self._ahead.take(runner, stepped)

    async def _connect_nodes(self, plan: Plan) -> None:
        allow_many_sockets()
        config, addresses, keepalive = self._config, iter(plan.names), Session.keepalive

        async def connect() -> None:
            nonlocal keepalive
            for address in addresses:
                session = Session(config.address, f"cf-{config.worker}-{address}", keepalive=keepalive)
                connection = await self._stack.enter_async_context(
                    Connection(session, patience=config.patience / 2)
                )
                keepalive = connection.session.keepalive
                topic = self._topics.node(address, plan.names[address])
                self._nodes[address] = partial(self._publish, connection, topic)

        try:
            async with asyncio.TaskGroup() as group:
                tasks = [group.create_task(connect()) for _ in range(_CONNECTIONS_AT_ONCE)]
                # The broker may have no room for the connection of a busy worker's heartbeats, so the channel
                # goes on. The run sends again whatever is missed meanwhile.
                while not all(task.done() for task in tasks):
                    if isinstance(event := await self._connection.inbox.get(), Pulse):
                        self._channel.elapse(event.seconds)
        except* BrokerError as errors:
            raise BrokerError(
                f"only {len(self._nodes)} of a worker's {len(plan.names)} nodes could connect: "
                f"{errors.exceptions[0]}. Allow a connection for each node (max_connections, `ulimit -n`), "
                "or use --connections worker"
            ) from None

    def _publish_to_self(self, packet: Packet) -> Packet | None:
        seal = self._topics.returning
        returned = self._connection.round_trip(self._down, seal.encode(packet), _BLOCK_SECONDS)
        return None if returned is None else seal.decode(returned)

    def _publish(self, connection: Connection, topic: str, packet: Packet) -> None:
        connection.send(topic, self._topics.upward.encode(packet))
