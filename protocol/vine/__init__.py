"""The settings and messages of `vine`. With its packet around it, no message is longer than `FRAME` bytes."""

from typing import Annotated

from msgspec import Meta

from ..parameters import Settings
from ..wire import Message
from .keeping import KEEPING
from .links import LINKS
from .planning import PLANNING

FRAME = 104
"""The bytes that an 802.15.4 frame has left for a packet."""


class VineSettings(Settings, frozen=True, kw_only=True):
    """The `[method]` keys of `vine`."""

    improve: Annotated[int, Meta(ge=0, le=10_000)] = 60
    """The most rounds of improvement after the tree has grown. With more, it also tries for longer when
    nothing helps. Fewer take less energy, and place worse."""
    quiet: Annotated[int, Meta(ge=2, le=10_000)] = 8
    """A settled node gives a sign of life once in this many `beacon`s, which is the *quiet period*. A crash
    that no read or write runs into is noticed within about one such period."""
    tolerance: Annotated[float, Meta(ge=0.001, le=1e9)] = 0.06
    """Faults are mended where they happen, until they have changed the cost by this share. Then the whole
    placement is planned again."""

    @property
    def period(self) -> int:
        """The ticks between a settled node's signs of life, and between renewals of the leases."""
        return self.quiet * self.beacon

    @property
    def roll_call(self) -> int:
        """How far into each period every sign of life has arrived, and the leases are renewed."""
        return self.beacon + self.retry

    @property
    def detection(self) -> int:
        return self.period + self.roll_call + 2 * (self.patience + 2) * self.retry

    def lease_at(self, depth: int) -> int:
        """Long enough for a cache that has missed one renewal to rejoin the tree before it must stop."""
        return max(self.lease, 2 * self.detection) + depth * self.retry * max(2, self.patience // 3)


VINE: tuple[type[Message], ...] = (*LINKS, *PLANNING, *KEEPING)
