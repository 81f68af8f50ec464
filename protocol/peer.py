"""The messages that all peers share. Their packets' `wave` numbers a request, and negated, its reply."""

from .messages import Service
from .wire import Address, Message


class Copy(Service, frozen=True):
    """An item's value, as the node `source` holds it."""

    item: int
    version: int
    value: int
    source: int


class Nothing(Service, frozen=True):
    """The reply of a handler that returned None."""


class Advert(Message, frozen=True):
    """For each server: the latest sequence number, and the sender's distance, hops and next hop."""

    routes: list[tuple[Address, int, float, int, Address | None]]


PEER: tuple[type[Message], ...] = (Copy, Nothing, Advert)
