"""A node's turn in Algorithm 2 of the sensor-cloud paper: is a copy here worth its price?

With d* the distance to the nearest copy so far, it is if β × (the reads within d*/2) × d*/2 exceeds the
price. That only falls as copies are added, so all nodes of a layer can size their balls at once, and withdraw
as those before them in the order are chosen.
"""

from math import fsum, inf

from ...protocol.agent import Account
from ...protocol.messages import Census
from ...protocol.radius_greedy import (
    SLACK,
    Call,
    Choose,
    Closer,
    FromServer,
    Layer,
    Scouts,
    Tallies,
    Wish,
    Withdrawal,
)
from ..stack.routing import Gradient, HopGradient
from ..stack.station import Station


class Ball:
    """Drafts this node's part of the plan, one item after another."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self.draft: set[int] = set()
        """The items that this node would cache."""
        self.prices = [inf] * len(station.parameters.homes)
        """The paper's f + α·d, for each item."""
        self.accounts: dict[int, Account] = {}
        self._item = 0
        self._nearest = inf
        self._wishing = False
        self._ball: dict[int, tuple[float, float]] = {}
        self._scouts: dict[int, tuple[float, int]] = {}
        self._onward: dict[int, tuple[int, float, float]] = {}
        self._back: dict[int, list[tuple[int, int, float, float]]] = {}
        self._server = Gradient(station, FromServer, self._begin_item, self._price)
        self._layer = HopGradient(station, Layer, self._is_server, self._report_layer)
        station.on_many(Call, lambda heard: self._hear_call(heard[0].body))
        station.on(Scouts, self._hear_scouts)
        station.on(Tallies, self._hear_tallies)
        station.on(Closer, self._hear_closer)
        station.on_addressed(Choose, self._chosen)

    def _begin_item(self) -> bool:
        assert isinstance(self._server.opening, FromServer)
        self._item, self._wishing = self._server.opening.item, False
        if not self._item:
            self.draft.clear()
        return self._is_server()

    def _is_server(self) -> bool:
        return self._station.parameters.homes[self._item] == self._station.address

    def _price(self) -> None:
        self._nearest = self._server.distance
        alpha = self._station.parameters.terms.alpha
        self.prices[self._item] = self._station.node.storage + (alpha * self._nearest if alpha else 0.0)

    def _report_layer(self) -> None:
        self._station.report(Census(depth=self._layer.hops))

    def _hear_call(self, call: Call) -> None:
        station = self._station
        if station.flood(call):
            self._scouts, self._onward, self._back, self._ball, self._wishing = {}, {}, {}, {}, False
            if self._layer.distance == call.layer and 0 < self._nearest < inf:
                self._reach(station.address, 0.0, self._nearest / 2 * SLACK, station.address)

    def _hear_scouts(self, sender: int, heard: Scouts) -> None:
        weight = self._station.neighbours[sender]
        for scout, distance, radius in heard.scouts:
            if distance + weight <= radius and distance + weight < self._scouts.get(scout, (inf,))[0]:
                self._reach(scout, distance + weight, radius, sender)

    def _reach(self, scout: int, distance: float, radius: float, sender: int) -> None:
        station = self._station
        self._scouts[scout] = distance, sender
        if distance + min(station.neighbours.values(), default=inf) <= radius:
            self._onward[scout] = scout, distance, radius
        reads = station.node.reads[self._item]
        if reads or scout == station.address:
            self._hear_tallies(sender, Tallies([(scout, station.address, distance, reads)]))
        station.defer(self._flush)

    def _hear_tallies(self, _: int, heard: Tallies) -> None:
        for tally in heard.tallies:
            scout, reader, distance, reads = tally
            if scout == self._station.address:
                self._ball[reader] = min(self._ball.get(reader, (inf, 0.0)), (distance, reads))
                self._station.defer(self._decide)
            elif scout in self._scouts:
                self._back.setdefault(self._scouts[scout][1], []).append(tally)
                self._station.defer(self._flush)

    def _flush(self) -> None:
        if self._onward:
            self._station.send(Scouts(list(self._onward.values())))
        for neighbour, tallies in self._back.items():
            self._station.send(Tallies(tallies), neighbour)
        self._onward, self._back = {}, {}

    def _decide(self) -> None:
        station, radius, price = self._station, self._nearest / 2, self.prices[self._item]
        reads = fsum(reads for distance, reads in self._ball.values() if distance <= radius * SLACK)
        gain = station.parameters.terms.beta * reads * radius
        self.accounts[self._item] = {"distance": self._nearest, "estimate": gain, "price": price}
        wishing = gain > price * SLACK
        if wishing != self._wishing:
            self._wishing = wishing
            own = station.node.reads[self._item]
            station.report(Wish(station.address, own) if wishing else Withdrawal(station.address))

    def _chosen(self, _: Choose) -> None:
        self.draft.add(self._item)
        self._nearest, self._wishing = 0.0, False
        self._spread()

    def _hear_closer(self, sender: int, closer: Closer) -> None:
        if (distance := closer.distance + self._station.neighbours[sender]) < self._nearest:
            self._nearest = distance
            self._station.defer(self._spread)
            if self._wishing:
                self._station.defer(self._decide)

    def _spread(self) -> None:
        self._station.send(Closer(self._nearest))
