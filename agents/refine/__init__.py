"""A node of `refine`: what it would save as one more cache, or in the place of its nearest."""

import heapq
from collections import Counter
from math import inf
from typing import cast

from ...protocol.agent import Account
from ...protocol.messages import Grant
from ...protocol.refine import Describe, Draw, Drawn, Landmarks, Layout, Nominee, RefineSettings, Site
from ...protocol.sampling import draw_priority, inflation
from ..stack.role import Role
from ..stack.station import Station
from .ranging import Ranging

NOMINEES = 64
"""The most that one message carries."""


def _spread(nominees: list[Nominee]) -> list[Nominee]:
    """The best for each cache and kind of move, then the second best, and so on.

    The best overall would be neighbours that all hope for the same saving.
    """
    ahead: Counter[tuple[int, bool]] = Counter()
    ranked: list[tuple[int, Nominee]] = []
    for nominee in sorted(nominees, key=lambda nominee: (-nominee.gain, nominee.node)):
        ranked.append((ahead[nominee.nearest, nominee.replaces], nominee))
        ahead[nominee.nearest, nominee.replaces] += 1
    return [nominee for _, nominee in sorted(ranked, key=lambda entry: entry[0])[:NOMINEES]]


class Refine(Role):
    """Learns its distances to the landmarks and the caches, and nominates itself for each layout."""

    def __init__(self, station: Station) -> None:
        super().__init__(station)
        self._size = cast("RefineSettings", station.parameters.settings).sample_size
        self._ranging = Ranging(station)
        self._landmarks: Landmarks | None = None
        self._account: Account = {}
        station.on(Draw, self._hear_draw)
        station.on(Landmarks, self._hear_landmarks)
        station.on(Layout, self._hear_layout)
        station.on_addressed(Describe, self._describe)
        station.gather(Drawn, self._merge_draws)
        station.gather(Nominee, _spread)

    @property
    def _writes(self) -> float:
        return self.station.node.writes[self.station.item]

    def reset(self) -> None:
        self._landmarks = None
        self._ranging.keep(())

    def granted(self, grant: Grant) -> None:
        super().granted(grant)
        if self._landmarks is not None:
            self._ranging.originate()

    def _hear_draw(self, _: int, draw: Draw) -> None:
        station = self.station
        if station.flood(draw):
            priority = draw_priority(station.node.seed, station.item, self.reads + self._writes)
            members = ((priority, station.address, self.reads, self._writes),) if priority < inf else ()
            station.report(Drawn(members, len(station.neighbours)))

    def _merge_draws(self, draws: list[Drawn]) -> list[Drawn]:
        """One member more than the sample holds: its priority is the threshold."""
        members = heapq.nsmallest(self._size + 1, (member for draw in draws for member in draw.members))
        return [Drawn(tuple(members), sum(draw.link_ends for draw in draws))]

    def _hear_landmarks(self, _: int, landmarks: Landmarks) -> None:
        if self.station.flood(landmarks):
            self._landmarks = landmarks
            if self.copy.leased or self.station.address in landmarks.nodes:
                self._ranging.originate()

    def _site(self) -> Site | None:
        """None if a fault has kept some distance from this node."""
        station, landmarks, distances = self.station, self._landmarks, self._ranging.distances
        if landmarks is None or not all(node in distances for node in landmarks.nodes):
            return None
        # A copy here spares this node's own demand one link at least. That part needs no sample.
        demand = self.reads + self._writes
        sampled = demand * inflation(demand, landmarks.threshold) if station.address in landmarks.nodes else 0
        fixed = station.node.storage + (sampled - demand) * min(station.neighbours.values(), default=0.0)
        others = {node: distances[node] for node in distances.keys() - landmarks.nodes}
        to_landmarks = tuple(distances[node] for node in landmarks.nodes)
        return Site(station.address, fixed, to_landmarks, dict(sorted(others.items())))

    def _describe(self, _: Describe) -> None:
        if (site := self._site()) is not None:
            self.station.report(site)

    def _hear_layout(self, _: int, layout: Layout) -> None:
        if not self.station.flood(layout) or self._landmarks is None:
            return
        self._ranging.keep([*self._landmarks.nodes, *layout.caches])
        site = self._site()
        if site is None or site.node in layout.caches or layout.caches.keys() - self._ranging.distances:
            return
        # A node that was cut off during the survey may hold an earlier sample. Its return brings another.
        if len(site.to_landmarks) != len(layout.landmarks):
            return
        nearest = min(layout.caches, key=self._ranging.distances.__getitem__)
        adding, replacing = self._gains(layout, site, nearest)
        self._account = {"gain if added": adding, "gain if swapped": replacing}
        self.station.report(Nominee(site.node, adding, nearest, False, site))
        self.station.report(Nominee(site.node, replacing, nearest, True, site))

    def _gains(self, layout: Layout, site: Site, nearest: int) -> tuple[float, float]:
        """The paper's β for both moves, if a write went to its nearest cache and then along the tree."""
        adding = replacing = -site.fixed
        for (demand, cache, first, second), distance in zip(layout.landmarks, site.to_landmarks, strict=True):
            saved = demand * (first - distance) if distance < first else 0.0
            adding += saved
            replacing += demand * (first - min(distance, second)) if cache == nearest else saved
        to = self._ranging.distances
        growth = min([to[nearest], *(to[one] + to[other] - length for one, other, length in layout.tree)])
        stretch = sum(
            to[other if one == nearest else one] - length
            for one, other, length in layout.tree
            if nearest in (one, other)
        )
        return adding - layout.writes * growth, replacing + layout.caches[nearest] - layout.writes * stretch

    def account(self) -> Account:
        if not self._account:
            return {}
        if self.copy.leased:
            return self._account | {"decision": "lowered the estimated total cost, and was granted"}
        return self._account | {"decision": "no move that the coordinator tried gained by a copy here"}
