"""The harness's side of a run over MQTT.

Transmissions ride to the dispatcher on a region's report, and on to their regions with the next order. A
tick is thus two hops through the broker, the least that a barrier needs, however many regions talk to each
other; and one place has seen all that is needed to restore any region. A region that has all the work needs
no barrier, and is let run ahead: see `ahead`.
"""

import asyncio
import logging
import math
import time
from collections.abc import Callable
from contextlib import AsyncExitStack, closing
from dataclasses import dataclass, field
from functools import partial
from itertools import zip_longest
from operator import attrgetter

from msgspec import json
from msgspec.structs import replace

from ...broker.address import locate
from ...broker.connection import Connection
from ...broker.embedded import EmbeddedBroker
from ...broker.heartbeat import heartbeats
from ...broker.inbox import Inbox, Message
from ...broker.packets import PACKET_BYTES, Close
from ...topologies.errors import InputError, counted
from ..activity import doing
from ..control import Harness, HostFault, Leeway, Order, RunError, Summary
from ..hosting import Hosting
from ..log.entries import Log
from ..programs.host import ProgramHost
from .access import Access, session_for
from .messages import Assign
from .monitor import BrokerMonitor
from .notices import DONE, FAILED, LOST, RUNNING, VERSION, WAITING, Hello, Status, read
from .pool import WorkerPool, start_process
from .proxy import LEAD, RegionProxy
from .spool import DISK_BYTES, OrderLog
from .tap import Tap
from .topics import Topics, new_id

_log = logging.getLogger(__name__)

_FAREWELL_SECONDS, _FAREWELL_REPEAT = 2.0, 0.1


async def host_over_mqtt(
    harness: Harness, hosting: Hosting, programs: ProgramHost | None = None
) -> list[Summary]:
    """Run a fleet to its end in worker processes. Whatever happens, none that it started remains."""
    if hosting.broker is not None and "restart-broker" in harness.host_faults:
        raise InputError(
            "the scenario has a restart-broker event, and a run restarts only a broker that it started: "
            "leave out --broker, or remove the event and restart your broker by hand"
        )
    async with AsyncExitStack() as stack:
        # The processes start first, so that they import while the network is cut into regions.
        regions = min(hosting.regions(harness.nodes), harness.nodes)
        embedded = stack.enter_context(closing(EmbeddedBroker())) if hosting.broker is None else None
        local = range(regions - hosting.remote_workers)
        processes = [stack.enter_context(closing(start_process())) for _ in local]
        tick_seconds = hosting.tick_seconds if hosting.clock == "wall" else None
        plans = harness.plans(regions)
        # By the wall clock, a frame is handed on up to a tick late to a region that is ahead.
        log = Log(harness.listening(), LEAD + 1 if tick_seconds else 0) if hosting.tap else None
        plans = log.listening(plans) if log else plans
        per_node = hosting.connections == "node"
        proxies = [
            stack.enter_context(closing(RegionProxy(Assign(plan, tick_seconds, per_node), len(plans))))
            for plan in plans
        ]

        with doing("waiting for the embedded broker to start"):
            address = await embedded.listening() if embedded else locate(hosting.broker or "")
        topics = Topics(hosting.fleet, new_id(), hosting.topic_prefix)
        access = Access(address, topics, hosting.patience, nodes=per_node)
        connecting = f"waiting for the broker at {address}"
        with doing(connecting):
            packet_bytes = PACKET_BYTES if embedded else await access.packet_bytes()
        status = Status(
            run=topics.run,
            version=VERSION,
            state=WAITING,
            protocol=plans[0].protocol,
            clock=hosting.clock,
            nodes=harness.nodes,
            workers=len(proxies),
        )
        will = topics.status, json.encode(replace(status, state=LOST))
        subscriptions = topics.for_dispatcher + [topics.probe] * hosting.tap
        session = session_for(address, topics, topics.run, hosting.patience, subscriptions, will)
        with doing(connecting):
            connection = await stack.enter_async_context(Connection(session))
            if programs:
                await programs.source.connect(address, topics, hosting.patience)
        stack.enter_context(heartbeats(connection, topics.status, lambda: json.encode(status)))

        pool = WorkerPool(proxies, hosting, topics, connection, packet_bytes)
        stack.callback(pool.stop_processes)
        for proxy, process in zip(proxies[hosting.remote_workers :], processes, strict=False):
            pool.assign(proxy, process)
        monitor = BrokerMonitor(connection, topics.status, status, embedded, hosting.patience)
        orders = stack.enter_context(closing(OrderLog())) if hosting.clock == "lockstep" else None
        tap = log and Tap(log, connection, topics, packet_bytes, hosting.patience)
        return await Dispatcher(
            harness, pool, monitor, topics, connection.inbox, access, orders, per_node, programs, tap
        ).run()


