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
from typing import Any, Protocol, Self

from msgspec import Struct
from msgspec.structs import replace

from ...protocol.agent import Node, Send
from ...protocol.messages import Beacon
from ...protocol.parameters import Settings
from ...protocol.wire import Message, Packet

_SESSION_SHIFT = 32
_WINDOW = 3
_NEVER = -2
"""No session or number is this."""


class LinkLayer(Protocol):
    """What a node needs of its links. `Links` describes each member."""

    up: dict[int, float]
    in_flight: list[int]
    lost: list[int]
    changed: bool

    def receive(self, tick: int, inbox: list[Packet[Message]]) -> list[Packet[Message]]: ...

    def number(self, tick: int, send: Send) -> Send | None: ...

    def upkeep(self, tick: int, sends: list[Send]) -> int: ...


class _Unacknowledged(Struct, gc=False):
    """A packet, and the number under which each receiver has yet to acknowledge it."""

    send: Send
    waiting: dict[int, int]
    due: int
    item: int | None
    """Whose wave waits for it, if any."""


class _Peer:
    """This end of one link."""

    # fmt: off
    __slots__ = (
        "agreed", "awaited", "barrier", "early", "heard", "idle", "is_up", "mine", "received", "sent",
        "taken", "theirs", "unacknowledged",
    )
    # fmt: on

    def __init__(self, mine: int, theirs: int, tick: int) -> None:
        self.mine = mine
        self.theirs = theirs
        self.heard = tick
        self.is_up = False
        self.agreed = _NEVER
        """`theirs`, if the link is up at its present weight: a beacon that names both sessions is no news."""
        self.sent = self.received = self.barrier = (mine + max(theirs, 0)) << _SESSION_SHIFT
        self.awaited = _NEVER
        """The number after `received`, if the link is up and no packet has come early."""
        self.taken = self.sent
        """What they had received when each end last waited for a hold of the other's."""
        self.early: dict[int, Packet[Message]] = {}
        self.unacknowledged: list[_Unacknowledged] = []
        self.idle: Packet[Message] | None = None
        """A beacon of theirs that, if it comes again, is only a sign of life."""

    def open(self) -> Self:
        """Bring the link up, if it is not."""
        self.agreed = self.theirs
        if not self.is_up:
            self.is_up, self.awaited = True, self.received + 1
        return self


