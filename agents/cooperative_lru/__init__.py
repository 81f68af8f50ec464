"""Cooperative LRU, the replica paper's baseline.

Each node serves its own seeded stream of requests. On a miss it asks its neighbours, takes the item from the
nearest that has it or else from the data centre, and keeps it in place of the least recently used.
"""

import random
from itertools import accumulate
from math import fsum

from ...protocol.agent import Account
from ...protocol.cooperative_lru import ORIGIN_VERSION, Offer, Period, Query, Spent
from ...protocol.events import Holding, Served, Vacated
from ...protocol.wire import Heard
from ..stack.serving import Relay
from ..stack.station import Station
from ..stack.survey import Surveyor
from .directory import Directory

_ROUNDING = 1 + 1e-12


def _sum(parts: list[Spent]) -> list[Spent]:
    return [Spent(fsum(part.cost for part in parts), sum(part.copies for part in parts))]


class CooperativeLru:
    """One node's cache, for all items."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._origin = station.parameters.terms.origin_distance or 0.0
        self._draw = random.Random(station.node.seed + station.node.boot)
        self._held: dict[int, int] = {}
        """Values by item, the least recently used first."""
        self._stream: list[int] = []
        self._best = (0.0, 0)
        self._cost = 0.0
        self._counts = {"hits": 0.0, "from neighbours": 0.0, "from the data centre": 0.0}
        self._surveyor = Surveyor(station, lambda: None)
        self._directory = Directory(station, self._held)
        station.on_many(Period, lambda heard: self._hear_period(heard[0].body))
        station.on_many(Query, self._hear_queries)
        station.on(Offer, self._hear_offer)
        station.gather(Spent, _sum)
        if station.parameters.terms.read_timeout is not None:
            Relay(station, self._surveyor.route, self._directory.way, self._directory.find)

    def _hear_period(self, period: Period) -> None:
        if self._station.flood(period):
            rates = list(accumulate(self._station.node.reads))
            count = period.requests if rates[-1] else 0
            self._stream = self._draw.choices(range(len(rates)), cum_weights=rates, k=count) if count else []
            self._cost = 0.0
            self._request()

    def _request(self) -> None:
        station, settings = self._station, self._station.parameters.settings
        while self._stream and (item := self._stream[-1]) in self._held:
            self._held[item] = self._held.pop(self._stream.pop())
            self._counts["hits"] += 1
        if not self._stream:
            station.report(Spent(self._cost * fsum(station.node.reads), len(self._held)))
            return
        self._best = self._origin, self._directory.from_origin(self._stream[-1])
        station.send(Query(self._stream[-1]))
        station.after(3 * settings.retry if settings.reliable else 2, self._fetched)

    def _hear_queries(self, heard: list[Heard[Query]]) -> None:
        for packet in heard:
            if (item := packet.body.item) in self._held:
                self._station.emit(Served(ORIGIN_VERSION), item)
                self._station.send(Offer(item, self._held[item]), packet.sender)

    def _hear_offer(self, sender: int, offer: Offer) -> None:
        if self._stream and offer.item == self._stream[-1]:
            self._best = min(self._best, (self._station.neighbours[sender], offer.value))

    def _fetched(self) -> None:
        item, (distance, value) = self._stream.pop(), self._best
        parameters = self._station.parameters
        self._cost += parameters.sizes[item] * distance * parameters.terms.unit_cost
        self._counts["from neighbours" if distance < self._origin else "from the data centre"] += 1
        self._keep(item, value)
        self._request()

    def _keep(self, item: int, value: int) -> None:
        station, sizes = self._station, self._station.parameters.sizes
        room = station.node.capacity * _ROUNDING - sizes[item]
        if room < 0:
            return
        while fsum(map(sizes.__getitem__, self._held)) > room:
            evicted = next(iter(self._held))
            del self._held[evicted]
            station.emit(Vacated(), evicted)
        self._held[item] = value
        station.emit(Holding(), item)

    def disturbed(self) -> None:
        """This node's links or demand have changed."""
        self._surveyor.alarm()

    def account(self) -> Account:
        """How this node's requests were met."""
        return {**self._counts, "decision": "keeps the items that it used last"}
