"""The harness of a run that places caches, which lasts until the fleet is calm."""

from collections.abc import Sequence
from typing import ClassVar

from msgspec.structs import replace

from ...problems import Problem
from ...protocol.agent import Node
from ...protocol.events import Granted, Idle, Released, Returned, Round, Settled, Surveying
from ...runtime.changes import Change
from ...runtime.control import Leeway, Order, Plan, Report
from .. import trace
from ..base import BaseHarness, Conditions
from ..configuration import node_of, regions_of
from ..traffic.workload import Workload
from .checker import Checker

_MOST_SURVEYS = 100
# Any other event can only put off calm, or the verdict that the fleet is stuck.
_HEEDED = frozenset(event.__name__ for event in (Surveying, Round, Settled, Idle, Returned))


class PlacementHarness(BaseHarness):
    """Ends the run when no fault and no traffic is left, and the fleet is *calm*.

    It is calm when every coordinator has settled, and the last fault is so long ago that it must have been
    noticed, and any lease from before it has ended.
    """

    checker_type: ClassVar[type[Checker]] = Checker

    def __init__(self, problem: Problem, protocol: str | None, given: Conditions) -> None:
        super().__init__(problem, protocol, given, faulty=given.faults.reach_agents)
        header, keys = self._open(), given.traffic
        if keys is not None:
            header.format, header.leaderless = trace.FORMAT, self._chosen.coordinator is None
            header.traffic = trace.TrafficTerms(
                start=None if keys.start == "settled" else keys.start,
                ticks=keys.length(problem.demand.requests),
                warm_up=keys.warm_up,
                timeout=keys.timeout,
                staleness=keys.staleness,
                origin=None if header.leaderless else problem.constants.get("origin_distance"),
            )
        self._checker = checker = self._follow(self.checker_type(problem, header), Checker.caches)
        self._workload = (
            keys and checker.history and Workload(keys, checker.history, checker.network, given.seed)
        )
        self._progress_at = self._surveys = self._rounds = 0

    @property
    def round(self) -> int:
        return self._checker.round

    def plans(self, regions: int) -> list[Plan]:
        problem = self._problem
        nodes = [self._node(address) for address in range(self.nodes)]
        terms = self._checker.terms
        if (keys := self._given.traffic) is not None:
            terms = replace(terms, read_timeout=keys.timeout, write_period=keys.write_every)
        return self._plans(regions, regions_of(problem, regions), nodes, problem.topology.nodes, terms)

    def _node(self, address: int) -> Node:
        return node_of(self._problem, address, self._seed)

    def _next(self, reports: Sequence[Report]) -> Order:
        tick, workload = self._tick, self._workload
        schedule, calm_at = self._schedule, self._calm_at()
        fault_at, traffic_at = schedule.due(self.round), self._traffic_due()
        calm = calm_at is not None and calm_at <= tick and not (self._meter and self._meter.dying)
        if calm and workload and workload.start is None:
            self._record(trace.Calm(tick))
            workload.begin(tick + 1)
            return self._order(tick + 1, calm=True)
        if calm and (schedule.awaits_calm or (fault_at is None and traffic_at is None)):
            self._record(trace.Calm(tick))
            return self._order(tick + 1, calm=True) if schedule.awaits_calm else self._end()
        dues = (fault_at, traffic_at, None if calm else calm_at, *(report.due for report in reports))
        due = min((due for due in dues if due is not None), default=None)
        meter = self._meter
        if meter and traffic_at is not None:
            meter.progress()
        reason = meter and calm_at is None and meter.jam()
        if not reason and calm_at is None and traffic_at is None:
            reason = self._why_stuck(idle=due is None)
            reason = meter.explain(reason) if meter and reason else reason
        if reason:
            self._record(trace.Stuck(tick, reason))
            return self._end()
        return self._order(max(due or 0, tick + 1), calm=False)

    def _leeway(self) -> Leeway | None:
        schedule, calm_at, workload = self._schedule, self._calm_at(), self._workload
        dues = [due for due in (schedule.due(self.round), self._traffic_due()) if due is not None]
        if calm_at is None:
            if self._why_stuck(idle=False):
                return None
            dues.append(self._progress_at + self._longest_lull)
        elif not dues or schedule.awaits_calm or (workload and workload.start is None):
            dues.append(calm_at)
        return Leeway(min(dues), _HEEDED)

    def _traffic_due(self) -> int | None:
        """The next tick that the traffic needs; None once it is over, and while it waits for calm."""
        return None if self._workload is None else self._workload.due(self._tick)

    def _traffic(self, tick: int) -> list[Change]:
        if self._workload is None or (issued := self._workload.issue(tick)) is None:
            return []
        self._record(issued)
        return [self._workload.delivery(issued)]

    def _notes(self) -> list[str]:
        if self._given.traffic is None and self._given.faults.reach_agents:
            return [
                "what readers noticed during the faults was not measured: availability, staleness and "
                "outages need a [traffic] table"
            ]
        return []

    def _record(self, record: trace.Record) -> None:
        super()._record(record)
        if isinstance(record, trace.Changed):
            self._progress_at, self._surveys, self._rounds = record.tick, 0, 0
            if self._workload and record.change.reads:
                self._workload.demand_changed()
        elif isinstance(record, trace.Happened):
            self._follow_progress(record)

    def _follow_progress(self, record: trace.Happened) -> None:
        for _, _, event in record.events:
            kind = type(event)
            self._surveys += kind is Surveying
            self._rounds += kind is Round
            if kind in (Surveying, Round, Granted, Released):
                self._progress_at = self._tick
                if self._meter is not None:
                    self._meter.progress()

    def _calm_at(self) -> int | None:
        """When the fleet will be calm if nothing more happens; None while it is at work."""
        checker = self._checker
        if not checker.settled:
            return None
        if checker.changed_at is None:
            return checker.settled_at
        return max(checker.settled_at, checker.changed_at + self.settings.detection + checker.lease)

    def _why_stuck(self, *, idle: bool) -> str | None:
        items = len(self._checker.items)
        if idle:
            return "nothing is in flight and no agent has anything left to do"
        if self._surveys > _MOST_SURVEYS * items:
            return f"it began again {_MOST_SURVEYS} times with no new fault"
        if self._rounds > (20 * self.nodes + 1000) * items:
            return f"it played {self._rounds // items} rounds with no new fault"
        if self._tick - self._progress_at > (limit := self._longest_lull):
            return f"it made no progress in {limit} ticks"
        return None

    @property
    def _longest_lull(self) -> int:
        return 10 * (self._checker.lease + self.settings.detection) + 50 * self.nodes * self.settings.retry
