"""A region: some of the agents, their radios and their disks. `control` describes how it is driven."""

import gc
from collections import defaultdict
from typing import Self

import msgspec
from msgspec import msgpack
from msgspec.structs import replace

from ..agents.program import ProgramAgent
from ..protocol.agent import Agent, Node, Output
from ..protocol.events import Event
from ..protocol.parameters import Parameters
from ..protocol.program import Prompt
from ..protocol.traffic import DATA_CENTRE, Request, Write
from ..scenario import protocols
from .alarms import Alarms
from .changes import Change
from .control import Order, Plan, Report, RunError, Summary, Transmission
from .failures import STORM, failure, look_for_storm, unknown_packet
from .local import LocalMedium
from .log.listener import Listener
from .medium import Batches, Inbox, Medium
from .radio.scheduled import ScheduledMedium
from .radio.shared import SharedMedium
from .setup import Setup
from .transmitter import Sent, Transmitter

Events = list[tuple[int, int, Event]]
"""Each with its node and item."""

_MEDIA = {None: Medium, "scheduled": ScheduledMedium, "shared": SharedMedium}
_CHANGES = msgpack.Decoder(list[Change])
# Agents make short-lived objects by the million beside a large heap that lasts, and few cycles.
_GC_THRESHOLD = 200_000
_CROWD = 500
"""With fewer deliveries than this, all of a tick's packets fit the CPU's cache."""


def _share_numbers(nodes: list[Node]) -> None:
    """Make equal addresses and weights one object. Decoded apart, each is a miss in the CPU's cache."""
    addresses: dict[int, int] = {}
    weights: dict[float, float] = {}
    for node in nodes:
        node.address = addresses.setdefault(node.address, node.address)
        node.links = {addresses.setdefault(n, n): weights.setdefault(w, w) for n, w in node.links.items()}


