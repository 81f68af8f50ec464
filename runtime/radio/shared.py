"""`mac = "shared"`: a tick is one slot, for which all nodes contend.

A frame goes to every region in its sender's range. Whether a node receives it depends only on the frames of
that node's neighbours, so each region decides for its own nodes, and sends their acknowledgements back.
"""

import heapq
from collections import defaultdict, deque
from collections.abc import Iterable
from itertools import groupby
from operator import attrgetter

from msgspec import Raw, Struct, msgpack

from ...protocol.agent import Send
from ...protocol.radio import FrameCost
from ...protocol.wire import Message, Packet
from ..changes import Change
from ..control import Transmission
from ..medium import Batches
from ..noise import mix
from ..setup import Setup
from ..transmitter import Sent
from .base import RadioMedium, acknowledgers
from .sender import Queued, Sender
from .tally import Air

# A sender has fragments of at most three packets under way, so an older packet will never be whole.
_PARTIAL_PACKETS = 4


class Frame(Struct, array_like=True, frozen=True, gc=False, tag=0):
    """A fragment of the packet that its sender handed over at `tick`, under `number`."""

    tick: int
    number: int
    fragment: int
    fragments: int
    askers: tuple[int, ...]
    data: bytes


class Ack(Struct, array_like=True, frozen=True, gc=False, tag=1):
    """The frame of this sender and tick was received."""

    sender: int
    tick: int


class Wired(Struct, array_like=True, frozen=True, gc=False, tag=2):
    """A whole packet between the server and a user, which needs no radio."""

    data: bytes


_encode = msgpack.Encoder().encode
_decode = msgpack.Decoder(Frame | Ack | Wired).decode
_TICK = attrgetter("tick")

Heard = tuple[Transmission, Frame, FrameCost]


