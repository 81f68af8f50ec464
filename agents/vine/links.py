"""Links that deliver in order and exactly once, in packets that do not grow with a node's neighbours.

A node gives each packet one *serial* number, and says how far back the one before it on each link was. A
broadcast says that once for everyone, and names only the neighbours for which it differs. Acknowledgements
are gathered, and cut into as many packets as they need.

A link is up once each end has heard the other repeat its *session*. Serial numbers and sessions only rise,
also from one life of a node to the next, so nothing left from an earlier link is accepted.

A node watches only the neighbours that it depends on. Any packet from one is a sign of life. One that has
been silent is pinged, and one that acknowledges none of `patience` tries is dropped.
"""

from collections import deque
from collections.abc import Callable, Iterable
from itertools import islice
from random import Random
from typing import cast

from msgspec import msgpack
from msgspec.structs import replace

from ...protocol.agent import Node, Send
from ...protocol.parameters import Settings
from ...protocol.vine import FRAME, VineSettings
from ...protocol.vine.keeping import Route
from ...protocol.vine.links import EVERYONE, SERIAL, Ack, Alive, Hello, Ping, Relinked
from ...protocol.wire import Message, Packet

_LIFE_SHIFT = 16
_WINDOW = 4
# A new link has about four periods to be found in, and one sign of life does for 3.5 acknowledged tries.
_TRIES_A_SIGN = 14
_ACK_BYTES = 23
_SMALL_MAP = 15
_encode = msgpack.Encoder().encode


def _size(number: int) -> int:
    return 1 if number < 128 else 2 if number < 256 else 3 if number < 65536 else 5 if number < 2**32 else 9


def _groups(numbers: dict[int, int], room: int) -> list[dict[int, int]]:
    """The entries, in groups of at most `room` bytes. A 15th would make the map's own header longer."""
    groups: list[dict[int, int]] = []
    left = 0
    for name, number in numbers.items():
        if (size := _size(name) + _size(number)) > left or len(groups[-1]) == _SMALL_MAP - 1:
            groups.append({})
            left = room
        groups[-1][name] = number
        left -= size
    return groups


class _Unacknowledged:
    """A packet, and the neighbours that have yet to acknowledge it."""

    __slots__ = ("due", "send", "serial", "waiting")

    def __init__(self, send: Send, serial: int, waiting: Iterable[int], due: int) -> None:
        self.send, self.serial, self.due = send, serial, due
        self.waiting = dict.fromkeys(waiting)


class _Peer:
    """This end of one link."""

    __slots__ = (
        "barrier",
        "early",
        "heard",
        "mine",
        "received",
        "sent",
        "start",
        "taken",
        "theirs",
        "unacknowledged",
    )

    def __init__(self, mine: int, theirs: int, start: int, tick: int) -> None:
        self.mine, self.theirs, self.heard = mine, theirs, tick
        self.start = self.sent = start
        self.received = self.taken = self.barrier = 0
        self.early: dict[int, tuple[int, Packet[Message]]] = {}
        self.unacknowledged: deque[_Unacknowledged] = deque()


