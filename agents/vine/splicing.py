"""Key-path exchange: a way between two branches joins the plan, and a stretch of the cycle it closes leaves.

A tree that grows greedily sends its trunk through the middle, and later its twigs make the trunk needless. No
move of one node undoes that. Here each node learns the trail of its nearest member. Two neighbours with
different trails know the cycle that their ways would close, and offer to bypass its weakest stretch.
"""

from functools import lru_cache
from random import Random

from ...protocol.vine.packing import pack, pack_steps, single, unpack
from ...protocol.vine.planning import Bridge, Bypass, Moves, Splice, Trail
from ...protocol.vine.trails import LONGEST, KeyPath, Stretch, pack_trail, stretches, unpack_trail
from ...protocol.wire import NOBODY, Heard
from ..stack.station import Station
from .plan import Plan

# Readers of a stretch that leaves seldom walk along it to an end: about this share of that way is lost.
_DETOUR = 0.6
# The rest are in prices of a mean link. Polishing wins back about this much of what a bypass seems to lose.
_SLACK = 0.5
_NOISE = 0.5
# For each link by which a bypass is longer than its stretch, since its own readers' gain is then overrated.
_SPREAD = 0.4
# For each link and each time that it was in a bypass before, so that one that was undone gives way to others.
_TRIED = 0.4


@lru_cache(maxsize=4096)
def _weakest(mine: bytes, theirs: bytes) -> tuple[float, Stretch] | None:
    """The stretch of my trail whose leaving gains the most, in prices of a mean link, unless one of theirs
    gains more."""
    one, other = unpack_trail(mine), unpack_trail(theirs)
    best, rival = (
        max(((_gain(stretch), stretch) for stretch in stretches(*pair)), default=None)
        for pair in ((one, other), (other, one))
    )
    return None if best is None or (rival is not None and rival > best) else best


def _gain(stretch: Stretch) -> float:
    links = stretch.bottom - stretch.top
    way = stretch.weight / 4 * links / (links - 1)
    return stretch.weight - _DETOUR * stretch.reads * way


