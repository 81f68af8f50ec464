"""Links that deliver in order and exactly once, or else are seen to go down.

Each direction of a link numbers its packets. Beacons acknowledge them, and what stays unacknowledged is sent
again. A neighbour that answers none of `patience` tries is dropped. Beacons also go to everyone in range at
a fixed period, which finds new neighbours and exposes silent ones.

Each end names its side of a link by the tick at which it opened it (its *session*). A link is up once each
end has heard the other repeat its session; a newer session means that the other end has started over.
Numbering starts at a base made from both sessions, so nothing left from an earlier life is accepted.
"""

from collections import deque
from random import Random

from msgspec.structs import replace

from ...protocol.agent import Node, Send
from ...protocol.messages import Beacon
from ...protocol.parameters import Settings
from ...protocol.wire import NOBODY, Message, Packet

_SESSION_SHIFT = 32


class _Unacknowledged:
    """A packet, and the number under which each receiver has yet to acknowledge it."""

    __slots__ = ("due", "send", "waiting")

    def __init__(self, send: Send, waiting: dict[int, int], due: int) -> None:
        self.send = send
        self.waiting = waiting
        self.due = due


class _Peer:
    """This end of one link."""

    __slots__ = ("barrier", "early", "heard", "mine", "received", "sent", "theirs", "unacknowledged")

    def __init__(self, mine: int, theirs: int, tick: int) -> None:
        self.mine = mine
        self.theirs = theirs
        self.heard = tick
        self.sent = self.received = self.barrier = (mine + max(theirs, 0)) << _SESSION_SHIFT
        self.early: dict[int, Packet[Message]] = {}
        self.unacknowledged: deque[tuple[int, _Unacknowledged]] = deque()


