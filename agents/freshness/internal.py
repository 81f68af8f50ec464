"""A user's internal cache."""

from collections import Counter
from collections.abc import Callable, Sequence
from statistics import fmean

from ...protocol.agent import Account
from ...protocol.events import Answered
from ...protocol.freshness import Entry, Notice, Query, Reply
from ...protocol.messages import Alarm, Survey
from ..stack.station import Station
from .part import Cache
from .policies import Policy

_AGGREGATES: dict[str, Callable[[Sequence[float]], float]] = {"mean": fmean, "min": min, "max": max}


class InternalCache(Cache):
    """Answers each query within its instant: with what is good, and with what may be stale marked so."""

    def __init__(self, station: Station, policy: type[Policy]) -> None:
        super().__init__(station, policy)
        self._server = station.parameters.homes[0]
        self._agenda = iter(Counter(self.equipment.queries).items())
        self._instant = self._waiting = self._asked_at = 0
        self._missed: tuple[int, ...] = ()
        self._good: set[int] = set()
        """The sensors whose entries the external cache vouched for when it sent them."""
        station.on(Reply, self._hear_reply)
        station.on(Notice, self._hear_notice)
        # The server's broadcasts come down the wire too.
        station.on(Survey, lambda _, __: None)
        station.on(Alarm, lambda _, __: None)
        self._plan_next()

    def _plan_next(self) -> None:
        if (turn := next(self._agenda, None)) is not None:
            self.at(turn[0], lambda: self._ask(*turn), offset=self.timetable.trip)

    def _ask(self, instant: int, count: int) -> None:
        """One request serves all the queries of an instant, unless nothing is cached."""
        self._plan_next()
        self._instant, self._waiting, self._asked_at = instant, count, self.station.tick
        self._missed = tuple(sensor for sensor in self.equipment.watches if not self._holds(sensor))
        self._good.difference_update(self._missed)
        if not self._missed:
            self._answer(count)
            return
        for _ in range(1 if self.policy.caches else count):
            self.station.send(Query(instant, self._missed), self._server)
        # Over perfect links to a server that cannot fail, the deadline would only cost a tick.
        if self.terms.fallible:
            self.at(instant, lambda: self._answer(self._waiting), offset=self.timetable.length - 1)

    def _holds(self, sensor: int) -> bool:
        if not self.policy.caches or sensor not in self._good:
            return False
        return self.policy_of(sensor).holds(self.entries[sensor], self._instant)

    def _hear_reply(self, _: int, reply: Reply) -> None:
        if self._waiting and reply.instant == self._instant:
            self._take(reply.entries)
            self._answer(self._waiting if self.policy.caches else 1, relayed=reply.relayed)

    def _hear_notice(self, _: int, notice: Notice) -> None:
        self._take(notice.entries)

    def _take(self, entries: Sequence[Entry]) -> None:
        now = self.now
        for entry in entries:
            if self.policy.caches:
                self.refresh(entry.node, now, entry.value)
            self.entries[entry.node] = entry
            if entry.until >= now:
                self._good.add(entry.node)
            else:
                self._good.discard(entry.node)

    def _answer(self, count: int, *, relayed: bool = False) -> None:
        self._waiting -= count
        entries = [self.entries.get(sensor) for sensor in self.equipment.watches]
        known = [entry.value for entry in entries if entry]
        combine = _AGGREGATES.get(self.equipment.aggregate)
        answer = Answered(
            instant=self._instant,
            ticks=self.station.tick - self._asked_at,
            taken=[entry.taken if entry else -1 for entry in entries],
            values=[entry.value if entry else None for entry in entries],
            aggregate=combine(known) if combine and known else None,
            missed=list(self._missed),
            stale=[sensor for sensor in self.equipment.watches if sensor not in self._good],
            relayed=relayed,
        )
        for _ in range(count):
            self.station.emit(answer)

    def disturbed(self) -> None:
        """The link to the server broke or came back, so notices may have been lost."""
        self._good.clear()

    def account(self) -> Account:
        return {}
