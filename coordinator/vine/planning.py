"""The server's part in planning: it sets a price in each round, and remembers which round was the best.

It learns a few sums, and of the moves on offer only how much weight is wanted at which price.
"""

from collections.abc import Callable
from math import inf, sqrt
from typing import NamedTuple, TypeVar, cast

from ...protocol.coordination import CoordinatorStation, Script, Wave
from ...protocol.vine import VineSettings
from ...protocol.vine.packing import Offering, pack, single, unpack_steps
from ...protocol.vine.planning import LIVE, Branch, Lay, Moves, Splice, Totals, Trail, Worth
from ...protocol.wire import NOBODY, Message

M = TypeVar("M", bound=Message)

NEAR_BEST = 0.5
"""While the tree grows, a round takes the moves that are worth this much of its best."""

# While it grows, nodes also bid for moves that would pay only at this share of the last price.
_EAGER = 0.6
_HOT, _COLD = 0.2, 0.01
# The most that one round's offers may differ from the going price, as a factor.
_SWING = 1.6
# A cycle takes at least this many rounds, and makes one exchange for so many members.
_CYCLE, _MEMBERS_AN_EXCHANGE = 4, 40
# A deep tree has more to try: the cycles in a row that may fail are its depth times `improve`, over this.
_PATIENCE = 300
# Shares of the cost: a gain that counts, and a loss that is undone.
_PROGRESS, _UNDO = 0.003, 0.01
_MOST_IDLE, _MOST_FITTING = 2, 6
# Room that is less than this share of a mean link is left unused.
_CRUMB = 0.3
_MOST_GROWTH = 400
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
        self._left, self._regrowths = self._settings.improve, _MOST_REGROWTHS
        self.reads = self.uncached = 0.0
        self._standard = 0.0
        """The cost of the last plan that had its cycles."""
        self.disturbed = self.outdated = False
        """Whether a fault was noticed, and whether the demand changed much, while the plan was made."""

    @property
    def _room(self) -> float:
        return self._allowance * _FITS - self._now.weight

    @property
    def _unit(self) -> float:
        return self._now.weight / max(self._now.members - 1, 1)

    def run(self) -> Script[None]:
        """Make a whole plan, beginning with the server alone."""
        yield from self._measure(None)
        yield from self._grow()
        yield from self._polish()
        yield from self._cycle()

    def revise(self, before: "Planner") -> Script[bool]:
        """Begin with the live caches, and stop early if the cost is soon about what it was.

        Returns whether any plan fitted the budget, which may have shrunk.
        """
        self.price, self.uncached, self._standard = before.price, before.uncached, before._standard
        yield from self._measure(inf, restore=LIVE)
        yield from self._grow()
        yield from self._polish()
        if self.best.access == inf:
            return False
        if self._shaken or self.best.access > (1 + self._settings.tolerance / 2) * self._standard:
            yield from self._cycle()
        return self.best.access < inf

    def _cycle(self) -> Script[None]:
        """Improve in cycles: exchange key paths, polish, and go back if that did harm."""
        failures, effort = 0, self._settings.improve / _PATIENCE
        while self._left >= _CYCLE and self.best.access > 0 and failures < effort * self.best.depth:
            best = self.best
            if self._excess(best) > _UNDO:
                yield from self._measure(inf, restore=best.round)
            yield from self._exchange()
            yield from self._polish()
            failures = 0 if self.best.access < (1 - _PROGRESS) * best.access else failures + 1
        if self._shaken:
            yield from self._measure(inf)
        self._standard = self.best.access

    def _polish(self) -> Script[None]:
        """Make small moves while they help, and then fit the plan to the budget."""
        heat, idle = _HOT, 0
        while self._left > 1 and self.best.access > 0 and idle < _MOST_IDLE:
            before = self._now
            offered = yield from self._improve(2 * self._unit, heat)
            idle += not (offered and self._excess(before) < -_PROGRESS)
            heat = max(heat / 2, _COLD)
            if self._now.weight < 0.85 * before.weight and self._shaken and self._regrowths:
                # A fault has taken much of the tree.
                self._regrowths, self.price = self._regrowths - 1, 0.0
                yield from self._grow()
        going = self.price
        for _ in range(_MOST_FITTING):
            before, crumbs = self._now, self._settings.improve and self._room > _CRUMB * self._unit
            hopeful = self._excess(self.best) < _UNDO and self.best.access > 0
            if not (hopeful and (self._room < 0 or crumbs) and (yield from self._improve(0.0, _COLD))):
                break
            if self._room >= 0 and self._now.access >= before.access and before.weight <= self._allowance:
                break
        self.price = going

    def _excess(self, other: Planned) -> float:
        """The share by which the plan is worse than another, at the going price."""
        access = self._now.access + self.price * (self._now.weight - other.weight)
        return access / other.access - 1 if other.access else inf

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

    def _improve(self, reach: float, heat: float) -> Script[bool]:
        """Play a round, and return whether any move was on offer. One may pass the room by `reach`."""
        room, self._left = self._room, self._left - 1
        moves = yield from self._poll(Offering(self.price, room + reach * (room >= 0), self._unit, heat))
        price, full = (0.0, False) if moves is None else self._clear(moves, 0.0)
        cleared = price if full else 0.0 if room > 0 else self.price
        self.price = sqrt(self.price * min(max(cleared, self.price / _SWING), self.price * _SWING)) or price
        if moves is not None:
            yield from self._measure(price)
        return moves is not None

    def _exchange(self) -> Script[None]:
        """Play a round of key-path exchanges. Their estimates are rough, so only the best few are made."""
        if not (single(self.price) > 0 and single(self._unit) > 0):
            return
        if offers := only(Moves, (yield Wave([Trail(pack(self.price, self._unit, 0.0), b"", True)]))):
            most, bar = 1 + self._now.members // _MEMBERS_AN_EXCHANGE, 0.0
            for value, count in unpack_steps(offers.wanted):
                if most <= 0:
                    bar = value
                    break
                most -= count
            self._left -= 1
            yield Wave([Splice(bar)])
            yield from self._measure(inf)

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

    def _measure(self, price: float | None, restore: int = 0) -> Script[None]:
        """Make the moves that pay at this price, or with None begin at the server alone."""
        home, before = self._station.node.address, self._now
        number, afresh = self._count(before.weight, before.members - 1), self._shaken
        if price is not None:
            yield Wave([Lay(number, 0, 0.0, 0, home, False, True, price, self.best == before, restore)])
        totals = only(Totals, (yield Wave([Branch(number, afresh, 0.0, inf)]))) or Totals()
        access = totals.access if afresh else before.access + totals.access
        self._now = Planned(number, access, totals.weight, totals.members, totals.depth)
        self._shaken = totals.shaken
        self.disturbed |= totals.shaken
        if afresh:
            self._allowance = self._allowance_for(totals)
            if not before.round:
                self.reads, self.uncached = totals.reads, self.uncached or access
            self.outdated = abs(totals.reads - self.reads) > 2 * self._settings.tolerance * self.reads
            # The network may no longer be the one that the best plan was for.
            self.best = self.best._replace(access=inf)
        if self._room >= 0 and access < self.best.access - 1e-12 * self.uncached:
            self.best = self._now
            if self._plant and access < _WORTH_PLANTING * min(self._planted, self.uncached):
                self._planted = access
                yield from self._plant(self)
