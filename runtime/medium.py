"""The air over one region: who is in range of whom, and what is on its way to which node."""

import heapq
from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from hashlib import blake2b
from itertools import repeat
from operator import attrgetter

from msgspec.structs import astuple

from ..protocol.agent import Send
from ..protocol.wire import Message, Packet, packet_decoder
from .changes import Change
from .control import Transmission
from .noise import LOSS_BITS, LinkFaults, mix
from .radio.tally import Air, Tally
from .setup import Setup

Inbox = list[Packet[Message]]
Batches = dict[int, list[Transmission]]

DIGEST_MODULUS = (1 << 127) - 1

_ORDER = attrgetter("tick", "sender", "number")
# A copy is cheaper than a new hash.
_new_hash = blake2b(digest_size=8).copy
_from_bytes = int.from_bytes


class _Range:
    """The nodes of this region that can hear one sender."""

    __slots__ = ("inboxes", "key_sum", "keys")

    def __init__(self) -> None:
        self.keys: dict[int, int] = {}
        self.key_sum = 0
        self.inboxes: list[Inbox] = []


class Medium:
    """Fans transmissions out to this region's nodes, and keeps its part of the run's digest.

    The digest is a sum over deliveries of hash(transmission) × key(receiver) × tick, so the regions' parts
    add up to the same whole however the network is divided.
    """

    def __init__(self, setup: Setup, messages: Iterable[type[Message]]) -> None:
        self._regions = setup.regions
        self._faults = LinkFaults(setup.noise, setup.seed)
        self._floor = self._faults.floor
        """None if `_deliveries` must decide."""
        self._decode = packet_decoder(messages).decode
        self._keys = {node.address: mix(node.address) for node in setup.nodes}
        self._inboxes: dict[int, Inbox] = {node.address: [] for node in setup.nodes}
        self._with_mail: set[int] = set()
        self._ranges: defaultdict[int, _Range] = defaultdict(_Range)
        self._reach: dict[int, dict[int, int]] = {node.address: {} for node in setup.nodes}
        """For a node of this region, how many neighbours it has in each region."""
        self._delayed: dict[int, list[tuple[int, Packet[Message]]]] = {}
        self._ticks: list[int] = []
        self._longest_wait = setup.noise.longest_delay + 1
        self.digest = 0
        self.on_arrival: Callable[[Transmission, Packet[Message]], None] | None = None
        """Is told of each packet that is decoded, before any inbox holds it."""
        for node in setup.nodes:
            for neighbour in node.links:
                self.link(node.address, neighbour)

    def link(self, node: int, neighbour: int) -> None:
        """Bring a neighbour into the range of a node of this region."""
        heard = self._ranges[neighbour]
        if node not in heard.keys:
            heard.keys[node] = self._keys[node]
            heard.key_sum += self._keys[node]
            heard.inboxes.append(self._inboxes[node])
            reach, region = self._reach[node], self._regions[neighbour]
            reach[region] = reach.get(region, 0) + 1

    def unlink(self, node: int, neighbour: int) -> None:
        """Take it out of range."""
        heard = self._ranges[neighbour]
        if node in heard.keys:
            heard.key_sum -= heard.keys.pop(node)
            heard.inboxes = [self._inboxes[other] for other in heard.keys]
            reach, region = self._reach[node], self._regions[neighbour]
            reach[region] -= 1
            if not reach[region]:
                del reach[region]

    def hears(self, node: int, neighbour: int) -> bool:
        """Whether a neighbour is in the range of a node of this region."""
        return node in self._ranges[neighbour].keys

    def audience(self, sender: int, to: tuple[int, ...] | None) -> Iterable[int]:
        """The regions in which a transmission may be heard."""
        reach = self._reach[sender]
        if to is None or len(reach) == 1:
            return reach
        return {self._regions[receiver] for receiver in to}

    def send(self, transmission: Transmission, send: Send, batches: Batches) -> None:
        """Take a packet from a node of this region."""
        reach = self._reach[transmission.sender]
        for region in reach if len(reach) == 1 else self.audience(transmission.sender, transmission.to):
            batches[region].append(transmission)

    def apply(self, change: Change) -> None:
        """Learn of a change before it happens."""

    def finish(self, tick: int, batches: Batches) -> Air | None:
        """End a tick, in which nothing more is sent."""

    def tally(self) -> Tally | None:
        """Under `[radio]`, the frames and their cost so far."""

    def carry(self, arrivals: Iterable[Transmission], now: int) -> None:
        """Put what is due into inboxes: first what was delayed, then these transmissions."""
        inboxes, with_mail, digest = self._inboxes, self._with_mail, self.digest
        while self._ticks and self._ticks[0] <= now:
            for receiver, packet in self._delayed.pop(heapq.heappop(self._ticks)):
                inboxes[receiver].append(packet)
                with_mail.add(receiver)
        floor, draw, decode, on_arrival = self._floor, self._faults.draw, self._decode, self.on_arrival
        for arrival in sorted(arrivals, key=_ORDER):
            tick, sender, number, to, payload = astuple(arrival)
            heard, packet = self._ranges[sender], decode(payload)
            if on_arrival:
                on_arrival(arrival, packet)
            if floor is None or tick >= now:
                weight = self._carry_unevenly(arrival, packet, now)
            elif to is None and not floor:
                # A clean run's hottest loop, so left to C: append the packet to every inbox in range.
                deque(map(list.append, heard.inboxes, repeat(packet)), 0)
                with_mail.update(heard.keys)
                weight = heard.key_sum * now
            else:
                keys, weight, luck = heard.keys, 0, floor and draw(tick, sender, number)
                for receiver in keys if to is None else to:
                    if (key := keys.get(receiver)) and luck * key & LOSS_BITS >= floor:
                        inboxes[receiver].append(packet)
                        with_mail.add(receiver)
                        weight += key
                weight *= now
            name = _new_hash()
            name.update(payload)
            digest += _from_bytes(name.digest()) * weight * (tick << 44 | sender << 20 | number + 1)
        self.digest = digest % DIGEST_MODULUS

    def _carry_unevenly(self, arrival: Transmission, packet: Packet[Message], now: int) -> int:
        """Deliver as the radio decides, and return the sum of key × tick over the deliveries."""
        keys, weight = self._ranges[arrival.sender].keys, 0
        if arrival.to is not None:
            keys = {receiver: keys[receiver] for receiver in arrival.to if receiver in keys}
        for receiver, due in self._deliveries(arrival, packet, keys, now):
            if due <= now:
                due = now
                self._inboxes[receiver].append(packet)
                self._with_mail.add(receiver)
            elif due in self._delayed:
                self._delayed[due].append((receiver, packet))
            else:
                self._delayed[due] = [(receiver, packet)]
                heapq.heappush(self._ticks, due)
            weight += keys[receiver] * due
        return weight

    def _deliveries(
        self, arrival: Transmission, packet: Packet[Message], keys: dict[int, int], now: int
    ) -> list[tuple[int, int]]:
        return self._faults.deliveries(arrival.tick, arrival.sender, arrival.number, keys)

    def collect(self, woken: Iterable[int], dozing: set[int], absent: set[int]) -> dict[int, Inbox]:
        """The inboxes of the woken, and of all others with mail that are not dozing, for the caller to empty.

        They come in the order of their addresses. The mail of the `absent` is thrown away.
        """
        awake, inboxes = self._with_mail - dozing, self._inboxes
        awake.update(woken)
        self._with_mail.clear()
        for address in awake & absent:
            awake.remove(address)
            inboxes[address].clear()
        return {address: inboxes[address] for address in sorted(awake)}

    def unread(self, addresses: Iterable[int]) -> list[int]:
        """Those of these nodes whose inboxes hold mail."""
        return list(filter(self._inboxes.get, addresses))

    def open_since(self, now: int) -> int:
        """What was sent before the tick returned is in every inbox that it will ever reach here."""
        return now - self._longest_wait if self._ticks else now

    @property
    def due(self) -> int | None:
        """The next tick at which something delayed arrives."""
        return self._ticks[0] if self._ticks else None
