"""The checker of a freshness run. It keeps its own record, from the readings and from what sensors sent."""

from collections import Counter
from math import isclose, nan

import msgspec

from ...problems import Freshness
from ...protocol import events
from ...protocol.sensing import Timetable
from ...runtime.changes import Change
from ...topologies.errors import InputError, counted
from ..checker import BaseChecker
from ..outcome import Findings
from ..trace import Header, Record
from .figures import FreshnessFigures, measure
from .history import HistoryRecorder

# Under loss, an answer may be late by bad luck; so many in a row are not.
_MARKED_IN_A_ROW = 3


def silence_bound(problem: Freshness, protocol: str) -> int:
    """An unmarked value's sensor sent it fewer than this many instants ago. A plugin gets the longest."""
    ours = dict.fromkeys(("adaptive", "mean-rate", "on-change"), problem.heartbeat)
    ours |= {"none": 1, "ttl": problem.period}
    return ours.get(protocol, max(ours.values()))


class Timing(msgspec.Struct):
    """What a freshness trace's header holds among its settings: the timetable's ticks, and more."""

    start: int
    trip: int
    length: int
    lossy: bool
    """Whether a message can be late by any amount."""


class FreshnessChecker(BaseChecker):
    """Its `recorder` keeps the run's history."""

    def __init__(self, problem: Freshness, header: Header) -> None:
        super().__init__(problem, header)
        try:
            timing = msgspec.convert(header.settings, Timing)
        except msgspec.ValidationError as error:
            raise InputError(f"the trace's header is not that of a freshness run: {error}") from None
        timetable = Timetable(
            timing.start, timing.trip, max(timing.length, 1), problem.readings.times.tolist()
        )
        self.recorder = HistoryRecorder(problem, timetable)
        self.drained: set[int] = set()
        self.settled = False
        """Whether no survey is under way."""
        self.bound = silence_bound(problem, header.protocol)
        self._problem, self._timetable, self._lossy = problem, timetable, timing.lossy
        self._sensors = problem.sensors
        self._pushes = header.protocol == "on-change"
        self._reliable: bool = header.settings["reliable"]
        # Two beacons go by before a silent neighbour is missed, or a returned one is met.
        self._recovery = 2 * (header.settings["beacon"] // timetable.length + 1) + self.bound + 2
        self._last_sent: dict[int, dict[int, int]] = {sensor: {} for sensor in self._sensors}
        """By sensor and by the instant of a reading, the last instant at which the sensor sent it."""
        self._unanswered = [Counter(user.queries.tolist()) for user in problem.users]
        self._marked: Counter[tuple[int, int]] = Counter()
        self._booted: dict[int, int] = {}
        self._disturbed: int | None = 0 if header.absent else None
        """The instant of the last fault."""

    def __call__(self, record: Record) -> None:
        super().__call__(record)
        self.recorder(record)

    def _change(self, change: Change) -> None:
        self._disturbed = self._timetable.instant(self.tick)
        self._booted |= dict.fromkeys(change.up, self._disturbed)

    def _calm(self) -> None:
        for user, left in zip(self._problem.users, self._unanswered, strict=True):
            if left := +left:
                queries = "1 query" if left.total() == 1 else f"{left.total()} queries"
                text = f"{queries}, from instant {min(left) + 1}"
                self._violate("unanswered", f"{user.name} got no answer to {text}")

    def _event(self, node: int, item: int, event: events.AnyEvent) -> None:
        # Events come by node, and a sensor's report comes before any answer that rests on it.
        match event:
            case events.Reported():
                if node in self.drained:
                    self._violate("dead sensor", f"{self._name(node)} sent a reading on an empty battery")
                self._last_sent[node][event.taken] = event.instant
            case events.Answered():
                self._answered(node - len(self._problem.topology), event)
            case events.Drained():
                self.drained.add(node)
            case events.Surveying() | events.Settled():
                self.settled = isinstance(event, events.Settled)
            case _:
                pass

    def _name(self, node: int) -> str:
        return f"node {self._problem.topology.nodes[node]!r}"

    def _answered(self, number: int, answer: events.Answered) -> None:
        user, instant = self._problem.users[number], answer.instant
        self._unanswered[number][instant] -= 1
        if self._unanswered[number][instant] < 0:
            self._violate(
                "unasked", f"{user.name} got more answers than it asked for at instant {instant + 1}"
            )
        stale = set(answer.stale)
        for row, taken, value in zip(user.sensors, answer.taken, answer.values, strict=True):
            if (fault := self._fault(row, instant, taken, value, self._sensors[row] in stale)) is not None:
                self._violate(
                    fault[0], f"{user.name} was served, of {self._name(self._sensors[row])}, {fault[1]}"
                )
            # The queries of one instant count once.
            if not self._unanswered[number][instant]:
                self._check_service(number, row, instant, marked=self._sensors[row] in stale)
        if user.aggregate != "each" and any(value is not None for value in answer.values):
            (right,) = user.combine([nan if value is None else value for value in answer.values])
            scale = max(abs(value or 0) for value in answer.values)
            if answer.aggregate is None or not isclose(answer.aggregate, right, abs_tol=1e-9 * scale):
                text = (
                    f"{user.name} was served {answer.aggregate} as the {user.aggregate}, which is {right:g}"
                )
                self._violate("wrong aggregate", text)

    def _fault(
        self, row: int, instant: int, taken: int, value: float | None, marked: bool
    ) -> tuple[str, str] | None:
        """What is wrong with one value of an answer."""
        if value is None:
            return None if marked else ("silent gap", "no value and no mark")
        readings, sent = self._problem.readings, self._last_sent[self._sensors[row]].get(taken)
        if sent is None or taken > instant or readings.values[row, taken] != value:
            return "unwritten value", "a value that the sensor never sent"
        if marked:
            return None
        if instant - sent >= self.bound:
            return (
                "stale read",
                f"an unmarked value sent {instant - sent} instants before; the bound is {self.bound - 1}",
            )
        if self._pushes and self._disturbed is None and not self._lossy:
            error = abs(value - float(readings.truth[row, instant]))
            if error > self._problem.tolerance:
                return "out of tolerance", f"a value that is off by {error:g}"
        return None

    def _check_service(self, user: int, row: int, instant: int, *, marked: bool) -> None:
        """Marking everything would be safe, so see that a sensor that can be heard is heard."""
        if not marked or self._has_excuse(row, instant):
            self._marked.pop((user, row), None)
            return
        self._marked[user, row] += 1
        if self._marked[user, row] == (_MARKED_IN_A_ROW if self._lossy else 1):
            name = self._problem.users[user].name
            text = f"{self._name(self._sensors[row])} can reach the server, but {name}'s answers stay marked"
            self._violate("unserved", text)

    def _has_excuse(self, row: int, instant: int) -> bool:
        problem, sensor, changed_at = self._problem, self._sensors[row], self._disturbed
        if problem.energy_budget is not None or (
            not self._reliable and (self._lossy or changed_at is not None)
        ):
            return True
        if changed_at is not None and instant - changed_at <= self._recovery:
            return True
        # The sensor had no recent reading now, or at some instant that the cache's copy may be from.
        latest = problem.readings.latest[row]
        for then in range(instant, max(instant - self.bound, -1), -1):
            if latest[then] < self._booted.get(sensor, 0) or then - latest[then] >= problem.heartbeat:
                return True
        return bool(self.drained - self.network.down) or sensor not in self.network.reachable(problem.server)

    def findings(self) -> Findings:
        """A reader is a user, and a fresh read a last answer without a mark."""
        problem, network, history = self._problem, self.network, self.recorder.history()
        figures = measure(problem, self.recorder, history)
        cut_off = set(problem.sensors) - network.down - network.reachable(problem.server)
        repaired = self.changed_at is not None and self.settled_at >= self.changed_at
        return Findings(
            network=self.network,
            faults=list(self.incidents.all),
            violations=list(self.violations),
            notes=_notes(figures, len(cut_off)),
            rounds=len(history.times),
            ticks=self.ticks,
            readers=sum(len(user.instants) > 0 for user in history.users),
            fresh_reads=sum(not user.stale[-1].any() for user in history.users if len(user.instants)),
            cut_off=len(cut_off),
            repair_ticks=self.settled_at - (self.changed_at or 0) if repaired else None,
            staleness_bound=self.bound * self._timetable.length,
            digest=self.digest,
            freshness=figures,
        )


def _notes(figures: FreshnessFigures, cut_off: int) -> list[str]:
    notes: list[str] = []
    if figures.stale:
        missing = f"; for {figures.missing:,} there was no reading to serve" * (figures.missing > 0)
        notes.append(f"{figures.stale:,} of {figures.values:,} values were marked as possibly stale{missing}")
    if figures.energy_limited:
        notes.append(
            f"the energy budget put off {figures.energy_limited:,} of {figures.refreshes:,} refreshes"
        )
    if figures.drained:
        first = f"{figures.drained[0]!r} after {figures.lifetime:,g} s"
        notes.append(f"{counted(len(figures.drained), 'node')} ran out of battery, first {first}")
    if cut_off:
        notes.append(f"at the end, {counted(cut_off, 'live sensor')} could not reach the server")
    return notes
