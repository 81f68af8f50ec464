"""One node's part in one item's protocol: sending, flooding, gathering, timers, and knowing when it is over.

The end of a wave is found as Dijkstra and Scholten do, with silence standing for "nothing to do". A node that
a wave's message sets to work tells the sender to *hold*. Once its own messages have been taken in and all
who asked it to hold have echoed, it *echoes* in turn, with the reports gathered so far. So the wave is over
when the coordinator's node could echo. Without loss a message is taken in, and any hold is back, two ticks
after it was sent; on acknowledged links the acknowledgement says so.
"""

import heapq
from collections.abc import Callable, Iterable
from typing import Any, Protocol, TypeVar, cast

from ...protocol.agent import Node, Output, Send, Store
from ...protocol.events import Event
from ...protocol.parameters import Parameters
from ...protocol.traffic import Request, Write
from ...protocol.wire import NOBODY, Addressed, Heard, Message, Packet, Signed

M = TypeVar("M", bound=Message)
A = TypeVar("A", bound=Addressed)
Action = Callable[[], object]

_ROUND_TRIP = 2

PROMPTED = "prompted"
"""In `Station.shared`: the items whose stations have been prompted since the node last looked."""


class LinkLayer(Protocol):
    """Links that deliver in order and exactly once, or else are seen to go down, as `Links` describes."""

    up: dict[int, float]
    in_flight: list[int]
    lost: list[int]
    changed: bool

    def receive(self, tick: int, inbox: list[Packet[Message]]) -> list[Packet[Message]]: ...

    def number(self, tick: int, send: Send) -> Send | None: ...

    def upkeep(self, tick: int, sends: list[Send]) -> int: ...