class Links:
    """The acknowledged links of one node."""

    def __init__(self, node: Node, settings: Settings, items: int) -> None:
        self._node = node
        self._settings = settings
        # Nodes that start together know their neighbours; a latecomer has to meet them.
        self.up: dict[int, float] = {} if node.boot else dict(node.links)
        self._peers = {neighbour: _Peer(0, 0, 0) for neighbour in self.up}
        self.in_flight = [0] * items
        """For each item, the messages of its waves that some neighbour has yet to take in."""
        self.lost: list[int] = []
        self.changed = False
        self._retries: deque[_Unacknowledged] = deque()
        self._owed: set[int] = set()
        self._suspects: dict[int, int] = {}
        self._answer_at: int | None = None
        self._ask_at: int | None = None
        self._draw = Random(node.seed + node.boot) if settings.stagger else None
        self._beacon_at = node.boot or settings.beacon - self._jitter(settings.beacon)

    def _jitter(self, ticks: int) -> int:
        """Under `stagger`, a random wait shorter than this."""
        return int(self._draw.random() * ticks) if self._draw else 0

    def receive(self, tick: int, inbox: list[Packet[Message]]) -> list[Packet[Message]]:
        """The packets that are next in order. Sets `lost` and `changed` for this tick."""
        self.lost, self.changed = [], False
        me, peers, suspects = self._node.address, self._peers, self._suspects
        ready: list[Packet[Message]] = []
        for packet in inbox:
            sender = packet.sender
            if packet.numbers is None:
                if type(packet.body) is Beacon:
                    self._hear(tick, sender, packet.body)
                continue
            number = packet.numbers.get(me)
            if number is None or sender not in self.up:
                continue
            peer = peers[sender]
            if number >> _SESSION_SHIFT != peer.received >> _SESSION_SHIFT:
                continue
            peer.heard = tick
            if suspects:
                suspects.pop(sender, None)
            self._owed.add(sender)
            if number == peer.received + 1:
                ready.append(packet)
                while number + 1 in peer.early:
                    number += 1
                    ready.append(peer.early.pop(number))
                peer.received = number
            elif number > peer.received:
                peer.early[number] = packet
        if suspects:
            self._give_up(tick)
        return [packet for packet in ready if packet.sender not in self.lost] if self.lost else ready

    def _hear(self, tick: int, sender: int, beacon: Beacon) -> None:
        peer = self._peers.get(sender)
        if peer is None:
            peer = self._peers[sender] = _Peer(tick, -1, tick)
        entry = beacon.links.get(self._node.address)
        if entry is None:
            self._owed.add(sender)
            return
        theirs, mine, received, barrier = entry
        if theirs < peer.theirs:
            return
        if theirs > peer.theirs:
            self._drop(sender)
            peer = self._peers[sender] = _Peer(peer.mine, theirs, tick)
        if mine != peer.mine:
            self._owed.add(sender)
            return
        weight = self._node.links[sender]
        if self.up.get(sender) != weight:
            self.up[sender] = weight
            self.changed = True
            self._owed.add(sender)
        if beacon.ask:
            self._owed.add(sender)
        peer.heard = tick
        if self._suspects:
            self._suspects.pop(sender, None)
        # An acknowledgement counts only after the holds sent before it, or a wave could end too soon.
        if peer.received >= barrier:
            while peer.unacknowledged and peer.unacknowledged[0][0] <= received:
                self._settle(sender, peer.unacknowledged.popleft()[1])

    def _settle(self, neighbour: int, entry: _Unacknowledged) -> None:
        del entry.waiting[neighbour]
        packet = entry.send.packet
        if not entry.waiting and packet.wave and packet.body is not None:
            self.in_flight[packet.item] -= 1

    def _drop(self, neighbour: int) -> None:
        for _, entry in self._peers.pop(neighbour).unacknowledged:
            self._settle(neighbour, entry)
        self._suspects.pop(neighbour, None)
        self._owed.discard(neighbour)
        if self.up.pop(neighbour, None) is not None:
            self.lost.append(neighbour)
            self.changed = True

    def _give_up(self, tick: int) -> None:
        oldest = tick - self._settings.patience * self._settings.retry
        for neighbour in [neighbour for neighbour, since in self._suspects.items() if since < oldest]:
            self._drop(neighbour)

    def number(self, tick: int, send: Send) -> Send | None:
        """The packet made ready for the radio, or None if no link to its receivers is up."""
        packet = send.packet
        receivers = list(self.up) if send.to is None else [to for to in send.to if to in self.up]
        if not receivers:
            return None
        entry = _Unacknowledged(
            send, {}, tick + self._settings.retry + self._jitter(self._settings.retry // 2)
        )
        for receiver in receivers:
            peer = self._peers[receiver]
            peer.sent = entry.waiting[receiver] = peer.sent + 1
            peer.unacknowledged.append((peer.sent, entry))
        waiter = receivers[0] if packet.echo is not None else packet.hold
        if waiter != NOBODY and waiter in entry.waiting:
            self._peers[waiter].barrier = entry.waiting[waiter]
        if packet.wave and packet.body is not None:
            self.in_flight[packet.item] += 1
        self._retries.append(entry)
        packet.numbers = dict(entry.waiting)
        return send

    def upkeep(self, tick: int, sends: list[Send]) -> int:
        """Add the retries and beacons that are due, and return the tick at which more will be."""
        retry, retries = self._settings.retry, self._retries
        while retries and (retries[0].due <= tick or not retries[0].waiting):
            entry = retries.popleft()
            if entry.waiting:
                packet = replace(entry.send.packet, numbers=dict(entry.waiting))
                sends.append(Send(packet, tuple(entry.waiting), entry.send.serves))
                for neighbour in entry.waiting:
                    self._suspects.setdefault(neighbour, tick)
                entry.due = tick + retry + self._jitter(retry // 2)
                retries.append(entry)
        if self._owed and self._answer_at is None:
            # Waiting a little lets one beacon acknowledge several packets, and still beat their retries.
            self._answer_at = tick + (self._jitter(retry // 2) if self._draw else (retry - 3) // 4)
        if tick >= self._beacon_at:
            self._sign_of_life(tick, sends)
        if self._answer_at is not None and tick >= self._answer_at:
            if self._owed:
                sends.append(self._beacon(tuple(sorted(self._owed))))
            self._owed.clear()
            self._answer_at = None
        if not self._suspects:
            self._ask_at = None
        elif self._ask_at is None or tick >= self._ask_at:
            if self._ask_at is not None:
                sends.append(self._beacon(tuple(sorted(self._suspects)), ask=True))
            self._ask_at = tick + retry - self._jitter(retry // 4)
        due = self._beacon_at
        return min(due, self._answer_at or due, self._ask_at or due, retries[0].due if retries else due)

    def _sign_of_life(self, tick: int, sends: list[Send]) -> None:
        period = self._settings.beacon
        for neighbour, peer in self._peers.items():
            if peer.heard < tick - period:
                self._suspects.setdefault(neighbour, tick)
        sends.append(self._beacon(None))
        self._owed.clear()
        self._beacon_at = (
            tick + period - self._jitter(period // 4) if self._draw else (tick // period + 1) * period
        )

    def _beacon(self, to: tuple[int, ...] | None, *, ask: bool = False) -> Send:
        peers = self._peers.items() if to is None else [(n, self._peers[n]) for n in to]
        links = {n: (peer.mine, peer.theirs, peer.received, peer.barrier) for n, peer in peers}
        return Send(Packet(self._node.address, Beacon(links, ask)), to)
