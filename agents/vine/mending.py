"""How a cache that has lost its uplink, an *orphan*, gets back on the update tree with all that is below it.

It seeks a cache of a lower rank in ever wider rings, so it never finds one of its own. It pays for the way
from its own funds, and levies what is missing from its own leaves. If that fails it stops caching, and each
of its children tries in turn. The coordinator takes no part.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf

from ...protocol.vine.keeping import Cut, Found, Graft, Levy, Refund, Seek
from ...protocol.vine.packing import total
from ...protocol.wire import NOBODY
from ..stack.station import Station
from .copy import Copy

_RINGS = (2, 4, 6)
ROUNDING = 1 + 1e-12
"""Sums of the same charges in another order can differ in their last digits."""


@dataclass(slots=True)
class _Search:
    """What a node knows of one orphan's search."""

    seek: Seek
    back: int
    onward: int = NOBODY
    rank: float = inf
    distance: float = inf


class Mender:
    """Seeks for this node when it is an orphan, and relays for others."""

    def __init__(self, station: Station, copy: Copy, stir: Callable[[], None]) -> None:
        self._station, self._copy, self._stir = station, copy, stir
        self._searches: dict[int, _Search] = {}
        self._step = 0
        self._patient = self._levying = False
        self.grafted = False
        """Whether this node became a cache, or took its uplink, in a repair."""
        station.on(Cut, self._hear_cut)
        station.on(Seek, self._hear_seek)
        station.on(Found, self._hear_found)
        station.on(Levy, self._hear_levy)
        station.on(Refund, self._hear_refund)
        station.on(Graft, self._hear_graft)

    @property
    def _is_orphan(self) -> bool:
        copy = self._copy
        return copy.held and copy.uplink is None and copy.is_in(copy.term)

    def orphan(self) -> None:
        """The uplink is gone."""
        station = self._station
        # A server that is gone has no substitute, and may be back soon.
        self._patient = self._copy.uplink == station.parameters.homes[station.item]
        self._copy.detach()
        self._seek(0)

    def _hear_cut(self, sender: int, cut: Cut) -> None:
        if sender == self._copy.uplink and self._copy.is_in(cut.term):
            self._copy.funds += cut.funds
            self.orphan()

    def _then(self, ticks: int, action: Callable[[], None]) -> None:
        self._step = step = self._step + 1

        def act() -> None:
            if step == self._step and self._is_orphan:
                action()

        self._station.after(ticks, act, background=True)

    def _round_trip(self, hops: int) -> int:
        settings = self._station.parameters.settings
        return (hops + 1) * settings.retry * max(2, settings.patience // 4)

    def _seek(self, ring: int) -> None:
        station, copy = self._station, self._copy
        seek = Seek(station.address, station.tick, copy.term, copy.rank, _RINGS[ring], 0.0)
        self._searches[station.address], self._levying = _Search(seek, NOBODY), False
        station.send(seek)
        self._then(self._round_trip(seek.reach), lambda: self._conclude(ring))

    def _hear_seek(self, sender: int, seek: Seek) -> None:
        station, copy = self._station, self._copy
        if copy.serves:
            if copy.is_in(seek.term) and copy.rank < seek.rank:
                station.send(Found(seek.origin, seek.began, copy.rank, 0.0), sender)
                self._stir()
            return
        distance, known = seek.distance + station.neighbours[sender], self._searches.get(seek.origin)
        if seek.reach == 1 or seek.term < copy.newest or seek.origin == station.address:
            return
        if known is not None and (-known.seek.began, known.seek.distance) <= (-seek.began, distance):
            return
        onward = Seek(seek.origin, seek.began, seek.term, seek.rank, seek.reach - 1, distance)
        oldest = station.tick - station.parameters.settings.detection - 4 * self._round_trip(_RINGS[-1])
        self._searches = {origin: old for origin, old in self._searches.items() if old.seek.began > oldest}
        self._searches[seek.origin] = _Search(onward, sender)
        station.send(onward)
        self._stir()

    def _hear_found(self, sender: int, found: Found) -> None:
        search, distance = self._searches.get(found.origin), found.distance + self._station.neighbours[sender]
        if search is not None and search.seek.began == found.began and distance < search.distance:
            search.onward, search.rank, search.distance = sender, found.rank, distance
            if search.back != NOBODY:
                self._station.send(Found(found.origin, found.began, found.rank, distance), search.back)

    def _conclude(self, ring: int) -> None:
        if self._searches[self._station.address].onward in self._station.neighbours:
            self._pay()
        elif ring + 1 < len(_RINGS):
            self._seek(ring + 1)
        elif self._patient:
            self._then(self._station.parameters.settings.beacon, lambda: self._seek(ring))
        else:
            self._copy.give_up()

    def _pay(self) -> None:
        station, copy = self._station, self._copy
        search, self._levying = self._searches[station.address], False
        # A link's weight may have changed since the search.
        cost = max(station.parameters.terms.update_rate * search.distance, copy.charge_for(search.onward))
        if search.onward not in station.neighbours:
            self._seek(0)
        elif cost <= copy.funds * ROUNDING:
            copy.attach(search.onward)
            self._send_graft(station.address, max(min(cost, copy.funds) - copy.charge, 0.0))
        elif copy.downlinks and cost <= (copy.funds + total(copy.downlinks.values())) * ROUNDING:
            self._levying = True
            station.send(Levy(station.address, cost - copy.funds), self._smallest_branch())
            self._then(station.parameters.settings.detection // 2, lambda: self._seek(0))
        else:
            copy.give_up()

    def _smallest_branch(self) -> int:
        return min(self._copy.downlinks, key=self._copy.downlinks.__getitem__)

    def _hear_levy(self, sender: int, levy: Levy) -> None:
        if sender == self._copy.uplink:
            if self._copy.downlinks:
                self._station.send(levy, self._smallest_branch())
            else:
                self._refund(Refund(levy.origin, self._copy.term, levy.amount, 0.0, False))
            self._stir()

    def _hear_refund(self, sender: int, refund: Refund) -> None:
        copy = self._copy
        if refund.left:
            copy.lose(sender)
        elif sender in copy.downlinks:
            copy.downlinks[sender] = max(copy.downlinks[sender] - refund.funds, 0.0)
        if not copy.is_in(refund.term):
            return
        if refund.origin != self._station.address and copy.uplink is not None:
            self._refund(refund)
        else:
            copy.funds += refund.funds
            if self._levying and self._is_orphan:
                self._pay()
        self._stir()

    def _refund(self, refund: Refund) -> None:
        copy, funds = self._copy, refund.funds
        uplink, leaves = copy.uplink, not copy.downlinks and funds * ROUNDING < refund.amount
        if leaves:
            funds += copy.vacate()
        self._station.send(Refund(refund.origin, refund.term, refund.amount, funds, leaves), uplink)

    def _send_graft(self, origin: int, funds: float) -> None:
        copy, self.grafted = self._copy, True
        copy.funds -= funds
        graft = Graft(origin, copy.term, copy.until or 0, copy.version, copy.value, funds, copy.rank)
        self._station.send(graft, copy.uplink)

    def _hear_graft(self, sender: int, graft: Graft) -> None:
        station, copy, search = self._station, self._copy, self._searches.get(graft.origin)
        self._stir()
        if copy.is_in(graft.term) and copy.rank < graft.rank:
            copy.funds += graft.funds
            copy.downlinks[sender] = copy.charge_for(sender)
            return station.send(copy.pulse(), sender)
        free = not (copy.held or station.is_home) and graft.term >= copy.newest and graft.until > station.tick
        if not (free and search and search.onward in station.neighbours and search.rank < graft.rank):
            return station.send(Cut(graft.term, graft.funds), sender)
        if (charge := copy.charge_for(search.onward)) > graft.funds + 1e-12 * (charge + graft.funds):
            return station.send(Cut(graft.term, graft.funds), sender)
        copy.funds, copy.rank = graft.funds, (search.rank + graft.rank) / 2
        copy.write(graft.version, graft.value)
        copy.begin(graft.term, search.onward, graft.until)
        copy.downlinks[sender] = copy.charge_for(sender)
        self._send_graft(graft.origin, max(graft.funds - charge, 0.0))
