"""The coordinator's rounds in `refine`: add, drop and swap caches while the sampled cost falls."""

from collections.abc import Iterable
from math import inf
from typing import cast

from ...protocol.coordination import CoordinatorStation, Script, Wave
from ...protocol.refine import Describe, Draw, Drawn, Landmarks, Nominee, RefineSettings, Site
from ..base import Coordinator
from .sampled_cost import SampledCost

_ROUNDING = 1e-9
_WEAKEST = 4


class _Search:
    """Local search among the caches and one round's nominees."""

    def __init__(self, cost: SampledCost, caches: list[int], limit: int) -> None:
        self._cost = cost
        self._limit = limit
        self.caches = caches
        self.total = cost(caches)

    def _without(self, cache: int) -> list[int]:
        return [other for other in self.caches if other != cache]

    def _take_best(self, options: Iterable[list[int]]) -> bool:
        total, caches = min(((self._cost(option), option) for option in options), default=(inf, []))
        if total >= self.total - _ROUNDING * abs(self.total):
            return False
        self.total, self.caches = total, caches
        return True

    def _drop(self) -> list[int]:
        """Drop the caches that cost more than they save; returns the rest, the least missed first."""
        if len(self.caches) == 1:
            return self.caches
        weakest = sorted(self.caches, key=lambda cache: self._cost(self._without(cache)))
        while len(weakest) > 1 and self._take_best([self._without(weakest[0])]):
            del weakest[0]
        return weakest

    def improve(self, nominees: Iterable[int]) -> None:
        """Try each nominee as a further cache, in place of its nearest, and of each of the least missed."""
        weakest = self._drop()
        for node in nominees:
            nearest = min(self.caches, key=lambda cache, node=node: self._cost.distance(node, cache))
            leaving = {nearest, *[cache for cache in weakest if cache in self.caches][:_WEAKEST]}
            options = [[*self._without(cache), node] for cache in leaving]
            if len(self.caches) < self._limit:
                options.append([*self.caches, node])
            self._take_best(options)
        self._drop()


class RefineCoordinator(Coordinator):
    """Holds the sample, and the distances to it of the caches and of one round's nominees."""

    def __init__(self, station: CoordinatorStation) -> None:
        super().__init__(station)
        self._cost: SampledCost | None = None
        self._sites: dict[int, Site] = {}
        self._total = inf

    def begin(self) -> Script[None]:
        yield from super().begin()
        size = cast("RefineSettings", self.station.parameters.settings).sample_size
        drawn = next(report for report in (yield Wave([Draw()])) if isinstance(report, Drawn))
        on_tree = drawn.link_ends == 2 * (self.census.nodes - 1)
        self._cost = cost = SampledCost(drawn, size, self.census.writes, on_tree=on_tree)
        self._sites, self._total = {}, inf
        yield Wave([Landmarks(cost.landmarks, cost.threshold)])

    def round(self) -> Script[bool]:
        cost, caches = self._cost, sorted(self.ledger.entries)
        reports = yield Wave([Describe(cache) for cache in caches if cache not in self._sites])
        sites = self._sites | {report.node: report for report in reports if isinstance(report, Site)}
        # A cache that does not answer, or does for an earlier sample, is a fault, and a survey is on its way.
        if cost is None or not caches or not sites.keys() >= set(caches):
            return False
        if any(len(sites[cache].to_landmarks) != len(cost.landmarks) for cache in caches):
            return False
        self._sites = {cache: sites[cache] for cache in caches}
        cost.know(self._sites)
        # Distances between nominees were guesses. Going on only if the moves did pay makes the rounds end.
        total = cost(caches)
        if not total < self._total:
            return False
        self._total = total
        reports = yield Wave([cost.layout(caches)])
        nominees = sorted((r for r in reports if isinstance(r, Nominee)), key=lambda r: (-r.gain, r.node))
        offered = {nominee.node: nominee.site for nominee in nominees}
        cost.know(self._sites | offered)
        search = _Search(cost, caches, self.station.parameters.terms.max_caches or 1)
        search.improve(offered)
        return (yield from self._move(set(caches), set(search.caches)))

    def _move(self, old: set[int], new: set[int]) -> Script[bool]:
        yield from self.grants.revoke(sorted(old - new))
        home = self.station.node.address
        if grants := [self.grants.grant(node, home) for node in sorted(new - old) if self.ledger.fits(0.0)]:
            yield Wave(grants)
        return old != new


Refiner = RefineCoordinator  # As in release 0.1.
