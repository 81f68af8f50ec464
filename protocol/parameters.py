"""What every node is configured with before a run."""

from typing import Annotated

from msgspec import Meta, Struct

from .sensing import FreshnessTerms

Ticks = Annotated[int, Meta(ge=1, le=10**9)]


class Settings(Struct, frozen=True, kw_only=True):
    """The `[method]` keys of every protocol. One with keys of its own subclasses this."""

    reliable: bool = False
    """Acknowledge, retry, watch neighbours and lease caches. The next seven keys matter only then. By default
    it is on if agents can meet a fault, or the clock is `wall`."""
    retry: Annotated[int, Meta(ge=3, le=10**6)] = 3
    """Ticks before an unacknowledged packet is sent again. By default, the longest round trip and a margin: 3
    without delay, and 11 with `delay = [0, 3]`."""
    patience: Annotated[int, Meta(ge=1, le=10**4)] = 4
    """Unanswered tries after which a neighbour counts as gone. By default, from 4 to 400: enough that a live
    neighbour on the worst link misses them all once in 10⁸."""
    beacon: Ticks = 60
    """Ticks between signs of life. By default, 20 × `retry`."""
    lease: Ticks = 400
    """The least length of a lease, in ticks; the coordinator adds time for the network's depth. By default,
    three times the longest that noticing a fault takes."""
    traffic: Ticks = 240
    """Ticks between the background reads and writes that go on while caches are placed and repaired. By
    default, 4 × `beacon`."""
    stagger: bool = False
    """Spread beacons, acknowledgements and retries over random ticks, so that neighbours do not all send at
    once. By default it is on under `mac = "shared"`."""
    drift: Annotated[float, Meta(ge=0, le=1e9)] = 3.0
    """A cache is discarded when rejoining the update tree would cost over this many times its charge."""

    @property
    def detection(self) -> int:
        """The most ticks that a node takes to notice that a neighbour has gone."""
        return 2 * self.beacon + (self.patience + 2) * self.retry

    def lease_at(self, depth: int) -> int:
        """A lease long enough for probes from this many hops away to be answered in time."""
        return self.lease + depth * self.retry * max(2, self.patience // 3)


class Terms(Struct, frozen=True, kw_only=True):
    """The constants of the problem; each problem sets its own."""

    budgets: dict[int, float] = {}
    """The update budget of each server."""
    update_rate: float = 0.0
    unicast: bool = False
    max_caches: int | None = None
    serverless: bool = False
    """Whether the coordinator's node needs a grant like any other to count as a copy."""
    alpha: float = 0.0
    beta: float = 0.0
    origin_distance: float | None = None
    """Where there are no servers: how far every node is from a data centre that holds every item."""
    unit_cost: float = 1.0
    freshness: FreshnessTerms | None = None
    read_timeout: int | None = None
    """Under `[traffic]`, for how many ticks a reader waits."""
    write_period: int | None = None
    """Under `[traffic]`, the ticks between writes of an item, if it is written again."""

    @property
    def charter(self) -> FreshnessTerms | None:
        """`freshness`, under its name in release 0.1."""
        return self.freshness


class Parameters(Struct, frozen=True):
    """The same for every node."""

    homes: tuple[int, ...]
    """For each item, the node of its server and coordinator."""
    sizes: tuple[float, ...]
    terms: Terms
    settings: Settings
    origin: dict[int, int] = {}
    """Under `[traffic]`, the values at the data centre, which every node can reach, if there is one."""
