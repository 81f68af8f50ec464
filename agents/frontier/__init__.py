"""A node of `frontier`: what a cache here would save and cost, and its bid."""

import heapq
from collections.abc import Iterable
from math import inf
from operator import attrgetter
from typing import ClassVar, cast

from ...protocol.agent import Account
from ...protocol.frontier import (
    Branch,
    Extend,
    Forget,
    FrontierSettings,
    Joined,
    Load,
    Measure,
    Offer,
    Passed,
    Poll,
    Promise,
    Reattach,
    Sample,
    Shortcut,
    Step,
    Weigh,
)
from ...protocol.frontier.offers import ratio_of, shortlist
from ...protocol.messages import Join, Leave
from ...protocol.sampling import inflation
from ..stack.role import Role
from ..stack.station import Station
from ..stack.tree import Shape
from .catchment import Catchment
from .slope import TREE, Slope, dearest_between

# Limits on one message, in samples' worth of entries.
OFFERED = 32
LISTED = 4
_NO_PROMISE = Promise()


def _pool(promises: Iterable[Promise]) -> Promise:
    ratio = reads = access = 0.0
    for promise in promises:
        reads, access = reads + promise.reads, access + promise.access
        if promise.ratio > ratio:
            ratio = promise.ratio
    return Promise(ratio, reads, access)


