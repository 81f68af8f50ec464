"""How a coordinator is written: as a script that starts waves, and reads what they bring back.

A *wave* is all the traffic that follows from some messages handed to the coordinator's own node. The script
is resumed when that traffic has died down, with the reports that nodes made meanwhile.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Sequence
from typing import Any, ClassVar, NamedTuple, Protocol, TypeVar

from .agent import Node
from .events import Event
from .parameters import Parameters
from .wire import Message


class Wave(NamedTuple):
    """Hand these messages to the coordinator's node, and wait until the network is quiet."""

    messages: Sequence[Message]


class Pause(NamedTuple):
    """Wait until this tick (None: indefinitely), or until `CoordinatorStation.resume` is called."""

    until: int | None = None


T = TypeVar("T")
Script = Generator[Wave | Pause, list[Message], T]


class CoordinatorStation(Protocol):
    """What a coordinator may use of the node that it sits on."""

    node: Node
    parameters: Parameters
    item: int
    tick: int
    wave: int
    shared: dict[str, Any]
    """Common to all items on this node."""

    def emit(self, event: Event, item: int | None = None) -> None:
        """Tell the harness, of this coordinator's item or of another."""

    def post(self, message: Message) -> None:
        """Hand a message to this node, outside any wave."""

    def store(self, data: bytes, *, replace: bool = False) -> None:
        """Write durably, before anything is sent."""

    def after(self, ticks: int, action: Callable[[], None]) -> None:
        """Do something later."""

    def prompt(self, action: Callable[[], None]) -> None:
        """Do something in this station's next step. For another item's coordinator to call."""

    def resume(self) -> None:
        """End a pause early."""


class BaseCoordinator(ABC):
    """The interface of a coordinator. There is one for each item, on the item's home node."""

    sleeps: ClassVar[bool] = False
    """Whether a pause spares it the steps in between, which the digests of release 0.1 depend on."""

    def __init__(self, station: CoordinatorStation) -> None:
        self.station = station
        self.desk = station
        """The same, under the name that plugins for release 0.1 use."""

    @abstractmethod
    def run(self) -> Script[None]:
        """The coordinator's whole life."""

    @abstractmethod
    def receive(self, message: Message) -> None:
        """Take a message that reached the home node outside any wave."""


Desk, Chair = CoordinatorStation, BaseCoordinator  # As in release 0.1.
