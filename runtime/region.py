"""A region: some of the agents, their radios and their disks. `control` describes how it is driven."""

import gc
import heapq
from collections import defaultdict
from collections.abc import Iterable
from typing import Self

import msgspec
from msgspec import Raw, msgpack
from msgspec.structs import replace

from ..agents.program import ProgramAgent
from ..protocol.agent import Node, Output
from ..protocol.events import Event
from ..protocol.parameters import Parameters
from ..protocol.program import Prompt
from ..protocol.traffic import DATA_CENTRE, Request, Write
from ..scenario import protocols
from .changes import Change
from .control import Order, Plan, Report, RunError, Summary, Transmission
from .failures import STORM, failure, look_for_storm
from .log.listener import Listener
from .medium import Batches, Medium
from .radio.scheduled import ScheduledMedium
from .radio.shared import SharedMedium
from .setup import Setup
from .tasks import AgentTasks

_MEDIA = {None: Medium, "scheduled": ScheduledMedium, "shared": SharedMedium}
_CHANGES = msgpack.Decoder(list[Change])
# Agents make short-lived objects by the million beside a large heap that lasts, and few cycles.
_GC_THRESHOLD = 200_000


def _share_numbers(nodes: list[Node]) -> None:
    """Make equal addresses and weights one object. Decoded apart, each is a miss in the CPU's cache."""
    addresses: dict[int, int] = {}
    weights: dict[float, float] = {}
    for node in nodes:
        node.address = addresses.setdefault(node.address, node.address)
        node.links = {addresses.setdefault(n, n): weights.setdefault(w, w) for n, w in node.links.items()}


