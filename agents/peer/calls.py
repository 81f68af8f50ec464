"""Requests and their replies, between neighbours.

Where messages can be lost, a request is sent again at growing intervals. Its receiver handles it once, and
repeats the reply.
"""

from collections.abc import Callable
from math import inf
from typing import Any

from ...protocol.parameters import Settings
from ...protocol.peer import Nothing
from ...protocol.wire import Message
from .scheduler import Scheduler, Wait

# Requests are numbered from the boot tick up, so that no reply to an earlier life is taken for a new one's.
_LIFE_SHIFT = 24
_REPLIES_KEPT = 256
_LONGEST_GAP = 4


class Way:
    """A route to one server. A request that is sent along it follows it as it changes."""

    __slots__ = ("distance", "hops", "next_hop")

    def __init__(self) -> None:
        self.next_hop: int | None = None
        """None at the server, and while no route is known."""
        self.distance = inf
        self.hops = 0


class Call(Wait[Any]):
    """A request that waits for its reply."""

    __slots__ = ("deadline", "message", "number", "sent_to", "to", "tries")

    def __init__(self, number: int, to: int | Way, message: Message, deadline: int) -> None:
        self.task, self.done, self.value = None, False, None
        self.number, self.to, self.message, self.deadline = number, to, message, deadline
        self.sent_to: int | None = None
        self.tries = 0

    def __repr__(self) -> str:
        return "an `ask` that was not awaited"


class Calls:
    """One node's requests, and those that it was sent. `send` takes a message, a neighbour and a number."""

    def __init__(
        self, scheduler: Scheduler, settings: Settings, send: Callable[[Message, int, int], None]
    ) -> None:
        self._scheduler, self._settings, self._send = scheduler, settings, send
        self._number = scheduler.tick << _LIFE_SHIFT
        self._waiting: dict[int, Call] = {}
        self._handling: set[tuple[int, int]] = set()
        self._replies: dict[tuple[int, int], Message] = {}

    def ask(self, to: int | Way, message: Message, timeout: int) -> Call:
        """Send a request."""
        self._number += 1
        call = self._waiting[self._number] = Call(self._number, to, message, self._scheduler.tick + timeout)
        self._try(call)
        return call

    def _try(self, call: Call) -> None:
        scheduler, settings = self._scheduler, self._settings
        if scheduler.tick >= call.deadline:
            del self._waiting[call.number]
            return scheduler.finish(call)
        to = call.to
        call.sent_to = to = to.next_hop if isinstance(to, Way) else to
        if to is not None:
            self._send(call.message, to, call.number)
        due = call.deadline
        if settings.reliable:
            due = min(due, scheduler.tick + settings.retry * min(call.tries + 1, _LONGEST_GAP))
            call.tries += 1
        scheduler.at(due, call, self._try)

    def follow_routes(self) -> None:
        """Send again the requests whose way has changed."""
        for call in self._waiting.values():
            if isinstance(call.to, Way) and call.to.next_hop != call.sent_to:
                call.sent_to = call.to.next_hop
                if call.sent_to is not None:
                    self._send(call.message, call.sent_to, call.number)

    def waiting(self, number: int) -> Call | None:
        """The request of this number, if it still waits."""
        return self._waiting.get(number)

    def hear_reply(self, number: int, reply: Message) -> None:
        """End the request of this number, if it still waits."""
        if (call := self._waiting.pop(number, None)) is not None:
            self._scheduler.finish(call, None if type(reply) is Nothing else reply)

    def is_new(self, sender: int, number: int) -> bool:
        """Whether a request has yet to be handled. If so, `reply` must follow."""
        key = sender, number
        if key in self._replies:
            self._send(self._replies[key], sender, -number)
        elif key not in self._handling:
            self._handling.add(key)
            return True
        return False

    def reply(self, sender: int, number: int, reply: Message | None) -> None:
        """Answer a request."""
        reply = Nothing() if reply is None else reply
        self._send(reply, sender, -number)
        self._handling.discard((sender, number))
        if self._settings.reliable:
            self._replies[sender, number] = reply
            if len(self._replies) > _REPLIES_KEPT:
                del self._replies[next(iter(self._replies))]
