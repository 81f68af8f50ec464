"""The messages with which `vine` puts a plan in place, and then keeps it.

A *term* is the life of one placement, and is named by the version that was written as it began. *Funds* are
a part of the server's budget: nodes hand them on, and only the coordinator makes more.
"""

from ..messages import Service
from ..wire import Address, Message


class Recall(Message, frozen=True):
    """Flooded: a new term begins, for the plan of this round. Caches that are not in it stop."""

    term: int
    round: int


class Freed(Message, frozen=True):
    """The funds that caches gave back."""

    funds: float


class Weigh(Message, frozen=True):
    """Down the planned tree: what will it take?"""

    term: int
    round: int


class Need(Message, frozen=True):
    """Up the planned tree: the funds that a branch lacks, those that it holds, and what its first link lacks.
    That is infinite if the sender is not in the plan."""

    lacks: float
    holds: float
    least: float


class Plant(Message, frozen=True):
    """Down the planned tree: cache this value until `until` (None: for good), and pay from these funds."""

    term: int
    funds: float
    until: int | None
    version: int
    value: int
    depth: int


class Route(Message, frozen=True):
    """To all, on each change: the sender's way to the nearest copy, and the latest term to be planted."""

    term: int
    distance: float
    hops: int
    via: Address


class Check(Service, frozen=True):
    """A closing read, from readers whose way or demand has changed: by how much their cost has risen, and by
    how much their reads have moved. The shared `Answer` comes back."""

    term: int
    access: float
    shift: float


class Pulse(Message, frozen=True):
    """Down the update tree, once in each period: a longer lease, and the newest value."""

    term: int
    until: int
    version: int
    value: int


class Tally(Message, frozen=True):
    """Up the update tree, after each pulse: a branch's funds, and the sums of the checks that it answered."""

    term: int
    funds: float
    access: float
    shift: float


class Cut(Message, frozen=True):
    """To a cache below: the sender passes no updates on to it, and leaves it these funds."""

    term: int
    funds: float


class Part(Message, frozen=True):
    """To the cache above: pass no more updates on to the sender."""


class Seek(Message, frozen=True):
    """To all within `reach` hops: an orphan has been looking for a cache of a lower rank since `began`."""

    origin: Address
    began: int
    term: int
    rank: float
    reach: int
    distance: float


class Found(Message, frozen=True):
    """Back to the orphan: a cache of this rank is this far from the sender."""

    origin: Address
    began: int
    rank: float
    distance: float


class Levy(Message, frozen=True):
    """From an orphan down its smallest branch: leaves are to stop until they have freed this much."""

    origin: Address
    amount: float


class Refund(Message, frozen=True):
    """Up to the orphan: what a levy has freed so far. `left` says that the sender has stopped caching."""

    origin: Address
    term: int
    amount: float
    funds: float
    left: bool


class Graft(Message, frozen=True):
    """From an orphan towards the tree. Each node on the way caches under the orphan's lease, and pays for its
    own link from the funds."""

    origin: Address
    term: int
    until: int
    version: int
    value: int
    funds: float
    rank: float


KEEPING: tuple[type[Message], ...] = (
    *(Recall, Freed, Weigh, Need, Plant, Route, Check, Pulse, Tally),
    *(Cut, Part, Seek, Found, Levy, Refund, Graft),
)