class Region:
    """Hosts the nodes of a plan, for the length of an `async with`."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        setup = msgpack.decode(plan.setup, type=Setup)
        _share_numbers(setup.nodes)
        protocol = protocols.find(setup.problem, plan.protocol)
        if protocol is None:
            raise RunError(f"a worker lacks the protocol {plan.protocol!r}: start it with the same --plugin")
        self._protocol = protocol
        settings = msgspec.convert(setup.settings, protocol.settings)
        self._parameters = Parameters(setup.homes, setup.sizes, setup.terms, settings)
        self._medium = _MEDIA[setup.radio and setup.radio.profile.mac](
            setup, protocol.vocabulary(setup.terms)
        )
        self._nodes = {node.address: node for node in setup.nodes}
        self._absent = set(setup.absent)
        self._disks: defaultdict[int, dict[int, bytes]] = defaultdict(dict)
        self._last_write: dict[int, tuple[int, bytes]] = {}
        self._wakes: dict[int, int] = {}
        self._dozing: set[int] = set()
        self._alarms: list[int] = []
        self._sleepers: dict[int, list[int]] = {}
        self._encode = msgpack.Encoder().encode
        self._started = False
        self._floods = len(setup.regions) * len(setup.homes)
        self._deliveries = 0
        self._kinds: defaultdict[tuple[str, bool], list[int]] = defaultdict(lambda: [0, 0])
        self._load = dict.fromkeys(self._nodes, 0)
        self._listener = plan.listening and Listener(plan.listening, self._medium, self._nodes)

    async def __aenter__(self) -> Self:
        self._tasks = AgentTasks()
        self._gc_threshold = gc.get_threshold()[0]
        gc.set_threshold(_GC_THRESHOLD)
        return self

    async def __aexit__(self, *_: object) -> None:
        if self._gc_threshold != _GC_THRESHOLD:
            gc.set_threshold(self._gc_threshold)
        await self._tasks.stop(list(self._tasks.agents))

    async def step(self, order: Order, arrivals: Iterable[Transmission]) -> tuple[Batches, Report]:
        """Run one tick."""
        tick = order.tick
        if not self._started:
            self._start(tick)
        # Before the changes: a transmission is heard by those in range when it was sent.
        try:
            self._medium.carry(arrivals, tick)
        except ValueError as error:
            raise RunError(f"a packet is not of the protocol's `messages`: {error!r}") from error
        events: list[tuple[int, int, Event]] = []
        handed: dict[int, list[Request | Write]] = {}
        for change in _CHANGES.decode(order.changes) if order.changes else ():
            if change.requests or change.writes:
                self._hand(change, handed)
                continue
            for address in filter(self._tasks.agents.__contains__, change.down):
                events += [(address, *event) for event in self._tasks.agents[address].halt(tick)]
            await self._apply(change, tick)
        woken = self._woken(tick)
        for address, requests in handed.items():
            if address in self._tasks.agents:
                self._tasks.agents[address].hand(requests)
                woken.append(address)
        inboxes = self._medium.collect(woken, self._dozing)
        for address in inboxes.keys() - self._tasks.agents.keys() if self._absent else ():
            del inboxes[address]
        deliveries = sum(map(len, inboxes.values()))
        self._deliveries += deliveries
        if listener := self._listener:
            listener.delivered(tick, inboxes, self._dozing | self._absent)
        batches: Batches = defaultdict(list)
        prompts: dict[int, Prompt] = {}
        outputs = await self._tasks.step(tick, inboxes)
        if deliveries > STORM:
            sound = {address: output for address, output in outputs.items() if isinstance(output, Output)}
            look_for_storm(tick, sound, self._tasks.agents, self._plan.names, self._floods)
        for address, output in outputs.items():
            if isinstance(output, Exception):
                raise self._failure(address, tick, output) from output
            if output.events or output.stores:
                events += [(address, item, event) for item, event in output.events]
                self._store(address, output)
            if output.sends:
                self._transmit(address, tick, output, batches)
                if listener:
                    listener.sent(tick, address, output.sends)
            if output.prompt is not None:
                prompts[address] = output.prompt
            wake = output.wake
            self._wake(address, wake if wake is None or wake > tick else tick + 1)
            if output.dozing and wake is not None:
                self._dozing.add(address)
        air = self._medium.finish(tick, batches)
        dues = (tick + 1 if batches else None, self._medium.due, self._next_alarm())
        due = min((due for due in dues if due is not None), default=None)
        happened = self._encode(events) if events else b""
        return batches, Report(
            self._plan.region, tick, due, happened, listener and listener.report(), prompts, air
        )

    def _start(self, tick: int) -> None:
        self._started = True
        for address, node in self._nodes.items():
            if address not in self._absent:
                # A neighbour that is still off is unknown, until its first beacon is heard.
                hidden = {n: node.links.pop(n) for n in self._absent.intersection(node.links)}
                self._boot(node, tick)
                node.links.update(hidden)

    def _boot(self, node: Node, tick: int) -> None:
        try:
            self._tasks.start(node.address, self._protocol.agent(node, self._parameters))
        except Exception as error:
            raise self._failure(node.address, tick, error) from error
        self._wake(node.address, tick)

    def _failure(self, address: int, tick: int, error: Exception) -> RunError:
        return failure(self._plan.names[address], tick, error, self._protocol.role)

    async def _apply(self, change: Change, tick: int) -> None:
        nodes = self._nodes
        self._medium.apply(change)
        await self._tasks.stop([address for address in change.down if address in self._tasks.agents])
        self._absent.update(change.down)
        self._dozing.difference_update(change.down)
        for address in change.torn:
            if address in self._last_write:
                item, data = self._last_write[address]
                self._disks[address][item] += data[: 1 + tick % (len(data) - 1)]
        if change.links and self._listener:
            self._listener.links_changed()
        for one, other, weight in change.links:
            for address, neighbour in ((one, other), (other, one)):
                if address in nodes and weight is None:
                    self._medium.unlink(address, neighbour)
                elif address in nodes and weight is not None:
                    self._medium.link(address, neighbour)
                    nodes[address].links[neighbour] = weight
        for address, reads in change.reads:
            if address in nodes:
                nodes[address].reads = reads
                self._wake(address, tick)
        for address, replies in change.replies.items():
            if isinstance(agent := self._tasks.agents.get(address), ProgramAgent):
                agent.replies = replies
                self._wake(address, tick)
        for address in change.up:
            self._absent.discard(address)
            if address in nodes:
                nodes[address] = replace(nodes[address], boot=tick, disk=dict(self._disks.get(address, {})))
                self._boot(nodes[address], tick)

    def _hand(self, change: Change, handed: dict[int, list[Request | Write]]) -> None:
        for address, item, version, value in change.writes:
            if address == DATA_CENTRE:
                self._parameters.origin[item] = value
            else:
                handed.setdefault(address, []).append(Write(item, version, value))
        for address, number, item in change.requests:
            handed.setdefault(address, []).append(Request(number, item))

    def _store(self, address: int, output: Output) -> None:
        for item, data, whole in output.stores:
            disk = self._disks[address]
            disk[item] = data if whole else disk.get(item, b"") + data
            if len(data) > 1:
                self._last_write[address] = item, data

    def _transmit(self, address: int, tick: int, output: Output, batches: Batches) -> None:
        self._load[address] += len(output.sends)
        for number, send in enumerate(output.sends):
            packet, to = send.packet, send.to
            try:
                payload = self._encode(packet)
            except (TypeError, OverflowError) as error:
                raise self._failure(address, tick, error) from error
            count = self._kinds[packet.kind, send.serves]
            count[0] += 1
            count[1] += len(payload)
            self._medium.send(Transmission(tick, address, number, to, Raw(payload)), send, batches)

    def _wake(self, address: int, tick: int | None) -> None:
        if tick is None:
            self._wakes.pop(address, None)
        elif self._wakes.get(address) != tick:
            self._wakes[address] = tick
            if tick not in self._sleepers:
                self._sleepers[tick] = []
                heapq.heappush(self._alarms, tick)
            self._sleepers[tick].append(address)

    def _woken(self, now: int) -> list[int]:
        woken: list[int] = []
        while self._alarms and self._alarms[0] <= now:
            tick = heapq.heappop(self._alarms)
            woken += [address for address in self._sleepers.pop(tick) if self._wakes.get(address) == tick]
        self._dozing.difference_update(woken)
        return woken

    def _next_alarm(self) -> int | None:
        while self._alarms:
            tick = self._alarms[0]
            if any(self._wakes.get(address) == tick for address in self._sleepers[tick]):
                return tick
            del self._sleepers[heapq.heappop(self._alarms)]
        return None

    def summary(self) -> Summary:
        """The totals so far."""
        kinds: dict[str, tuple[int, int]] = {}
        placing = [0, 0]
        for (kind, serves), (count, size) in self._kinds.items():
            before = kinds.get(kind, (0, 0))
            kinds[kind] = before[0] + count, before[1] + size
            if not serves:
                placing = [placing[0] + count, placing[1] + size]
        accounts = {address: agent.account() for address, agent in self._tasks.agents.items()}
        return Summary(
            region=self._plan.region,
            digest=f"{self._medium.digest:x}",
            deliveries=self._deliveries,
            kinds=kinds,
            placing=(placing[0], placing[1]),
            load=self._load,
            accounts={address: account for address, account in accounts.items() if account},
            radio=self._medium.tally(),
        )
