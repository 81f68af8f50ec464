"""The harness and the rules of a run of peers or programs, which have no rounds, no grants and no calm."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf

from msgspec import structs

from ...problems import Problem, UpdateBudget
from ...problems.rules import TOLERANCE
from ...protocol.agent import Node
from ...protocol.events import Holding, Returned, Vacated
from ...runtime.control import Leeway, Order, Report
from ...scenario import protocols
from ...scenario.faults import Fault, Faults
from ...topologies.errors import InputError, counted
from .. import trace
from ..base import Conditions
from ..configuration import node_of
from .checker import Checker
from .harness import PlacementHarness
from .installation import prepared
from .state import CurrentState


class LeaderlessChecker(Checker):
    """Holds the copies to the problem's limits as each tick ends, and the answers to the history."""

    def __init__(self, problem: Problem, header: trace.Header) -> None:
        super().__init__(problem, header)
        # The node that is handed the writes holds a copy, unless a data centre stands behind it.
        self.terms = structs.replace(self.terms, serverless=self.terms.origin_distance is not None)
        self.lease, self.changed_at = 0, None
        self._is_limited = bool(self.terms.budgets) or self.terms.max_caches is not None
        self._weights: dict[int, tuple[set[int], float]] = {}

    def __call__(self, record: trace.Record) -> None:
        if type(record) is trace.Happened:
            self._happened(record)
        elif type(record) is trace.Issued and self.history is not None:
            self.tick = record.tick
            self.history.issue(record)
        else:
            super().__call__(record)
            self.changed_at = None

    def _happened(self, record: trace.Happened) -> None:
        self.tick = record.tick
        grown: dict[int, int] = {}
        for node, item, event in record.events:
            if type(event) is Returned:
                self._returned(node, event)
            elif type(event) is Vacated:
                self._vacate(node, item)
            elif type(event) is not Holding:
                self._event(node, item, event)
            elif node != self.items[item].home or self.terms.serverless:
                self._hold(node, item)
                grown[item] = node
        for item, node in grown.items() if self._is_limited else ():
            self._check_copies(node, item)

    def _check_copies(self, node: int, item: int) -> None:
        """A new copy is priced on the network as it began, since no node can know of every fault."""
        state, problem, limit = self.items[item], self.network.problem, self.terms.max_caches
        if limit is not None and (count := len(state.holders) + 1) > limit:
            self._violate("too many caches", f"{self._name(node, state)} makes {count}, of at most {limit}")
        if isinstance(problem, UpdateBudget) and not self._exhausted("over budget"):
            siblings = [
                at for at, other in enumerate(self.items) if other.home == state.home and other.holders
            ]
            cost = problem.update_rate * sum(self._weight(problem, at) for at in siblings)
            if cost > (budget := problem.budgets.get(state.home, inf)) * (1 + TOLERANCE):
                text = f"with {self._name(node, state)} the updates cost {cost:g}, of a budget of {budget:g}"
                self._violate("over budget", text)

    def _weight(self, problem: UpdateBudget, item: int) -> float:
        state = self.items[item]
        if item not in self._weights or self._weights[item][0] != state.holders:
            weight = problem.update_weight([state.home, *sorted(state.holders)])
            self._weights[item] = set(state.holders), weight
        return self._weights[item][1]

    def current_state(self) -> CurrentState | None:
        """Peers lay no update tree, so theirs is the one that the cost model would lay."""
        now = super().current_state()
        if now is not None and isinstance(now.problem, UpdateBudget):
            return CurrentState(now.problem, now.problem.connect(now.placement.caches))
        return now

    def _calm(self) -> None:
        pass

    def _closing_reads(self) -> tuple[float | None, int, int, int]:
        return None, 0, 0, 0


class LeaderlessHarness(PlacementHarness):
    """Ends the run with its traffic."""

    checker_type = LeaderlessChecker

    def __init__(self, problem: Problem, protocol: str | None, given: Conditions) -> None:
        if (traffic := given.traffic) is None:
            raise InputError(
                f"{protocol} has no rounds, so its run lasts as long as its reads: "
                "add a [traffic] table to the scenario, such as ticks = 5000 and rate = 0.5"
            )
        start = 0 if traffic.start == "settled" else traffic.start
        faults = _timed(given.faults, start, traffic.length(problem.demand.requests))
        timed = replace(given, faults=faults, traffic=traffic.model_copy(update={"start": start}))
        problem = prepared(problem, protocols.choose(problem, protocol), given.seed, given.settings)
        super().__init__(problem, protocol, timed)

    def _node(self, address: int) -> Node:
        node = node_of(self._problem, address, self._seed, rates=False)
        if (rows := self._problem.demand.installed) is not None:
            node.installed = tuple(rows[rows[:, 0] == address, 1].tolist())
        return node

    def _next(self, reports: Sequence[Report]) -> Order:
        if (next_at := self._traffic_due()) is None:
            self._record(trace.Calm(self._tick))
            return self._end()
        if (fault_at := self._schedule.due(0)) is not None:
            next_at = min(next_at, fault_at)
        for report in reports:
            if report.due is not None and report.due < next_at:
                next_at = report.due
        return self._order(max(next_at, self._tick + 1), calm=False)

    def _leeway(self) -> Leeway | None:
        if (until := self._traffic_due()) is None:
            return None
        if (fault_at := self._schedule.due(0)) is not None:
            until = min(until, fault_at)
        # The last answer ends the run.
        return Leeway(until, frozenset([Returned.__name__]))

    def _follow_progress(self, record: trace.Happened) -> None:
        """Peers play no rounds."""

    def _notes(self) -> list[str]:
        left = self._schedule.left
        return [f"the traffic ended before {counted(left, 'fault event')} could happen"] if left else []


def _timed(faults: Faults, start: int, length: int) -> Faults:
    """Events that wait for a round or for calm are spread evenly over the traffic that is left, in order."""
    events: list[Fault] = []
    latest = start
    for at, fault in enumerate(faults.events):
        if fault.tick is None:
            left = sum(later.tick is None for later in faults.events[at:])
            tick = latest + max((start + length - latest) // (left + 1), 1)
            fault = fault.model_copy(update={"tick": tick, "round": None, "after": None})
        latest = max(latest, fault.tick or 0)
        events.append(fault)
    return faults.model_copy(update={"events": events})
