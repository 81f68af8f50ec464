"""A fleet's trace, played again into the frames of the slider."""

import math
from collections import defaultdict, deque
from dataclasses import dataclass

from ..fleet.saved import TRACE, SavedRun
from ..harness import placement_checker, trace
from ..harness.faults.network import Network, ordered
from ..harness.placement.same_readers import Readership
from ..harness.placement.state import CurrentState
from ..problems import Cost, Problem
from ..protocol import events
from ..runtime.changes import Change
from ..topologies import InputError
from ..topologies.topology import Link
from .layout import Layout
from .moments import Moment, moments, places, thinned
from .scenes import Scene, cut_off

_MOST_FRAMES = 200
_FEWEST_FRAMES = 24
# Pricing a frame searches the whole network once for each item. This bounds the links visited in all.
_WORK = 30_000_000
_WORK_OF_A_SEARCH = 5_000
# It also passes over the demand, which in a large catalogue leaves time for only a few frames.
_CELLS = 20_000_000
_LAST_FRAMES = 4
_DEEDS_KEPT = 8

Deed = tuple[int, int, int, events.Granted | events.Released | events.Holding | events.Vacated | str]
"""Something that happened to a node: the tick, the round, the item, and an event of a copy or a fault."""


@dataclass(frozen=True)
class Frame:
    moment: Moment
    at: float
    """Its place on the axis of rounds; without rounds, its tick."""
    scene: Scene
    cost: float | None
    """By the problem's own cost, on the network as it then stood. None if an item had no copy."""
    readers: int
    """Those who can reach a server, and so are in the cost."""
    same_cost: float | None
    """The cost for those served both at the start and at the end. None also while one of them is not."""
    copies: int
    """Those that can reach their server, as a result counts them."""
    granted: float
    """The ledger's charges."""
    used: float | None
    """What the copies truly take of the budget, as a result counts it. None before the first update."""
    over_budget: bool


