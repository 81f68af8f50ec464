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
from ..protocol.agent import Agent, Node, Output, Send
from ..protocol.events import Event
from ..protocol.parameters import Parameters
from ..protocol.program import Prompt
from ..protocol.traffic import DATA_CENTRE, Request, Write
from ..scenario import protocols
from .changes import Change
from .control import Order, Plan, Report, RunError, Summary, Transmission
from .failures import STORM, failure, look_for_storm
from .log.listener import Listener
from .medium import Batches, Inbox, Medium
from .radio.scheduled import ScheduledMedium
from .radio.shared import SharedMedium
from .setup import Setup

Events = list[tuple[int, int, Event]]
"""Each with its node and item."""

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
    """Hosts the nodes of a plan, for the length of a `with`."""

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
        self._agents: dict[int, Agent] = {}
        """Of the nodes that are switched on."""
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

    def __enter__(self) -> Self:
        self._gc_threshold = gc.get_threshold()[0]
        gc.set_threshold(_GC_THRESHOLD)
        return self

    def __exit__(self, *_: object) -> None:
        if self._gc_threshold != _GC_THRESHOLD:
            gc.set_threshold(self._gc_threshold)

    def step(self, order: Order, arrivals: Iterable[Transmission]) -> tuple[Batches, Report]:
        """Run one tick."""
        tick, medium, listener = order.tick, self._medium, self._listener
        if not self._started:
            self._start(tick)
        # Before the changes: a transmission is heard by those in range when it was sent.
        try:
            medium.carry(arrivals, tick)
        except ValueError as error:
            raise RunError(f"a packet is not of the protocol's `messages`: {error!r}") from error
        events: Events = []
        woken = self._change(_CHANGES.decode(order.changes), tick, events) if order.changes else []
        if self._alarms and self._alarms[0] <= tick:
            woken += self._woken(tick)
        inboxes = medium.collect(woken, self._dozing, self._absent)
        if listener:
            listener.delivered(tick, inboxes, self._dozing | self._absent)
        batches: Batches = defaultdict(list)
        prompts = self._step_agents(tick, inboxes, batches, events)
        air = medium.finish(tick, batches)
        due = medium.due
        if (own := tick + 1 if batches else self._next_alarm()) is not None and (due is None or own < due):
            due = own
        happened = self._encode(events) if events else b""
        return batches, Report(
            self._plan.region, tick, due, happened, listener and listener.report(), prompts, air
        )

    def _step_agents(
        self, tick: int, inboxes: dict[int, Inbox], batches: Batches, events: Events
    ) -> dict[int, Prompt]:
        """Hand out the mail, and add what comes of it to `batches` and `events`."""
        agents, wakes = self._agents, self._wakes
        deliveries = sum(map(len, inboxes.values()))
        self._deliveries += deliveries
        crowded: dict[int, Output] = {}
        prompts: dict[int, Prompt] = {}
        for address, inbox in inboxes.items():
            try:
                output = agents[address].step(tick, inbox.copy())
            except Exception as error:
                raise self._failure(address, tick, error) from error
            inbox.clear()
            if deliveries > STORM:
                crowded[address] = output
            if output.events or output.stores:
                for item, event in output.events:
                    events.append((address, item, event))
                self._store(address, output)
            if output.sends:
                self._transmit(address, tick, output.sends, batches)
            if output.prompt is not None:
                prompts[address] = output.prompt
            if (wake := output.wake) is None:
                wakes.pop(address, None)
                continue
            if wake <= tick:
                wake = tick + 1
            if wakes.get(address) != wake:
                self._wake(address, wake)
            if output.dozing:
                self._dozing.add(address)
        if crowded:
            look_for_storm(tick, crowded, agents, self._plan.names, self._floods)
        return prompts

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
            self._agents[node.address] = self._protocol.agent(node, self._parameters)
        except Exception as error:
            raise self._failure(node.address, tick, error) from error
        self._wake(node.address, tick)

    def _failure(self, address: int, tick: int, error: Exception) -> RunError:
        return failure(self._plan.names[address], tick, error, self._protocol.role)

    def _change(self, changes: list[Change], tick: int, events: Events) -> list[int]:
        """Apply an order's changes, and return the nodes that were handed reads or writes."""
        handed: dict[int, list[Request | Write]] = {}
        for change in changes:
            if change.requests or change.writes:
                self._hand(change, handed)
                continue
            for address in filter(self._agents.__contains__, change.down):
                events += [(address, *event) for event in self._agents.pop(address).halt(tick)]
            self._apply(change, tick)
        running = list(filter(self._agents.__contains__, handed))
        for address in running:
            self._agents[address].hand(handed[address])
        return running

    def _apply(self, change: Change, tick: int) -> None:
        nodes = self._nodes
        self._medium.apply(change)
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
            if isinstance(agent := self._agents.get(address), ProgramAgent):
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

    def _transmit(self, address: int, tick: int, sends: list[Send], batches: Batches) -> None:
        self._load[address] += len(sends)
        encode = self._encode
        for number, send in enumerate(sends):
            packet = send.packet
            try:
                payload = encode(packet)
            except (TypeError, OverflowError) as error:
                raise self._failure(address, tick, error) from error
            count = self._kinds[packet.kind, send.serves]
            count[0] += 1
            count[1] += len(payload)
            self._medium.send(Transmission(tick, address, number, send.to, Raw(payload)), send, batches)
        if self._listener:
            self._listener.sent(tick, address, sends)

    def _wake(self, address: int, tick: int) -> None:
        self._wakes[address] = tick
        if tick in self._sleepers:
            self._sleepers[tick].append(address)
        else:
            self._sleepers[tick] = [address]
            heapq.heappush(self._alarms, tick)

    def _woken(self, now: int) -> list[int]:
        """A sleeper that has since asked for another tick is passed over."""
        woken: list[int] = []
        alarms, wakes = self._alarms, self._wakes
        while alarms and alarms[0] <= now:
            tick = heapq.heappop(alarms)
            woken += [address for address in self._sleepers.pop(tick) if wakes.get(address) == tick]
        self._dozing.difference_update(woken)
        return woken

    def _next_alarm(self) -> int | None:
        while self._alarms:
            tick = self._alarms[0]
            if tick in map(self._wakes.get, self._sleepers[tick]):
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
        accounts = {address: agent.account() for address, agent in self._agents.items()}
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