class SharedMedium(RadioMedium):
    """Slotted access without carrier sense: half duplex, collisions, backoff, repeats and bounded queues."""

    def __init__(self, setup: Setup, messages: Iterable[type[Message]]) -> None:
        super().__init__(setup, messages)
        self._floor = 0 if self._timing.perfect else None
        self._seed = mix(setup.seed)
        self._senders: dict[int, Sender] = {}
        self._agenda: dict[int, set[int]] = {}
        """The senders that have something to do, by tick."""
        self._agenda_ticks: list[int] = []
        self._sent_at: dict[int, int] = {}
        self._partial: defaultdict[int, dict[int, dict[tuple[int, int], dict[int, bytes]]]] = defaultdict(
            dict
        )
        """The fragments of packets that are not yet whole, by receiver, sender and packet."""
        self._arrived: deque[tuple[int, int]] = deque()
        """For each recent tick in which packets became whole, when the oldest of them was handed over."""
        self._early: list[Transmission] = []
        """What came before its slot was over, as it does when programs reply in a tick's second half."""
        self._acks: list[tuple[int, Ack]] = []
        self._dropped: list[tuple[int, int]] = []

    def apply(self, change: Change) -> None:
        super().apply(change)
        for node in change.down:
            self._senders.pop(node, None)
            self._partial.pop(node, None)

    def send(self, transmissions: list[Transmission], sent: Sent, batches: Batches) -> None:
        for transmission in transmissions:
            self._enqueue(transmission, sent[transmission.sender][transmission.number], batches)

    def _enqueue(self, transmission: Transmission, send: Send, batches: Batches) -> None:
        tick, node, size = transmission.tick, transmission.sender, len(transmission.payload)
        if self._is_wired(node, send.to):
            wired = Raw(_encode(Wired(bytes(transmission.payload))))
            return self._emit(Transmission(tick, node, transmission.number, send.to, wired), send.to, batches)
        self._tally.largest_packet = max(self._tally.largest_packet, size)
        if node not in self._senders:
            self._senders[node] = Sender(self._profile, mix(self._seed + node))
        askers = acknowledgers(send.to, send.packet, self._profile.frames(size))
        if self._senders[node].enqueue(transmission, askers, self._purpose(tick, send)):
            self._plan(node, tick)
        else:
            self._uses[node].dropped += 1
            self._dropped.append((node, size))

    def _emit(self, transmission: Transmission, to: tuple[int, ...] | None, batches: Batches) -> None:
        for region in self.audience(transmission.sender, to):
            batches[region].append(transmission)

    def _plan(self, node: int, tick: int) -> None:
        if tick not in self._agenda:
            self._agenda[tick] = set()
            heapq.heappush(self._agenda_ticks, tick)
        self._agenda[tick].add(node)

    def finish(self, tick: int, batches: Batches) -> Air:
        for node, ack in self._acks:
            batches[self._regions[ack.sender]].append(
                Transmission(tick, node, 1, (ack.sender,), Raw(_encode(ack)))
            )
        self._acks.clear()
        nodes: set[int] = set()
        while self._agenda_ticks and self._agenda_ticks[0] <= tick:
            nodes |= self._agenda.pop(heapq.heappop(self._agenda_ticks))
        for node in sorted(nodes & self._senders.keys()):
            sender = self._senders[node]
            if frame := sender.take(tick):
                sender.free_at = tick + self._profile.slots(self._transmit(tick, frame, batches).air)
            if (due := sender.due(tick)) is not None:
                self._plan(node, due)
        dropped, self._dropped = self._dropped, []
        return Air(dropped=dropped, tally=self._reading(tick))

    def _transmit(self, tick: int, queued: Queued, batches: Batches) -> FrameCost:
        packet, payload = queued.packet, self._profile.payload
        node, start = packet.sender, queued.fragment * payload
        data = bytes(memoryview(packet.payload)[start : start + payload])
        fragments = self._profile.frames(len(packet.payload))
        frame = Frame(packet.tick, packet.number, queued.fragment, fragments, queued.askers, data)
        to = packet.to if queued.tries == 1 else queued.askers
        self._emit(Transmission(tick, node, 0, to, Raw(_encode(frame))), None, batches)
        cost = self._cost(len(data), acknowledged=bool(queued.askers))
        self._pay(node, cost, len(queued.askers), queued.purpose)
        self._uses[node].busy += 1
        self._sent_at[node] = tick
        return cost

    def carry(self, arrivals: list[Transmission], now: int) -> None:
        whole: defaultdict[tuple[int, int, int, bytes], list[int]] = defaultdict(list)
        wired: list[Transmission] = []
        arrivals = [*self._early, *arrivals]
        self._early = [arrival for arrival in arrivals if arrival.tick >= now]
        # By the wall clock, the frames of several slots can come at once.
        for tick, slot in groupby(sorted(arrivals, key=_TICK), _TICK):
            if tick >= now:
                break
            heard: defaultdict[int, list[Heard]] = defaultdict(list)
            for arrival in slot:
                content = _decode(arrival.payload)
                if type(content) is Frame:
                    entry = arrival, content, self._cost(len(content.data), acknowledged=bool(content.askers))
                    for node in self._ranges[arrival.sender].keys:
                        heard[node].append(entry)
                elif type(content) is Wired:
                    wired.append(
                        Transmission(tick, arrival.sender, arrival.number, arrival.to, Raw(content.data))
                    )
                elif isinstance(content, Ack) and (sender := self._senders.get(content.sender)):
                    sender.acknowledge(content.tick, arrival.sender)
            for node, frames in heard.items():
                listens = node not in self._down and self._sent_at.get(node) != tick
                if listens and (data := self._hear(node, frames)) is not None:
                    arrival, frame, _ = frames[0]
                    whole[frame.tick, arrival.sender, frame.number, data].append(node)
        packets = [Transmission(*key[:3], tuple(nodes), Raw(key[3])) for key, nodes in whole.items()]
        while self._arrived and self._arrived[0][0] < now - self._longest_wait:
            self._arrived.popleft()
        if packets:
            self._arrived.append((now, min(packet.tick for packet in packets)))
        super().carry(packets + wired, now)

    def _hear(self, node: int, frames: list[Heard]) -> bytes | None:
        """Charge a listening node for a slot, and return the packet that its frame makes whole, if any."""
        use, (arrival, frame, cost) = self._uses[node], frames[0]
        use.busy += 1
        if len(frames) > 1:
            charge = max(cost.hearing for *_, cost in frames)
            if any(arrival.to is None or node in arrival.to for arrival, *_ in frames):
                self._tally.collisions += 1
                use.receiving += charge
            else:
                use.overhearing += charge
            return None
        if arrival.to is not None and node not in arrival.to:
            use.overhearing += cost.hearing
            return None
        use.receiving += cost.hearing
        if not self._losses.perfect and self._losses.loses(arrival.tick, arrival.sender, node, 0):
            return None
        if node in frame.askers:
            use.receiving += cost.acknowledging
            self._acks.append((node, Ack(arrival.sender, arrival.tick)))
        return frame.data if frame.fragments == 1 else self._reassemble(node, arrival.sender, frame)

    def _reassemble(self, node: int, sender: int, frame: Frame) -> bytes | None:
        packets = self._partial[node].setdefault(sender, {})
        pieces = packets.setdefault((frame.tick, frame.number), {})
        pieces[frame.fragment] = frame.data
        if len(pieces) == frame.fragments:
            del packets[frame.tick, frame.number]
            return b"".join(pieces[fragment] for fragment in range(frame.fragments))
        if len(packets) > _PARTIAL_PACKETS:
            del packets[min(packets)]
        return None

    def _deliveries(
        self, arrival: Transmission, packet: Packet[Message], keys: dict[int, int], now: int
    ) -> list[tuple[int, int]]:
        """A link's delay counts from the slot of the last fragment."""
        return self._timing.deliveries(now - 1, arrival.sender, arrival.number, keys)

    def open_since(self, now: int) -> int:
        queued = (tick for sender in self._senders.values() if (tick := sender.oldest) is not None)
        early = (each.tick for arrival in self._early if type(each := _decode(arrival.payload)) is Frame)
        return min([super().open_since(now), *queued, *early, *(tick for _, tick in self._arrived)])

    @property
    def due(self) -> int | None:
        dues = [*self._agenda_ticks[:1], *self._ticks[:1], *(arrival.tick + 1 for arrival in self._early)]
        return min(dues, default=None)