class Splicer:
    """Passes trails outwards and offers inwards. Of the offers that meet at a node, only the best goes on."""

    def __init__(self, station: Station, plan: Plan) -> None:
        self._station, self._plan, self._catchment = station, plan, plan.catchment
        self._draw = Random(f"{station.node.seed} {station.item} splice")
        self._wave = self._tries = 0
        self._clear()
        station.on_many(Trail, self._hear_trails)
        station.on(Bypass, self._hear_bypass)
        station.on(Splice, self._hear_splice)
        station.on(Bridge, lambda _, bridge: self._follow(bridge))

    def _clear(self) -> None:
        self._trail: Trail | None = None
        self._heard: dict[int, Trail] = {}
        self._path: KeyPath | None = None
        """A member's own key path, down to itself."""
        self._best: Bypass | None = None
        self._passed: Bypass | None = None
        self._back, self._own = NOBODY, False
        """The neighbour from which the best offer came, or with which this node made it."""

    @property
    def _inward(self) -> int:
        return self._plan.parent if self._plan.member else self._catchment.level.via

    def _hear_trails(self, heard: list[Heard[Trail]]) -> None:
        station = self._station
        if self._wave != station.wave:
            self._wave = station.wave
            self._clear()
        self._heard.update((packet.sender, packet.body) for packet in heard)
        if self._trail is None and self._inward in self._heard:
            self._trail = self._extend(self._heard[self._inward])
            station.send(self._trail)
        if self._trail is not None:
            self._offer(self._trail)

    def _extend(self, above: Trail) -> Trail:
        station, plan, catchment = self._station, self._plan, self._catchment
        price, unit, worth = unpack(above.figures)
        weight, reads = station.neighbours.get(self._inward, 0.0) / unit, catchment.sums()[0] / price
        if not plan.member:
            worth = 0.0 if self._inward in plan.branches else worth
            alone = (catchment.sample(catchment.levels)[0] / price - catchment.level.distance) / unit
            worth = max(worth + weight * (reads - 1), alone) - weight * _TRIED * self._tries
            return Trail(pack(price, unit, worth), above.paths, False)
        paths = [*unpack_trail(above.paths)]
        if not station.is_home:
            # A parent that has restarted passes on the trail of some other member, which may be empty.
            begins = above.fork or not paths or paths[-1].links == LONGEST
            last = KeyPath(self._draw.getrandbits(16), 0, 0.0, 0.0) if begins else paths.pop()
            passed = 0.0 if begins else max(worth, 0.0)
            self._path = KeyPath(last.name, last.links + 1, last.weight + weight, last.reads + passed)
            paths.append(self._path)
        fork = self._path is None or len(plan.children) > 1
        figures = pack(price, unit, reads)
        return Trail(figures, pack_trail(paths, catchment.room(Trail(figures, b"", fork))), fork)

    def _worth(self, node: int, trail: Trail) -> float:
        """What the way from this node to the plan would gain by joining, in prices of a mean link."""
        member = self._plan.member if node == self._station.address else node in self._plan.branches
        return 0.0 if member else unpack(trail.figures)[2]

    def _offer(self, mine: Trail) -> None:
        station, heard, self._heard = self._station, self._heard, {}
        unit, worth = unpack(mine.figures)[1], self._worth(station.address, mine)
        for neighbour, theirs in heard.items():
            weakest = theirs.paths != mine.paths and _weakest(mine.paths, theirs.paths)
            if weakest and neighbour in station.neighbours and neighbour in self._catchment.levels:
                value = weakest[0] + worth + self._worth(neighbour, theirs)
                link, levels = station.neighbours[neighbour] / unit, self._catchment.levels
                way = (self._catchment.level.distance + levels[neighbour].distance) / unit + link
                value += _SLACK + _NOISE * (self._draw.random() - 0.5) - link
                value -= _SPREAD * max(way - weakest[1].weight, 0.0)
                if value > 0:
                    self._hear_bypass(neighbour, Bypass(*weakest[1][:3], value), own=True)

    def _hear_bypass(self, sender: int, bypass: Bypass, *, own: bool = False) -> None:
        if self._wave == self._station.wave and (self._best is None or bypass.value > self._best.value):
            self._best, self._back, self._own = bypass, sender, own
            self._station.after(1, self._pass_on)

    def _pass_on(self) -> None:
        if self._best is not None and self._best != self._passed:
            self._passed = self._best
            if self._owns():
                self._station.report(Moves(0.0, pack_steps([(self._best.value, 1.0)])))
            elif not self._station.is_home:
                self._station.send(self._best, self._inward)

    def _owns(self) -> bool:
        """Whether this is the first member of the stretch that the best offer is for."""
        best, path = self._best, self._path
        return best is not None and path is not None and path[:2] == (best.path, best.top + 1)

    def _hear_splice(self, sender: int, splice: Splice) -> None:
        if sender == self._plan.parent:
            self._station.send(splice, tuple(self._plan.children))
            if self._best is not None and self._owns() and single(self._best.value) > splice.value:
                self._station.after(1, lambda path=self._best.path: self._follow(Bridge(path)))

    def _follow(self, bridge: Bridge) -> None:
        """Go back along the offer's way, and then from its maker's neighbour to the plan."""
        plan, best, path = self._plan, self._best, self._path
        self._tries += not plan.member
        if bridge.path is None:
            if not plan.member and (via := self._catchment.level.via) != NOBODY:
                plan.member = True
                self._station.send(bridge, via)
        elif best is not None and best.path == bridge.path:
            self._best, plan.member = None, True
            if path is not None and path.name == best.path and best.top < path.links < best.bottom:
                plan.leaving = True
            self._station.send(Bridge(None) if self._own else bridge, self._back)
