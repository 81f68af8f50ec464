"""The messages of a round of the papers' protocols."""

from .wire import Message, Signed


class Announce(Message, frozen=True):
    """Opens a round. `cache` is the last one passed on the way to the sender, `distance` and `hops` ago."""

    remaining: float
    writes: float
    cache: int
    distance: float = 0.0
    hops: int = 0


class Request(Message, frozen=True):
    """This many reads, on their way to a cache."""

    count: float


class Estimate(Message, frozen=True):
    """What caching is worth to the sender (0 if it does not want to), and how far its nearest cache is."""

    score: float = 0.0
    distance: float = 0.0


class Bid(Signed, frozen=True):
    """The best estimate of a neighbourhood. Updates would come from `anchor`, and cost `charge`."""

    score: float
    distance: float
    charge: float
    anchor: int


BIDDING: tuple[type[Message], ...] = (Announce, Request, Estimate, Bid)
