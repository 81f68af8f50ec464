"""A node's part in the plan: whether it is a member, and the tree that the members lay in each round.

Members are put in an order, by their distance from the server when a link counts as a high power of its
weight. Each takes its lightest link to an earlier one, which comes close to a minimum spanning tree. The
order avoids members that are to leave, and such a member leaves only if it is nobody's parent. So no number
of moves at once can break the tree.
"""

from collections.abc import Callable
from math import inf
from typing import NamedTuple

from ...protocol.vine.planning import LIVE, Branch, Lay, Totals
from ...protocol.wire import NOBODY, Heard
from ..stack.station import Station
from .catchment import Catchment

Order = tuple[int, float, int, int]

_POWER = 16
_HEAVIEST = 1e18


class Seat(NamedTuple):
    """A member's place in the plan of one round. The server is its own parent."""

    round: int
    parent: int
    children: frozenset[int]


class Plan:
    """Lays the tree, and tells its catchment in each round whether this node is a member."""

    def __init__(self, station: Station, overhead: Callable[[], int], caches: Callable[[], bool]) -> None:
        self._station, self._caches = station, caches
        self.catchment = Catchment(station, lambda epoch: self._measure(epoch, afresh=True), overhead)
        self.member = station.is_home
        self.leaving = False
        self.round = 0
        self.lay: Lay | None = None
        self.lays: dict[int, Lay] = {}
        self.branches: dict[int, Branch] = {}
        """What the members in range have said in this round."""
        self.link, self.detour = 0.0, inf
        self._kept: Seat | None = None
        self._measured = 0
        self._opening = Lay(0, 0, 0.0, 0, NOBODY, False)
        self.decide: Callable[[float], None] = lambda _: None
        """Called with the price as a round opens, while the last round's tree still stands."""
        station.on_many(Lay, self._hear_lay)
        station.on_many(Branch, self._hear_branch)

    @property
    def parent(self) -> int:
        """`NOBODY` off the plan."""
        return self.lay.parent if self.member and self.lay else NOBODY

    @property
    def children(self) -> list[int]:
        """The members whose parent this is."""
        me, lays = self._station.address, self.lays
        return [member for member in self.branches if member in lays and lays[member].parent == me]

    def order(self, member: int) -> Order:
        """A parent comes before its children."""
        lay = self.lays[member]
        return lay.leavers, lay.length, lay.hops, member

    def join(self, *, busy: bool) -> None:
        """Become a member. If this round's tree is being laid, take part, in the next tick if `busy`."""
        self.member = True
        if self.round <= self._measured:
            return
        if busy:
            self._station.after(1, self._choose)
        else:
            self._station.defer(self._choose)

    def seat_in(self, planned: int) -> Seat | None:
        """This node's place in the plan of that round, which is the last one or the one kept."""
        if self.round == planned and self.parent != NOBODY:
            return Seat(planned, self.parent, frozenset(self.children))
        return self._kept if self._kept and self._kept.round == planned else None

    def _open(self, number: int) -> None:
        if number > self.round:
            home = self._station.parameters.homes[self._station.item]
            # The server's place is always the same, and a plan's first round has no `Lay` at all.
            self.lays = {home: Lay(number, 0, 0.0, 0, home, False)}
            self.round, self.lay, self.branches = number, self.lays.get(self._station.address), {}

    def _hear_lay(self, heard: list[Heard[Lay]]) -> None:
        station, first = self._station, heard[0].body
        if first.round > self.round:
            self._begin(first)
        self._open(first.round)
        if heard[0].sender == station.address:
            return station.send(heard[0].body)
        self.lays.update((packet.sender, packet.body) for packet in heard)
        if self.member and not station.is_home:
            station.defer(self._choose)

    def _begin(self, first: Lay) -> None:
        """Join or leave as a round's first `Lay` says, while the last round's tree still stands."""
        self._opening = first
        if first.keep and (seat := self.seat_in(first.round - 1)):
            self._kept = seat
        if first.restore == LIVE:
            self.member, self.leaving = self._caches(), False
        elif first.restore:
            stays = self.seat_in(first.restore) is not None
            self.member, self.leaving = self.member or stays, self.member and not stays
        elif self.member and self.round == first.round - 1:
            self.decide(first.price)
        if self.leaving:
            self._station.after(2, self.catchment.withdraw)

    def _choose(self) -> None:
        weights = self._station.neighbours
        offers = [
            (lay.leavers + lay.leaving, lay.length + min(weights[member], _HEAVIEST) ** _POWER, lay.hops + 1)
            for member, lay in self.lays.items()
            if member in weights
        ]
        if self.lay is not None:
            offers.append((self.lay.leavers, self.lay.length, self.lay.hops))
        if offers and (earlier := self._earlier((*(place := min(offers)), self._station.address))):
            first = self._opening
            link = earlier[0], self.leaving, self._is_needed()
            self._announce(Lay(self.round, *place, *link, first.price, first.keep, first.restore))

    def _is_needed(self) -> bool:
        me = self._station.address
        return not self.leaving or any(lay.parent == me and lay.needed for lay in self.lays.values())

    def _earlier(self, mine: Order) -> list[int]:
        """The members in range that come before this one, the best parent first."""
        weights, lays = self._station.neighbours, self.lays
        earlier = (member for member in lays if member in weights and self.order(member) < mine)
        return sorted(earlier, key=lambda member: (lays[member].leaving, weights[member], self.order(member)))

    def _announce(self, lay: Lay) -> None:
        if lay != self.lay:
            self.lay = lay
            self._station.send(lay)

    def _hear_branch(self, heard: list[Heard[Branch]]) -> None:
        self._measure(heard[0].body.round, afresh=heard[0].body.afresh)
        me = self._station.address
        self.branches.update((p.sender, p.body) for p in heard if p.sender != me and p.body.link < inf)

    def _measure(self, number: int, *, afresh: bool) -> None:
        """The tree of this round is laid. A node that it did not reach is no member."""
        station, me = self._station, self._station.address
        if number <= self._measured:
            return
        self._measured = number
        self._open(number)
        if afresh:
            self.catchment.begin(number)
        lay, weights = self.lay, station.neighbours
        needed = self._is_needed()
        was, self.leaving = self.member, False
        self.member = station.is_home or (was and needed and lay is not None and lay.parent in weights)
        if lay is None or not self.member:
            if lay is not None and any(other.parent == me for other in self.lays.values()):
                station.send(Branch(number, afresh, inf, inf))
            self.lay = None
            return self.catchment.settle(None) if was else None
        staying = [member for member, other in self.lays.items() if member in weights and not other.leaving]
        others = [m for m in self._earlier((lay.leavers, lay.length, lay.hops, me)) if m != lay.parent]
        self.link = weights.get(lay.parent, 0.0)
        self.detour = min((weights[member] for member in others if member in staying), default=inf)
        station.send(Branch(number, afresh, self.link, self.detour))
        station.report(Totals(weight=self.link, members=1, depth=lay.hops))
        self.catchment.settle(
            0.0 if station.is_home else min([self.link, *(weights[member] for member in staying)])
        )
