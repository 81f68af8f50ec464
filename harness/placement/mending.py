"""The rules of a run whose nodes renew leases and mend faults among themselves. All the usual rules hold too.

No coordinator sees such a repair end, so the fleet has settled only while no live node is busy. A closing
read stands until its reader makes another, so at calm the checker also follows every reader's way over the
network as it is. And since caches pass leases on, each lease has to be one that the server has set.
"""

from math import inf, isclose

from ...problems import Problem
from ...protocol import events
from ...runtime.changes import Change
from ...topologies.paths import distances
from ..base import Conditions
from ..trace import FORMAT, Header
from .checker import Checker
from .harness import PlacementHarness
from .items import ItemState


class MendingChecker(Checker):
    """The checker of `vine`."""

    def __init__(self, problem: Problem, header: Header) -> None:
        super().__init__(problem, header)
        self._busy: set[tuple[int, int]] = set()
        self._vouched = [0] * len(self.items)
        self._anchors: dict[tuple[int, int], int] = {}
        self._longest: dict[tuple[int, int], int] = {}
        """By node and item, the latest end of any lease that it has had."""
        self._next_hops: dict[str, dict[int, int | None]] = {state.name: {} for state in self.items}

    @property
    def settled(self) -> bool:
        """Whether every coordinator that is on has settled, and no node is busy."""
        return not self._busy and super().settled

    def _event(self, node: int, item: int, event: events.AnyEvent) -> None:
        state = self.items[item]
        match event:
            case events.Busy():
                self._busy.add((node, item))
            case events.Idle():
                self._busy.discard((node, item))
                self.settled_at = self.tick
                if self.over_budget_since is not None and self.settled:
                    self._measure_overrun()
            case events.Routed():
                self._next_hops[state.name][node] = event.next_hop
            case events.Linked():
                state.uplinks.pop(node, None)
            case events.Vouched() if node == state.home:
                self._vouched[item] = self._longest[node, item] = max(self._vouched[item], event.until)
                self.lease = max(self.lease, event.until - self.tick)
            case events.Granted() | events.Recharged() | events.Renewed():
                self._check_lease(item, event)
                super()._event(node, item, event)
            case _:
                super()._event(node, item, event)

    def _check_lease(self, item: int, event: events.Granted | events.Recharged | events.Renewed) -> None:
        key, limit = (event.node, item), self._vouched[item]
        if isinstance(event, events.Renewed):
            limit = self._longest.get((self._anchors.get(key, -1), item), 0)
        else:
            self._anchors[key] = event.anchor
        if isinstance(event, events.Recharged) or (event.until is None and not self.lease):
            return
        if event.until is None or event.until > limit:
            text = f"took a lease until tick {event.until}, but was backed only until {limit}"
            self._violate("unbacked lease", f"{self._name(event.node, self.items[item])} {text}")
        self._longest[key] = max(self._longest.get(key, 0), event.until or 0)

    def _change(self, change: Change) -> None:
        for item, state in enumerate(self.items):
            for node in (*change.down, *change.up):
                self._busy.discard((node, item))
                self._next_hops[state.name].pop(node, None)
                state.reads.pop(node, None)
                state.uplinks.pop(node, None)
        super()._change(change)

    def _check_service(self, state: ItemState, readers: list[int]) -> None:
        super()._check_service(state, readers)
        topology, next_hops = self.network.topology, self._next_hops[state.name]
        copies = state.holders | {state.home}
        nearest, travelled = distances(topology, sorted(copies)), dict.fromkeys(copies, 0.0)
        for reader in readers:
            path, node = list[tuple[int, float]](), reader
            while node not in travelled:
                travelled[node], hop = inf, next_hops.get(node)
                if hop is not None and (weight := topology.neighbours(node).get(hop)) is not None:
                    path.append((node, weight))
                    node = hop
            for behind, weight in reversed(path):
                travelled[behind], node = travelled[node] + weight, behind
        if astray := [node for node in readers if not isclose(travelled[node], nearest[node], rel_tol=1e-9)]:
            self._violate("wrong route", f"{self._name(astray, state)} has no way to the nearest copy now")


class MendingHarness(PlacementHarness):
    """Runs a protocol whose nodes mend faults among themselves."""

    checker_type = MendingChecker

    def __init__(self, problem: Problem, protocol: str | None, given: Conditions) -> None:
        super().__init__(problem, protocol, given)
        self._header.format, self._header.mending = FORMAT, True
