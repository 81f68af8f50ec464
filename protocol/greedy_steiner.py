"""The settings of `greedy-steiner`, and the messages by which it learns and lays its spanning tree."""

from typing import Literal

from .parameters import Settings
from .wire import Address, Addressed, Message, Signed


class GreedySteinerSettings(Settings, frozen=True, kw_only=True):
    """Two points on which the paper can be read either way."""

    ties: Literal["nearer", "farther"] = "nearer"
    """Which of two nodes with equal estimates wins: the one nearer to a cache, or the one farther."""
    charge: Literal["estimate", "tree"] = "estimate"
    """What counts against the budget: the sum of the caches' estimates, or their minimum spanning tree."""


class Cell(Message, frozen=True):
    """The sender's way to its nearest copy ends at `cache`, after `distance`; -1 until it knows."""

    cache: int = -1
    distance: float = 0.0


class Bridge(Signed, frozen=True):
    """The link from `node` to `peer` joins the cells of `cache` and `other`, by a path of this length."""

    peer: int
    cache: int
    other: Address
    length: float


class Connect(Addressed, frozen=True):
    """The bridge to `peer` is in the new tree. Updates will cross it towards `peer` if `outward`."""

    peer: int
    outward: bool


class Splice(Message, frozen=True):
    """This link is in the new tree, as is the way on to the nearest copy, which it `feeds` or draws on."""

    feeds: bool


class Rewire(Message, frozen=True):
    """The new tree replaces the old. A cache that is not on it stops."""


SPANNING: tuple[type[Message], ...] = (Cell, Bridge, Connect, Splice, Rewire)
