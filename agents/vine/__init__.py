"""A node of `vine`. It plans a tree with the others, holds its part of it, and mends what breaks nearby."""

from collections.abc import Iterator
from math import inf

from ...protocol.agent import Account
from ...protocol.events import Busy, Idle, Served
from ...protocol.vine.links import Relinked
from ..stack.serving import Found, Relay
from ..stack.station import Station
from .bidding import Bidder
from .checks import Checks
from .copy import Copy
from .links import FrameLinks
from .mending import Mender
from .plan import Plan
from .planting import Planter
from .routes import Routes
from .splicing import Splicer


class Vine:
    """Joins a node's parts, and tells the harness while any of them is at work outside a wave."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._links = links = station.links if isinstance(station.links, FrameLinks) else None
        self._busy = self._polling = False
        self._stirred_at = 0
        self._plan = Plan(station, lambda: links.overhead if links else 0, lambda: self._copy.serves)
        self._catchment = self._plan.catchment
        self._bidder = Bidder(station, self._plan, self._catchment)
        self._copy = copy = Copy(station, self._copy_moved, self._collect)
        self._routes = Routes(station, lambda: copy.serves, self._route_changed)
        self._checks = Checks(station, self._routes, copy, self._stir)
        self._mender = Mender(station, copy, self._stir)
        Splicer(station, self._plan)
        Planter(station, self._plan, copy)
        station.on(Relinked, self._relink)
        if station.parameters.terms.read_timeout is not None:
            Relay(station, self._routes, lambda _: None, self._find)
        if links is not None:
            links.needed.append(self._needed)
            links.awaited.append(lambda: station.awaited)
        if station.is_home:
            station.prompt(self._routes.refresh)

    def _collect(self) -> tuple[float, float]:
        return self._checks.collect()

    def _find(self, _: int, __: bool) -> Found | None:
        if not (self._copy.version and self._copy.serves):
            return None
        self._station.emit(Served(self._copy.version))
        return self._copy.value, self._station.address

    def _needed(self) -> Iterator[int]:
        yield self._routes.route.via
        yield from self._routes.awaited
        yield from self._copy.downlinks
        if self._copy.uplink is not None:
            yield self._copy.uplink

    def disturbed(self) -> None:
        """This node's links or demand have changed."""
        self._catchment.shaken = True
        self._checks.refresh()

    def _relink(self, _: int, news: Relinked) -> None:
        self._catchment.forget(news.lost)
        self._routes.relink(news)
        for neighbour in news.lost:
            if neighbour in self._copy.downlinks:
                self._copy.lose(neighbour)
                self._stir()
        if self._copy.uplink in news.lost:
            self._mender.orphan()

    def _copy_moved(self) -> None:
        # Routes are no part of any wave, so a change in one is announced just after it.
        self._station.after(1, self._routes.refresh, background=True)
        self._stir()

    def _route_changed(self) -> None:
        copy, term = self._copy, self._routes.term
        if self._station.is_home and not copy.newest:
            # A server that has restarted takes up the term that its caches are in.
            copy.term = term
        copy.newest = max(copy.newest, term)
        if copy.held and copy.term < term:
            copy.give_up()
        self._checks.refresh()
        self._stir()

    def _stir(self) -> None:
        self._stirred_at = self._station.tick
        if not self._busy:
            self._busy = True
            self._station.emit(Busy())
        self._poll_soon()

    def _poll_soon(self) -> None:
        if not self._polling:
            self._polling = True
            self._station.after(self._station.parameters.settings.retry, self._poll, background=True)

    def _poll(self) -> None:
        station, self._polling = self._station, False
        if station.tick < self._stirred_at + 2 or (self._links and self._links.unconfirmed[station.item]):
            return self._poll_soon()
        self._routes.resume()
        if self._routes.withdrawn or self._polling:
            self._poll_soon()
        elif not self._checks.waiting and (self._copy.confirmed or not self._copy.held):
            self._busy = False
            station.emit(Idle())

    def account(self) -> Account:
        """This node's last estimate and decision, for people to read."""
        copy, bidder, route = self._copy, self._bidder, self._routes.route
        if self._station.is_home:
            return {}
        price = {"price of a unit of weight": bidder.terms.price}
        if copy.held and self._mender.grafted:
            decision = "lies on the way by which a cut-off cache rejoined the tree"
            return {"charge": copy.charge, "decision": decision}
        if copy.held:
            standing = bidder.standing
            worth = {"loss without it": standing.loss} if standing else {}
            if standing and standing.needy:
                decision = "was in the cheapest plan, and joins caches beyond it to the tree"
            else:
                decision = "was in the cheapest plan, for what it saves its own readers"
            return worth | {"charge": copy.charge} | price | {"decision": decision}
        if route.distance == inf:
            return {"decision": "has no way to any copy"}
        flow, level = self._catchment.flow, self._catchment.level
        benefit = bidder.gain if level.hops == 1 else flow.reads * route.distance
        if benefit > 0:
            decision = "other copies saved more for their weight, and took the budget"
        else:
            decision = "a copy here would gain nothing"
        return {"benefit": benefit, "distance": route.distance, "decision": decision}
