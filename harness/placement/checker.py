"""The rules of a run that places caches.

At every tick: the live grants fit the budget and the cache count; none is charged twice, or released while
its cache still holds; no cache serves without a live grant; and no read returns a value that was never
written, or one replaced more than a lease ago. Whenever the fleet is calm: the placement is feasible on the
network as it stands, and every reader that can reach its server got the newest value from the nearest copy.
"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import chain
from math import fsum, inf, isclose

import numpy as np

from ...problems import Problem
from ...problems.rules import TOLERANCE
from ...protocol import events
from ...protocol.cooperative_lru import ORIGIN_VERSION, origin_value
from ...protocol.parameters import Terms
from ...protocol.traffic import DATA_CENTRE
from ...runtime.changes import Change
from ...topologies.paths import distances
from ..checker import BaseChecker
from ..outcome import Findings
from ..trace import Calm, Changed, Header, Issued, Record
from ..traffic.history import ReadHistory
from .holdings import Holdings
from .items import ItemState, Lease
from .same_readers import Baseline, Readership
from .state import CurrentState, current_state, true_update_distance

_MOST_NAMED = 5


class Checker(BaseChecker):
    """The checker of a run that places caches."""

    def __init__(self, problem: Problem, header: Header) -> None:
        super().__init__(problem, header)
        homes, self.terms = problem.homes, Terms(**problem.constants)
        self.changed_at = 0 if header.unusable else None
        self.round = 0
        self.items = [ItemState(name, home) for name, home in zip(problem.demand.items, homes, strict=True)]
        if self.terms.origin_distance is not None:
            for item, state in enumerate(self.items):
                state.write(ORIGIN_VERSION, origin_value(item), 0)
        self.lease: int = header.settings["lease"] if header.settings["reliable"] else 0
        """The longest lease so far, which is the bound on staleness."""
        self.over_budget_ticks = 0
        """For how long faults made the true update cost exceed the budget."""
        self.over_budget_since: int | None = None
        self._baseline: Baseline | None = None
        self._streamed: float | None = None
        self._unsettled = 0
        self._charged: defaultdict[int, float] = defaultdict(float)
        """For each home node, at least the sum of its items' live grants' charges."""
        self.history = header.traffic and ReadHistory(header.traffic, self.network, header.seed)
        # An answer from a copy that has been dropped may still be on its way.
        self._holdings = Holdings(problem, header.traffic and 2 * header.traffic.timeout)

    def __call__(self, record: Record) -> None:
        if isinstance(record, Changed) and not self.incidents.all and (now := self.current_state()):
            self._baseline = Baseline(now, Readership.of(self.network))
        super().__call__(record)
        if (history := self.history) is None:
            return
        if isinstance(record, Issued):
            history.issue(record)
        elif isinstance(record, Changed):
            history.network_changed(record.tick)
        elif isinstance(record, Calm) and history.began is None:
            history.began = record.tick + 1

    @property
    def settled(self) -> bool:
        """Whether every coordinator that is on has settled."""
        items, down = self.items, self.network.down
        # Items tend to settle in order, so the search begins where the last one stopped.
        for item in chain(range(self._unsettled, len(items)), range(self._unsettled)):
            if items[item].settled is None and items[item].home not in down:
                self._unsettled = item
                return False
        return True

    def caches(self) -> set[int]:
        """The nodes that hold any item."""
        return {node for state in self.items for node in state.holders}

    def current_state(self) -> CurrentState | None:
        """The problem and the placement now; None while a server is off."""
        if any(state.home in self.network.down for state in self.items):
            return None
        return current_state(self.network, self.items, self.terms)

    def _name(self, nodes: int | Iterable[int], state: ItemState) -> str:
        ids = [self.network.problem.topology.nodes[n] for n in ([nodes] if isinstance(nodes, int) else nodes)]
        named = ", ".join(map(repr, ids[:_MOST_NAMED]))
        more = f" and {len(ids) - _MOST_NAMED} more" if len(ids) > _MOST_NAMED else ""
        item = f" (item {state.name!r})" if len(self.items) > 1 else ""
        return f"node{'s' * (len(ids) > 1)} {named}{more}{item}"

    def _event(self, node: int, item: int, event: events.AnyEvent) -> None:
        state = self.items[item]
        match event:
            case events.Returned():
                self._returned(node, event)
            case events.Got():
                self._got(node, item, event)
            case events.Served():
                self._served(node, state, event.version)
            case events.Updated():
                state.update(event.version, node, event.sender)
            case events.Holding():
                self._hold(node, item)
            case events.Vacated():
                self._vacate(node, item)
            case events.Wrote():
                if event.version <= state.newest:
                    self._violate(
                        "lost value", f"{self._name(node, state)} wrote version {event.version} again"
                    )
                state.write(event.version, event.value, self.tick)
            case events.Granted() | events.Renewed() | events.Recharged() | events.Released():
                self._ledger(state, event)
            case events.Round():
                self.round = max(self.round, event.number)
            case events.Streamed():
                self._streamed = event.access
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
        node, tick = event.node, self.tick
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
            self._charged[state.home] += new.charge
            self._check_limits(node, state)

    def _check_limits(self, node: int, state: ItemState) -> None:
        budget, limit = self.terms.budgets.get(state.home, inf), self.terms.max_caches
        if self._charged[state.home] > budget:
            siblings = (other for other in self.items if other.home == state.home)
            total = fsum(lease.charge for other in siblings for lease in other.live(self.tick).values())
            self._charged[state.home] = total
            if total > budget * (1 + TOLERANCE):
                text = f"with {self._name(node, state)} the grants cost {total:g}, of a budget of {budget:g}"
                self._violate("over budget", text)
        if limit is not None and len(state.grants) > limit and (count := len(state.live(self.tick))) > limit:
            self._violate("too many caches", f"{self._name(node, state)} makes {count}, of at most {limit}")

    def _hold(self, node: int, item: int) -> None:
        state = self.items[item]
        state.holders.add(node)
        if (held := self._holdings.hold(node, item)) is not None:
            text = f"holds {held:g}, with room for {self._holdings.capacities[node]:g}"
            self._violate("over capacity", f"{self._name(node, state)} {text}")

    def _vacate(self, node: int, item: int) -> None:
        self.items[item].holders.discard(node)
        self._holdings.drop(node, item, self.tick)

    def _returned(self, node: int, answer: events.Returned) -> None:
        history, read = self.history, answer.id
        if history is None or not 0 <= read < len(history.node) or history.node[read] != node:
            name = self.network.problem.topology.nodes[node]
            return self._violate("unasked", f"node {name!r} answered read {read}, which it was not given")
        item, terms = history.item[read], history.terms
        state, version = self.items[item], history.version(item, answer.value)
        if not version or answer.version not in (None, version):
            return self._violate(
                "unwritten value", f"{self._name(node, state)} read a value that nobody wrote"
            )
        history.answer(self.tick, answer, version)
        source, asked = answer.source, history.tick[read]
        # A read may share the answer to an earlier one, which left a distant copy before this read came.
        since = asked if source == node else asked - terms.timeout
        if not (
            source in state.holders
            or source == (state.home if terms.origin is None else DATA_CENTRE)
            or self._holdings.dropped_since(source, item, since)
            or self.tick - asked > terms.timeout
        ):
            text = f"answered from {self._name(source, state)}, which held no copy"
            self._violate("no copy", f"{self._name(node, state)} {text}")
        if terms.staleness is not None and (age := history.staleness(read, version)) > terms.staleness:
            text = f"version {version} from {self._name(source, state)}, replaced {age} ticks before"
            self._violate(
                "stale read", f"{self._name(node, state)} read {text}; the promise is {terms.staleness}"
            )

    def _served(self, node: int, state: ItemState, version: int) -> None:
        lease = state.grants.get(node)
        if self.terms.origin_distance is not None:
            if node not in state.holders and node not in self.network.down:
                self._violate("no copy", f"{self._name(node, state)} served an item that it does not hold")
        elif node != state.home and (lease is None or not lease.live(self.tick)):
            self._violate("no lease", f"{self._name(node, state)} served a read without a live grant")
        if 0 < version < state.newest:
            replaced = state.writes.get(version + 1)
            age = self.tick - (0 if replaced is None else replaced.tick)
            if self.lease and age > self.lease:
                text = f"served a value replaced {age} ticks before; the bound is {self.lease}"
                self._violate("stale read", f"{self._name(node, state)} {text}")

    def _got(self, node: int, item: int, got: events.Got) -> None:
        state, history = self.items[item], self.history
        write = state.writes.get(got.version)
        if history is not None and history.terms.origin is not None:
            written = history.version(item, got.value) > 0
        else:
            written = write is not None and write.value == got.value
        if not written:
            self._violate("unwritten value", f"{self._name(node, state)} read a value that nobody wrote")
        if got.ticket > 0 and (node not in state.reads or state.reads[node].ticket <= got.ticket):
            state.reads[node] = got

    def _change(self, change: Change) -> None:
        for node in (*change.down, *change.up):
            for item in self._holdings.items_of(node):
                self._vacate(node, item)
        for state in self.items:
            if state.home in change.down or state.home in change.up:
                state.settled = None
        self._measure_overrun()

    def true_update_costs(self) -> dict[int, float]:
        """By server, what updates cost along the last settled trees, on the network as it stands."""
        terms = self.terms
        spent = dict.fromkeys(terms.budgets, 0.0)
        for state in self.items:
            if state.home in spent and state.home not in self.network.down and state.tree():
                distance = true_update_distance(self.network, state, unicast=terms.unicast)
                spent[state.home] += terms.update_rate * distance
        return spent

    def _measure_overrun(self) -> None:
        terms, spent = self.terms, self.true_update_costs()
        if self.over_budget_since is not None:
            self.over_budget_ticks += self.tick - self.over_budget_since
        over = any(cost > terms.budgets[home] * (1 + TOLERANCE) for home, cost in spent.items())
        self.over_budget_since = self.tick if over else None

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
        copies = state.holders | (set() if self.terms.serverless else {state.home})
        nearest = distances(self.network.topology, sorted(copies))
        if self.terms.origin_distance is not None:
            nearest = np.minimum(nearest, self.terms.origin_distance)
        if far := [
            n for n, got in answers.items() if not isclose(got.distance, nearest[n], rel_tol=TOLERANCE)
        ]:
            self._violate("wrong route", f"{self._name(far, state)} did not read from the nearest copy")

    def _closing_reads(self) -> tuple[float | None, int, int, int]:
        """What they cost, and how many readers could make one, got the newest value, and were cut off."""
        network, problem = self.network, self.network.problem
        travelled: list[float] = []
        readers = fresh = cut_off = 0
        for item, state in enumerate(self.items):
            near, far = self.readers(item)
            readers, cut_off = readers + len(near), cut_off + len(far)
            for node in near:
                if (got := state.reads.get(node)) and got.ticket == state.settled:
                    travelled.append(problem.read_price(item) * network.reads[item, node] * got.distance)
                    fresh += state.is_fresh(got)
        return fsum(travelled), readers, fresh, cut_off

    def findings(self) -> Findings:
        network = self.network
        problem, now = network.problem, self.current_state()
        access, readers, fresh, cut_off = self._closing_reads()
        notes = [
            f"the server {problem.topology.nodes[home]!r} is down: its caches served until their leases ended"
            for home in sorted({state.home for state in self.items} & network.down)
        ]
        if cut_off:
            notes.append(
                f"{cut_off} of {readers + cut_off} readers are cut off, and are left out of the cost"
            )
        if self.over_budget_ticks:
            notes.append(
                f"faults put the true update cost over budget for up to {self.over_budget_ticks} ticks"
            )
        repaired = self.changed_at is not None and now is not None and self.settled
        return Findings(
            problem=now and now.problem,
            placement=now and now.placement,
            network=network,
            faults=list(self.incidents.all),
            same_readers=now and self._baseline and self._baseline.against(network, now),
            violations=list(self.violations),
            notes=notes,
            rounds=self.round,
            ticks=self.ticks,
            measured_access=now and access,
            stream_access=self._streamed,
            readers=readers,
            fresh_reads=fresh,
            cut_off=cut_off,
            repair_ticks=max(self.settled_at - (self.changed_at or 0), 0) if repaired else None,
            over_budget_ticks=self.over_budget_ticks,
            staleness_bound=self.lease,
            digest=self.digest,
            reads=self.history and self.history.reads(),
        )
