"""A node's round in the papers' protocols (Tang and Gupta): hear, observe traffic, estimate, bid."""

from abc import ABC, abstractmethod
from math import inf
from typing import NamedTuple

from ..protocol.agent import Account
from ..protocol.greedy import Announce, Bid, Estimate, Request, lean
from ..protocol.wire import Heard
from .stack.role import Role
from .stack.station import Station


class Way(NamedTuple):
    """How to reach a cache. The smaller way is the better."""

    distance: float
    hops: int
    cache: int
    neighbour: int


_NO_WAY = Way(inf, 0, -1, -1)
# A cache whose lease ends after it has announced itself passes requests on, and they can come back to it for
# ever. It stops only after this many, so that the rounds of release 0.1 that did end keep their digests.
_MOST_PASSED_ON = 100


class Bidder(Role, ABC):
    """The first wave of a round finds `nearest` (the paper's C and d) and `traffic` (t); the second bids."""

    def __init__(self, station: Station) -> None:
        super().__init__(station)
        self._lean = lean(station.parameters.settings)
        self.nearest = _NO_WAY
        self.traffic = 0.0
        self.announcement = Announce(0.0, 0.0, -1)
        self._wave = 0
        self._unheard = 0
        self._unsent = 0.0
        self._may_pass = inf
        self._rank = (0.0, 0.0, 0)
        self._standing = False
        self._account: Account = {}
        station.on_many(Announce, self._hear_announcements)
        station.on(Request, self._hear_request)
        station.on_many(Estimate, self._hear_estimates)

    @abstractmethod
    def score(self) -> float:
        """What caching here is worth; not positive if this node should not."""

    def charge(self) -> float:
        """What caching here would take from the budget."""
        return 0.0

    def reset(self) -> None:
        self.nearest = _NO_WAY

    def _open_round(self) -> None:
        self._wave, self._unheard = self.station.wave, len(self.station.neighbours)
        self.nearest = _NO_WAY
        self.traffic = self._unsent = self.reads
        self._may_pass = inf

    def _hear_announcements(self, heard: list[Heard[Announce]]) -> None:
        station = self.station
        if self._wave != station.wave:
            self._open_round()
        if heard[0].sender == station.address:
            self._announce(heard[0].body)
            return
        weights, parent, (least, *best) = station.neighbours, self.route.next_hop, self.nearest
        for packet in heard:
            body, sender = packet.body, packet.sender
            distance = body.distance + weights[sender]
            if distance < least or (distance == least and [body.hops + 1, body.cache, sender] < best):
                least, best = distance, [body.hops + 1, body.cache, sender]
            if sender == parent:
                self._announce(Announce(body.remaining, body.writes, body.cache, distance, body.hops + 1))
        self.nearest = Way(least, *best)
        self._unheard -= len(heard)
        if not self._unheard:
            station.defer(self._forward_requests)

    def _announce(self, announcement: Announce) -> None:
        """Of the caches passed on the way from the server, the last is the nearest, so it alone is named."""
        self.announcement = announcement
        if self.is_copy:
            self._may_pass = _MOST_PASSED_ON
            announcement = Announce(announcement.remaining, announcement.writes, self.station.address)
        self.station.send(announcement)

    def _hear_request(self, _: int, request: Request) -> None:
        if self._wave != self.station.wave:
            self._open_round()
        self.traffic += request.count
        self._unsent += request.count
        if not self._unheard:
            self.station.defer(self._forward_requests)

    def _forward_requests(self) -> None:
        if self._unsent and not self.is_copy and not self.station.is_home and self._may_pass:
            self._may_pass -= 1
            self.station.send(Request(self._unsent), self.nearest.neighbour)
        self._unsent = 0.0

    def _hear_estimates(self, heard: list[Heard[Estimate]]) -> None:
        station = self.station
        if self._wave != station.wave:
            self._wave, self._unheard = station.wave, len(station.neighbours)
            self._estimate()
        if heard[0].sender == station.address or not self._standing:
            return
        rank = self._rank
        for packet in heard:
            if (score := packet.body.score) >= rank[0] and (
                score,
                self._lean * packet.body.distance,
                -packet.sender,
            ) > rank:
                self._standing = False
                self._account["decision"] = "a neighbour's estimate was better"
                return
        self._unheard -= len(heard)
        if not self._unheard:
            self._bid()

    def _estimate(self) -> None:
        score = 0.0
        if not self.is_copy and self.nearest != _NO_WAY:
            score = self.score()
            self._account = {"traffic": self.traffic, "distance": self.nearest.distance, "estimate": score}
            if score <= 0:
                self._account["decision"] = "a copy here would gain nothing"
            elif self.charge() > self.announcement.remaining:
                self._account["decision"] = "a copy here would cost more than the budget left"
                score = 0.0
        self._rank = (score, self._lean * self.nearest.distance, -self.station.address)
        self._standing = score > 0
        self.station.send(Estimate(score, self.nearest.distance) if score > 0 else Estimate())

    def _bid(self) -> None:
        self._account["decision"] = "bid, but better bids took what was left"
        anchor = self.route.source if self.shape == "rooted" else self.nearest.cache
        bid = Bid(self.station.address, self._rank[0], self.nearest.distance, self.charge(), anchor)
        self.station.report(bid)

    def account(self) -> Account:
        if self.copy.leased and self._account:
            return self._account | {"decision": "had the best estimate among its neighbours, and was granted"}
        return self._account


class Greedy(Bidder):
    """Algorithm 4 of the update-budget paper: benefit d·t, with updates from the server."""

    def score(self) -> float:
        return self.nearest.distance * self.traffic / self.route.distance if self.route.distance > 0 else 0.0

    def charge(self) -> float:
        return self.route.distance * self.station.parameters.terms.update_rate


class ReadWriteGreedy(Bidder):
    """Section 4.2 of the read-write paper: benefit f·d − s − d·Σw."""

    def score(self) -> float:
        distance = self.nearest.distance
        return self.traffic * distance - self.station.node.storage - distance * self.announcement.writes