class FrameLinks:
    """The acknowledged links of one node of `vine`."""

    def __init__(self, node: Node, settings: Settings, items: int) -> None:
        self._node, self._settings = node, cast("VineSettings", settings)
        # Nodes that start together know their neighbours; a latecomer has to meet them.
        self.up: dict[int, float] = {} if node.boot else dict(node.links)
        self._peers = {neighbour: _Peer(0, 0, 0, 0) for neighbour in self.up}
        self.in_flight = [0] * items
        """For each item, the messages of its waves that some neighbour has yet to take in."""
        self.unconfirmed = [0] * items
        """The same for its other messages, but for reads and writes."""
        self.lost: list[int] = []
        self.changed = False
        self.needed: list[Callable[[], Iterable[int]]] = []
        """These name the neighbours to watch."""
        self.awaited: list[Callable[[], Iterable[int]]] = []
        """These name the neighbours that a wave waits for, which are watched more closely."""
        self._serial = self._broadcast = node.boot << _LIFE_SHIFT
        self._gained: list[int] = []
        self._outbox: list[Send] = []
        self._retries: deque[_Unacknowledged] = deque()
        self._owed: dict[int, None] = {}
        self._suspects: dict[int, int] = {}
        self._greetings: dict[int, int] = {}
        self._draw = Random(node.seed + node.boot)
        self._interval = settings.retry if node.boot else self._settings.period
        self._phase = node.seed % settings.beacon
        self._alive_at = node.boot or self._next_alive(settings.beacon)
        self._roll_at = self._next(max(node.boot, self._settings.roll_call), self._settings.roll_call)
        self._answer_at: int | None = None
        self._greet_at = self._nudge_at = 0

    @property
    def overhead(self) -> int:
        """The bytes to leave free in a broadcast, so that a few receivers can be named."""
        return 14 + _size(self._serial + 1000)

    def _next(self, tick: int, phase: int) -> int:
        """Periods follow the clock, so that a node knows when its neighbours' signs of life are due."""
        return tick + 1 + (phase - tick - 1) % self._settings.period

    def _next_alive(self, tick: int) -> int:
        signs, period = -(-self._settings.patience // _TRIES_A_SIGN), self._settings.period
        return min(self._next(tick, self._phase + sign * period // signs) for sign in range(signs))

    def _jitter(self, ticks: int) -> int:
        return int(self._draw.random() * ticks) if self._settings.stagger else 0

    def receive(self, tick: int, inbox: list[Packet[Message]]) -> list[Packet[Message]]:
        """The packets that are next in order, after a `Relinked` for each item if links have changed."""
        self.lost, self._gained = [], []
        me, peers, up = self._node.address, self._peers, self.up
        ready: list[Packet[Message]] = []
        for packet in inbox:
            sender, body, numbers = packet.sender, packet.body, packet.numbers
            if type(body) is Hello:
                self._hear_hello(tick, sender, body)
            elif sender not in up:
                self._greet(tick, sender)
            elif type(body) is Alive and body.boot << _LIFE_SHIFT > peers[sender].theirs:
                self._drop(sender)
                self._greet(tick, sender)
            elif numbers is not None:
                peer, serial = peers[sender], numbers[SERIAL]
                peer.heard = tick
                if back := numbers.get(me) or numbers.get(EVERYONE):
                    self._owed[sender] = None
                    if serial > peer.received:
                        peer.early[serial] = serial - back, packet
                        self._release(peer, ready)
            else:
                peers[sender].heard = tick
                if type(body) is Ack and me in body.received:
                    self._hear_ack(sender, body.received[me], body.after.get(me, 0))
        self._give_up(tick)
        self.changed = bool(self.lost or self._gained)
        if not self.changed:
            return ready
        news = Relinked(tuple(self.lost), tuple(self._gained))
        notices: list[Packet[Message]] = [Packet(me, news, item=item) for item in range(len(self.in_flight))]
        return notices + [packet for packet in ready if packet.sender in up]

    @staticmethod
    def _release(peer: _Peer, ready: list[Packet[Message]]) -> None:
        for serial in sorted(peer.early):
            before, packet = peer.early[serial]
            if before <= peer.received:
                peer.received = serial
                if type(packet.body) is not Ping:
                    ready.append(packet)
        peer.early = {serial: early for serial, early in peer.early.items() if serial > peer.received}

    def _hear_ack(self, sender: int, received: int, after: int) -> None:
        peer = self._peers[sender]
        self._suspects.pop(sender, None)
        peer.taken = max(peer.taken, received)
        # An acknowledgement counts only after the holds sent before it, or a wave could end too soon.
        while peer.received >= after and peer.unacknowledged and peer.unacknowledged[0].serial <= received:
            self._settle(sender, peer.unacknowledged.popleft())

    def _settle(self, neighbour: int, entry: _Unacknowledged) -> None:
        del entry.waiting[neighbour]
        if not entry.waiting:
            self._count(entry.send, -1)

    def _count(self, send: Send, change: int) -> None:
        packet = send.packet
        if packet.wave and packet.body is not None:
            self.in_flight[packet.item] += change
        elif not packet.wave and not send.serves:
            self.unconfirmed[packet.item] += change

    def _greet(self, tick: int, neighbour: int) -> None:
        if neighbour not in self._peers:
            self._serial += 1
            self._peers[neighbour] = _Peer(self._serial, -1, self._serial, tick)
        if not self._greetings:
            self._greet_at = tick + self._jitter(self._settings.retry)
        self._greetings.setdefault(neighbour, self._settings.patience)

    def _hear_hello(self, tick: int, sender: int, hello: Hello) -> None:
        if sender not in self._peers:
            self._greet(tick, sender)
        peer = self._peers[sender]
        if hello.mine < peer.theirs:
            return
        if hello.mine > peer.theirs:
            self._drop(sender)
            peer = self._peers[sender] = _Peer(peer.mine, hello.mine, self._serial, tick)
        if sender not in self.up and hello.theirs == peer.mine:
            peer.received, self.up[sender] = hello.start, self._node.links[sender]
            self._greetings.pop(sender, None)
            self._gained.append(sender)
        if sender not in self.up:
            self._greet(tick, sender)
        elif hello.ask:
            self._hello(sender)

    def _hello(self, neighbour: int) -> None:
        peer = self._peers[neighbour]
        hello = Hello(peer.mine, peer.theirs, peer.start, neighbour not in self.up)
        self._outbox.append(Send(Packet(self._node.address, hello), (neighbour,)))

    def _drop(self, neighbour: int) -> None:
        for entry in self._peers.pop(neighbour).unacknowledged:
            self._settle(neighbour, entry)
        for table in (self._suspects, self._owed, self._greetings):
            table.pop(neighbour, None)
        if self.up.pop(neighbour, None) is not None:
            self.lost.append(neighbour)

    def _give_up(self, tick: int) -> None:
        if self._suspects:
            oldest = tick - self._settings.patience * self._settings.retry
            for neighbour in [neighbour for neighbour, since in self._suspects.items() if since <= oldest]:
                self._drop(neighbour)
        if tick >= self._roll_at:
            # A link of another weight is another link.
            for neighbour in [n for n, weight in self.up.items() if self._node.links[n] != weight]:
                self._drop(neighbour)
                self._greet(tick, neighbour)

    def number(self, tick: int, send: Send) -> None:
        """Queue a packet for the radio, as several if its receivers' names do not fit in one."""
        packet, peers = send.packet, self._peers
        receivers = list(self.up) if send.to is None else [to for to in send.to if to in self.up]
        if not receivers:
            return
        serial = self._serial = self._serial + 1
        packet.numbers = {SERIAL: serial}
        room = FRAME - len(_encode(packet))
        parts: list[tuple[dict[int, int], list[int], tuple[int, ...] | None]] = []
        if send.to is None:
            last, self._broadcast = self._broadcast, serial
            named = {
                to: serial - peer.sent
                for to in receivers
                if (peer := peers[to]).sent != last and (peer.sent < last or peer.unacknowledged)
            }
            named[EVERYONE] = serial - last
            if len(_groups(named, room)) == 1:
                parts = [(named, receivers, None)]
        if not parts:
            groups = _groups({to: serial - peers[to].sent for to in receivers}, room)
            parts = [(group, list(group), tuple(group)) for group in groups]
        for numbers, waiting, to in parts:
            numbered = Send(replace(packet, numbers={SERIAL: serial} | numbers), to, send.serves)
            entry = _Unacknowledged(numbered, serial, waiting, self._retry_at(tick))
            for receiver in waiting:
                peers[receiver].sent = serial
                peers[receiver].unacknowledged.append(entry)
            self._count(numbered, 1)
            self._retries.append(entry)
            self._outbox.append(numbered)
        waiter = packet.body.via if type(packet.body) is Route else packet.hold
        if (waiter := receivers[0] if packet.echo is not None else waiter) in receivers:
            peers[waiter].barrier = serial

    def _retry_at(self, tick: int) -> int:
        return tick + self._settings.retry + self._jitter(self._settings.retry // 2)

    def upkeep(self, tick: int, sends: list[Send]) -> int:
        """Add what is queued or due, and return the tick at which more will be."""
        settings, retries = self._settings, self._retries
        dues = [self._watch(tick), self._answer(tick), self._keep_greeting(tick)]
        while retries and (retries[0].due <= tick or not retries[0].waiting):
            entry = retries.popleft()
            if entry.waiting:
                if self._in_window(entry):
                    self._outbox.append(Send(entry.send.packet, tuple(entry.waiting), entry.send.serves))
                for neighbour in entry.waiting:
                    self._suspects.setdefault(neighbour, tick)
                entry.due = self._retry_at(tick)
                retries.append(entry)
        if tick >= self._alive_at:
            self._outbox.append(Send(Packet(self._node.address, Alive(self._node.boot)), None))
            self._interval = min(2 * self._interval, settings.period)
            self._alive_at = min(tick + self._interval, self._next_alive(tick))
        sends += self._outbox
        self._outbox.clear()
        return min(self._alive_at, self._roll_at, *filter(None, dues), *([retries[0].due] if retries else ()))

    def _in_window(self, entry: _Unacknowledged) -> bool:
        """Only a link's oldest packets are repeated, or a backlog would feed itself."""
        for neighbour in entry.waiting:
            peer = self._peers[neighbour]
            missing = (each for each in peer.unacknowledged if each.serial > peer.taken)
            if entry is peer.unacknowledged[0] or entry in islice(missing, _WINDOW):
                return True
        return False

    def _watch(self, tick: int) -> int | None:
        settings = self._settings
        if tick >= self._roll_at:
            self._ping(tick, self.needed, tick - settings.roll_call)
            self._roll_at = self._next(tick, settings.roll_call)
        if not any(names() for names in self.awaited):
            self._nudge_at = 0
            return None
        if tick >= self._nudge_at:
            if self._nudge_at:
                self._ping(tick, self.awaited, tick - settings.beacon)
            self._nudge_at = tick + settings.beacon
        return self._nudge_at

    def _ping(self, tick: int, watched: list[Callable[[], Iterable[int]]], since: int) -> None:
        peers = [(n, self._peers[n]) for n in {n for names in watched for n in names()} if n in self.up]
        if silent := sorted(n for n, peer in peers if peer.heard < since and not peer.unacknowledged):
            self.number(tick, Send(Packet(self._node.address, Ping()), tuple(silent)))

    def _answer(self, tick: int) -> int | None:
        retry = self._settings.retry
        if self._owed and self._answer_at is None:
            # Waiting a little lets one packet acknowledge several, and still beat their retries.
            self._answer_at = tick + (
                self._jitter(retry // 2) if self._settings.stagger else (retry - 3) // 4
            )
        if self._answer_at is None or tick < self._answer_at:
            return self._answer_at
        ack, room = Ack({}, {}), 0
        acks: list[Ack] = []
        for neighbour in self._owed:
            peer = self._peers[neighbour]
            barred = bool(peer.unacknowledged) and peer.barrier >= peer.unacknowledged[0].serial
            size = (1 + barred) * _size(neighbour) + _size(peer.received) + barred * _size(peer.barrier)
            if size > room:
                acks.append(ack := Ack({}, {}))
                room = FRAME - _ACK_BYTES
            room -= size
            ack.received[neighbour] = peer.received
            if barred:
                ack.after[neighbour] = peer.barrier
        self._outbox += [Send(Packet(self._node.address, ack), tuple(ack.received)) for ack in acks]
        self._owed.clear()
        self._answer_at = None
        return None

    def _keep_greeting(self, tick: int) -> int | None:
        if self._greetings and tick >= self._greet_at:
            self._greet_at = self._retry_at(tick)
            for neighbour, tries in list(self._greetings.items()):
                if tries:
                    self._greetings[neighbour] -= 1
                    self._hello(neighbour)
                else:
                    self._drop(neighbour)
        return self._greet_at if self._greetings else None
