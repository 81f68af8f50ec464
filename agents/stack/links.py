"""Links that deliver in order and exactly once, or else are seen to go down.

Each direction of a link numbers its packets. Beacons acknowledge them, and what stays unacknowledged is sent
again. A neighbour that answers none of `patience` tries is dropped. Beacons also go to everyone in range at
a fixed period, which finds new neighbours and exposes silent ones.

Each end names its side of a link by the tick at which it opened it (its *session*). A link is up once each
end has heard the other repeat its session; a newer session means that the other end has started over.
Numbering starts at a base made from both sessions, so nothing left from an earlier life is accepted.
"""

from collections import deque
from math import inf
from random import Random

from msgspec import Struct
from msgspec.structs import replace

from ...protocol.agent import Node, Send
from ...protocol.messages import Beacon
from ...protocol.parameters import Settings
from ...protocol.wire import Message, Packet

_SESSION_SHIFT = 32
_WINDOW = 3
_NEVER = 1 << 62


class _Unacknowledged(Struct, gc=False):
    """A packet, and the number under which each receiver has yet to acknowledge it."""

    send: Send
    waiting: dict[int, int]
    due: int
    item: int | None
    """Whose wave waits for it, if any."""


class _Peer:
    """This end of one link."""

    __slots__ = (
        "barrier",
        "early",
        "heard",
        "mine",
        "received",
        "sent",
        "theirs",
        "unacknowledged",
        "weight",
    )

    def __init__(self, mine: int, theirs: int, tick: int, weight: float | None = None) -> None:
        self.mine = mine
        self.theirs = theirs
        self.heard = tick
        self.weight = weight
        """As in `Links.up`; None until the link is up."""
        self.sent = self.received = self.barrier = (mine + max(theirs, 0)) << _SESSION_SHIFT
        self.early: dict[int, Packet[Message]] = {}
        self.unacknowledged: deque[_Unacknowledged] = deque()


