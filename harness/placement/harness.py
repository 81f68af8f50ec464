"""The harness of a run that places caches, which lasts until the fleet is calm."""

from collections.abc import Sequence

from ...problems import Problem
from ...protocol.events import Granted, Released, Round, Surveying
from ...runtime.control import Order, Plan, Report
from .. import trace
from ..base import BaseHarness, Conditions
from ..configuration import node_of, regions_of
from .checker import Checker

_MOST_SURVEYS = 100


class PlacementHarness(BaseHarness):
    """Ends the run when no fault is left and the fleet is *calm*.

    It is calm when every coordinator has settled, and the last fault is so long ago that it must have been
    noticed, and any lease from before it has ended.
    """

    def __init__(self, problem: Problem, protocol: str | None, given: Conditions) -> None:
        super().__init__(problem, protocol, given, faulty=given.faults.reach_agents)
        self._checker = self._follow(Checker(problem, self._open()), Checker.caches)
        self._progress_at = self._surveys = self._rounds = 0

    @property
    def round(self) -> int:
        return self._checker.round

    def plans(self, regions: int) -> list[Plan]:
        problem = self._problem
        nodes = [node_of(problem, node, self._seed) for node in range(self.nodes)]
        return self._plans(
            regions, regions_of(problem, regions), nodes, problem.topology.nodes, self._checker.terms
        )

    def _next(self, reports: Sequence[Report]) -> Order:
        tick = self._tick
        schedule, calm_at = self._schedule, self._calm_at()
        fault_at = schedule.due(self.round)
        calm = calm_at is not None and calm_at <= tick
        if calm and (fault_at is None or schedule.awaits_calm):
            self._record(trace.Calm(tick))
            return self._order(tick + 1, calm=True) if schedule.awaits_calm else self._end()
        dues = [
            due for due in (fault_at, None if calm else calm_at, *(r.due for r in reports)) if due is not None
        ]
        if calm_at is None and (reason := self._why_stuck(idle=not dues)):
            self._record(trace.Stuck(tick, reason))
            return self._end()
        return self._order(max(min(dues), tick + 1), calm=False)

    def _record(self, record: trace.Record) -> None:
        super()._record(record)
        if isinstance(record, trace.Changed):
            self._progress_at, self._surveys, self._rounds = record.tick, 0, 0
        for _, _, event in record.events if isinstance(record, trace.Happened) else ():
            kind = type(event)
            self._surveys += kind is Surveying
            self._rounds += kind is Round
            if kind in (Surveying, Round, Granted, Released):
                self._progress_at = self._tick

    def _calm_at(self) -> int | None:
        """When the fleet will be calm if nothing more happens; None while it is at work."""
        checker = self._checker
        if not checker.settled:
            return None
        if checker.changed_at is None:
            return checker.settled_at
        return max(checker.settled_at, checker.changed_at + self.settings.detection + checker.lease)

    def _why_stuck(self, *, idle: bool) -> str | None:
        items, settings = len(self._checker.items), self.settings
        if idle:
            return "nothing is in flight and no agent has anything left to do"
        if self._surveys > _MOST_SURVEYS * items:
            return f"it began again {_MOST_SURVEYS} times with no new fault"
        if self._rounds > (20 * self.nodes + 1000) * items:
            return f"it played {self._rounds // items} rounds with no new fault"
        limit = 10 * (self._checker.lease + settings.detection) + 50 * self.nodes * settings.retry
        if self._tick - self._progress_at > limit:
            return f"it made no progress in {limit} ticks"
        return None
