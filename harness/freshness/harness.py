"""The harness of a freshness run, which lasts as long as its readings."""

from collections.abc import Sequence

from msgspec.structs import replace

from ...problems import Freshness
from ...protocol.events import Drained, Settled
from ...protocol.parameters import Terms
from ...runtime.changes import Change
from ...runtime.control import Leeway, Order, Plan, Report
from ...scenario.faults import Faults
from ...topologies.errors import InputError
from .. import trace
from ..base import BaseHarness, Conditions, ids_of
from ..configuration import regions_of
from ..radio.access import is_fallible
from .checker import FreshnessChecker, Timing
from .configuration import freshness_terms, nodes_of, timetable_of


class FreshnessHarness(BaseHarness):
    """A fault's `round` is an instant, counted from 1. One `after = "settled"` takes the next instant."""

    def __init__(self, problem: Freshness, protocol: str | None, given: Conditions) -> None:
        faults, clock = given.faults, given.clock
        _require_suitable(faults)
        fallible = faults.reach_agents or problem.battery is not None or clock == "wall"
        fallible |= given.radio is not None and is_fallible(given.radio.figures())
        super().__init__(problem, protocol, given, faulty=fallible)
        self._freshness = problem
        self._timetable = timetable = timetable_of(problem, self._expected, self.settings)
        self._terms = freshness_terms(problem, timetable, fallible=fallible)
        if "beacon" not in given.settings:
            # Beacons cost energy, so neighbours need hear from each other no more often than the server does.
            beacon = min(problem.heartbeat * timetable.length, timetable.end)
            self.settings = replace(self.settings, beacon=beacon)
        noise = self._expected
        lossy = bool(noise.loss or noise.burst_share or noise.links) or clock == "wall"
        timing = Timing(timetable.start, timetable.trip, timetable.length, lossy)
        self._checker = self._follow(FreshnessChecker(problem, self._open(timing)), lambda _: set())
        self._end_tick = timetable.end

    @property
    def round(self) -> int:
        return max(self._timetable.instant(self._tick) + 1, 0)

    def plans(self, regions: int) -> list[Plan]:
        problem = self._freshness
        region_of = regions_of(problem, regions)
        region_of += [region_of[problem.server]] * len(problem.users)
        terms = Terms(freshness=self._terms)
        return self._plans(regions, region_of, nodes_of(problem, self._seed), ids_of(problem), terms)

    def _next(self, reports: Sequence[Report]) -> Order:
        timetable, schedule, checker, tick = self._timetable, self._schedule, self._checker, self._tick
        due = self._end_tick
        if tick >= due and all(report.tick >= due for report in reports):
            self._record(trace.Calm(tick))
            return self._end()
        for report in reports:
            if report.due is not None and report.due < due:
                due = report.due
        if schedule.is_over and not checker.drained and self._meter is None:
            self._tick = due if due > tick else tick + 1
            return Order(self._tick)
        drained = sorted(checker.drained - checker.network.down)
        dues = [due, tick if drained else None, schedule.due(self.round)]
        if (round_ := schedule.next_round) is not None:
            dues.append(timetable.begins(round_ - 1))
        calm_at = (
            timetable.begins(max(self.round, 1)) if schedule.awaits_settled and checker.settled else None
        )
        tick = max(min(each for each in (*dues, calm_at) if each is not None), tick + 1)
        if (tick := self._within_batteries(tick)) >= timetable.end:
            self._tick = tick
            return Order(tick)
        return self._order(
            tick, calm=tick == calm_at, first=[Change("battery", down=drained)] if drained else []
        )

    def _leeway(self) -> Leeway | None:
        timetable, schedule, checker = self._timetable, self._schedule, self._checker
        if checker.drained - checker.network.down or (schedule.awaits_settled and checker.settled):
            return None
        dues = [timetable.end, schedule.due(self.round)]
        if (round_ := schedule.next_round) is not None:
            dues.append(timetable.begins(round_ - 1))
        until = min(due for due in dues if due is not None)
        return Leeway(until, frozenset([Drained.__name__, Settled.__name__]))

    def _notes(self) -> list[str]:
        left = self._schedule.left
        return [f"the readings ended before {left} of the fault events could happen"] if left else []


def _require_suitable(faults: Faults) -> None:
    if any(fault.kind == "demand" for fault in faults.events):
        raise InputError("a demand event shifts reads, which freshness does not have; remove it")
    if any(each and each.nodes == "caches" for each in (*faults.events, faults.mobility)):
        raise InputError(
            'a fault names "caches", but in freshness the only cache in the network is the server\'s; '
            "name nodes or a percentage, or use crash-coordinator"
        )
