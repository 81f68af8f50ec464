"""The messages of a round of the papers' protocols."""

from .greedy_steiner import GreedySteinerSettings
from .parameters import Settings
from .wire import Message, Signed


def lean(settings: Settings) -> int:
    """The sign of a node's distance to its nearest cache, where that breaks a tie between two estimates."""
    return 1 if isinstance(settings, GreedySteinerSettings) and settings.ties == "farther" else -1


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