class Links:
    """The acknowledged links of one node."""

    # fmt: off
    __slots__ = (
        "_address", "_answer_at", "_ask_at", "_beacon_at", "_draw", "_grace", "_greeting", "_judge_at",
        "_node", "_owed", "_pause", "_peers", "_period", "_remeasured", "_retries", "_retry", "_suspects",
        "changed", "in_flight", "lost", "up",
    )
    # fmt: on

    def __init__(self, node: Node, settings: Settings, items: int) -> None:
        self._node, self._address, self._remeasured = node, node.address, node.remeasured
        self._retry, self._period = settings.retry, settings.beacon
        self._grace = settings.patience * settings.retry
        """How long a suspect has to answer."""
        self._pause = (settings.retry - 3) // 4
        """Waiting a little lets one beacon acknowledge several packets, and still beat their retries."""
        # Nodes that start together know their neighbours; a latecomer has to meet them.
        self.up: dict[int, float] = {} if node.boot else dict(node.links)
        self._peers = {neighbour: _Peer(0, 0, 0).open() for neighbour in self.up}
        self.in_flight = [0] * items
        """For each item, the messages of its waves that some neighbour has yet to take in."""
        self.lost: list[int] = []
        self.changed = False
        self._retries: deque[_Unacknowledged] = deque()
        self._owed: set[int] = set()
        self._suspects: dict[int, int] = {}
        """Since when, the oldest first."""
        self._judge_at = 0
        """No suspect's time is up before this tick."""
        self._answer_at: int | None = None
        self._ask_at: int | None = None
        self._greeting: Send | None = None
        """The last beacon to all, if nothing that it says can have changed."""
        self._draw = Random(node.seed + node.boot) if settings.stagger else None
        self._beacon_at = node.boot or settings.beacon - self._jitter(settings.beacon)

    def _jitter(self, ticks: int) -> int:
        """Under `stagger`, a random wait shorter than this."""
        return int(self._draw.random() * ticks) if self._draw else 0

    def receive(self, tick: int, inbox: list[Packet[Message]]) -> list[Packet[Message]]:
        """The packets that are next in order. Sets `lost` and `changed` for this tick."""
        if self.changed:
            self.lost, self.changed = [], False
        if self._node.remeasured != self._remeasured:
            self._compare_weights()
        peers, suspects = self._peers, self._suspects
        ready: list[Packet[Message]] = []
        for packet in inbox:
            sender = packet.sender
            try:
                peer = peers[sender]
            except KeyError:
                if packet.numbers is not None:
                    continue
                peer = peers[sender] = _Peer(tick, -1, tick)
            if packet.numbers is not None:
                number = packet.numbers.get(self._address)
                if number == peer.awaited:
                    ready.append(packet)
                    peer.received = peer.awaited
                    peer.awaited += 1
                elif not self._put_in_order(peer, packet, number, ready):
                    continue
                self._owed.add(sender)
            elif packet is not peer.idle:
                beacon: Any = packet.body  # Nothing else goes without numbers.
                try:
                    theirs, mine, received, barrier = beacon.links[self._address]
                except KeyError:
                    self._owed.add(sender)
                    continue
                if theirs != peer.agreed or mine != peer.mine:
                    if not self._meet(tick, sender, theirs, mine):
                        continue
                    peer = peers[sender]
                if beacon.ask:
                    self._owed.add(sender)
                entries = peer.unacknowledged
                if not entries:
                    if not beacon.ask:
                        peer.idle = packet
                # An acknowledgement counts only after the holds sent before it, or a wave could end too soon.
                elif peer.received >= barrier:
                    while entries and (waiting := entries[0].waiting)[sender] <= received:
                        del waiting[sender]
                        item = entries.pop(0).item
                        if not waiting and item is not None:
                            self.in_flight[item] -= 1
                elif peer.taken < received < peer.barrier:
                    peer.taken = received
            peer.heard = tick
            if suspects and sender in suspects:
                del suspects[sender]
        if suspects and tick >= self._judge_at:
            self._judge(tick)
        return self._without_lost(ready) if self.changed else ready

    def _compare_weights(self) -> None:
        """Have the next beacon over each link whose weight has changed taken as news."""
        self._remeasured = self._node.remeasured
        for neighbour, weight in self.up.items():
            peer = self._peers[neighbour]
            peer.agreed = peer.theirs if weight == self._node.links[neighbour] else _NEVER
            peer.idle = None

    @staticmethod
    def _put_in_order(
        peer: _Peer, packet: Packet[Message], number: int | None, ready: list[Packet[Message]]
    ) -> bool:
        """Take a packet that may be early, late or repeated, and say whether it is of this session."""
        if number is None or not peer.is_up or number >> _SESSION_SHIFT != peer.received >> _SESSION_SHIFT:
            return False
        if number > peer.received:
            peer.early[number] = packet
        while peer.received + 1 in peer.early:
            peer.received += 1
            ready.append(peer.early.pop(peer.received))
        peer.awaited = _NEVER if peer.early else peer.received + 1
        return True

    def _without_lost(self, ready: list[Packet[Message]]) -> list[Packet[Message]]:
        return [packet for packet in ready if packet.sender not in self.lost]

    def _judge(self, tick: int) -> None:
        """Drop the suspects whose time is up."""
        while self._suspects:
            neighbour = next(iter(self._suspects))
            self._judge_at = self._suspects[neighbour] + self._grace + 1
            if tick < self._judge_at:
                return
            self._drop(neighbour)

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
        peer.open()
        self.up[sender] = self._node.links[sender]
        self.changed = True
        return True

    def _drop(self, neighbour: int) -> None:
        for entry in self._peers.pop(neighbour).unacknowledged:
            del entry.waiting[neighbour]
            if not entry.waiting and entry.item is not None:
                self.in_flight[entry.item] -= 1
        self._greeting = None
        self._suspects.pop(neighbour, None)
        self._owed.discard(neighbour)
        if self.up.pop(neighbour, None) is not None:
            self.lost.append(neighbour)
            self.changed = True

    def number(self, tick: int, send: Send) -> Send | None:
        """The packet made ready for the radio, or None if no link to its receivers is up."""
        packet, peers = send.packet, self._peers
        waiting: dict[int, int] = {}
        item = packet.item if packet.wave and packet.body is not None else None
        entry = _Unacknowledged(send, waiting, tick + self._retry, item)
        for receiver in self.up if send.to is None else send.to:
            peer = peers.get(receiver)
            if peer is not None and peer.is_up:
                peer.sent = waiting[receiver] = peer.sent + 1
                peer.unacknowledged.append(entry)
        if not waiting:
            return None
        if self._draw is not None:
            entry.due += self._jitter(self._retry // 2)
        waiter = packet.hold if packet.echo is None else next(iter(waiting))
        if waiter in waiting:
            peers[waiter].barrier = waiting[waiter]
            self._greeting = None
        if item is not None:
            self.in_flight[item] += 1
        self._retries.append(entry)
        packet.numbers = waiting.copy()
        return send

    def upkeep(self, tick: int, sends: list[Send]) -> int:
        """Add the retries and beacons that are due, and return the tick at which more will be."""
        retries, owed, answer_at = self._retries, self._owed, self._answer_at
        due = self._beacon_at
        while retries:
            entry = retries[0]
            if entry.waiting:
                if entry.due > tick:
                    break
                self._again(tick, entry, sends)
            retries.popleft()
        if owed:
            self._greeting = None
            if answer_at is None:
                answer_at = tick + (self._pause if self._draw is None else self._jitter(self._retry // 2))
        if tick >= due:
            due = self._sign_of_life(tick, sends)
        if answer_at is not None:
            if tick < answer_at:
                self._answer_at = answer_at
                if answer_at < due:
                    due = answer_at
            else:
                self._answer_at = None
                if len(owed) == 1:
                    # A quarter of all transmissions, so `_beacon` is written out.
                    peer = self._peers[to := owed.pop()]
                    beacon = Beacon({to: (peer.mine, peer.theirs, peer.received, peer.barrier)})
                    sends.append(Send(Packet(self._address, beacon), (to,)))
                elif owed:
                    sends.append(self._beacon(tuple(sorted(owed))))
                    owed.clear()
        if self._suspects:
            ask_at = self._ask_at
            if ask_at is None or tick >= ask_at:
                ask_at = self._ask(tick, sends)
            if ask_at < due:
                due = ask_at
        else:
            self._ask_at = None
        return retries[0].due if retries and retries[0].due < due else due

    def _ask(self, tick: int, sends: list[Send]) -> int:
        """Ask the suspects for a sign of life, unless they are new, and return when to ask next."""
        if self._ask_at is not None:
            sends.append(self._beacon(tuple(sorted(self._suspects)), ask=True))
        self._ask_at = tick + self._retry - self._jitter(self._retry // 4)
        return self._ask_at

    def _again(self, tick: int, entry: _Unacknowledged, sends: list[Send]) -> None:
        """Send a packet once more, to those who have not acknowledged it."""
        waiting, send = entry.waiting, entry.send
        for neighbour in waiting:
            self._suspects.setdefault(neighbour, tick)
        entry.due = tick + self._retry
        self._retries.append(entry)
        if self._draw is not None:
            entry.due += self._jitter(self._retry // 2)
            if not self._in_window(entry):
                return
        sends.append(Send(replace(send.packet, numbers=waiting.copy()), tuple(waiting), send.serves))

    def _in_window(self, entry: _Unacknowledged) -> bool:
        """On a shared channel only a link's oldest packets are repeated, or a backlog would feed itself.

        So are the next that the neighbour lacks, or two ends that wait for each other's holds would deadlock.
        """
        return any(
            number < self._peers[to].unacknowledged[0].waiting[to] + _WINDOW
            or 0 < number - self._peers[to].taken <= _WINDOW
            for to, number in entry.waiting.items()
        )

    def _sign_of_life(self, tick: int, sends: list[Send]) -> int:
        """Send a beacon to all, and return the tick of the next."""
        period = self._period
        lately = tick - period
        for neighbour, peer in self._peers.items():
            if peer.heard < lately:
                self._suspects.setdefault(neighbour, tick)
        if self._greeting is None:
            self._greeting = self._beacon(None)
        sends.append(self._greeting)
        self._owed.clear()
        self._beacon_at = (
            tick + period - self._jitter(period // 4) if self._draw else (tick // period + 1) * period
        )
        return self._beacon_at

    def _beacon(self, to: tuple[int, ...] | None, ask: bool = False) -> Send:
        peers = self._peers
        links: dict[int, tuple[int, int, int, int]] = {}
        for neighbour in peers if to is None else to:
            peer = peers[neighbour]
            links[neighbour] = peer.mine, peer.theirs, peer.received, peer.barrier
        return Send(Packet(self._address, Beacon(links, ask)), to)
