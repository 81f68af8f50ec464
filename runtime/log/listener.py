"""What one region overhears: what its nodes send, and which of them receive what."""

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping
from itertools import chain
from typing import Any

from msgspec import msgpack

from ...protocol.agent import Node, Send
from ...protocol.wire import Message, Packet
from ..control import Key, Listening, Overheard, Transmission
from ..medium import Inbox, Medium
from .fields import Fields, Ids


class Listener:
    """In each tick: `arrived` for each packet decoded, `delivered`, `sent` for each sender, `report`."""

    def __init__(self, wanted: Listening, medium: Medium, nodes: Mapping[int, Node]) -> None:
        self._wanted, self._medium, self._nodes = wanted, medium, nodes
        self._ids = Ids(wanted.ids)
        self._fields = Fields(self._ids)
        self._encode = msgpack.Encoder().encode
        self._neighbours: dict[int, tuple[list[int], list[str]]] = {}
        self._in_flight: set[Key] = set()
        """The wanted ones among this region's own transmissions, if not all are wanted."""
        self._choosy = bool(wanted.nodes or wanted.kinds)
        self._keys: dict[int, Key] = {}
        """By the identity of a packet, which all its receivers share."""
        self._packets: deque[tuple[int, Packet[Message]]] = deque()
        """Those of `_keys`, each with its tick of sending. Kept alive, so that no other takes its `id`."""
        self._unread: dict[int, int] = {}
        """For a node with mail that it has not taken, the earliest tick at which that can have been sent."""
        self._open_since = 0
        self._heard = Overheard()
        medium.on_arrival = self.arrived

    def arrived(self, transmission: Transmission, packet: Packet[Message]) -> None:
        """The medium is about to put this packet into inboxes, now or later."""
        tick = transmission.tick
        if self._wanted.first <= tick <= self._wanted.last:
            key = tick, transmission.sender, transmission.number
            if not self._choosy or key in self._in_flight or key[1] not in self._nodes:
                self._keys[id(packet)] = key
                self._packets.append((tick, packet))

    def delivered(self, tick: int, inboxes: Mapping[int, Inbox], asleep: Iterable[int]) -> None:
        """The agents are about to be given this mail. Those `asleep` may have left some for later."""
        keys, heard = self._keys, self._heard
        # A radio's queues can hold a packet for many ticks.
        before, self._open_since = self._open_since, self._medium.open_since(tick)
        self._in_flight = {key for key in self._in_flight if key[0] >= self._open_since}
        if not keys:
            heard.open_since, self._unread = self._open_since if self._open_since < tick else None, {}
            return
        receivers: defaultdict[int, list[str]] = defaultdict(list)
        for address, inbox in inboxes.items():
            name = self._ids[address]
            for packet in filter(keys.__contains__, map(id, inbox)):
                receivers[packet].append(name)
        heard.receipts = [(keys[packet], names) for packet, names in receivers.items()]
        heard.dozed = [self._ids[address] for address in self._unread.keys() & inboxes.keys()]
        before = min(before, self._open_since)
        self._unread = {address: self._unread.get(address, before) for address in self._medium.unread(asleep)}
        oldest = min(chain([self._open_since], self._unread.values()))
        while self._packets and self._packets[0][0] < oldest:
            keys.pop(id(self._packets.popleft()[1]), None)
        heard.open_since = oldest if keys or oldest < tick else None

    def links_changed(self) -> None:
        self._neighbours.clear()

    def sent(self, tick: int, sender: int, sends: list[Send]) -> None:
        """A node has transmitted these, in the order of their numbers."""
        wanted, ids = self._wanted, self._ids
        if not wanted.first <= tick <= wanted.last:
            return
        bystander = wanted.nodes and sender not in wanted.nodes
        for number, send in enumerate(sends):
            packet, to = send.packet, send.to
            if bystander and wanted.nodes.isdisjoint(self._in_range(sender)[0] if to is None else to):
                continue
            kind = packet.kind
            if wanted.kinds and kind not in wanted.kinds:
                continue
            body, others = packet.body, packet.echo
            if body is None and others:
                body, others = others[0], others[1:]
            entry: dict[str, Any] = {
                "tick": tick,
                "from": ids[sender],
                "to": self._in_range(sender)[1].copy() if to is None else [str(ids[each]) for each in to],
                "kind": kind,
                "fields": {} if body is None else self._fields(body),
                "bytes": len(self._encode(packet)),
                "delivered": [],
                "lost": [],
            }
            if wanted.items and kind != "Beacon":
                entry["item"] = wanted.items[packet.item]
            if others:
                entry["also"] = [
                    {"kind": type(each).__name__, "fields": self._fields(each)} for each in others
                ]
            self._heard.sent.append((key := (tick, sender, number), entry))
            if self._choosy:
                self._in_flight.add(key)

    def _in_range(self, sender: int) -> tuple[list[int], list[str]]:
        if (found := self._neighbours.get(sender)) is None:
            addresses = [
                each for each in sorted(self._nodes[sender].links) if self._medium.hears(sender, each)
            ]
            found = self._neighbours[sender] = addresses, [self._ids[each] for each in addresses]
        return found

    def report(self) -> Overheard:
        """All since the last report."""
        heard, self._heard = self._heard, Overheard()
        return heard