class Links:
    """The acknowledged links of one node."""

    def __init__(self, node: Node, settings: Settings, items: int) -> None:
        self._address, self._weights = node.address, node.links
        self._retry, self._period = settings.retry, settings.beacon
        self._grace = settings.patience * settings.retry
        """How long a suspect has to answer."""
        # Nodes that start together know their neighbours; a latecomer has to meet them.
        self.up: dict[int, float] = {} if node.boot else dict(node.links)
        self._peers = {neighbour: _Peer(0, 0, 0, weight) for neighbour, weight in self.up.items()}
        self.in_flight = [0] * items
        """For each item, the messages of its waves that some neighbour has yet to take in."""
        self.lost: list[int] = []
        self.changed = False
        self._retries: deque[_Unacknowledged] = deque()
        self._owed: set[int] = set()
        self._suspects: dict[int, int] = {}
        self._answer_at = self._ask_at = _NEVER
        self._draw = Random(node.seed + node.boot) if settings.stagger else None
        self._beacon_at = node.boot or settings.beacon - self._jitter(settings.beacon)

    def _jitter(self, ticks: int) -> int:
        """Under `stagger`, a random wait shorter than this."""
        return int(self._draw.random() * ticks) if self._draw else 0

    def receive(self, tick: int, inbox: list[Packet[Message]]) -> list[Packet[Message]]:
        """The packets that are next in order. Sets `lost` and `changed` for this tick."""
        if self.changed:
            self.lost, self.changed = [], False
        me, peers, suspects = self._address, self._peers, self._suspects
        ready: list[Packet[Message]] = []
        for packet in inbox:
            sender = packet.sender
            peer = peers.get(sender)
            if (numbers := packet.numbers) is not None:
                if peer is None or peer.weight is None or (number := numbers.get(me)) is None:
                    continue
                if number == peer.received + 1:
                    ready.append(packet)
                    while peer.early and number + 1 in peer.early:
                        number += 1
                        ready.append(peer.early.pop(number))
                    peer.received = number
                elif number >> _SESSION_SHIFT != peer.received >> _SESSION_SHIFT:
                    continue
                elif number > peer.received:
                    peer.early[number] = packet
                self._owed.add(sender)
            elif type(beacon := packet.body) is Beacon:
                if peer is None:
                    peer = peers[sender] = _Peer(tick, -1, tick)
                if (entry := beacon.links.get(me)) is None:
                    self._owed.add(sender)
                    continue
                theirs, mine, received, barrier = entry
                if theirs != peer.theirs or mine != peer.mine or peer.weight != self._weights[sender]:
                    if not self._meet(tick, sender, theirs, mine):
                        continue
                    peer = peers[sender]
                if beacon.ask:
                    self._owed.add(sender)
                # An acknowledgement counts only after the holds sent before it, or a wave could end too soon.
                if peer.unacknowledged and peer.received >= barrier:
                    self._settle(sender, peer.unacknowledged, received)
            else:
                continue
            peer.heard = tick
            if sender in suspects:
                del suspects[sender]
        if suspects and min(suspects.values()) < tick - self._grace:
            for neighbour in [each for each, since in suspects.items() if since < tick - self._grace]:
                self._drop(neighbour)
        return [packet for packet in ready if packet.sender not in self.lost] if self.lost else ready

    def _meet(self, tick: int, sender: int, theirs: int, mine: int) -> bool:
        """Take in a beacon with news of the sessions or the weight, and say whether the link is up."""
        peer = self._peers[sender]
        if theirs < peer.theirs:
            return False
        if theirs > peer.theirs:
            self._drop(sender)
            peer = self._peers[sender] = _Peer(peer.mine, theirs, tick)
        self._owed.add(sender)
        if mine != peer.mine:
            return False
        self.up[sender] = peer.weight = self._weights[sender]
        self.changed = True
        return True

    def _settle(self, neighbour: int, unacknowledged: deque[_Unacknowledged], received: float) -> None:
        """Stop waiting for a neighbour's packets, up to the number `received`."""
        while unacknowledged and (waiting := unacknowledged[0].waiting)[neighbour] <= received:
            del waiting[neighbour]
            item = unacknowledged.popleft().item
            if not waiting and item is not None:
                self.in_flight[item] -= 1

    def _drop(self, neighbour: int) -> None:
        self._settle(neighbour, self._peers.pop(neighbour).unacknowledged, inf)
        self._suspects.pop(neighbour, None)
        self._owed.discard(neighbour)
        if self.up.pop(neighbour, None) is not None:
            self.lost.append(neighbour)
            self.changed = True

    def number(self, tick: int, send: Send) -> Send | None:
        """The packet made ready for the radio, or None if no link to its receivers is up."""
        packet, up, peers = send.packet, self.up, self._peers
        waiting: dict[int, int] = {}
        item = packet.item if packet.wave and packet.body is not None else None
        entry = _Unacknowledged(send, waiting, tick + self._retry, item)
        for receiver in up if send.to is None else send.to:
            if receiver in up:
                peer = peers[receiver]
                peer.sent = waiting[receiver] = peer.sent + 1
                peer.unacknowledged.append(entry)
        if not waiting:
            return None
        if self._draw:
            entry.due += self._jitter(self._retry // 2)
        waiter = packet.hold if packet.echo is None else next(iter(waiting))
        if waiter in waiting:
            peers[waiter].barrier = waiting[waiter]
        if item is not None:
            self.in_flight[item] += 1
        self._retries.append(entry)
        packet.numbers = waiting.copy()
        return send

    def upkeep(self, tick: int, sends: list[Send]) -> int:
        """Add the retries and beacons that are due, and return the tick at which more will be."""
        retries, owed = self._retries, self._owed
        while retries and (retries[0].due <= tick or not retries[0].waiting):
            if (entry := retries.popleft()).waiting:
                self._again(tick, entry, sends)
        if owed and self._answer_at == _NEVER:
            # Waiting a little lets one beacon acknowledge several packets, and still beat their retries.
            self._answer_at = tick + (
                self._jitter(self._retry // 2) if self._draw else (self._retry - 3) // 4
            )
        if tick >= self._beacon_at:
            self._sign_of_life(tick, sends)
        due = self._beacon_at
        if tick >= self._answer_at:
            if owed:
                sends.append(self._beacon(tuple(sorted(owed))))
                owed.clear()
            self._answer_at = _NEVER
        elif self._answer_at < due:
            due = self._answer_at
        if not self._suspects:
            self._ask_at = _NEVER
        else:
            if tick >= self._ask_at or self._ask_at == _NEVER:
                if tick >= self._ask_at:
                    sends.append(self._beacon(tuple(sorted(self._suspects)), ask=True))
                self._ask_at = tick + self._retry - self._jitter(self._retry // 4)
            if self._ask_at < due:
                due = self._ask_at
        return retries[0].due if retries and retries[0].due < due else due

    def _again(self, tick: int, entry: _Unacknowledged, sends: list[Send]) -> None:
        """Send a packet once more, to those who have not acknowledged it."""
        for neighbour in entry.waiting:
            self._suspects.setdefault(neighbour, tick)
        entry.due = tick + self._retry + self._jitter(self._retry // 2)
        self._retries.append(entry)
        if self._draw is None or self._in_window(entry):
            packet = replace(entry.send.packet, numbers=entry.waiting.copy())
            sends.append(Send(packet, tuple(entry.waiting), entry.send.serves))

    def _in_window(self, entry: _Unacknowledged) -> bool:
        """On a shared channel only a link's oldest packets are repeated, or a backlog would feed itself."""
        return any(
            number < self._peers[to].unacknowledged[0].waiting[to] + _WINDOW
            for to, number in entry.waiting.items()
        )

    def _sign_of_life(self, tick: int, sends: list[Send]) -> None:
        period = self._period
        for neighbour, peer in self._peers.items():
            if peer.heard < tick - period:
                self._suspects.setdefault(neighbour, tick)
        sends.append(self._beacon(None))
        self._owed.clear()
        self._beacon_at = (
            tick + period - self._jitter(period // 4) if self._draw else (tick // period + 1) * period
        )

    def _beacon(self, to: tuple[int, ...] | None, ask: bool = False) -> Send:
        peers = self._peers
        links: dict[int, tuple[int, int, int, int]] = {}
        for neighbour in peers if to is None else to:
            peer = peers[neighbour]
            links[neighbour] = peer.mine, peer.theirs, peer.received, peer.barrier
        return Send(Packet(self._address, Beacon(links, ask)), to)
