"""What a solver is given, and what it returns."""

import math
import time
from dataclasses import dataclass, field

import numpy as np

from ..problems import Placement
from ..topologies.errors import InputError
from .settings import Settings

ROUNDING = 1e-12
"""The relative error allowed for in sums. It is well inside what the problems' own checks tolerate."""


def sharpened(bound: float, *, whole: bool) -> float:
    """A lower bound, rounded up if every placement costs a `whole` number."""
    return max(bound, math.ceil(bound * (1 - 1e-9) - 1e-6)) if whole and bound > 0 else max(bound, 0.0)


class TooLarge(InputError):  # noqa: N818
    """The problem is past a solver's limit. The message names a solver that fits."""


@dataclass(frozen=True)
class Solution:
    """A feasible placement, and what is known about its distance from the optimum."""

    placement: Placement
    lower_bound: float | None = None
    """No placement costs less."""
    notes: tuple[str, ...] = ()
    """What the user should be told, such as that optimality is unproven."""
    optimal: bool = False
    """Whether the placement is proven to be optimal."""


@dataclass(frozen=True)
class Deadline:
    """When a search must stop. It remembers whether it stopped one."""

    at: float = math.inf
    _missed: list[bool] = field(default_factory=list[bool])

    @property
    def remaining(self) -> float:
        return max(0.0, self.at - time.monotonic())

    def passed(self) -> bool:
        """Ask only when there is more to do, because a yes is recorded as work cut short."""
        if self.remaining > 0:
            return False
        self.hurry()
        return True

    def hurry(self) -> None:
        """Records that work was left out for lack of time."""
        self._missed[:] = [True]

    @property
    def cut_short(self) -> bool:
        return bool(self._missed)

    def part(self, fraction: float) -> "Deadline":
        """The deadline of a step that may take this fraction of the remaining time."""
        return Deadline(time.monotonic() + fraction * self.remaining, self._missed)


@dataclass(frozen=True)
class Options:
    """What a solver is given beside the problem."""

    rng: np.random.Generator
    deadline: Deadline
    settings: Settings
