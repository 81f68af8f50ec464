"""The agent that hosts a `Peer`."""

from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from types import CoroutineType, MappingProxyType
from typing import Any

from ...protocol.agent import Account, Agent, Node, Output, Send
from ...protocol.events import Holding, Returned, Vacated
from ...protocol.mistakes import Outbox, ProtocolError, defined_at
from ...protocol.parameters import Parameters
from ...protocol.peer import Copy
from ...protocol.traffic import Request, Write
from ...protocol.wire import Message, Packet
from . import disk
from .calls import Calls
from .checks import Guard, check_start
from .peer import Peer
from .scheduler import Scheduler, Wait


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
        self.shown_copies: Mapping[int, Copy] = MappingProxyType(self.copies) if outbox else self.copies
        self.deferred: list[Callable[[], None]] = []
        """What is to be done once, when this tick's mail has been handled."""
        self.guard = outbox and Guard(outbox, node.links, len(parameters.homes))
        """None for our own peers."""
        self._kept: dict[int, tuple[int, Copy]] = {}
        """For each copy, how many had been kept before it, and how it came."""
        self._keeps = 0
        self._handed: list[Request | Write] = []
        self._started = False
        self._peer = peer = kind.__new__(kind)
        peer._attach(self)  # pyright: ignore[reportPrivateUsage]
        check_start(kind)
        peer.__init__()
        if peer.copies is not self.shown_copies:
            raise ProtocolError(
                "__init__ replaces self.copies, which keep and drop fill; use another name",
                defined_at(kind.__init__),
            )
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
                if self.guard is not None:
                    self._watch_for_loops(self.guard, -packet.wave)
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

    def _watch_for_loops(self, guard: Guard, number: int) -> None:
        """What `start` and `spawn` run may go on for ever, but a read or a handler should end."""
        call = self.calls.waiting(number)
        if call and call.task and call.task.__qualname__ in ("PeerAgent._read", "PeerAgent._handle"):
            guard.answered(call, call.task)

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
        if self.guard is not None:
            _check_result(handler, reply, Message if number else object)
        if number:
            self.calls.reply(sender, number, self._as_it_came(reply, keeps) if type(reply) is Copy else reply)

    async def _read(self, request: Request) -> None:
        keeps = self._keeps
        copy = self._as_it_came(await self._peer.read(request.item), keeps)
        if type(copy) is Copy:
            self.output.events.append(
                (request.item, Returned(request.id, copy.value, copy.source, copy.version))
            )
        else:
            _check_result(self._peer.read, copy, Copy)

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
        if self.guard is not None:
            self.guard.sending(message, to, len(self.output.sends))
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
        return self.guard and self.guard.outbox.lines.get(kind)

    def account(self) -> Account:
        if self.guard is None:
            return self._peer.account()
        # The run is over, and is worth more than a remark on its page.
        try:
            figures: dict[Any, Any] = self._peer.account() or {}
            return {str(k): float(v) if isinstance(v, Real) else str(v) for k, v in figures.items()}
        except Exception as error:
            return {"account() failed": f"{type(error).__name__}: {error}"}


def _check_result(method: Callable[..., object], result: object, wanted: type) -> None:
    """Refuse what a handler or `read` returned, unless it is None or of the wanted kind."""
    if type(result) is CoroutineType:
        result.close()
        fault = f"{result.__name__}(...) without `await`"
    elif isinstance(result, Wait) and wanted is not object:
        fault = "an `ask` or a `sleep` without `await`"
    elif result is not None and not isinstance(result, wanted):
        fault = f"{result!r:.60}; return a {wanted.__name__} or None"
    else:
        return
    raise ProtocolError(f"{method.__name__} returned {fault}", place=defined_at(method))
