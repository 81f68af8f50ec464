"""What every harness does: it owns a run's clock, faults and checker, without I/O. See `control`."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from math import inf
from operator import itemgetter
from typing import TypeVar

import msgspec
from msgspec import msgpack

from ..problems import Freshness, Problem
from ..protocol.agent import Node
from ..protocol.events import AnyEvent
from ..protocol.parameters import Terms
from ..runtime.changes import Change
from ..runtime.control import Leeway, Listening, Order, Plan, Report, RunError, Summary
from ..runtime.setup import Setup
from ..scenario import protocols
from ..scenario.faults import HOST_FAULTS, Faults
from ..scenario.radio import RadioKeys
from ..scenario.traffic import TrafficKeys
from . import trace
from .checker import BaseChecker
from .configuration import settings_of
from .faults.noise import noise_of, unusable
from .faults.schedule import Schedule
from .outcome import Outcome, Totals
from .radio.access import as_noise, is_fallible
from .radio.meter import Meter
from .warnings import Warnings

C = TypeVar("C", bound=BaseChecker)

_EVENTS = msgpack.Decoder(list[tuple[int, int, AnyEvent]])


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """What a run is made under, besides its problem and protocol."""

    seed: int = 0
    settings: Mapping[str, object] = field(default_factory=dict[str, object])
    faults: Faults = field(default_factory=Faults)
    traffic: TrafficKeys | None = None
    radio: RadioKeys | None = None
    clock: str = "lockstep"
    observer: trace.Observer | None = None


class BaseHarness(ABC):
    """Decides which tick comes next, what goes wrong in it, and when the run is over."""

    def __init__(self, problem: Problem, protocol: str | None, given: Conditions, *, faulty: bool) -> None:
        faults, wall = given.faults, given.clock == "wall"
        chosen = protocols.choose(problem, protocol)
        self.protocol, self._chosen = chosen.name, chosen
        self.nodes = len(problem.topology)
        self.host_faults = {fault.kind for fault in faults.events if fault.kind in HOST_FAULTS}
        """The kinds of real fault that the host will be asked to cause."""
        self._problem, self._given, self._seed, self._observer = problem, given, given.seed, given.observer
        self._noise = noise_of(faults, problem.topology)
        self._profile = profile = given.radio and given.radio.figures()
        self._meter: Meter | None = None
        self._expected = self._noise
        """The faults that timeouts must allow for."""
        method = given.settings
        if profile is not None:
            faulty |= is_fallible(profile)
            if profile.mac == "shared":
                leaderless = chosen.coordinator is None
                self._expected = as_noise(profile, problem.topology, self._noise, leaderless=leaderless)
                method = {"stagger": True, **method}
        self.settings = settings_of(chosen.settings, method, self._expected, faulty=faulty, wall=wall)
        self._warnings = Warnings(problem.topology.nodes) if chosen.is_users else None
        self._stuck = False
        self._tick = 0
        self._ending = False
        self._started = self._seconds = 0.0

    def _open(self, *more: msgspec.Struct) -> trace.Header:
        """Make the trace's header, once the settings are final."""
        settings = {
            key: value for part in (self.settings, *more) for key, value in msgspec.to_builtins(part).items()
        }
        dead_links = sorted(unusable(self._noise))
        self._header = trace.Header(1, self.protocol, self._seed, settings, dead_links, [])
        return self._header

    def _follow(self, checker: C, caches: Callable[[C], set[int]]) -> C:
        """Take the checker, and schedule the faults on its network."""
        network, faults = checker.network, self._given.faults
        self._check = checker
        self._schedule = Schedule(faults, network, self._problem.homes, partial(caches, checker), self._seed)
        if absent := self._schedule.absent:
            self._header.absent = absent
            network.apply(Change("absent", down=absent))
        if self._profile is not None:
            self._header.format = trace.FORMAT
            self._meter = Meter(self._profile, network, upkeep_from=self.settings.beacon)
        return checker

    @property
    @abstractmethod
    def round(self) -> int:
        """The latest round opened."""

    @abstractmethod
    def plans(self, regions: int) -> list[Plan]:
        """Divide the nodes among this many regions."""

    @abstractmethod
    def _next(self, reports: Sequence[Report]) -> Order:
        """The order that follows these reports, whose events have been recorded."""

    @abstractmethod
    def _leeway(self) -> Leeway | None:
        """How long `_next` is sure to do no more than follow the regions' `due`."""

    def _notes(self) -> list[str]:
        """What to tell the user that does not follow from the trace."""
        return []

    def _traffic(self, tick: int) -> list[Change]:
        """The reads and writes of a tick whose faults have happened."""
        return []

    def _plans(
        self, regions: int, region_of: list[int], nodes: Sequence[Node], names: Sequence[str], terms: Terms
    ) -> list[Plan]:
        members: list[list[Node]] = [[] for _ in range(regions)]
        for node, region in zip(nodes, region_of, strict=True):
            members[region].append(node)
        plans: list[Plan] = []
        for region, own in enumerate(members):
            setup = Setup(
                problem=self._problem.kind,
                seed=self._seed,
                homes=self._problem.homes,
                sizes=tuple(self._problem.demand.size.astype(float).tolist()),
                terms=terms,
                settings=msgspec.to_builtins(self.settings),
                noise=self._noise,
                regions=region_of,
                absent=self._schedule.absent,
                nodes=own,
                radio=self._meter and self._meter.setup,
            )
            ids = {node.address: names[node.address] for node in own}
            plans.append(Plan(region, self.protocol, ids, msgpack.encode(setup)))
        return plans

    def listening(self) -> Listening:
        """What a listener needs in order to tell of every transmission."""
        problem, chosen, items = self._problem, self._chosen, self._problem.demand.items
        apart = len(items) > 1 and chosen.per_item and chosen.coordinator is not None
        return Listening(ids_of(problem), items if apart else ())

    def kinds(self) -> set[str]:
        """The names under which its packets may be counted."""
        terms = Terms(read_timeout=self._given.traffic and self._given.traffic.timeout)
        return {"Echo", *(message.__name__ for message in self._chosen.vocabulary(terms))}

    def start(self) -> Order:
        """The first order."""
        if self._observer is not None:
            self._observer(self._header)
        self._started = time.perf_counter()
        return Order(0, _encoded(self._traffic(0)))

    def leeway(self) -> Leeway | None:
        """What is certain of the orders that will follow the last."""
        quiet_until = inf if self._meter is None else self._meter.quiet_until()
        if self._ending or quiet_until <= self._tick + 1 or (leeway := self._leeway()) is None:
            return None
        return msgspec.structs.replace(leeway, until=int(min(leeway.until, quiet_until)))

    def advance(self, reports: Sequence[Report]) -> Order | None:
        """Take the regions' reports of the last tick ordered, and return the next order, if any."""
        if self._ending:
            self._seconds = time.perf_counter() - self._started
            return None
        events: list[tuple[int, int, AnyEvent]] = []
        try:
            for report in reports:
                if report.tick > self._tick:
                    self._tick = report.tick
                if report.events:
                    events += _EVENTS.decode(report.events)
        except msgspec.DecodeError as error:
            raise RunError(f"an agent emitted an event that the checker cannot read: {error}") from error
        if events:
            events.sort(key=itemgetter(0))
            self._record(trace.Happened(self._tick, events))
            if self._warnings is not None:
                for event in events:
                    self._warnings.follow(self._tick, *event, faults=self._check.changed_at is not None)
        if self._meter is not None:
            self._meter.follow(self._tick, reports)
        return self._next(reports)

    def _record(self, record: trace.Record) -> None:
        self._check(record)
        if self._meter is not None and type(record) is trace.Changed:
            self._meter.network_changed(record.tick, record.change)
        self._stuck |= type(record) is trace.Stuck
        if self._observer is not None:
            self._observer(record)

    def _order(self, tick: int, *, calm: bool, first: Sequence[Change] = ()) -> Order:
        """Order this tick, or an earlier one if a battery may not last until then."""
        meter = self._meter
        self._tick = tick = tick if meter is None else self._within_batteries(tick)
        if not (first or calm) and meter is None and self._schedule.is_quiet(tick, self.round):
            return Order(tick, _encoded(self._traffic(tick)))
        changes: list[Change] = []
        for change in chain(
            first, self._schedule.changes(tick, self.round, calm=calm), meter.crashes() if meter else ()
        ):
            changes.append(change)
            self._record(trace.Changed(tick, change))
        host_faults = self._schedule.host_faults(tick, self.round, calm=calm)
        changes += self._traffic(tick) + (meter.requests(tick) if meter else [])
        return Order(tick, _encoded(changes), host_faults)

    def _within_batteries(self, tick: int) -> int:
        return min(tick, (self._meter and self._meter.due(self._tick)) or tick)

    def _end(self) -> Order:
        """Every run has one more tick, so that host faults left to cause do not make it longer."""
        self._ending = True
        return Order(self._tick + 1, host_faults=self._schedule.last_host_faults())

    def outcome(self, summaries: Sequence[Summary]) -> Outcome:
        """What the run came to."""
        totals = Totals.of(summaries)
        accounts = {node: account for summary in summaries for node, account in summary.accounts.items()}
        if self._meter is not None:
            self._record(self._meter.close(self._tick, [each.radio for each in summaries if each.radio]))
        self._record(trace.End(self._tick, totals.digest, totals.load, dict(sorted(accounts.items()))))
        findings = self._check.conclude()
        notes = [*(self._warnings.lines if self._warnings else ()), *findings.notes, *self._notes()]
        if self._stuck and totals.kinds:
            notes.append(_commonest(totals, self._problem.topology.nodes))
        findings = replace(findings, notes=notes)
        return Outcome(self.protocol, findings, totals, self._seconds)


def ids_of(problem: Problem) -> list[str]:
    """The id of every agent, by address: the network's nodes, and then a freshness problem's users."""
    users = problem.users if isinstance(problem, Freshness) else ()
    return [*problem.topology.nodes, *(user.name for user in users)]


def _encoded(changes: list[Change]) -> bytes:
    return msgpack.encode(changes) if changes else b""


def _commonest(totals: Totals, names: Sequence[str]) -> str:
    """A fleet that never settles may be passing one message round for ever."""
    kind = max(totals.kinds, key=lambda kind: totals.kinds[kind][0])
    busiest = sorted(range(len(names)), key=lambda node: -totals.load[node])[:3]
    return (
        f"{totals.kinds[kind][0]:,} of the {totals.transmissions:,} transmissions were {kind}; "
        f"the busiest nodes were {', '.join(repr(names[node]) for node in busiest)}"
    )
