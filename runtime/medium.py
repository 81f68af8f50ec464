"""The air over one region: who is in range of whom, and what is on its way to which node."""

import heapq
from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from hashlib import blake2b
from itertools import repeat
from operator import attrgetter

from msgspec import Raw

from ..protocol.messages import Beacon
from ..protocol.wire import Message, Packet, packet_decoder
from .changes import Change
from .control import Transmission
from .noise import LOSS_BITS, LinkFaults, mix
from .radio.tally import Air, Tally
from .setup import Setup
from .transmitter import Sent, Transmitter

Inbox = list[Packet[Message]]
Mail = defaultdict[int, Inbox]
Batches = dict[int, list[Transmission]]

DIGEST_MODULUS = (1 << 127) - 1

_ORDER = attrgetter("tick", "sender", "number")
# A copy is cheaper than a new hash.
new_hash = blake2b(digest_size=8).copy
from_bytes = int.from_bytes


class _Range:
    """The nodes of this region that can hear one sender."""

    __slots__ = ("beacon", "key_sum", "keys")

    def __init__(self) -> None:
        self.keys: dict[int, int] = {}
        self.key_sum = 0
        self.beacon: tuple[Raw, Packet[Message], int] | None = None
        """The sender's last beacon to all, decoded and hashed. An idle node repeats it byte for byte."""

    def deliver(
        self, packet: Packet[Message], to: tuple[int, ...] | None, mail: Mail, draw: int, floor: int
    ) -> int:
        """Put a packet into the inboxes of those who hear it, and return the sum of their keys."""
        keys = self.keys
        if to is not None:
            weight = 0
            for receiver in to:
                key = keys.get(receiver)
                if key is not None and (not floor or draw * key & LOSS_BITS >= floor):
                    weight += key
                    if receiver in mail:
                        mail[receiver].append(packet)
                    else:
                        mail[receiver] = [packet]
            return weight
        weight = self.key_sum
        if not floor:
            # A clean run's hottest loop, so left to C.
            deque(map(list.append, map(mail.__getitem__, keys), repeat(packet)), 0)
            return weight
        for receiver, key in keys.items():
            if draw * key & LOSS_BITS < floor:
                weight -= key
            elif receiver in mail:
                mail[receiver].append(packet)
            else:
                mail[receiver] = [packet]
        return weight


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
        self._mail: Mail = defaultdict(list)
        """This tick's."""
        self._held: Mail = defaultdict(list)
        """What came earlier, for nodes that were dozing."""
        self._ranges: defaultdict[int, _Range] = defaultdict(_Range)
        self._reach: dict[int, dict[int, int]] = {node.address: {} for node in setup.nodes}
        """For a node of this region, how many neighbours it has in each region."""
        self._inland: set[int] = set()
        """Those that have neighbours here, and nowhere else."""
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
            reach, region = self._reach[node], self._regions[neighbour]
            if region in reach:
                reach[region] += 1
            else:
                reach[region] = 1
                self._classify(node)

    def unlink(self, node: int, neighbour: int) -> None:
        """Take it out of range."""
        heard = self._ranges[neighbour]
        if node in heard.keys:
            heard.key_sum -= heard.keys.pop(node)
            reach, region = self._reach[node], self._regions[neighbour]
            reach[region] -= 1
            if not reach[region]:
                del reach[region]
                self._classify(node)

    def _classify(self, node: int) -> None:
        if self._reach[node].keys() == {self._regions[node]}:
            self._inland.add(node)
        else:
            self._inland.discard(node)

    def hears(self, node: int, neighbour: int) -> bool:
        """Whether a neighbour is in the range of a node of this region."""
        return node in self._ranges[neighbour].keys

    def audience(self, sender: int, to: tuple[int, ...] | None) -> Iterable[int]:
        """The regions in which a transmission may be heard."""
        reach = self._reach[sender]
        if to is None or len(reach) == 1:
            return reach
        return {self._regions[receiver] for receiver in to}

    def transmit(self, tick: int, sent: Sent, transmitter: Transmitter, batches: Batches) -> None:
        """Take all that this region's nodes send in a tick."""
        self.send(transmitter.transmit(tick, sent), sent, batches)

    def send(self, transmissions: list[Transmission], sent: Sent, batches: Batches) -> None:
        """Put a tick's transmissions into batches. `sent` is what they were made of."""
        inland, here = self._inland, self._regions[transmissions[0].sender]
        if inland.issuperset(sent):
            batches[here] = transmissions
            return
        for transmission in transmissions:
            if transmission.sender in inland:
                batches[here].append(transmission)
            else:
                for region in self.audience(transmission.sender, transmission.to):
                    batches[region].append(transmission)

    def apply(self, change: Change) -> None:
        """Learn of a change before it happens."""

    def finish(self, tick: int, batches: Batches) -> Air | None:
        """End a tick, in which nothing more is sent."""

    def tally(self) -> Tally | None:
        """Under `[radio]`, the frames and their cost so far."""

    def carry(self, arrivals: list[Transmission], now: int) -> None:
        """Put what is due into inboxes: first what was delayed, then these transmissions."""
        while self._ticks and self._ticks[0] <= now:
            for receiver, packet in self._delayed.pop(heapq.heappop(self._ticks)):
                self._mail[receiver].append(packet)
        if not arrivals:
            return
        if len(arrivals) > 1:
            arrivals = sorted(arrivals, key=_ORDER)
        if self._floor is not None and arrivals[0].tick == arrivals[-1].tick < now and not self.on_arrival:
            self.digest += self._carry_evenly(arrivals, self._floor) * now
        else:
            for arrival in arrivals:
                self.digest += self._carry_unevenly(arrival, now)
        self.digest %= DIGEST_MODULUS

    def _carry_evenly(self, arrivals: list[Transmission], floor: int) -> int:
        """The short way, for one tick's transmissions that are either lost or due at once.

        Returns their part of the digest, but for the factor of the tick of delivery.
        """
        mail, ranges, decode, tick = self._mail, self._ranges, self._decode, arrivals[0].tick
        first, digest = (tick << 44) + 1, 0
        draws = repeat(0)
        if floor:
            draws = self._faults.draws(tick, [each.sender << 16 | each.number for each in arrivals])
        for arrival, draw in zip(arrivals, draws, strict=False):
            sender, to, payload = arrival.sender, arrival.to, arrival.payload
            heard = ranges[sender]
            if to is None and heard.beacon is not None and heard.beacon[0] == payload:
                _, packet, name = heard.beacon
            else:
                packet, hashed = decode(payload), new_hash()
                hashed.update(payload)
                name = from_bytes(hashed.digest())
                if to is None and type(packet.body) is Beacon:
                    heard.beacon = payload.copy(), packet, name
            weight = heard.deliver(packet, to, mail, draw, floor)
            digest += (first + (sender << 20 | arrival.number)) * weight * name
        return digest

    def _carry_unevenly(self, arrival: Transmission, now: int) -> int:
        """Deliver as the noise and the radio decide, and return the transmission's part of the digest."""
        keys, packet, weight = self._ranges[arrival.sender].keys, self._decode(arrival.payload), 0
        if self.on_arrival:
            self.on_arrival(arrival, packet)
        if arrival.to is not None:
            keys = {receiver: keys[receiver] for receiver in arrival.to if receiver in keys}
        for receiver, due in self._deliveries(arrival, packet, keys, now):
            if due <= now:
                due = now
                self._mail[receiver].append(packet)
            elif due in self._delayed:
                self._delayed[due].append((receiver, packet))
            else:
                self._delayed[due] = [(receiver, packet)]
                heapq.heappush(self._ticks, due)
            weight += keys[receiver] * due
        hashed = new_hash()
        hashed.update(arrival.payload)
        return (
            from_bytes(hashed.digest())
            * weight
            * (arrival.tick << 44 | arrival.sender << 20 | arrival.number + 1)
        )

    def _deliveries(
        self, arrival: Transmission, packet: Packet[Message], keys: dict[int, int], now: int
    ) -> list[tuple[int, int]]:
        return self._faults.deliveries(arrival.tick, arrival.sender, arrival.number, keys)

    def collect(self, woken: list[int], dozing: set[int], absent: set[int]) -> dict[int, Inbox]:
        """Hand over the inboxes of the woken, and of all others with mail that are not dozing.

        The mail of the `absent` is thrown away.
        """
        mail, held = self._mail, self._held
        self._mail = defaultdict(list)
        if dozing:
            for address in mail.keys() & dozing:
                held[address] += mail.pop(address)
        for address in woken:
            if address not in mail:
                mail[address] = []
        if held:
            for address in held.keys() & mail.keys():
                mail[address][:0] = held.pop(address)
        if absent:
            for address in mail.keys() & absent:
                del mail[address]
        return mail

    def unread(self, addresses: Iterable[int]) -> list[int]:
        """Those of these nodes for which mail is held."""
        return list(filter(self._held.__contains__, addresses))

    def open_since(self, now: int) -> int:
        """What was sent before the tick returned is in every inbox that it will ever reach here."""
        return now - self._longest_wait if self._ticks else now

    @property
    def due(self) -> int | None:
        """The next tick at which something delayed arrives."""
        return self._ticks[0] if self._ticks else None