_has_reported = attrgetter("reports")
_is_ahead = attrgetter("ahead")


@dataclass
class Dispatcher:
    """One task that handles every message, so that any error ends the run where it is awaited."""

    harness: Harness
    pool: WorkerPool
    monitor: BrokerMonitor
    topics: Topics
    inbox: Inbox
    access: Access
    orders: OrderLog | None
    """Those that all regions have carried out. None by the wall clock, where they do not settle a run."""
    awaits_nodes: bool
    """Whether nodes are to publish on topics of their own, and none has been heard yet."""
    programs: ProgramHost | None
    tap: Tap | None
    _checksums: list[int] = field(default_factory=list[int])
    """Each region's, after the last of `orders`."""
    _awaited: RegionProxy | None = None

    async def run(self) -> list[Summary]:
        try:
            with doing(self._described):
                summaries = await self._dispatch()
        except (Exception, asyncio.CancelledError) as error:
            self.monitor.status.error = str(error)[:1000] or "interrupted"
            if self.tap:
                self.tap.flush()
            await self._end(FAILED)
            raise
        await self._end(DONE)
        return summaries

    def _described(self) -> str:
        status, proxy = self.monitor.status, self._awaited
        if self._awaited is None and status.state == RUNNING:
            return f"tick {status.tick:,}"
        if not self.monitor.broker_works:
            awaited = "the broker"
        elif wanted := self.pool.vacancies:
            awaited = f"{counted(wanted, 'remote worker')} to join fleet {self.topics.fleet!r}"
        else:
            awaited = f"worker {proxy.region if proxy else 0}" + " to start" * (status.state == WAITING)
        return f"tick {status.tick:,}; " * (status.state != WAITING) + f"waiting for {awaited}"

    async def _dispatch(self) -> list[Summary]:
        proxies, harness, programs = self.pool.proxies, self.harness, self.programs
        if wanted := self.pool.vacancies:
            _log.info("waiting for remote workers in fleet %r: %d wanted", self.topics.fleet, wanted)
        self._enter(WAITING)
        await self._until(lambda proxy: proxy.ready)
        self._enter(RUNNING)
        order = harness.start()
        while order is not None:
            self.monitor.status.tick = order.tick
            for host_fault in order.host_faults:
                await self._cause(host_fault)
            await self._ask(partial(RegionProxy.give, order=order, leeway=self._leeway(order)), _has_reported)
            if self.orders:
                self.orders.add(order)
                self._checksums = [proxy.checksum for proxy in proxies]
            reports = [proxy.reports.popleft() for proxy in proxies]
            if self.tap:
                self.tap.take(reports)
            order = await programs.advance(harness, order, reports) if programs else harness.advance(reports)
        await self._ask(RegionProxy.finish, lambda proxy: proxy.summary)
        if self.tap:
            # By the wall clock, regions have run on beyond the last order.
            for reports in zip_longest(*(proxy.reports for proxy in proxies)):
                self.tap.take(filter(None, reports))
            await self.tap.finish()
        return [proxy.summary for proxy in proxies if proxy.summary]

    def _leeway(self, order: Order) -> Leeway | None:
        """How far a region may run ahead from this order: until the harness or another region has work."""
        hosting, proxies = self.pool.hosting, self.pool.proxies
        if any(map(_is_ahead, proxies)):
            return None
        # Programs and the tap need the dispatcher in every tick.
        if self.programs or self.tap or hosting.clock == "wall" or hosting.connections == "node":
            return None
        _, others_at, *_ = sorted([math.inf, *(proxy.needed_at(order) for proxy in proxies)])
        if others_at <= order.tick + 1 or (leeway := self.harness.leeway()) is None:
            return None
        return replace(leeway, until=int(min(leeway.until, others_at)))

    async def _cause(self, host_fault: HostFault) -> None:
        if host_fault.kind == "kill-worker":
            self.pool.kill(host_fault.worker)
        elif self.monitor.embedded:
            _log.info("restarting the broker, as the scenario asks")
            await self.monitor.embedded.restart()

    async def _ask(
        self, ask: Callable[[RegionProxy], None], answered: Callable[[RegionProxy], object]
    ) -> None:
        """Have an answer from every region, whichever workers are lost meanwhile."""
        while True:
            while self.pool.must_rewind:
                await self._repeat_the_run()
            for proxy in self.pool.proxies:
                ask(proxy)
            self.pool.catch_up()
            # What a worker said as it ran ahead is often here already.
            if all(map(answered, self.pool.proxies)) or await self._until(answered):
                return

    async def _repeat_the_run(self) -> None:
        """Bring fresh regions to where the run is. The harness has seen it all, and is told nothing."""
        if not (self.orders and self.orders.whole):
            raise RunError(
                "a worker was lost, and its agents cannot be restored: the run's history had outgrown "
                f"{DISK_BYTES >> 20} MiB, or the room in TMPDIR"
            )
        _log.info("repeating the run so far, to restore the lost agents")
        self.pool.rewind()
        for order in self.orders.orders():
            self.monitor.status.tick = order.tick
            for proxy in self.pool.proxies:
                proxy.give(order)
            if not await self._until(_has_reported):
                return
            for proxy in self.pool.proxies:
                proxy.reports.clear()
        for proxy, checksum in zip(self.pool.proxies, self._checksums, strict=False):
            proxy.expect(checksum)

    async def _until(self, condition: Callable[[RegionProxy], object]) -> bool:
        """Handle what comes until the condition holds of every proxy. False if the run must rewind first."""
        for proxy in self.pool.proxies:
            self._awaited = proxy
            while not (condition(proxy) or self.pool.must_rewind):
                event = await self.inbox.get()
                if isinstance(event, Message):
                    self._hear(event)
                    continue
                self._update_status()
                await self.monitor.elapse(event.seconds)
                if self.monitor.broker_works:
                    self.pool.elapse(event.seconds)
                    if not (self.pool.must_rewind or self.monitor.embedded):
                        await self.access.stall(event.seconds)
        self._awaited = None
        return not self.pool.must_rewind

    def _hear(self, message: Message) -> None:
        self.monitor.hear()
        if message.topic == self.topics.join:
            if hello := read(message.payload, Hello):
                self.pool.greet(hello)
        elif message.topic == self.topics.gone:
            self.pool.suspect(message.payload.decode(errors="replace"))
        elif packet := self.topics.upward.decode(message.payload):
            self.awaits_nodes = self.awaits_nodes and not self.topics.is_node(message.topic)
            if not self.awaits_nodes:
                self.access.progress()
            self.pool.hear(packet)

    def _update_status(self) -> None:
        status = self.monitor.status
        status.round, status.restored = self.harness.round, self.pool.restored
        status.vacancies = self.pool.vacancies if status.state in (WAITING, RUNNING) else 0

    def _enter(self, state: str) -> None:
        self.monitor.status.state = state
        self._update_status()
        self.monitor.announce()

    async def _end(self, state: str) -> None:
        """Say how the run ended, and see that the remote workers have heard."""
        self._enter(state)
        staying = set(self.pool.remote)
        deadline, repeat = time.monotonic() + _FAREWELL_SECONDS, 0.0
        while staying and (now := time.monotonic()) < deadline:
            if now >= repeat:
                self.pool.close(staying, state)
                repeat = now + _FAREWELL_REPEAT
            event = await self.inbox.get()
            packet = self.topics.upward.decode(event.payload) if isinstance(event, Message) else None
            if isinstance(packet, Close):
                staying.discard(packet.channel)
