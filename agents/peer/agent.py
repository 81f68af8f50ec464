"""The agent that hosts a `Peer`."""

from collections.abc import Callable, Sequence
from types import CoroutineType
from typing import Any

from ...protocol.agent import Account, Agent, Node, Output, Send
from ...protocol.events import Holding, Returned, Vacated
from ...protocol.mistakes import Outbox, ProtocolError
from ...protocol.parameters import Parameters
from ...protocol.peer import Copy
from ...protocol.traffic import Request, Write
from ...protocol.wire import Message, Packet
from . import disk
from .calls import Calls
from .peer import Peer
from .scheduler import Scheduler


class PeerAgent(Agent):
    """Turns each tick's mail, reads and writes into calls of the peer's coroutines."""

    def __init__(self, node: Node, parameters: Parameters, kind: type[Peer], outbox: Outbox | None) -> None:
        self.node, self.parameters = node, parameters
        self.scheduler = Scheduler(node.boot)
        self.calls = Calls(self.scheduler, parameters.settings, self.send)
        self.output = Output()
        self.copies = {
            item: Copy(item, *disk.recovered(node, item), source=node.address)
            for item in node.disk
            if item != disk.OWN
        }
        self.deferred: list[Callable[[], None]] = []
        """What is to be done once, when this tick's mail has been handled."""
        self._outbox = outbox
        self._kept: dict[int, tuple[int, Copy]] = {}
        """For each copy, how many had been kept before it, and how it came."""
        self._keeps = 0
        self._handed: list[Request | Write] = []
        self._started = False
        self._peer = peer = kind.__new__(kind)
        peer._attach(self)  # pyright: ignore[reportPrivateUsage]
        peer.__init__()
        self._handlers: dict[type, Callable[[int, Any], Any]] = {
            message: getattr(peer, name) for message, name in kind.handlers.items()
        }

    def hand(self, requests: Sequence[Request | Write]) -> None:
        self._handed += requests

    def step(self, tick: int, inbox: list[Packet[Message]]) -> Output:
        scheduler, calls, output = self.scheduler, self.calls, self.output
        scheduler.tick = tick
        if not self._started:
            self._started = True
            scheduler.run(self._peer.start())
        for packet in inbox:
            if packet.body is None:
                continue
            if packet.wave < 0:
                calls.hear_reply(-packet.wave, packet.body)
            elif not packet.wave or calls.is_new(packet.sender, packet.wave):
                scheduler.run(self._handle(packet.sender, packet.body, packet.wave))
        if self._handed:
            handed, self._handed = self._handed, []
            for request in handed:
                scheduler.run(self._read(request) if isinstance(request, Request) else self._write(request))
        output.wake = scheduler.ring()
        while self.deferred:
            self.deferred.pop(0)()
            output.wake = scheduler.ring()
        self.output = Output()
        return output

    async def _handle(self, sender: int, message: Message, number: int) -> None:
        handler, keeps = self._handlers.get(type(message)), self._keeps
        if handler is None:
            name = type(message).__name__
            raise ProtocolError(
                f"{name} has no handler; write @on({name}) above a method (self, sender, message)"
            )
        reply = handler(sender, message)
        if type(reply) is CoroutineType:
            reply = await reply
        if number:
            self.calls.reply(sender, number, self._as_it_came(reply, keeps) if type(reply) is Copy else reply)

    async def _read(self, request: Request) -> None:
        keeps = self._keeps
        copy = self._as_it_came(await self._peer.read(request.item), keeps)
        if type(copy) is Copy:
            self.output.events.append(
                (request.item, Returned(request.id, copy.value, copy.source, copy.version))
            )
        elif copy is not None:
            raise ProtocolError(
                f"read returned {copy!r:.60}; return a Copy or None, and await what you ask for"
            )

    def _as_it_came(self, reply: Any, keeps: int) -> Any:
        """A copy that was fetched while a read waited is no hit here, so it keeps its source."""
        if type(reply) is Copy and reply is self.copies.get(reply.item):
            number, came = self._kept.get(reply.item, (-1, reply))
            return came if number >= keeps else reply
        return reply

    async def _write(self, write: Write) -> None:
        copy = self.copies[write.item] = Copy(write.item, write.version, write.value, self.node.address)
        self.output.stores.append(disk.stored(write.item, (write.version, write.value)))
        await self._peer.written(copy)

    def send(self, message: Message, to: int | None, number: int = 0) -> None:
        """Transmit. A request or a reply counts as the item's own traffic."""
        if self._outbox is not None:
            self._outbox.admit(message)
            if to is not None and not (isinstance(to, int) and to in self.node.links):  # pyright: ignore[reportUnnecessaryIsInstance]
                raise ProtocolError(
                    f"{type(message).__name__} was sent to {to!r}, which is not a neighbour; "
                    f"self.neighbours has {sorted(self.node.links)!r:.80}"
                )
        packet = Packet(self.node.address, message, number)
        self.output.sends.append(Send(packet, None if to is None else (to,), message.serves or number != 0))

    def keep(self, copy: Copy) -> None:
        """Hold a copy."""
        if type(copy) is not Copy:
            raise ProtocolError(f"keep was given {copy!r:.60}; give it a Copy, and await what you ask for")
        item = copy.item
        if self.parameters.homes[item] != self.node.address:
            if item not in self.copies:
                self.output.events.append((item, Holding()))
            self.copies[item] = Copy(item, copy.version, copy.value, self.node.address)
            self._kept[item] = self._keeps, copy
            self._keeps += 1

    def drop(self, item: int) -> None:
        """Give one up."""
        if self._kept.pop(item, None) is not None:
            del self.copies[item]
            self.output.events.append((item, Vacated()))

    def sender_of(self, kind: str) -> str | None:
        return self._outbox and self._outbox.lines.get(kind)

    def account(self) -> Account:
        return self._peer.account()