class Region:
    """Hosts the nodes of a plan, for the length of a `with`."""

    def __init__(self, plan: Plan, *, alone: bool = False) -> None:
        """One that is `alone` hosts every node, and may keep its transmissions instead of returning them."""
        self._plan = plan
        setup = msgpack.decode(plan.setup, type=Setup)
        _share_numbers(setup.nodes)
        protocol = protocols.find(setup.problem, plan.protocol)
        if protocol is None:
            raise RunError(f"a worker lacks the protocol {plan.protocol!r}: start it with the same --plugin")
        self._protocol = protocol
        self._is_ours = protocol.coordinator is not None and not protocol.is_users
        settings = msgspec.convert(setup.settings, protocol.settings)
        self._parameters = Parameters(setup.homes, setup.sizes, setup.terms, settings)
        medium = _MEDIA[setup.radio and setup.radio.profile.mac]
        self.is_closed = alone and medium is Medium and setup.noise.is_even and not plan.listening
        """Whether it keeps its transmissions, and reports nothing but events and when it is due."""
        if self.is_closed:
            medium = LocalMedium
        self._medium = medium(setup, protocol.vocabulary(setup.terms))
        self._nodes = {node.address: node for node in setup.nodes}
        self._agents: dict[int, Agent] = {}
        """Of the nodes that are switched on."""
        self._absent = set(setup.absent)
        self._disks: defaultdict[int, dict[int, bytes]] = defaultdict(dict)
        self._last_write: dict[int, tuple[int, bytes]] = {}
        self._alarms = Alarms(list(self._nodes))
        self._dozing: set[int] = set()
        self._transmitter = Transmitter(self._nodes, self._failure)
        self._encode = msgpack.Encoder().encode
        self._started = False
        self._floods = len(setup.regions) * len(setup.homes)
        self._deliveries = 0
        self._listener = plan.listening and Listener(plan.listening, self._medium, self._nodes)

    def __enter__(self) -> Self:
        self._gc_threshold = gc.get_threshold()[0]
        gc.set_threshold(_GC_THRESHOLD)
        return self

    def __exit__(self, *_: object) -> None:
        # The collection that follows then frees the agents, which it would otherwise keep for two more.
        self._agents.clear()
        if self._gc_threshold != _GC_THRESHOLD:
            gc.set_threshold(self._gc_threshold)

    def step(self, order: Order, arrivals: list[Transmission]) -> tuple[Batches, Report]:
        """Run one tick."""
        tick, medium, listener = order.tick, self._medium, self._listener
        if not self._started:
            self._start(tick)
        # Before the changes: a transmission is heard by those in range when it was sent.
        try:
            medium.carry(arrivals, tick)
        except ValueError as error:
            raise unknown_packet(error) from error
        events: Events = []
        woken = self._change(_CHANGES.decode(order.changes), tick, events) if order.changes else []
        if rung := self._alarms.ring(tick):
            self._dozing.difference_update(rung)
            woken += rung
        inboxes = medium.collect(woken, self._dozing, self._absent)
        if listener:
            listener.delivered(tick, inboxes, self._dozing | self._absent)
        sent, prompts = self._step_agents(tick, inboxes, events)
        batches: Batches = defaultdict(list)
        if sent:
            medium.transmit(tick, sent, self._transmitter, batches)
            if listener:
                for address, sends in sent.items():
                    listener.sent(tick, address, sends)
        air = medium.finish(tick, batches)
        due = medium.due
        if batches or due == tick + 1:
            due = tick + 1
        elif (alarm := self._alarms.next()) is not None and (due is None or alarm < due):
            due = alarm
        happened = self._encode(events) if events else b""
        return batches, Report(
            self._plan.region, tick, due, happened, listener and listener.report(), prompts, air
        )

    def _step_agents(
        self, tick: int, inboxes: dict[int, Inbox], events: Events
    ) -> tuple[Sent, dict[int, Prompt]]:
        """Hand out the mail, and add to `events`. What is sent is returned in the order of addresses."""
        agents, alarms, asked = self._agents, self._alarms, self._alarms.asked
        deliveries = sum(map(len, inboxes.values()))
        self._deliveries += deliveries
        sent: Sent = {}
        prompts: dict[int, Prompt] = {}
        # Inboxes lie in the order of their first packets, so those who share a packet take it one after
        # another, while it is in the CPU's cache. A user's protocol might notice, through global state.
        as_they_lie = deliveries > _CROWD and self._is_ours
        for address in list(inboxes) if as_they_lie else sorted(inboxes):
            try:
                output = agents[address].step(tick, inboxes.pop(address))
            except Exception as error:
                raise self._failure(address, tick, error) from error
            if output.sends:
                sent[address] = output.sends
            if output.events or output.stores:
                for item, event in output.events:
                    events.append((address, item, event))
                self._store(address, output)
            if output.prompt is not None:
                prompts[address] = output.prompt
            wake = output.wake
            if wake is None:
                asked[address] = None
                continue
            if wake <= tick:
                wake = tick + 1
            if wake != asked[address]:
                asked[address] = wake
                alarms[wake].append(address)
            if output.dozing:
                self._dozing.add(address)
        if deliveries > STORM:
            look_for_storm(tick, sent, agents, self._plan.names, self._floods)
        return {address: sent[address] for address in sorted(sent)} if as_they_lie else sent, prompts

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
        self._alarms.set(node.address, tick)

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
                    nodes[address].remeasured += 1
        for address, reads in change.reads:
            if address in nodes:
                nodes[address].reads = reads
                self._alarms.set(address, tick)
        for address, replies in change.replies.items():
            if isinstance(agent := self._agents.get(address), ProgramAgent):
                agent.replies = replies
                self._alarms.set(address, tick)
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

    def summary(self) -> Summary:
        """The totals so far."""
        accounts = {address: agent.account() for address, agent in self._agents.items()}
        return Summary(
            region=self._plan.region,
            digest=f"{self._medium.digest:x}",
            deliveries=self._deliveries,
            kinds=self._transmitter.kinds(),
            placing=self._transmitter.placing(),
            load=self._transmitter.load,
            accounts={address: account for address, account in accounts.items() if account},
            radio=self._medium.tally(),
        )
