"""The server's part in planning: it sets a price in each round, and remembers which round was the best.

It learns a few sums, and of the moves on offer only how much weight is wanted at which price.
"""

from collections.abc import Callable
from math import inf, sqrt
from typing import NamedTuple, TypeVar, cast

from ...protocol.coordination import CoordinatorStation, Script, Wave
from ...protocol.vine import VineSettings
from ...protocol.vine.packing import Offering, pack, unpack_steps
from ...protocol.vine.planning import Branch, Lay, Moves, Splice, Totals, Trail, Worth
from ...protocol.wire import NOBODY, Message

M = TypeVar("M", bound=Message)

NEAR_BEST = 0.7
"""While the tree grows, a round takes the moves that are worth this much of its best."""

_EAGER = 0.9
_HOT, _COLD = 0.3, 0.01
_LAST_ROUNDS = 3
_PATIENCE = 10
_EVERY, _AFTER, _FIRST = 5, 5, 1
_SWING = 1.6
_MOST_GROWTH = 400
_MOST_SHEDDING = 10
_MOST_REGROWTHS = 4
_WORTH_PLANTING = 0.7
_FITS = 1 + 1e-12


def only(kind: type[M], reports: list[Message]) -> M | None:
    """The one report of a kind that is merged on its way."""
    return next((report for report in reports if isinstance(report, kind)), None)


class Planned(NamedTuple):
    """The plan of one round."""

    round: int
    access: float
    weight: float
    members: int
    depth: int


class Planner:
    """Makes one plan. `allowance(totals)` gives its most weight, after each count of the reads.

    With `plant`, unfinished plans are put in place on the way, each much cheaper than the one before.
    """

    def __init__(
        self,
        station: CoordinatorStation,
        count: Callable[[float, int], int],
        allowance: Callable[[Totals], float],
        plant: Callable[["Planner"], Script[bool]] | None,
    ) -> None:
        self._station, self._count, self._allowance_for = station, count, allowance
        self._settings = cast("VineSettings", station.parameters.settings)
        self._plant, self._planted = plant, inf
        self._allowance = 0.0
        self._shaken = True
        self._now = Planned(0, inf, 0.0, 1, 0)
        self.best = self._now
        self.price = 0.0
        self.reads = self.uncached = 0.0
        self.disturbed = self.outdated = False
        """Whether a fault was noticed, and whether the demand changed much, while the plan was made."""

    @property
    def _room(self) -> float:
        return self._allowance * _FITS - self._now.weight

    @property
    def _unit(self) -> float:
        return self._now.weight / max(self._now.members - 1, 1)

    def run(self) -> Script[None]:
        """Grow, and then improve. A fault that takes much of the tree has it grow again."""
        yield from self._measure(None)
        yield from self._grow()
        total = left = self._settings.improve
        regrowths = idle = 0
        while (left > 0 or self._room < 0) and left > -_MOST_SHEDDING and self.best.access > 0:
            left, before = left - 1, self._now
            if left >= _AFTER and (total - left - 1) % _EVERY == _FIRST and self.price > 0 and self._unit > 0:
                yield Wave([Trail(pack(self.price, self._unit, 0.0), b"", True)])
                yield Wave([Splice()])
                yield from self._measure(inf)
            elif not (yield from self._improve(left, total)):
                idle += 2
            idle = 0 if self.best == self._now != before else idle + 1
            if idle >= min(_PATIENCE, 2 + self._now.members):
                left = min(left, _LAST_ROUNDS - 1)
            if self._now.weight < 0.85 * before.weight and self._shaken and regrowths < _MOST_REGROWTHS:
                regrowths, self.price = regrowths + 1, 0.0
                yield from self._grow()
        if self._shaken:
            yield from self._measure(inf)

    def _grow(self) -> Script[None]:
        for _ in range(_MOST_GROWTH):
            if self._now.access <= 1e-12 * self.uncached:
                return
            moves = yield from self._poll(Offering(_EAGER * self.price, self._room, self._unit, -_COLD))
            steps = unpack_steps(moves.wanted) if moves else []
            if moves is None and not self.price:
                return
            if moves is None:
                self.price = 0.0
                continue
            floor = NEAR_BEST * min(steps[0][0], self.price / NEAR_BEST or inf) if steps else self.price
            price, full = self._clear(moves, floor)
            self.price = min(price, self.price or inf)
            yield from self._measure(price)
            if full:
                return

    def _improve(self, left: int, total: int) -> Script[bool]:
        """Play a round, and return whether any move was on offer."""
        last, room = left < _LAST_ROUNDS, self._room
        heat = _COLD + (_HOT - _COLD) * max(left - _LAST_ROUNDS, 0) / max(total, 1)
        reach = room if last or room < 0 else room + 2 * self._unit
        moves = yield from self._poll(Offering(self.price, reach, self._unit, heat))
        price, full = (0.0, False) if moves is None else self._clear(moves, 0.0)
        cleared = price if full else 0.0 if room > 0 else self.price
        self.price = sqrt(self.price * min(max(cleared, self.price / _SWING), self.price * _SWING)) or price
        if moves is not None:
            yield from self._measure(price)
        return moves is not None

    def _clear(self, moves: Moves, floor: float) -> tuple[float, bool]:
        """The lowest price at which what is wanted fits, and whether the budget is what stops it."""
        room = self._room + moves.shed * (1 + 1e-6)
        for price, weight in unpack_steps(moves.wanted):
            if price <= floor:
                break
            if (room := room - weight) < 0:
                return price, True
        return floor, False

    def _poll(self, terms: Offering) -> Script[Moves | None]:
        return only(Moves, (yield Wave([Worth(pack(*terms), 0, NOBODY, False)])))

    def _measure(self, price: float | None) -> Script[None]:
        """Make the moves that pay at this price, or with None begin at the server alone."""
        home, before = self._station.node.address, self._now
        number, afresh = self._count(before.weight, before.members - 1), self._shaken
        if price is not None:
            yield Wave([Lay(number, 0, 0.0, 0, home, False, True, price, self.best == before)])
        totals = only(Totals, (yield Wave([Branch(number, afresh, 0.0, inf)]))) or Totals()
        access = totals.access if afresh else before.access + totals.access
        self._now = Planned(number, access, totals.weight, totals.members, totals.depth)
        self._shaken = totals.shaken
        self.disturbed |= totals.shaken
        if afresh:
            self._allowance = self._allowance_for(totals)
            if price is None:
                self.reads, self.uncached = totals.reads, access
            self.outdated = abs(totals.reads - self.reads) > 2 * self._settings.tolerance * self.reads
            # The network may no longer be the one that the best plan was for.
            self.best = self.best._replace(access=inf)
        if self._room >= 0 and access < self.best.access - 1e-12 * self.uncached:
            self.best = self._now
            if self._plant and access < _WORTH_PLANTING * min(self._planted, self.uncached):
                self._planted = access
                yield from self._plant(self)
