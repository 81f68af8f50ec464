"""The messages and settings of `radius-greedy`.

The first item's coordinator plans for all items, since they compete for room; so these name their item.
"""

from typing import Annotated

from msgspec import Meta

from .messages import Distance
from .parameters import Settings
from .wire import Address, Addressed, Message, Signed

SLACK = 1 + 1e-9
"""Comparisons allow this much, so that the order in which a sum was taken decides nothing."""


class RadiusGreedySettings(Settings, frozen=True, kw_only=True):
    """How far Algorithm 3 looks."""

    search_distance: Annotated[int, Meta(ge=0)] = 2
    """How many hops away an overfull node looks for room."""


class FromServer(Distance, frozen=True):
    """Distance to an item's server. The first item's begins a new plan."""

    item: int = 0


class Layer(Distance, frozen=True):
    """Hops to an item's server."""

    item: int = 0


class Call(Message, frozen=True):
    """It is the turn of the nodes this many hops from the server."""

    layer: int


class Scouts(Message, frozen=True):
    """Nodes that are sizing their ball: each with its distance from the sender, and the ball's radius."""

    scouts: list[tuple[Address, float, float]]


class Tallies(Message, frozen=True):
    """Answers to scouts: the scout, a reader, the distance between them, and the reader's reads."""

    tallies: list[tuple[Address, Address, float, float]]


class Wish(Signed, frozen=True):
    """This node wants a copy: the paper's inequality 10 holds here."""

    reads: float


class Withdrawal(Signed, frozen=True):
    """This node's wish holds no longer."""


class Choose(Addressed, frozen=True):
    """Plan on a copy of the item in hand."""


class Closer(Message, frozen=True):
    """The sender's distance to a copy just chosen."""

    distance: float


class Count(Message, frozen=True):
    """Who has planned more than fits?"""


class Overfull(Signed, frozen=True):
    """This node has planned more than fits."""


class Seek(Addressed, frozen=True):
    """Find out what room there is nearby."""


class Near(Message, frozen=True):
    """Report your room, and pass this on for so many more hops."""

    hops: int


class Room(Signed, frozen=True):
    """A node's capacity, its planned items, and what a copy of each costs there (None at its server)."""

    capacity: float
    items: list[int]
    prices: list[float | None]


class FromCopies(Distance, frozen=True):
    """Distance to an item's nearest planned copy, were the one at `without` gone."""

    item: int = 0
    without: Address = -1


class Trial(Addressed, frozen=True):
    """Find out what readers would save by a copy here."""


class Trials(Message, frozen=True):
    """Nodes on trial, each with its distance from the sender."""

    trials: list[tuple[Address, float]]


class Access(Message, frozen=True):
    """Part of Σ reads × distance; with a `target`, part of what a copy there would take off it."""

    amount: float
    target: int = -1


class Assign(Addressed, frozen=True):
    """Add an item to this node's plan, or strike it."""

    item: int
    keep: bool


class Commit(Message, frozen=True):
    """The plan is final."""


class Planned(Message, frozen=True):
    """Every node knows that the plan is final, so the other items' coordinators may act on it."""


class Enrol(Message, frozen=True):
    """Who is to cache this coordinator's item, and does not yet?"""


RADIUS_GREEDY: tuple[type[Message], ...] = (
    *(FromServer, Layer, Call, Scouts, Tallies, Wish, Withdrawal, Choose, Closer),
    *(Count, Overfull, Seek, Near, Room, FromCopies, Trial, Trials, Access, Assign, Commit, Planned, Enrol),
)
