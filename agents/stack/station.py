"""One node's part in one item's protocol: handlers, sending, flooding, gathering and timers."""

import heapq
from collections.abc import Callable, Iterable
from typing import Any, TypeVar, cast

from ...protocol.agent import Node, Output, Send, Store
from ...protocol.events import Event
from ...protocol.parameters import Parameters
from ...protocol.traffic import Request, Write
from ...protocol.wire import NOBODY, Addressed, Heard, Message, Packet
from .links import LinkLayer
from .waves import ROUND_TRIP, Action, Timers, WaveMember

M = TypeVar("M", bound=Message)
A = TypeVar("A", bound=Addressed)

_FEW = 2
"""So few packets are taken sooner than they are found alike."""

PROMPTED = "prompted"
"""In `Station.shared`: the items whose stations have been prompted since the node last looked."""


class Station(WaveMember):
    """What a role acts through. Whatever a wave's message or timer causes belongs to that wave."""

    # fmt: off
    __slots__ = (
        "_batch_handlers", "_broadcast_at", "_deferred", "_handlers", "_prompted", "_seen", "_timers",
        "_timers_set", "in_wave", "is_home", "neighbours", "node", "parameters", "shared",
    )
    # fmt: on

    def __init__(
        self, node: Node, parameters: Parameters, item: int, links: LinkLayer | None, shared: dict[str, Any]
    ) -> None:
        self.node = node
        self.shared = shared
        """Common to the stations of all items on this node."""
        self.parameters = parameters
        self.is_home = parameters.homes[item] == node.address
        self.neighbours = node.links if links is None else links.up
        """The weight of each link that is believed to be up."""
        self.in_wave = False
        self._handlers: dict[type, Callable[[int, Any], object]] = {}
        self._batch_handlers: dict[type, Callable[[list[Any]], None]] = {}
        self._deferred: list[Action] = []
        self._timers: Timers = []
        self._timers_set = 0
        self._prompted = False
        self._broadcast_at = -1
        super().__init__(node.address, item, node.boot, links)

    def _begin(self, wave: int) -> None:
        WaveMember._begin(self, wave)
        self._seen: set[type] = set()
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
        if isinstance(to, int):
            to = (to,)
        elif to:
            # A neighbour that was named twice would be numbered twice, and wait for the packet between.
            to = tuple(dict.fromkeys(to))
        elif to == ():
            return
        packet = Packet(self.address, message, self.wave if self.in_wave else 0, NOBODY, self.item)
        self._sends.append(Send(packet, to, message.serves))
        if self._links is None and self.in_wave:
            self._quiet_at = self.tick + ROUND_TRIP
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
        heapq.heappush(timers, (self.tick + (ticks if ticks > 1 else 1), self._timers_set, action))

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

    def restless(self) -> bool:
        """Whether there is something to do that no packet or timer will bring about.

        That is a prompt, or an echo that an acknowledgement has made possible.
        """
        if self._parent == NOBODY or self._children or self._links is None:
            return self._prompted
        return self._prompted or self._is_quiet()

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

    def step(self, tick: int, inbox: list[Packet[Message]], output: Output) -> int | None:
        """Handle one tick, and return the next at which there is something to do."""
        self.tick, self._output, self._prompted = tick, output, False
        self.in_wave = True
        background = () if not inbox or (len(inbox) > _FEW and self._take_alike(inbox)) else self._take(inbox)
        timers = self._wave_timers
        while timers and timers[0][0] <= tick:
            heapq.heappop(timers)[2]()
        while self._deferred:
            self._deferred.pop(0)()
        self.in_wave = False
        timers = self._timers
        if background or (timers and timers[0][0] <= tick):
            for sender, message in background:
                self._handlers[type(message)](sender, message)
            while timers and timers[0][0] <= tick:
                heapq.heappop(timers)[2]()
            if self._deferred:
                self._catch_up()
        due = self._conclude()
        if timers and (due is None or timers[0][0] < due):
            due = timers[0][0]
        # What was sent is freed while it is still in the CPU's cache.
        self._output = self._unheard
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
        batch: list[Packet[Message]] | None = None
        batch_kind: type = Message
        for packet in inbox:
            body, wave = packet.body, packet.wave
            if wave != self.wave or not wave:
                if wave > self.wave:
                    self._begin(wave)
                    batch = None
                else:
                    if not wave and body is not None:
                        background.append((packet.sender, body))
                    continue
            if body is not None:
                if self._parent == NOBODY:
                    self._parent = packet.sender
                if batch is not None and type(body) is batch_kind:
                    batch.append(packet)
                else:
                    # A batch ends where another kind begins, so that messages are handled in the order sent.
                    if batch is not None:
                        self._batch_handlers[batch_kind](batch)
                    batch_kind = type(body)
                    if batch_kind in self._batch_handlers:
                        batch = [packet]
                    else:
                        batch = None
                        self._handlers[batch_kind](packet.sender, body)
            if packet.hold == self.address:
                self._children.add(packet.sender)
            elif packet.echo:
                self._take_echo(packet.sender, packet.echo)
            elif packet.echo is not None:
                self._children.discard(packet.sender)
        if batch is not None:
            self._batch_handlers[batch_kind](batch)
        return background

    def _catch_up(self) -> None:
        while self._deferred:
            self._deferred.pop(0)()
