"""Lines that tell how far a run has got."""

from collections.abc import Callable

from ..harness import trace
from ..problems import Freshness, Problem
from ..protocol.events import Answered, Reported, Round
from ..topologies.errors import counted

Progress = Callable[[str], None]


def reporter(problem: Problem, progress: Progress) -> trace.Observer:
    """An observer that tells of each fault, and of each round or tenth of the readings."""
    steps = _Tenths(len(problem.readings.times)) if isinstance(problem, Freshness) else _Rounds()

    def observe(record: trace.Record) -> None:
        if isinstance(record, trace.Changed) and not record.change.positions:
            progress(f"tick {record.tick}: {record.change.kind}")
        elif isinstance(record, trace.Happened) and (line := steps.line(record)):
            progress(line)

    return observe


class _Rounds:
    """Tells of each round once, when the first item's coordinator opens it."""

    def __init__(self) -> None:
        self._latest: dict[int, Round] = {}
        self._told = 0

    def line(self, record: trace.Happened) -> str | None:
        opened = {item: event for _, item, event in record.events if isinstance(event, Round)}
        self._latest |= opened
        if (number := max((event.number for event in opened.values()), default=0)) <= self._told:
            return None
        self._told = number
        caches = sum(event.caches for event in self._latest.values())
        spent = sum(event.spent for event in self._latest.values())
        state = f": {counted(caches, 'cache')} so far" + f", {spent:,.6g} spent" * (spent > 0)
        return f"round {number}{state if caches else ''}"


class _Tenths:
    def __init__(self, instants: int) -> None:
        self._instants = instants
        self._told = 0

    def line(self, record: trace.Happened) -> str | None:
        instants = (event.instant for _, _, event in record.events if isinstance(event, Answered | Reported))
        done = max(instants, default=-1) + 1
        if (tenth := 10 * done // self._instants) <= self._told:
            return None
        self._told = tenth
        return f"reading {done:,} of {self._instants:,}"
