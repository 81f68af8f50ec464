"""The messages that every placement protocol shares. Nodes are named by address, a small whole number."""

from typing import ClassVar

from .wire import Address, Addressed, Message, Signed


class Beacon(Message, frozen=True):
    """A sign of life, and an acknowledgement.

    For each neighbour: the sender's session, the neighbour's session as the sender knows it, the last number
    received in order, and the number of the last hold or echo sent.
    """

    links: dict[Address, tuple[int, int, int, int]]
    ask: bool = False


class Alarm(Message, frozen=True):
    """Flooded in the background: a link, lease or demand has changed since the survey whose wave was
    `epoch`."""

    epoch: int


class Distance(Message, frozen=True):
    """The sender's distance to the nearest source that it knows."""

    distance: float = float("inf")
    hops: int = 0
    source: int = -1
    """-1 while none is known."""


class Survey(Distance, frozen=True):
    """To all, on each improvement: the distance to the coordinator. What was learned before is forgotten."""


class Nearest(Distance, frozen=True):
    """To all, on each improvement: the distance to the nearest copy."""


class Rescue(Distance, frozen=True):
    """To all, on each improvement: the distance to the part of the update tree that is still attached."""


class Census(Message, frozen=True):
    """What a survey found, summed over nodes."""

    nodes: int = 0
    reads: float = 0.0
    server_reads: float = 0.0
    """The reads of all items that have this item's server."""
    writes: float = 0.0
    depth: int = 0
    """The most hops from the coordinator."""


class Grant(Addressed, frozen=True):
    """Cache this value until the tick `until` (None: for good), and join the update tree at `anchor`."""

    anchor: int
    until: int | None
    lease: int
    version: int
    value: int


class Revoke(Addressed, frozen=True):
    """Stop caching."""


class Dropped(Signed, frozen=True):
    """The node no longer caches, so its charge may be spent again."""


class Probe(Message, frozen=True):
    """A cache asks the coordinator for a longer lease. `hops` is how much further the probe may go."""

    node: int
    hops: int


class Renewal(Message, frozen=True):
    """The answer to a probe, with the newest value. It goes back the way that the probe came."""

    node: int
    hops: int
    until: int
    version: int
    value: int


class Join(Message, frozen=True):
    """To the sender's new uplink: pass updates on to the sender."""

    rescue: bool = False


class Leave(Message, frozen=True):
    """To the sender's uplink: stop passing updates on to the sender."""


class Verify(Message, frozen=True):
    """Walks down the update tree, measuring the distance from `anchor`."""

    anchor: int
    distance: float = 0.0
    depth: int = 0


class Claim(Signed, frozen=True):
    """A cache is, or could be, joined to the update tree at this distance from `anchor`."""

    anchor: int
    distance: float
    depth: int


class Rejoin(Addressed, frozen=True):
    """Join the update tree by the way that the rescue came."""


class Discard(Message, frozen=True):
    """Flooded: whoever is still not attached to the update tree stops caching."""


class Service(Message, frozen=True):
    """The item's own traffic."""

    serves: ClassVar[bool] = True


class Update(Service, frozen=True):
    """A new value, on its way down the update tree."""

    version: int
    value: int


class Ask(Service, frozen=True):
    """Flooded: every reader is to read now, under this ticket. Background reads have negative tickets."""

    ticket: int


class Read(Service, frozen=True):
    """A request, towards the nearest copy. Requests that meet under one ticket travel on as one."""

    ticket: int


class Answer(Service, frozen=True):
    """To all who asked: the value, and how far it has come."""

    ticket: int
    version: int
    value: int
    distance: float


SHARED: tuple[type[Message], ...] = (
    *(Beacon, Alarm, Survey, Nearest, Rescue, Census, Grant, Revoke, Dropped, Probe, Renewal),
    *(Join, Leave, Verify, Claim, Rejoin, Discard, Update, Ask, Read, Answer),
)