class Frontier(Role):
    """Off the tree: estimates, promises and bids. On it: passes waves down, and looks for cheaper links."""

    shape: ClassVar[Shape] = "solid"

    def __init__(self, station: Station) -> None:
        super().__init__(station)
        self._size = size = cast("FrontierSettings", station.parameters.settings).sample_size
        self._rate = station.parameters.terms.update_rate
        self._slope = Slope(station, lambda: self.is_copy, self._shift)
        self._catchment = Catchment(station, self._slope, size, self._estimate)
        self._account: Account = {}
        self.reset()
        station.on(Measure, self._hear_measure)
        station.on(Promise, self._hear_promise)
        station.on(Poll, self._hear_poll)
        station.on(Weigh, self._hear_weigh)
        station.on(Load, self._hear_load)
        station.on(Forget, self._hear_forget)
        station.on_addressed(Extend, self._extend)
        station.on_addressed(Reattach, self._reattach)
        station.gather(Offer, lambda offers: shortlist(offers, OFFERED * size))
        station.gather(Passed, lambda passed: [max(passed, key=attrgetter("ratio"))])
        station.gather(Shortcut, lambda found: heapq.nlargest(LISTED * size, found, attrgetter("saving")))
        station.gather(
            Branch, lambda found: heapq.nsmallest(LISTED * size, found, attrgetter("reads", "height", "node"))
        )

    def reset(self) -> None:
        self._slope.clear()
        self._catchment.clear()
        self._promises: dict[int, Promise] = {}
        self._promised = _NO_PROMISE
        self._loads: dict[int, Load] = {}
        self._valued = Sample()
        self._benefit = self._cost = self._saving = 0.0
        self._bypass: Step | None = None
        self._links_changed = True

    def disturbed(self) -> None:
        super().disturbed()
        self._catchment.resume()

    def _hear_forget(self, _: int, forget: Forget) -> None:
        if self.station.flood(forget):
            self.reset()

    def _from_above(self, sender: int) -> bool:
        return self.is_copy and sender in (self.tree.uplink, self.station.address)

    def _below(self) -> tuple[int, ...]:
        return tuple(sorted(self.tree.downlinks))

    def _charge(self, neighbour: int | None) -> float:
        return self._rate * self.station.neighbours.get(neighbour, 0.0) if neighbour is not None else 0.0

    def _hear_measure(self, sender: int, measure: Measure) -> None:
        if self._from_above(sender):
            charge = self._charge(self.tree.uplink)
            dearer = [link for link in measure.ridge if link[0] > charge]
            ridge = ((charge, self.station.address), *dearer)[: self._size]
            self._slope.root(ridge)
            self.station.send(Measure(ridge), self._below())

    def _shift(self, movers: list[int], moved: bool) -> None:
        """A node that announces a new place withdraws its promise, since its way to the tree may be new."""
        if self._promises:
            for mover in movers:
                self._promises.pop(mover, None)
        if moved:
            self._promised = _NO_PROMISE
        if moved or ((ridges := self._slope.ridges) and not ridges.keys().isdisjoint(movers)):
            self._links_changed = True
        self._catchment.shift(movers, moved)

    def _hear_promise(self, sender: int, promise: Promise) -> None:
        self._promises[sender] = promise
        if self._slope.place != TREE:
            self.station.defer(self._catchment.resume)

    def _weighted(self, sample: Sample) -> tuple[tuple[float, float, float], ...]:
        if sample.threshold == inf:
            return sample.readers
        weighted: list[tuple[float, float, float]] = []
        rate = stands_for = 0.0
        for priority, reads, gain in sample.readers:
            if reads != rate:
                rate, stands_for = reads, reads * inflation(reads, sample.threshold)
            weighted.append((priority, stands_for, gain))
        return tuple(weighted)

    def _estimate(self) -> None:
        """Find the paper's β (benefit) and μ′ (cost), and tell the next hop if its promise has changed."""
        slope, sample = self._slope, self._catchment.sample
        distance, hops = slope.place
        if sample is not self._valued:
            self._valued = sample
            self._benefit = sum([reads * gain for _, reads, gain in self._weighted(sample)])
        if self._links_changed:
            self._links_changed = False
            self._saving, self._bypass = self._best_link(slope.next_hop) if hops == 1 else (0.0, None)
        self._cost = self._rate * distance - self._saving
        reads = self.reads
        own = Promise(ratio_of(self._benefit, self._cost), reads, reads * distance)
        pooled = _pool([own, *self._promises.values()])
        promise = Promise(pooled.ratio, pooled.reads, pooled.access, self._cost if pooled.ratio else 0.0)
        if promise != self._promised and slope.next_hop is not None:
            self._promised = promise
            self.station.send(promise, slope.next_hop)

    def _best_link(self, anchor: int | None) -> tuple[float, Step | None]:
        """The link to a cache that saves most by replacing one on the tree's way from `anchor` to it."""
        slope, me, weights = self._slope, self.station.address, self.station.neighbours
        ridge = slope.ridge if anchor is None else slope.ridges[anchor]
        best: tuple[float, Step | None] = (0.0, None)
        for cache, theirs in slope.ridges.items():
            if not (ridge and theirs) or cache not in weights:
                continue
            charge = self._rate * weights[cache]
            if max(ridge[-1][0], theirs[-1][0]) - charge > best[0]:
                saving = dearest_between(ridge, theirs) - charge
                if saving > best[0]:
                    best = (saving, (me, cache, charge))
        return best

    def _hear_poll(self, sender: int, poll: Poll) -> None:
        station, slope = self.station, self._slope
        onward: tuple[int, ...] = ()
        if self._from_above(sender):
            onward = self._below()
            self._suggest_shortcut()
        elif sender == slope.next_hop:
            poll = Poll(poll.floor, poll.room, ((station.address, sender, self._charge(sender)), *poll.path))
            self._bid(poll)
            if len(poll.path) == self._size:
                return
        else:
            return
        ratios = {n: promise.ratio for n, promise in self._promises.items() if promise.cost <= poll.room}
        self._pass_over(max((ratio for ratio in ratios.values() if ratio < poll.floor), default=0.0))
        station.send(poll, (*onward, *(n for n, ratio in ratios.items() if ratio >= poll.floor)))

    def _pass_over(self, ratio: float) -> None:
        if ratio > 0:
            self.station.report(Passed(ratio))

    def _bid(self, poll: Poll) -> None:
        ratio, distance = ratio_of(self._benefit, self._cost), self._slope.place[0]
        # Links of weight 0 can lead further than a path is long, so the part that fits is taken for nothing.
        if ratio >= poll.floor or (distance == 0 and len(poll.path) == self._size):
            readers = self._weighted(self._catchment.sample)
            self.station.report(Offer(self.station.address, poll.path, readers, self._bypass, self._saving))
        else:
            self._pass_over(ratio)

    def _suggest_shortcut(self) -> None:
        if self._links_changed:
            saving, link = self._best_link(None)
            self._links_changed = link is not None
            if link is not None:
                self.station.report(Shortcut(saving, link))

    def _extend(self, extend: Extend) -> None:
        grant, *rest = extend.grants
        self.granted(grant)
        self.station.report(Joined(grant.node))
        self._account = {"benefit": self._benefit, "cost": self._cost}
        if rest:
            self.station.send(Extend(rest[0].node, tuple(rest)), rest[0].node)

    def _reattach(self, reattach: Reattach) -> None:
        if self.tree.uplink is not None:
            self.station.send(Leave(), self.tree.uplink)
            self.tree.uplink = reattach.anchor
            self.station.send(Join(), reattach.anchor)

    def _hear_weigh(self, sender: int, weigh: Weigh) -> None:
        if self._from_above(sender):
            self._loads = {}
            self.station.send(weigh, self._below())
            self._pass_load()

    def _hear_load(self, sender: int, load: Load) -> None:
        self._loads[sender] = load
        self._pass_load()

    def _pass_load(self) -> None:
        if self._loads.keys() < self.tree.downlinks:
            return
        loads = self._loads.values()
        pooled = _pool([Promise(reads=self.reads), *self._promises.values(), *(x.promise for x in loads)])
        load = Load(pooled, max((below.height + 1 for below in loads), default=0))
        if self.tree.uplink is None:
            self.station.report(load)
        else:
            self.station.report(Branch(pooled.reads, load.height, self.station.address))
            self.station.send(load, self.tree.uplink)

    def account(self) -> Account:
        if self.is_copy:
            granted = {"decision": "was on one of a round's best paths, and was granted"}
            return {} if self.station.is_home else self._account | granted
        if self._slope.next_hop is None:
            return {}
        if self._benefit > 0:
            decision = "other copies saved more for their cost, and took the budget"
        else:
            decision = "a copy here would gain nothing"
        estimate = {"benefit": self._benefit, "cost": self._cost, "distance": self._slope.place[0]}
        return estimate | {"decision": decision}
