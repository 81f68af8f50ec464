"""What crosses the radio: messages, and the packet around each."""

from collections.abc import Iterable
from functools import reduce
from operator import or_
from typing import Annotated, Any, ClassVar, Generic, Protocol, TypeVar

from msgspec import Struct, json
from msgspec.msgpack import Decoder

Address = Annotated[int, "address"]
"""A node's number. `cachefleet messages` shows a field of this type as the node's id."""


# An array never shows `tag_field`. It is set so that a message may have a field called `type`.
class Message(Struct, tag=True, tag_field="__kind__", array_like=True, frozen=True, gc=False):
    """What agents say. On the wire it is an array: the class's name, then its fields."""

    serves: ClassVar[bool] = False
    """Whether this is the item's own traffic, and so no part of the cost of placing."""


class Signed(Message, frozen=True):
    """A report from `node`. The nodes that pass it on remember the way back."""

    node: int


class Addressed(Message, frozen=True):
    """From the coordinator to `node`, back along the way that its last signed report came."""

    node: int


class _Named(Struct):
    kind: Any = None


class Json(Message, frozen=True):
    """What a program sends: any JSON object."""

    text: str

    @property
    def kind(self) -> str:
        """The object's own `kind`, if that is a name."""
        kind = json.decode(self.text, type=_Named).kind
        return kind if kind and isinstance(kind, str) else "Message"

    def fields(self) -> dict[str, Any]:
        """The rest of the object."""
        fields: dict[str, Any] = json.decode(self.text)
        if fields.get("kind") == self.kind:
            del fields["kind"]
        return fields


Body = TypeVar("Body", bound=Message, covariant=True)

NOBODY = -1


class Packet(Struct, Generic[Body], array_like=True, omit_defaults=True, gc=False):
    """One message and its bookkeeping. Neighbours share the decoded object, so receivers never change it."""

    sender: int
    body: Body | None
    wave: int = 0
    """The wave that this belongs to; 0 for background traffic, which nobody waits for."""
    hold: int = NOBODY
    """The neighbour that must now wait for the sender's echo."""
    item: int = 0
    echo: tuple[Body, ...] | None = None
    """Ends the receiver's wait for the sender, and carries reports towards the coordinator."""
    numbers: dict[int, int] | None = None
    """On acknowledged links, this packet's sequence number towards each receiver."""

    @property
    def kind(self) -> str:
        """The name under which the packet is counted."""
        if (body := self.body) is not None:
            return body.kind if type(body) is Json else type(body).__name__
        return type(self.echo[0]).__name__ if self.echo else "Echo"


class Heard(Protocol[Body]):
    """A packet that is known to hold a message."""

    @property
    def sender(self) -> int: ...

    @property
    def body(self) -> Body: ...


def packet_decoder(messages: Iterable[type[Message]]) -> Decoder[Packet[Message]]:
    """Decodes packets that hold these messages, and no others."""
    generic: Any = Packet
    return Decoder(generic[reduce(or_, dict.fromkeys(messages))])
