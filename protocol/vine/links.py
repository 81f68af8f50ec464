"""The messages of `vine`'s acknowledged links."""

from ..wire import Address, Message

SERIAL = -1
"""In a packet's `numbers`: its place among all that its sender has sent."""
EVERYONE = -2
"""In a packet's `numbers`: the receivers that are not named."""


class Alive(Message, frozen=True):
    """To all: a sign of life. They come ever more slowly after a boot, down to one in each period."""

    boot: int


class Hello(Message, frozen=True):
    """Opens a link: the sender's session, the receiver's as the sender knows it, and the serial number after
    which the sender's packets count. `ask` wants an answer."""

    mine: int
    theirs: int
    start: int
    ask: bool


class Ack(Message, frozen=True):
    """For some neighbours, the last serial number received in order. It counts only once the neighbour has
    the sender's packet that `after` gives."""

    received: dict[Address, int]
    after: dict[Address, int]


class Ping(Message, frozen=True):
    """To a silent neighbour that the sender depends on. It asks for nothing but its acknowledgement."""


class Relinked(Message, frozen=True):
    """These links went down, and those came up. A node hands it to itself, and never sends it."""

    lost: tuple[int, ...]
    gained: tuple[int, ...]


LINKS: tuple[type[Message], ...] = (Alive, Hello, Ack, Ping)
