"""`Peer`: a node with no coordinator and no rounds, written with `async def`."""

from collections.abc import Awaitable, Callable, Mapping
from functools import cached_property
from random import Random
from types import CoroutineType
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from ...protocol.mistakes import ProtocolError, is_ours
from ...protocol.peer import Copy
from ...protocol.wire import Message
from . import disk
from .calls import Way
from .checks import check_class
from .scheduler import Task, Wait

if TYPE_CHECKING:
    from .agent import PeerAgent

F = TypeVar("F", bound=Callable[..., object])


def on(kind: type[Message]) -> Callable[[F], F]:
    """Mark a peer's method `(self, sender, message)` as the handler of a kind of message.

    If the message came by `ask`, what the handler returns is the reply.
    """
    if not (isinstance(kind, type) and issubclass(kind, Message)):  # pyright: ignore[reportUnnecessaryIsInstance]
        raise TypeError("write @on(Kind) above a handler, where Kind is a subclass of Message")

    def mark(handler: F) -> F:
        vars(handler).setdefault("handles", []).append(kind)
        return handler

    return mark


class Peer:
    """Subclass this, and write `read`. Nodes and items are small whole numbers.

    A restarted node is a new instance, which has nothing of its last life but `disk` and its originals.
    """

    handlers: ClassVar[dict[type[Message], str]] = {}
    """The name of the method that handles each kind of message."""

    def __init_subclass__(cls) -> None:
        cls.handlers = {
            kind: name
            for base in reversed(cls.__mro__)
            for name, method in vars(base).items()
            for kind in getattr(method, "handles", ())
        }
        if not is_ours(cls.__module__):
            check_class(cls, Peer)

    def _attach(self, agent: "PeerAgent") -> None:
        """Called before `__init__`, so that a subclass's needs no arguments."""
        self._agent = agent
        node = agent.node
        self.address = node.address
        """This node."""
        self.neighbours: Mapping[int, float] = node.links
        """The weight of the link to each neighbour. One that has gone stays listed: only silence tells."""
        self.capacity = node.capacity
        """The total size of the copies that this node may keep."""
        self.settings: Any = agent.parameters.settings
        """The `[method]` keys."""
        self.copies: Mapping[int, Copy] = agent.shown_copies
        """What this node holds, by item. A server's originals are among them."""
        self.disk: Any = disk.recovered(node, disk.OWN)
        """What was last given to `save`, or None."""

    async def start(self) -> None:
        """Called when the node is switched on. It may run for ever."""

    async def read(self, item: int) -> Copy | None:
        """A reader at this node wants an item. Return its copy, or None to let the read fail."""
        return self.copies.get(item)

    async def written(self, copy: Copy) -> None:
        """On an item's server: the original has just been replaced by this."""

    @property
    def tick(self) -> int:
        """The time."""
        return self._agent.scheduler.tick

    @cached_property
    def random(self) -> Random:
        """This node's own seeded source of random numbers."""
        return Random(self._agent.node.seed + self._agent.node.boot)

    def server(self, item: int) -> int:
        """The node that has an item's original."""
        return self._agent.parameters.homes[item]

    def size(self, item: int) -> float:
        """The room that a copy of an item takes."""
        return self._agent.parameters.sizes[item]

    def send(self, message: Message, to: int | None = None) -> None:
        """Send to a neighbour, or to all in range. It arrives in the next tick, faults aside."""
        self._agent.send(message, to)

    def ask(self, to: int | Way, message: Message, timeout: int = 50) -> Awaitable[Any]:
        """Send a request to a neighbour. Await the reply, which is None after `timeout` ticks without one."""
        if (guard := self._agent.guard) is not None:
            guard.asking(to, message, timeout)
        return self._agent.calls.ask(to, message, timeout)

    def sleep(self, ticks: int) -> Awaitable[None]:
        """Await this to go on so many ticks later, and at least one."""
        scheduler, wait = self._agent.scheduler, Wait[None]()
        scheduler.at(scheduler.tick + max(int(ticks), 1), wait, scheduler.finish)
        return wait

    def spawn(self, task: Task) -> None:
        """Run a coroutine beside this one."""
        if type(task) is not CoroutineType:
            raise ProtocolError("spawn takes the call of an `async def`, as in self.spawn(self.refresh())")
        self._agent.scheduler.run(task)

    def keep(self, copy: Copy | None) -> None:
        """Hold a copy, in place of any other of its item. The copies that are held are the placement."""
        if copy is not None:
            self._agent.keep(copy)

    def drop(self, item: int) -> None:
        """Give up the copy of an item, if there is one. An original stays."""
        self._agent.drop(item)

    def save(self, value: object) -> None:
        """Replace `disk`, durably and before anything is sent. It takes numbers, text, lists and dicts."""
        self._agent.output.stores.append(disk.stored(disk.OWN, value))
        self.disk = value

    def account(self) -> dict[str, str | float]:
        """What the page shows of this node at the end of the run."""
        return {}
