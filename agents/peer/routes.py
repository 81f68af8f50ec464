"""Routes towards the servers, learned from neighbours' adverts as in DSDV (Perkins and Bhagwat, 1994).

A server's advert carries a sequence number, which under faults rises with every beacon. A node takes a route
only if it is newer, or as new and shorter, which keeps routes free of loops. One that hears of a newer
number from the side asks its next hop first, so that a lost advert does not lead to a detour.
"""

from math import inf
from typing import TYPE_CHECKING

from ...protocol.peer import Advert
from .calls import Way
from .peer import Peer, on

if TYPE_CHECKING:
    from .agent import PeerAgent

Offer = tuple[float, int, int]
"""A distance, its hops, and the neighbour through which it leads."""

_SILENT_BEACONS = 3


class _Route(Way):
    __slots__ = ("detour", "renewed", "sequence")

    def __init__(self, tick: int) -> None:
        super().__init__()
        self.sequence, self.renewed = -1, tick
        self.detour: tuple[int, Offer] | None = None
        """The best offer with a newer number, which is negated so that the least is the best."""


class RoutedPeer(Peer):
    """A peer that also knows the way to each server."""

    def _attach(self, agent: "PeerAgent") -> None:
        super()._attach(agent)
        self._routes = {server: _Route(self.tick) for server in sorted(set(agent.parameters.homes))}
        agent.deferred.append(lambda: self.spawn(self._keep_routes()))

    def towards_server(self, item: int) -> Way:
        """The way to an item's server, for `ask`. It has `next_hop`, `distance` and `hops`."""
        return self._routes[self._agent.parameters.homes[item]]

    async def _keep_routes(self) -> None:
        settings, own = self.settings, self._routes.get(self.address)
        while True:
            if own is not None:
                own.sequence, own.distance, own.renewed = self.tick, 0.0, self.tick
            if own is not None or self._agent.node.boot == self.tick > 0:
                self._advertise_soon()
            if not settings.reliable:
                return
            next_beacon = self.tick + settings.beacon
            for _ in range(settings.patience):
                if self.tick + 2 * settings.retry >= next_beacon:
                    break
                await self.sleep(2 * settings.retry)
                if not self._ask_for_news():
                    break
            await self.sleep(next_beacon - self.tick)

    def _ask_for_news(self) -> bool:
        """Neighbours answer an advert that lags behind their own. Returns whether any route is overdue."""
        settings, overdue = self.settings, False
        for route in self._routes.values():
            silence = self.tick - route.renewed
            if silence > _SILENT_BEACONS * settings.beacon + settings.detection:
                # A node that restarts can close a loop, which lasts as long as its server is cut off.
                route.next_hop, route.distance = None, inf
            overdue |= route.distance == inf or silence > settings.beacon + settings.retry
        if overdue:
            self._advertise_soon()
        return overdue

    def _advertise_soon(self) -> None:
        if self._advertise not in self._agent.deferred:
            self._agent.deferred.append(self._advertise)

    def _advertise(self, to: int | None = None) -> None:
        routes = self._routes.items()
        self.send(Advert([(server, r.sequence, r.distance, r.hops, r.next_hop) for server, r in routes]), to)

    @on(Advert)
    def _hear_advert(self, sender: int, advert: Advert) -> None:
        for server, sequence, distance, hops, through in advert.routes:
            route = self._routes[server]
            if sequence < route.sequence and route.distance < inf and self.settings.reliable:
                self._advertise_soon()
            if sequence < route.sequence or distance == inf or self.address in (server, through):
                continue
            offer: Offer = distance + self.neighbours[sender], hops + 1, sender
            better = route.next_hop is None or offer < (route.distance, route.hops, route.next_hop)
            if sequence == route.sequence:
                if better and route.next_hop is not None:
                    self._take(route, sequence, offer)
            elif better or sender == route.next_hop:
                self._take(route, sequence, offer)
            elif route.detour is None:
                route.detour = -sequence, offer
                self.spawn(self._turn_aside(route))
            else:
                route.detour = min(route.detour, (-sequence, offer))

    async def _turn_aside(self, route: _Route) -> None:
        """Take the detour, unless the next hop brings the news after all."""
        for tries in range(self.settings.patience + 1):
            if tries:
                self._advertise(route.next_hop)
            await self.sleep(self.settings.retry)
            if route.detour is None or -route.detour[0] <= route.sequence:
                break
        else:
            if route.detour is not None:
                self._take(route, -route.detour[0], route.detour[1])
        route.detour = None

    def _take(self, route: _Route, sequence: int, offer: Offer) -> None:
        if (sequence, *offer[:2]) != (route.sequence, route.distance, route.hops):
            self._advertise_soon()
        if sequence > route.sequence:
            route.sequence, route.renewed = sequence, self.tick
        route.distance, route.hops, route.next_hop = offer
        if (follow := self._agent.calls.follow_routes) not in self._agent.deferred:
            self._agent.deferred.append(follow)
