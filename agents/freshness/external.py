"""The external cache, on the server."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial

from msgspec.structs import replace

from ...protocol.freshness import Entry, Fetch, Notice, Query, Reading, Reply, SensorList
from ..stack.station import Station
from .part import Cache
from .policies import Policy

_EXPIRED = -1


class ExternalCache(Cache):
    """Holds the last reading of every sensor, and answers the internal caches from it."""

    def __init__(self, station: Station, policy: type[Policy], fetch: Callable[[Fetch], None]) -> None:
        super().__init__(station, policy)
        self._fetch = fetch
        self._listed: set[int] = set()
        self._due: dict[int, int] = {}
        """The instant at which each sensor is to be fetched next."""
        self._rounds: defaultdict[int, list[int]] = defaultdict(list)
        self._least_wait: dict[int, int] = {}
        self._postponed: set[int] = set()
        """The sensors whose next fetch the energy budget has put off."""
        self._audience: defaultdict[int, set[int]] = defaultdict(set)
        self._news: set[int] = set()
        self._relaying: list[tuple[int, Query, set[int]]] = []
        """Each query that went on to the sensors, with its user and the sensors yet to answer."""
        station.on(SensorList, self._hear_sensors)
        station.on(Query, self._hear_query)

    def _hear_sensors(self, _: int, listed: SensorList) -> None:
        self._listed = set(listed.sensors)
        for sensor in sorted(self.entries.keys() - self._listed):
            self._keep(replace(self.entries[sensor], until=_EXPIRED))
        if self.policy.caches and not self.policy.pushes:
            for sensor in listed.sensors:
                self._plan(sensor, max(self._due.get(sensor, 0), self.now))

    def _plan(self, sensor: int, instant: int) -> None:
        self._due[sensor] = instant
        if instant not in self._rounds:
            self.at(instant, partial(self._fetch_due, instant))
        self._rounds[instant].append(sensor)

    def _fetch_due(self, instant: int) -> None:
        for sensor in sorted(self._listed.intersection(self._rounds.pop(instant))):
            if self._due[sensor] == instant:
                # In case no reply comes. A sensor that has yet to send a first reading owes one, and
                # needs reminding only rarely.
                self._plan(sensor, self.now + self._least_wait.get(sensor, self.terms.heartbeat))
                self._fetch(Fetch(sensor))

    def take(self, reading: Reading) -> None:
        """A reading has reached the server."""
        sensor, old = reading.node, self.entries.get(reading.node)
        if old is not None and (reading.sent, reading.taken) < (old.sent, old.taken):
            return
        policy = self.policy_of(sensor)
        self.refresh(sensor, reading.taken, reading.value, postponed=sensor in self._postponed)
        lasts, affords = policy.lasts(reading), policy.affords(reading)
        has_stopped = reading.sent - reading.taken >= self.terms.heartbeat
        until = _EXPIRED if has_stopped else reading.sent + lasts - 1
        self._keep(Entry(sensor, reading.sent, reading.taken, reading.value, until))
        if policy.caches and not policy.pushes:
            self._plan(sensor, reading.sent + max(lasts, affords))
            self._least_wait[sensor] = max(affords, 1)
            self._postponed.discard(sensor)
            if affords > lasts:
                self._postponed.add(sensor)
        for _, query, awaited in self._relaying:
            if reading.sent >= query.instant:
                awaited.discard(sensor)
        if self._relaying:
            self.station.defer(self._finish_relaying)

    def _keep(self, entry: Entry) -> None:
        self.entries[entry.node] = entry
        if self._audience.get(entry.node):
            self._news.add(entry.node)
            self.station.defer(self._tell_users)

    def _tell_users(self) -> None:
        news: defaultdict[int, list[int]] = defaultdict(list)
        for sensor in sorted(self._news):
            for user in self._audience[sensor]:
                news[user].append(sensor)
        self._news.clear()
        for user, sensors in sorted(news.items()):
            self.station.send(Notice(self._held(sensors)), user)

    def _held(self, sensors: Iterable[int]) -> tuple[Entry, ...]:
        return tuple(self.entries[sensor] for sensor in sensors if sensor in self.entries)

    def _hear_query(self, user: int, query: Query) -> None:
        if self.policy.pushes:
            for sensor in query.sensors:
                self._audience[sensor].add(user)
        if self.policy.caches:
            self.station.send(Reply(query.instant, self._held(query.sensors), relayed=False), user)
            return
        awaited = self._listed.intersection(query.sensors)
        self._relaying.append((user, query, awaited))
        for sensor in sorted(awaited):
            self._fetch(Fetch(sensor))
        self.station.defer(self._finish_relaying)
        self.at(query.instant, self._finish_relaying, offset=2 * self.timetable.trip)

    def _finish_relaying(self) -> None:
        """Answer the queries whose sensors have all replied, and those that can wait no longer."""
        timetable, waiting = self.timetable, self._relaying
        self._relaying = []
        for user, query, awaited in waiting:
            if awaited and self.station.tick < timetable.begins(query.instant) + 2 * timetable.trip:
                self._relaying.append((user, query, awaited))
            else:
                self.station.send(Reply(query.instant, self._held(query.sensors), relayed=True), user)
