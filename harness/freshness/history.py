"""What happened in a freshness run, instant by instant."""

from array import array
from collections import Counter
from dataclasses import dataclass
from math import nan
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ...problems import Freshness
from ...problems.freshness import Aggregate
from ...protocol import events
from ...protocol.sensing import Timetable
from ...runtime.changes import Change
from ...topologies.topology import Floats, Ints
from ..trace import Changed, Happened, Record

Tier = Literal["external", "internal"]
TIERS: tuple[Tier, ...] = ("external", "internal")


@dataclass(frozen=True, eq=False)
class Answers:
    """One user's, a row for each query. An aggregate has one column, and "each" has one for every sensor."""

    name: str
    aggregate: Aggregate
    sensors: tuple[int, ...]
    """Rows of `History.truth`."""
    instants: Ints
    response: Ints
    """In ticks."""
    served: Floats
    """NaN where there was no value to serve."""
    true: Floats
    stale: NDArray[np.bool_]
    taken: Ints
    """The instant of the reading behind the answer, for every sensor even of an aggregate; -1 for none."""


@dataclass(frozen=True, eq=False)
class Refreshes:
    """One tier's, in order of time."""

    instant: Ints
    sensor: Ints
    """A row of `History.truth`."""
    user: Ints
    """-1 in the external cache."""
    value: Floats
    expected: Floats
    """The size of the change that the tier expected since its last refresh; NaN if it made no estimate."""
    actual: Floats
    """The size of the change that it found; NaN at its first refresh."""


@dataclass(frozen=True, eq=False)
class History:
    """Instants count from 0, and energies are in joules."""

    times: Floats
    """Of each instant, in seconds."""
    sensors: tuple[str, ...]
    truth: Floats
    """Each sensor's last reading at each instant; NaN before its first."""
    users: list[Answers]
    refreshes: dict[Tier, Refreshes]
    energy_instants: Ints
    energy: Floats
    """What all nodes had spent by the end of each of `energy_instants`."""
    node_energy: Floats
    changes: list[tuple[int, Change]]
    """Each fault with its instant. An emptied battery has the kind "battery"."""


class HistoryRecorder:
    """Collects a history from a run's records."""

    def __init__(self, problem: Freshness, timetable: Timetable) -> None:
        self._problem, self._timetable = problem, timetable
        self._nodes = len(problem.topology)
        self._sensors = problem.sensors
        self._rows = {sensor: row for row, sensor in enumerate(self._sensors)}
        self._answers = [array("d") for _ in problem.users]
        self._refreshes = {tier: array("d") for tier in TIERS}
        self._by_instant: dict[int, float] = {}
        self._by_node = np.zeros(self._nodes)
        self._changes: list[tuple[int, Change]] = []
        self.hits: Counter[Tier] = Counter()
        self.misses: Counter[Tier] = Counter()
        self.postponed = 0
        self.drained: dict[int, int] = {}
        """The instant at which each battery ran out, in that order."""

    def __call__(self, record: Record) -> None:
        if isinstance(record, Changed):
            self._changes.append((max(self._timetable.instant(record.tick), 0), record.change))
        for node, _, event in record.events if isinstance(record, Happened) else ():
            match event:
                case events.Answered():
                    self._answered(node - self._nodes, event)
                case events.Refreshed():
                    self._refreshed(max(node - self._nodes, -1), event)
                case events.Spent():
                    joules = self._problem.energy.joules(
                        event.sent, event.received, event.delivered, event.seconds
                    )
                    self._by_instant[event.instant] = self._by_instant.get(event.instant, 0.0) + joules
                    self._by_node[node] += joules
                case events.Drained() if isinstance(record, Happened):
                    self.drained.setdefault(node, max(self._timetable.instant(record.tick), 0))
                case _:
                    pass

    def _answered(self, number: int, answer: events.Answered) -> None:
        user, stale = self._problem.users[number], set(answer.stale)
        if user.aggregate == "each":
            served, marks = answer.values, [self._sensors[row] in stale for row in user.sensors]
        else:
            served, marks = [answer.aggregate], [bool(stale)]
        self._answers[number].extend(
            [answer.instant, answer.ticks, *map(_or_nan, served), *marks, *answer.taken]
        )
        missed = len(answer.missed)
        found = 0 if answer.relayed else len(set(answer.missed) - stale)
        self.hits["internal"] += len(user.sensors) - missed
        self.hits["external"] += found
        self.misses["internal"] += missed
        self.misses["external"] += missed - found

    def _refreshed(self, user: int, event: events.Refreshed) -> None:
        row = (event.instant, self._rows[event.sensor], user, event.value, event.expected, event.actual)
        self._refreshes["external" if user < 0 else "internal"].extend(map(_or_nan, row))
        self.postponed += event.postponed

    def history(self) -> History:
        """As far as the records go."""
        readings, instants = self._problem.readings, sorted(self._by_instant)
        return History(
            times=readings.times,
            sensors=readings.names,
            truth=readings.truth,
            users=[self._answers_of(number) for number in range(len(self._answers))],
            refreshes={tier: _refreshes(np.array(self._refreshes[tier]).reshape(-1, 6).T) for tier in TIERS},
            energy_instants=np.array(instants, dtype=np.int64),
            energy=np.cumsum([self._by_instant[instant] for instant in instants]),
            node_energy=self._by_node.copy(),
            changes=list(self._changes),
        )

    def _answers_of(self, number: int) -> Answers:
        user = self._problem.users[number]
        width = len(user.sensors) if user.aggregate == "each" else 1
        table = np.array(self._answers[number]).reshape(-1, 2 + 2 * width + len(user.sensors))
        instants, response = table[:, :2].astype(np.int64).T
        served, stale, taken = np.split(table[:, 2:], [width, 2 * width], axis=1)
        true = self._problem.readings.truth[np.ix_(user.sensors, instants)].T
        if user.aggregate != "each":
            true = np.array([user.combine(row) for row in true.tolist()]).reshape(-1, 1)
        return Answers(
            user.name,
            user.aggregate,
            user.sensors,
            instants,
            response,
            served,
            true,
            stale > 0,
            taken.astype(np.int64),
        )


def _or_nan(value: float | None) -> float:
    return nan if value is None else value


def _refreshes(columns: Floats) -> Refreshes:
    instant, sensor, user = columns[:3].astype(np.int64)
    return Refreshes(instant, sensor, user, *columns[3:])
