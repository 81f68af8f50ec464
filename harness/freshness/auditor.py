"""From a freshness run's records to its findings."""

import msgspec

from ...problems import Freshness
from ...protocol.events import Settled
from ...protocol.sensing import Timetable
from ...topologies.errors import InputError, counted
from ..outcome import Findings
from ..trace import Calm, Changed, End, Happened, Header, Record
from .checker import FreshnessChecker
from .figures import FreshnessFigures, measure
from .history import HistoryRecorder


class Timing(msgspec.Struct):
    """What a freshness trace's header holds among its settings: the timetable's ticks, and more."""

    start: int
    trip: int
    length: int
    lossy: bool
    """Whether a message can be late by any amount."""


class FreshnessAuditor:
    """Follows a run's records through the checker and the recorder."""

    def __init__(self, problem: Freshness, header: Header) -> None:
        try:
            timing = msgspec.convert(header.settings, Timing)
        except msgspec.ValidationError as error:
            raise InputError(f"the trace's header is not that of a freshness run: {error}") from None
        self._problem = problem
        self._timetable = Timetable(
            timing.start, timing.trip, max(timing.length, 1), problem.readings.times.tolist()
        )
        self.checker = FreshnessChecker(problem, header, self._timetable, lossy=timing.lossy)
        self.recorder = HistoryRecorder(problem, self._timetable)
        self._changed_at: int | None = None
        self._settled_at = self._ticks = 0
        self._digest: str | None = None

    def __call__(self, record: Record) -> None:
        self.checker(record)
        self.recorder(record)
        match record:
            case Happened() if any(type(event) is Settled for _, _, event in record.events):
                self._settled_at = record.tick
            case Changed():
                self._changed_at = record.tick
            case Calm():
                self._ticks = record.tick
            case End():
                self._digest = record.digest
            case _:
                pass

    def findings(self) -> Findings:
        """The findings so far. A reader is a user, and a fresh read a last answer without a mark."""
        problem, network, history = self._problem, self.checker.network, self.recorder.history()
        figures = measure(problem, self.recorder, history)
        cut_off = set(problem.sensors) - network.down - network.reachable(problem.server)
        repaired = self._changed_at is not None and self._settled_at >= self._changed_at
        return Findings(
            problem=None,
            placement=None,
            violations=list(self.checker.violations),
            notes=_notes(figures, len(cut_off)),
            rounds=len(history.times),
            ticks=self._ticks,
            measured_access=None,
            stream_access=None,
            readers=sum(len(user.instants) > 0 for user in history.users),
            fresh_reads=sum(not user.stale[-1].any() for user in history.users if len(user.instants)),
            cut_off=len(cut_off),
            repair_ticks=self._settled_at - (self._changed_at or 0) if repaired else None,
            over_budget_ticks=0,
            staleness_bound=self.checker.bound * self._timetable.length,
            digest=self._digest,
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
