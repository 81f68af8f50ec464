"""The way to the nearest copy, kept up by neighbours alone.

A node's distance only falls, unless it first *withdraws*: it announces that it has no way, and waits until no
neighbour's way leads through it. So ways never loop, and only the nodes behind a hole hear of it. This is the
diffusing computation of DUAL (Garcia-Luna-Aceves, 1993).
"""

from collections.abc import Callable
from math import inf

from ...protocol.events import Routed
from ...protocol.vine.keeping import Route
from ...protocol.vine.links import Relinked
from ...protocol.wire import NOBODY
from ..stack.station import Station


class Routes:
    """`changed` is called whenever `route` is announced."""

    def __init__(self, station: Station, is_copy: Callable[[], bool], changed: Callable[[], None]) -> None:
        self._station, self._is_copy, self._changed = station, is_copy, changed
        self._heard: dict[int, Route] = {}
        self.route = Route(0, inf, 0, NOBODY)
        self.term = 0
        self.withdrawn = False
        self.hops = 0
        """Of the last way that this node had."""
        station.on(Route, self._hear)

    @property
    def next_hop(self) -> int | None:
        """For reads. While withdrawn, it is any neighbour that still has a way."""
        via = self._best().via if self.withdrawn else self.route.via
        return None if via == NOBODY else via

    @property
    def awaited(self) -> list[int]:
        """While withdrawn, the neighbours whose ways still lead through this node."""
        me = self._station.address
        return [other for other, route in self._heard.items() if route.via == me] if self.withdrawn else []

    def relink(self, news: Relinked) -> None:
        """Forget what lost neighbours said, and tell new ones the way."""
        for neighbour in news.lost:
            self._heard.pop(neighbour, None)
        if self.route.via in news.lost and self.withdrawn:
            self._announce(Route(self.term, inf, 0, NOBODY))
        elif self.route.via in news.lost:
            self.refresh()
        if news.gained:
            self._station.send(self.route, news.gained)
            self._changed()

    def _hear(self, sender: int, route: Route) -> None:
        self._heard[sender], self.term = route, max(self.term, route.term)
        mine = self.route
        nearer = (route.distance, route.hops) < (mine.distance, mine.hops)
        if sender == mine.via or nearer or self.term > mine.term:
            self._station.defer(self.refresh)

    def _best(self) -> Route:
        weights, me, via = self._station.neighbours, self._station.address, self.route.via
        offers = (
            (route.distance + weights[neighbour], route.hops + 1, neighbour != via, neighbour)
            for neighbour, route in self._heard.items()
            if route.distance < inf and route.via != me and neighbour in weights
        )
        distance, hops, _, via = min(offers, default=(inf, 0, False, NOBODY))
        return Route(self.term, distance, hops, via)

    def refresh(self) -> None:
        """Take the best way that is safe to take."""
        mine = self.route
        if self._is_copy():
            self.withdrawn = False
            return self._announce(Route(self.term, 0.0, 0, NOBODY))
        if not self.withdrawn:
            best = self._best()
            if (best.distance, best.hops) <= (mine.distance, mine.hops):
                return self._announce(best)
            self.withdrawn = True
        self._announce(Route(self.term, inf, 0, mine.via if mine.via in self._heard else NOBODY))

    def resume(self) -> None:
        """Call when the neighbours have taken in all that this node has said."""
        if self.withdrawn and not self.awaited:
            self.withdrawn = False
            self.refresh()

    def _announce(self, route: Route) -> None:
        if route != (before := self.route):
            self.route = route
            if route.distance < inf:
                self.hops = route.hops
            if route.via != before.via:
                self._station.emit(Routed(None if route.via == NOBODY else route.via))
            self._station.send(route)
            self._changed()
