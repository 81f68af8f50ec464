"""The messages and settings of `cooperative-lru`."""

import zlib
from typing import Annotated

from msgspec import Meta

from .messages import Service
from .parameters import Settings
from .wire import Message

ORIGIN_VERSION = 1
REQUESTS_PER_ROUND = 10


def origin_value(item: int) -> int:
    """What the data centre answers for an item. Items do not change."""
    return zlib.crc32(f"item {item}".encode())


class LruSettings(Settings, frozen=True, kw_only=True):
    """The length of each node's request stream."""

    warm_up: Annotated[int, Meta(ge=0, le=100_000)] = 100
    """Each node's first requests, which fill the caches and are not measured."""
    requests: Annotated[int, Meta(ge=1, le=100_000)] = 100
    """Each node's requests that are measured."""


class Period(Message, frozen=True):
    """Every node is to make this many requests."""

    requests: int


class Query(Message, frozen=True):
    """The sender has missed: which neighbour holds the item?"""

    item: int


class Offer(Message, frozen=True):
    """The answer to a query: the sender holds the item."""

    item: int
    value: int


class Spent(Message, frozen=True):
    """The cost of a period's requests, each weighted by its node's rate, and the copies held after them."""

    cost: float
    copies: int


class Holdings(Service, frozen=True):
    """Items, each with the sender's distance to the nearest copy."""

    items: list[tuple[int, float]]


class Fetch(Service, frozen=True):
    """Every reader is to read each of its items now, under this ticket."""

    ticket: int


class Wants(Service, frozen=True):
    """Reads of these items."""

    items: list[int]


class Values(Service, frozen=True):
    """Items, each with its value and how far that has come."""

    items: list[tuple[int, int, float]]


LRU: tuple[type[Message], ...] = (Period, Query, Offer, Spent, Holdings, Fetch, Wants, Values)
