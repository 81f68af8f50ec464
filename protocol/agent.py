"""An agent: a state machine without I/O. A tick and packets go in, and packets come out."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from msgspec import Struct

from .events import Event
from .program import Prompt
from .sensing import Equipment
from .traffic import Request, Write
from .wire import Message, Packet

Account = dict[str, str | float]


class Node(Struct, kw_only=True):
    """All that an agent knows without being told. `links` and `reads` are senses: they can change."""

    address: int
    links: dict[int, float]
    """The weight of the link to each neighbour, as last measured. One that has gone stays listed."""
    reads: tuple[float, ...]
    writes: tuple[float, ...]
    storage: float
    capacity: float
    seed: int
    """For this node's own random draws."""
    boot: int = 0
    """The tick at which it was switched on."""
    disk: dict[int, bytes] = {}
    """What earlier lives of this node stored, by item."""
    equipment: Equipment | None = None
    """In a freshness run, its sensor and battery."""
    installed: tuple[int, ...] = ()
    """Under `fixed`, the items that the operator has told it to hold."""
    remeasured: int = 0
    """Rises whenever a weight in `links` is set."""

    @property
    def kit(self) -> Equipment | None:
        """`equipment`, under its name in release 0.1."""
        return self.equipment


class Send(Struct, gc=False):
    """A packet for some neighbours, or with `to` None for all in range."""

    packet: Packet[Message]
    to: tuple[int, ...] | None
    serves: bool = False


class Store(NamedTuple):
    """A durable write: appended, or replacing the whole file at once."""

    item: int
    data: bytes
    replace: bool


class Output(Struct, gc=False):
    """What one step produced. The runtime completes the stores before anything is sent."""

    sends: list[Send] = []
    events: list[tuple[int, Event]] = []
    """Each with its item."""
    stores: list[Store] = []
    wake: int | None = None
    """A later tick at which to step again, even if nothing arrives."""
    dozing: bool = False
    """Whether what arrives before `wake` may wait in the mailbox until then."""
    prompt: Prompt | None = None
    """What the node's outside program must answer before the tick can end."""


class Agent(ABC):
    """What the runtime hosts, one for each node."""

    @abstractmethod
    def step(self, tick: int, inbox: list[Packet[Message]]) -> Output:
        """Called at boot, when packets arrive, when a sense changes, and at the tick last asked for."""

    def hand(self, requests: Sequence[Request | Write]) -> None:  # noqa: B027
        """Take reads and writes from outside, to act on in the step that follows in this tick."""

    def halt(self, tick: int) -> list[tuple[int, Event]]:
        """The node is being switched off, and can send no more. Return its last events."""
        return []

    def sender_of(self, kind: str) -> str | None:
        """A line of the user's protocol that sends this kind of message, if one is known."""
        return None

    def account(self) -> Account:
        """This node's last estimate and decision, for people to read."""
        return {}
