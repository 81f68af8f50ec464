"""The reads and writes that come from outside a protocol, and the messages that serve them."""

from .messages import Service
from .wire import Message

DATA_CENTRE = -1
"""The source of an answer that came from outside the network."""


class Request(Message, frozen=True):
    """A reader at this node wants an item. It is handed to the node, and is never sent."""

    id: int
    item: int


class Write(Message, frozen=True):
    """An item has a new value. It is handed to the item's server, and is never sent."""

    item: int
    version: int
    value: int


class ClientRead(Service, frozen=True):
    """A request on its way to the nearest copy, or once `homeward`, to the first on the way to the server."""

    id: int
    item: int
    hops: int
    """How much further it may go."""
    homeward: bool


class ClientAnswer(Service, frozen=True):
    """The value of the copy at `source`, on its way back."""

    id: int
    value: int
    source: int


TRAFFIC: tuple[type[Message], ...] = (ClientRead, ClientAnswer)
