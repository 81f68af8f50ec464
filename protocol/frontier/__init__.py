"""The messages of `frontier`. Costs and charges are in the budget's units; a ratio is benefit per cost."""

from math import inf

from ..messages import Grant
from ..parameters import Settings
from ..sampling import SampleSize
from ..wire import Address, Addressed, Message, Signed

Ridge = tuple[tuple[float, Address], ...]
"""Of the update links from a cache to the server, those dearer than all before: (charge, lower end)."""

Step = tuple[Address, Address, float]
"""A node, the neighbour that it would get updates from, and the charge for that link."""


class FrontierSettings(Settings, frozen=True, kw_only=True):
    """The `[method]` keys of `frontier`."""

    sample_size: SampleSize = 64
    """The most readers in a sample. Every message's size is bounded by a multiple of it."""


class Measure(Message, frozen=True):
    """Opens a round, down the update tree."""

    ridge: Ridge = ()


class Level(Message, frozen=True):
    """To all: the sender's new distance to the update tree. Off the tree, its sample is to follow."""

    distance: float
    hops: int
    ridge: Ridge = ()


class Stale(Message, frozen=True):
    """Downhill: the sender's sample may change, so wait for it."""


class Unchanged(Message, frozen=True):
    """Downhill: the sample that was called stale has not changed."""


class Sample(Message, frozen=True):
    """The readers with priorities below `threshold` that a copy at the sender would bring nearer.

    Each is (priority, reads, distance saved), in order of priority, which also serves as its name.
    """

    readers: tuple[tuple[float, float, float], ...] = ()
    threshold: float = inf


class Aside(Message, frozen=True):
    """For neighbours equally far from the tree: the sender's sample after 0, 1, … steps sideways."""

    samples: tuple[Sample, ...]


class Promise(Message, frozen=True):
    """To the next hop: the best ratio, reads and access cost of the sender and all who read through it."""

    ratio: float = 0.0
    reads: float = 0.0
    access: float = 0.0
    cost: float = 0.0
    """Of a cache at the sender itself."""


class Poll(Message, frozen=True):
    """Asks for bids of ratio `floor` or more that cost at most `room`. `path` led here from the tree."""

    floor: float
    room: float
    path: tuple[Step, ...] = ()


class Passed(Message, frozen=True):
    """The best ratio that a poll passed over."""

    ratio: float


class Offer(Signed, frozen=True):
    """A bid for caches along `path`, from the bidder to the tree, with the benefit to each sampled reader."""

    path: tuple[Step, ...]
    readers: tuple[tuple[float, float, float], ...]
    """(priority, the reads that it stands for, distance saved)"""
    bypass: Step | None = None
    """A second link to the tree, which would replace a dearer one."""
    saving: float = 0.0


class Shortcut(Message, frozen=True):
    """A link between two caches that is cheaper, by `saving`, than one on the tree's way between them."""

    saving: float
    link: Step


class Extend(Addressed, frozen=True):
    """The grants of a path. Each node takes the first, and hands the rest on."""

    grants: tuple[Grant, ...]


class Joined(Signed, frozen=True):
    """A new cache makes its way known."""


class Reattach(Addressed, frozen=True):
    """Get updates from this neighbour instead."""

    anchor: int


class Weigh(Message, frozen=True):
    """Down the update tree; each cache answers the one above with a `Load`."""


class Load(Message, frozen=True):
    """A promise for a whole branch of the update tree, and the branch's height."""

    promise: Promise
    height: int


class Branch(Message, frozen=True):
    """The reads served by `node` and the caches below it."""

    reads: float
    height: int
    node: int


class Forget(Message, frozen=True):
    """Flooded: caches were given up, so distances have grown. Learn them again."""


FRONTIER: tuple[type[Message], ...] = (
    *(Measure, Level, Stale, Unchanged, Sample, Aside, Promise, Poll, Passed, Offer, Shortcut),
    *(Extend, Joined, Reattach, Weigh, Load, Branch, Forget),
)
