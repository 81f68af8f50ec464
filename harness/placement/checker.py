"""The checker. It reads a run's records as they come, and shares nothing with the coordinator.

At every tick: the live grants fit the budget and the cache count; none is charged twice, or released while
its cache still holds; no cache serves without a live grant; and no read returns a value that was never
written, or one replaced more than a lease ago. Whenever the fleet is calm: the placement is feasible on the
network as it stands, and every reader that can reach its server got the newest value from the nearest copy.
"""

from collections.abc import Iterable
from math import fsum, inf, isclose

import numpy as np

from ...problems import Problem
from ...protocol import events
from ...protocol.cooperative_lru import ORIGIN_VERSION, origin_value
from ...runtime.changes import Change
from ...topologies.paths import distances
from ..configuration import terms_of
from ..faults.network import Network
from ..trace import Calm, Changed, Happened, Header, Record, Stuck
from ..violations import Violations
from .items import ItemState, Lease
from .state import CurrentState, current_state, true_update_distance

_TOLERANCE = 1e-9
_CAPACITATED = ("allocation", "replicas")
_MOST_NAMED = 5


class Checker:
    """Give it each record after the header, in order."""

    def __init__(self, problem: Problem, header: Header) -> None:
        homes, self._terms = terms_of(problem)
        self.network = Network(problem, frozenset(header.unusable))
        if header.absent:
            self.network.apply(Change("absent", down=header.absent))
        self.items = [ItemState(name, home) for name, home in zip(problem.demand.items, homes, strict=True)]
        if self._terms.origin_distance is not None:
            for item, state in enumerate(self.items):
                state.write(ORIGIN_VERSION, origin_value(item), 0)
        self.violations = Violations()
        self.lease: int = header.settings["lease"] if header.settings["reliable"] else 0
        """The longest lease so far, which is the bound on staleness."""
        self.over_budget_ticks = 0
        """For how long faults made the true update cost exceed the budget."""
        self._over_budget_since: int | None = None
        self._tick = 0

    @property
    def settled(self) -> bool:
        """Whether every coordinator that is on has settled."""
        return all(state.settled is not None or state.home in self.network.down for state in self.items)

    def caches(self) -> set[int]:
        """The nodes that hold any item."""
        return {node for state in self.items for node in state.holders}

    def current_state(self) -> CurrentState | None:
        """The problem and the placement now; None while a server is off."""
        if any(state.home in self.network.down for state in self.items):
            return None
        return current_state(self.network, self.items, serverless=self._terms.serverless)

    def __call__(self, record: Record) -> None:
        if not isinstance(record, Header):
            self._tick = record.tick
        match record:
            case Happened():
                for node, item, event in record.events:
                    self._event(node, self.items[item], event)
            case Changed():
                self._change(record.change)
            case Calm():
                self._calm()
            case Stuck():
                self._violate("unsettled", f"the fleet did not settle: {record.reason}")
            case _:
                pass

    def _violate(self, kind: str, text: str) -> None:
        self.violations.add(self._tick, kind, text)

    def _name(self, nodes: int | Iterable[int], state: ItemState) -> str:
        ids = [self.network.problem.topology.nodes[n] for n in ([nodes] if isinstance(nodes, int) else nodes)]
        named = ", ".join(map(repr, ids[:_MOST_NAMED]))
        more = f" and {len(ids) - _MOST_NAMED} more" if len(ids) > _MOST_NAMED else ""
        item = f" (item {state.name!r})" if len(self.items) > 1 else ""
        return f"node{'s' * (len(ids) > 1)} {named}{more}{item}"

    def _event(self, node: int, state: ItemState, event: events.AnyEvent) -> None:
        match event:
            case events.Got():
                self._got(node, state, event)
            case events.Served():
                self._served(node, state, event.version)
            case events.Updated():
                state.update(event.version, node, event.sender)
            case events.Holding():
                state.holders.add(node)
                self._check_room(node, state)
            case events.Vacated():
                state.holders.discard(node)
            case events.Wrote():
                if event.version <= state.newest:
                    self._violate(
                        "lost value", f"{self._name(node, state)} wrote version {event.version} again"
                    )
                state.write(event.version, event.value, self._tick)
            case events.Granted() | events.Renewed() | events.Recharged() | events.Released():
                self._ledger(state, event)
            case events.Surveying():
                state.settled = None
            case events.Settled():
                state.settled = event.version
                if self.settled:
                    self._measure_overrun()
            case _:
                pass

    def _ledger(
        self, state: ItemState, event: events.Granted | events.Renewed | events.Recharged | events.Released
    ) -> None:
        node, tick = event.node, self._tick
        old = state.grants.get(node)
        live = old is not None and old.live(tick)
        if isinstance(event, events.Released):
            state.grants.pop(node, None)
            if live and node in state.holders and node not in self.network.down:
                self._violate(
                    "early release", f"{self._name(node, state)} still caches under the freed grant"
                )
            return
        if isinstance(event, events.Granted):
            if live:
                self._violate("double grant", f"{self._name(node, state)} was charged for a second time")
            new = Lease(event.charge, event.until)
        elif old is None:
            self._violate(
                "no grant", f"the ledger changed a grant that {self._name(node, state)} does not have"
            )
            return
        elif isinstance(event, events.Renewed):
            new = Lease(old.charge, event.until)
        else:
            new = Lease(event.charge, old.until)
        state.grants[node] = new
        if new.until is not None:
            self.lease = max(self.lease, new.until - tick)
        if not live or old is None or new.charge > old.charge:
            state.charged += new.charge
            self._check_limits(node, state)

    def _check_limits(self, node: int, state: ItemState) -> None:
        budget, limit = self._terms.budgets.get(state.home, inf), self._terms.max_caches
        siblings = [other for other in self.items if other.home == state.home]
        if fsum(other.charged for other in siblings) > budget:
            for other in siblings:
                other.charged = fsum(lease.charge for lease in other.live(self._tick).values())
            if (total := fsum(other.charged for other in siblings)) > budget * (1 + _TOLERANCE):
                text = f"with {self._name(node, state)} the grants cost {total:g}, of a budget of {budget:g}"
                self._violate("over budget", text)
        if limit is not None and len(state.grants) > limit and (count := len(state.live(self._tick))) > limit:
            self._violate("too many caches", f"{self._name(node, state)} makes {count}, of at most {limit}")

    def _check_room(self, node: int, state: ItemState) -> None:
        problem = self.network.problem
        if problem.kind in _CAPACITATED and (capacity := problem.demand.capacity[node]) < inf:
            held = fsum(problem.demand.size[[node in other.holders for other in self.items]])
            if held > capacity * (1 + _TOLERANCE):
                self._violate(
                    "over capacity", f"{self._name(node, state)} holds {held:g}, with room for {capacity:g}"
                )

    def _served(self, node: int, state: ItemState, version: int) -> None:
        lease = state.grants.get(node)
        if self._terms.origin_distance is not None:
            if node not in state.holders and node not in self.network.down:
                self._violate("no copy", f"{self._name(node, state)} served an item that it does not hold")
        elif node != state.home and (lease is None or not lease.live(self._tick)):
            self._violate("no lease", f"{self._name(node, state)} served a read without a live grant")
        if 0 < version < state.newest:
            replaced = state.writes.get(version + 1)
            age = self._tick - (0 if replaced is None else replaced.tick)
            if self.lease and age > self.lease:
                text = f"served a value replaced {age} ticks before; the bound is {self.lease}"
                self._violate("stale read", f"{self._name(node, state)} {text}")

    def _got(self, node: int, state: ItemState, got: events.Got) -> None:
        write = state.writes.get(got.version)
        if write is None or write.value != got.value:
            self._violate("unwritten value", f"{self._name(node, state)} read a value that nobody wrote")
        if got.ticket > 0 and (node not in state.reads or state.reads[node].ticket <= got.ticket):
            state.reads[node] = got

    def _change(self, change: Change) -> None:
        self.network.apply(change)
        for state in self.items:
            state.holders.difference_update(change.down, change.up)
            if state.home in change.down or state.home in change.up:
                state.settled = None
        self._measure_overrun()

    def _measure_overrun(self) -> None:
        terms = self._terms
        spent = dict.fromkeys(terms.budgets, 0.0)
        for state in self.items:
            if state.home in spent and state.home not in self.network.down and state.tree():
                distance = true_update_distance(self.network, state, unicast=terms.unicast)
                spent[state.home] += terms.update_rate * distance
        if self._over_budget_since is not None:
            self.over_budget_ticks += self._tick - self._over_budget_since
        over = any(cost > terms.budgets[home] * (1 + _TOLERANCE) for home, cost in spent.items())
        self._over_budget_since = self._tick if over else None

    def _calm(self) -> None:
        if (now := self.current_state()) is not None:
            for problem in now.problem.violations(now.placement):
                self._violate("infeasible", problem)
        for item, state in enumerate(self.items):
            if state.home not in self.network.down:
                self._check_service(state, self.readers(item)[0])

    def readers(self, item: int) -> tuple[list[int], list[int]]:
        """An item's live readers: those that can reach its server, and those that are cut off."""
        part = self.network.reachable(self.items[item].home)
        readers: list[int] = np.flatnonzero(self.network.reads[item]).tolist()
        live = [node for node in readers if node not in self.network.down]
        return [node for node in live if node in part], [node for node in live if node not in part]

    def _check_service(self, state: ItemState, readers: list[int]) -> None:
        answers = {n: got for n in readers if (got := state.reads.get(n)) and got.ticket == state.settled}
        if unserved := [node for node in readers if node not in answers]:
            self._violate(
                "unserved", f"{self._name(unserved, state)} can reach the server, but got no answer"
            )
        if stale := [node for node, got in answers.items() if not state.is_fresh(got)]:
            self._violate("stale read", f"{self._name(stale, state)} did not get the closing update's value")
        copies = state.holders | (set() if self._terms.serverless else {state.home})
        nearest = distances(self.network.topology, sorted(copies))
        if self._terms.origin_distance is not None:
            nearest = np.minimum(nearest, self._terms.origin_distance)
        if far := [
            n for n, got in answers.items() if not isclose(got.distance, nearest[n], rel_tol=_TOLERANCE)
        ]:
            self._violate("wrong route", f"{self._name(far, state)} did not read from the nearest copy")