class Playback:
    """Follows a trace through the checker, which knows who holds what and which nodes are up."""

    def __init__(self, problem: Problem, header: trace.Header, layout: Layout, same: Readership) -> None:
        self.checker = placement_checker(problem, header)
        self.leaderless, self.same = header.leaderless, same
        self.deeds: dict[int, deque[Deed]] = defaultdict(lambda: deque(maxlen=_DEEDS_KEPT))
        """Each node's latest."""
        self.end: trace.End | None = None
        self.frames: list[Frame] = []
        self.left_out = 0
        """How many rounds, faults and repairs have no frame."""
        self._layout = layout
        self._originals = frozenset(() if self.checker.terms.serverless else enumerate(problem.homes))
        self._uplinks: dict[int, dict[int, int]] = defaultdict(dict)
        self._changed_links: set[Link] = set()
        self._moved: dict[int, tuple[int, int]] = {}
        self._round = 0
        self._served: tuple[int, bool, bool] | None = None

    def follow(self, record: trace.Record) -> None:
        if isinstance(record, trace.Changed):
            self._change(record)
        self.checker(record)
        if isinstance(record, trace.Happened):
            for node, item, event in record.events:
                self._event(record.tick, node, item, event)
        elif isinstance(record, trace.End):
            self.end = record

    def _event(self, tick: int, node: int, item: int, event: events.AnyEvent) -> None:
        match event:
            case events.Round():
                self._round = max(self._round, event.number)
            case events.Granted() | events.Released():
                self.deeds[event.node].append((tick, self._round, item, event))
            case events.Holding() | events.Vacated() if self.leaderless:
                self.deeds[node].append((tick, 0, item, event))
            case events.Linked(uplink=None):
                self._uplinks[item].pop(node, None)
            case events.Linked(uplink=int(uplink)):
                self._uplinks[item][node] = uplink
            case events.Settled():
                # The closing update shows the tree for certain, also for a protocol that builds its own.
                self._uplinks[item] = dict(self.checker.items[item].tree())
            case _:
                pass

    def _change(self, record: trace.Changed) -> None:
        change, self._served = record.change, None
        for one, other, weight in change.links:
            link = ordered(one, other)
            if (weight is None) == (link in self.checker.network.links):
                self._changed_links ^= {link}
        for nodes, deed in ((change.down, "went down"), (change.up, "came up, with an empty memory")):
            for node in nodes:
                self.deeds[node].append((record.tick, self._round, 0, deed))
                for uplinks in self._uplinks.values():
                    uplinks.pop(node, None)
        self._moved |= {node: self._layout.moved(node, position) for node, position in change.positions}

    def capture(self, moment: Moment, at: float) -> None:
        """Add a frame of how things stand."""
        checker, scene = self.checker, self._scene()
        now = checker.current_state()
        if self._served is None:
            served = Readership.of(checker.network)
            self._served = served.readers, self.same.equals(served), self.same.within(served)
        readers, exactly_the_same, all_of_the_same = self._served
        cost = now and now.problem.cost(now.placement)
        total = same_cost = cost.total if cost and math.isfinite(cost.total) else None
        if now is not None and not exactly_the_same:
            same_cost = self.same.cost(now) if all_of_the_same else None
        frame = Frame(
            moment=moment,
            at=at,
            scene=scene,
            cost=total,
            readers=readers,
            same_cost=same_cost,
            copies=len(scene.copies) if now is None else sum(map(len, now.placement.caches)),
            granted=math.fsum(lease.charge for state in checker.items for lease in state.grants.values()),
            used=now and cost and self._used(moment, now, cost),
            over_budget=checker.over_budget_since is not None,
        )
        self.frames.append(frame)

    def _used(self, moment: Moment, now: CurrentState, cost: Cost) -> float | None:
        checker = self.checker
        # An update tree is known from the closing update that went down it, until a fault breaks it.
        calm = checker.settled and (checker.changed_at or 0) < checker.settled_at
        if self.leaderless or not checker.terms.budgets or calm or (moment.kind == "end" and checker.digest):
            limit = now.problem.limit(now.placement, cost)
            return limit and limit[1]
        return math.fsum(checker.true_update_costs().values()) if checker.settled_at else None

    def _scene(self) -> Scene:
        network, items = self.checker.network, self.checker.items
        down = frozenset(network.down)
        copies = {(item, node) for item, state in enumerate(items) for node in state.holders}
        copies.update(original for original in self._originals if original[1] not in down)
        tree = frozenset(
            (item, above, node)
            for item, uplinks in self._uplinks.items()
            for node, above in uplinks.items()
            if above not in down and (not self._changed_links or ordered(node, above) in network.links)
        )
        return Scene(
            frozenset(copies), tree, down, cut_off(network), frozenset(self._changed_links), dict(self._moved)
        )


def _same_readers(problem: Problem, header: trace.Header, changes: list[Change]) -> Readership:
    network = Network(problem, frozenset(header.unusable))
    if header.absent:
        network.apply(Change("absent", down=header.absent))
    first = Readership.of(network)
    for change in changes:
        network.apply(change)
    return Readership.of(network).shared_with(first)


def play(run: SavedRun, layout: Layout) -> Playback | None:
    """The run's frames, as far as its trace goes; None if it has no trace."""
    header = next(run.trace(), None)
    if not isinstance(header, trace.Header):
        return None
    problem = run.problem
    changes: list[Change] = []
    every = list(
        moments(run.trace(), lambda r: changes.append(r.change) if isinstance(r, trace.Changed) else None)
    )
    if every[-2].kind == "settled" and header.traffic is None:
        every.pop()
    work = len(problem.demand.items) * (len(problem.topology.links) + _WORK_OF_A_SEARCH)
    fewest = min(max(_CELLS // problem.demand.reads.size, _LAST_FRAMES), _FEWEST_FRAMES)
    kept = sorted(thinned(every, min(max(_WORK // work, fewest), _MOST_FRAMES)))
    shown = [every[index] for index in kept]
    place = dict(
        zip(kept, [each.tick for each in shown] if header.leaderless else places(shown), strict=True)
    )
    try:
        playback = Playback(problem, header, layout, _same_readers(problem, header, changes))
        for index, moment in enumerate(moments(run.trace(), playback.follow)):
            if index in place:
                playback.capture(moment, place[index])
    except LookupError:
        raise InputError(f"{run.folder / TRACE} names a node or item that this run does not have") from None
    playback.left_out = sum(each.kind != "time" for each in every) - sum(
        each.kind != "time" for each in shown
    )
    return playback
