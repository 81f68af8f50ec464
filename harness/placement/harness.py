"""The harness of a run that places caches, which lasts until the fleet is calm."""

from collections.abc import Mapping, Sequence

from ...problems import Problem
from ...protocol.events import Granted, Released, Round, Surveying
from ...runtime.control import Order, Plan, Report
from ...scenario.faults import Faults
from .. import trace
from ..base import BaseHarness
from ..configuration import node_of, regions_of, terms_of
from ..faults.schedule import Schedule
from .auditor import PlacementAuditor

_MOST_SURVEYS = 100


class PlacementHarness(BaseHarness):
    """Ends the run when no fault is left and the fleet is *calm*.

    It is calm when every coordinator has settled, and the last fault is so long ago that it must have been
    noticed, and any lease from before it has ended.
    """

    def __init__(
        self,
        problem: Problem,
        protocol: str | None,
        seed: int,
        settings: Mapping[str, object],
        faults: Faults,
        clock: str,
        observer: trace.Observer | None,
    ) -> None:
        super().__init__(
            problem, protocol, seed, settings, faults, clock, observer, faulty=faults.reach_agents
        )
        self._auditor = auditor = PlacementAuditor(problem, self._open())
        network, caches = auditor.checker.network, auditor.checker.caches
        self._follow(auditor, network, Schedule(faults, network, terms_of(problem)[0], caches, seed))
        self._progress_at = self._surveys = self._rounds = 0

    @property
    def round(self) -> int:
        return self._auditor.round

    def plans(self, regions: int) -> list[Plan]:
        problem = self._problem
        nodes = [node_of(problem, node, self._seed) for node in range(self.nodes)]
        names = problem.topology.nodes
        return self._plans(regions, regions_of(problem, regions), nodes, names, *terms_of(problem))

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
        auditor = self._auditor
        if not auditor.checker.settled:
            return None
        if auditor.changed_at is None:
            return auditor.settled_at
        return max(auditor.settled_at, auditor.changed_at + self.settings.detection + auditor.checker.lease)

    def _why_stuck(self, *, idle: bool) -> str | None:
        items, settings = len(self._auditor.checker.items), self.settings
        if idle:
            return "nothing is in flight and no agent has anything left to do"
        if self._surveys > _MOST_SURVEYS * items:
            return f"it began again {_MOST_SURVEYS} times with no new fault"
        if self._rounds > (20 * self.nodes + 1000) * items:
            return f"it played {self._rounds // items} rounds with no new fault"
        limit = 10 * (self._auditor.checker.lease + settings.detection) + 50 * self.nodes * settings.retry
        if self._tick - self._progress_at > limit:
            return f"it made no progress in {limit} ticks"
        return None