class Station:
    """What a role acts through. Whatever a wave's message or timer causes belongs to that wave."""

    # fmt: off
    __slots__ = (
        "_batch_handlers", "_broadcast_at", "_children", "_deferred", "_handlers", "_held", "_links",
        "_merges", "_output", "_parent", "_prompted", "_quiet_at", "_reports", "_seen", "_sends", "_serving",
        "_timers", "_timers_set", "_toward", "_wave_timers", "address", "in_wave", "is_home", "item",
        "neighbours", "node", "parameters", "shared", "tick", "wave",
    )
    # fmt: on

    def __init__(
        self, node: Node, parameters: Parameters, item: int, links: LinkLayer | None, shared: dict[str, Any]
    ) -> None:
        self.node = node
        self.shared = shared
        """Common to the stations of all items on this node."""
        self.parameters = parameters
        self.item = item
        self.address = node.address
        self.is_home = parameters.homes[item] == node.address
        self.neighbours = node.links if links is None else links.up
        """The weight of each link that is believed to be up."""
        self.tick = node.boot
        self.wave = 0
        self.in_wave = False
        self._links = links
        self._output = Output()
        self._handlers: dict[type, Callable[[int, Any], object]] = {}
        self._batch_handlers: dict[type, Callable[[list[Any]], None]] = {}
        self._merges: dict[type, Callable[[list[Any]], Iterable[Message]]] = {}
        self._toward: dict[int, int] = {}
        self._sends: list[Send] = []
        self._deferred: list[Action] = []
        self._timers: list[tuple[int, int, Action]] = []
        self._timers_set = 0
        self._prompted = False
        self._broadcast_at = -1
        self._begin(0)

    def _begin(self, wave: int) -> None:
        """A newer wave replaces an older, which can be unfinished only after a fault."""
        self.wave = wave
        self._parent = NOBODY
        self._held = False
        self._serving = False
        self._quiet_at = 0
        self._children: set[int] = set()
        self._reports: list[Message] = []
        self._seen: set[type] = set()
        self._wave_timers: list[tuple[int, int, Action]] = []
        self._deferred.clear()

    def on(self, kind: type[M], handler: Callable[[int, M], object]) -> None:
        """Call `handler(sender, message)` for each message of a kind. The coordinator sends as its node."""
        self._handlers[kind] = handler

    def on_many(self, kind: type[M], handler: Callable[[list[Heard[M]]], None]) -> None:
        """Like `on`, with a run of packets in one call: quicker for what every neighbour sends."""
        self._handlers[kind] = lambda sender, body: handler(cast("list[Heard[M]]", [Packet(sender, body)]))
        self._batch_handlers[kind] = handler

    def on_addressed(self, kind: type[A], handler: Callable[[A], None]) -> None:
        """Call `handler` for messages of this kind that are for this node, and pass the others on."""
        self._handlers[kind] = lambda _, message: (
            handler(message) if message.node == self.address else self._pass_on(message)
        )

    def _pass_on(self, message: Addressed) -> None:
        if message.node in self._toward:
            self.send(message, self._toward[message.node])

    def route(self, message: Addressed) -> None:
        """Start a message on its way to the node that it names, which may be this one."""
        self._handlers[type(message)](self.address, message)

    def gather(self, kind: type[M], merge: Callable[[list[M]], Iterable[M]]) -> None:
        """Pass reports of this kind through `merge` before they travel on, to bound their size."""
        self._merges[kind] = merge

    def send(self, message: Message, to: int | tuple[int, ...] | None = None) -> None:
        """Send to one neighbour, to several, or to all."""
        if to == ():
            return
        packet = Packet(self.address, message, self.wave if self.in_wave else 0, NOBODY, self.item)
        # A neighbour that was named twice would be numbered twice, and wait for the packet between.
        receivers = (to,) if isinstance(to, int) else to and tuple(dict.fromkeys(to))
        self._sends.append(Send(packet, receivers, message.serves))
        if self.in_wave and self._links is None:
            self._quiet_at = self.tick + _ROUND_TRIP
            if to is None:
                self._broadcast_at = self.tick

    def first(self, kind: type[Message]) -> bool:
        """Whether this is the first time in this wave that this is asked of the kind."""
        if kind in self._seen:
            return False
        self._seen.add(kind)
        return True

    def flood(self, message: Message) -> bool:
        """Pass a message on to all neighbours, if it is this wave's first of its kind; say whether it was."""
        if type(message) in self._seen:
            return False
        self._seen.add(type(message))
        self.send(message)
        return True

    def report(self, message: Message) -> None:
        """Have a message carried to the coordinator as this wave ends."""
        self._reports.append(message)

    def emit(self, event: Event, item: int | None = None) -> None:
        """Tell the harness, of this station's item or of another."""
        self._output.events.append((self.item if item is None else item, event))

    def store(self, data: bytes, *, replace: bool = False) -> None:
        """Write durably, before anything is sent."""
        self._output.stores.append(Store(self.item, data, replace))

    def defer(self, action: Action) -> None:
        """Do something once, after the rest of this tick's messages have been handled."""
        if action not in self._deferred:
            self._deferred.append(action)

    def after(self, ticks: int, action: Action, *, background: bool = False) -> None:
        """Do something later. A wave waits for the timers set in it, unless they are `background`."""
        self._timers_set += 1
        timers = self._wave_timers if self.in_wave and not background else self._timers
        heapq.heappush(timers, (self.tick + max(ticks, 1), self._timers_set, action))

    def tell(self, message: Message) -> None:
        """On the home node, hand a message to the coordinator."""

    def forget_ways(self) -> None:
        """Forget the ways back to the nodes that reported."""
        self._toward.clear()

    @property
    def links(self) -> LinkLayer | None:
        """The node's acknowledged links, if it has any."""
        return self._links

    @property
    def awaited(self) -> set[int]:
        """The neighbours whose echoes the wave waits for."""
        return self._children

    @property
    def restless(self) -> bool:
        """Whether there is something to do that no packet or timer will bring about.

        That is a prompt, or an echo that an acknowledgement has made possible.
        """
        if self._prompted:
            return True
        return self._parent != NOBODY and not self._children and self._links is not None and self._is_quiet()

    @property
    def engaged(self) -> bool:
        """Whether it is `restless`, or may become so with no step or prompt."""
        return self._prompted or (self._parent != NOBODY and self._links is not None)

    def prompt(self, action: Action) -> None:
        """Do something in this station's next step, outside any wave. For the node's other parts to call."""
        self._timers_set += 1
        self._prompted = True
        self.shared.setdefault(PROMPTED, set()).add(self.item)
        heapq.heappush(self._timers, (self.tick, self._timers_set, action))

    def hand(self, request: Request | Write) -> None:
        """Take a read or a write from outside, in this station's next step."""
        if isinstance(request, Write):
            self.prompt(lambda: self.tell(request))
        elif Request in self._handlers:
            self.prompt(lambda: self._handlers[Request](self.address, request))

    def lose(self, neighbours: list[int]) -> None:
        """Stop waiting for neighbours whose links went down."""
        self._children.difference_update(neighbours)

    def step(self, tick: int, inbox: list[Packet[Message]], output: Output) -> int | None:
        """Handle one tick, and return the next at which there is something to do."""
        self.tick, self._output, self._prompted = tick, output, False
        self.in_wave = True
        background = () if not inbox or self._take_alike(inbox) else self._take(inbox)
        if self._deferred or (self._wave_timers and self._wave_timers[0][0] <= tick):
            self._run(self._wave_timers)
        self.in_wave = False
        for sender, message in background:
            self._handlers[type(message)](sender, message)
        if self._deferred or (self._timers and self._timers[0][0] <= tick):
            self._run(self._timers)
        self._conclude()
        due = self._due()
        if (
            self._broadcast_at == tick
            and len(self.parameters.homes) == 1
            and self.parameters.terms.read_timeout is None
        ):
            # Neighbours answer a broadcast over two ticks, and one step can take in both. Reads cannot wait.
            output.dozing = True
            return min(due or self._quiet_at, self._quiet_at)
        return due

    def _take_alike(self, inbox: list[Packet[Message]]) -> bool:
        """`_take` for the commonest inbox, one kind of message in one wave; False if this is not one."""
        first = inbox[0]
        kind, wave, me = type(first.body), first.wave, self.address
        handler = self._batch_handlers.get(kind)
        if handler is None or wave < self.wave or not wave:
            return False
        holds: list[int] = []
        for packet in inbox:
            if type(packet.body) is not kind or packet.wave != wave:
                return False
            if packet.hold == me:
                holds.append(packet.sender)
        if wave > self.wave:
            self._begin(wave)
        if self._parent == NOBODY:
            self._parent = first.sender
        if holds:
            self._children.update(holds)
        handler(inbox)
        return True

    def _take(self, inbox: list[Packet[Message]]) -> list[tuple[int, Message]]:
        """Handle the packets of the current wave, and return the background messages."""
        background: list[tuple[int, Message]] = []
        batch: list[Packet[Message]] = []
        batch_kind: type = Message
        for packet in inbox:
            body = packet.body
            if not packet.wave:
                if body is not None:
                    background.append((packet.sender, body))
                continue
            if packet.wave < self.wave:
                continue
            if packet.wave > self.wave:
                self._begin(packet.wave)
                batch = []
            if body is not None:
                if self._parent == NOBODY:
                    self._parent = packet.sender
                # A batch ends where another kind begins, so that messages are handled in the order sent.
                if batch and type(body) is not batch_kind:
                    self._batch_handlers[batch_kind](batch)
                    batch = []
                if (batch_kind := type(body)) in self._batch_handlers:
                    batch.append(packet)
                else:
                    self._handlers[batch_kind](packet.sender, body)
            if packet.hold == self.address:
                self._children.add(packet.sender)
            elif packet.echo is not None:
                self._take_echo(packet.sender, packet.echo)
        if batch:
            self._batch_handlers[batch_kind](batch)
        return background

    def _take_echo(self, sender: int, reports: tuple[Message, ...]) -> None:
        self._children.discard(sender)
        self._reports += reports
        for report in reports:
            if isinstance(report, Signed):
                self._toward[report.node] = sender

    def _run(self, timers: list[tuple[int, int, Action]]) -> None:
        while timers and timers[0][0] <= self.tick:
            heapq.heappop(timers)[2]()
        while self._deferred:
            self._deferred.pop(0)()

    def _conclude(self) -> None:
        """Transmit, with a hold if work has begun here, and echo if it has ended."""
        parent = self._parent
        if parent != NOBODY and not self._held and (self._sends or self._wave_timers):
            self._hold(parent)
        if self._sends:
            self._transmit()
        if parent != NOBODY and self._is_quiet():
            if self._held or self._reports:
                echo = Packet(self.address, None, self.wave, NOBODY, self.item, tuple(self._merged()))
                self._sends.append(Send(echo, (parent,), self._serving))
                self._transmit()
            self._parent, self._held = NOBODY, False

    def _hold(self, parent: int) -> None:
        working = bool(self._wave_timers)
        for send in self._sends:
            if send.packet.wave == self.wave:
                working, self._serving = True, send.serves
                if send.to is None or parent in send.to:
                    send.packet.hold, self._held = parent, True
                    return
        if working:
            hold = Packet(self.address, None, self.wave, parent, self.item)
            self._sends.append(Send(hold, (parent,), self._serving))
            self._held = True

    def _transmit(self) -> None:
        if self._links is None:
            self._output.sends.extend(self._sends)
        else:
            for send in self._sends:
                if numbered := self._links.number(self.tick, send):
                    self._output.sends.append(numbered)
        self._sends.clear()

    def _is_quiet(self) -> bool:
        if self._children or self._wave_timers or self.tick < self._quiet_at:
            return False
        return self._links is None or not self._links.in_flight[self.item]

    def _merged(self) -> list[Message]:
        if not self._reports:
            return []
        kinds: dict[type, list[Message]] = {}
        for report in self._reports:
            kinds.setdefault(type(report), []).append(report)
        self._reports = []
        return [report for kind, reports in kinds.items() for report in self._merges.get(kind, list)(reports)]

    def _due(self) -> int | None:
        due = self._timers[0][0] if self._timers else None
        if self._wave_timers:
            soon = self._wave_timers[0][0]
        elif self._parent != NOBODY and not self._children and self._quiet_at > self.tick:
            soon = self._quiet_at
        else:
            return due
        return soon if due is None or soon < due else due
