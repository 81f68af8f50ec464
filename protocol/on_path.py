"""The messages and settings of caching on the path."""

from typing import Annotated, Literal

from msgspec import Meta

from .messages import Service
from .parameters import Settings, Ticks
from .wire import Address, Message


class Fetch(Service, frozen=True):
    """A read on its way to the first copy. It is given up at the tick `until`."""

    item: int
    until: int
    caches: int = 0
    """How many caches it has passed."""
    room: float = 0.0
    """Their total capacity."""


class Data(Service, frozen=True):
    """The value of the copy at `source`, on its way back. It left the server at the tick `born`."""

    version: int
    value: int
    source: Address
    born: int
    distance: float
    """From `source` to the receiver."""
    caches: int
    """How many caches it has passed since `source`."""
    room: float
    """The sender's capacity, if it is a cache."""


class Seek(Service, frozen=True):
    """A read on its way to the nearest installed copy, which was `hops` from the sender."""

    item: int
    until: int
    hops: int


class Offers(Message, frozen=True):
    """For each item: the sender's distance, hops and next hop to the nearest installed copy."""

    copies: list[tuple[int, float, int, Address]]


ON_PATH: tuple[type[Message], ...] = (Fetch, Data)


class CopySettings(Settings, frozen=True, kw_only=True):
    """The `[method]` keys of every protocol that fetches its copies."""

    lifetime: Annotated[int, Meta(ge=0, le=10**9)] | None = None
    """For how many ticks after it left the server a value may be served, which bounds its staleness. By
    default `traffic.write_every`, and without that, for ever."""


class EvictionSettings(CopySettings, frozen=True, kw_only=True):
    """The `[method]` keys of the strategies that leave eviction to a policy."""

    eviction: Literal["lru", "lfu", "fifo", "random"] = "lru"
    """Which copy a full cache gives up: the least recently used, the least often used since it came, the
    oldest, or any."""


class BernoulliSettings(EvictionSettings, frozen=True, kw_only=True):
    """The `[method]` keys of `bernoulli`."""

    probability: Annotated[float, Meta(ge=0, le=1)] = 0.2
    """The chance that a cache keeps a copy that passes."""


class FixedSettings(CopySettings, frozen=True, kw_only=True):
    """The `[method]` keys of `fixed`."""

    solver: str = "best"
    """The solver whose placement is installed."""


class GainSettings(CopySettings, frozen=True, kw_only=True):
    """The `[method]` keys of `gain`."""

    half_life: Ticks | None = None
    """After how many further reads at a cache a read counts half. By default, 50 for each copy that it
    holds, and at least 500."""
