"""Closing reads. A reader makes one in each term, and again whenever its way or its demand has changed.

Each also tells the copy how the reader's cost has changed, which is all that the coordinator learns of a
fault.
"""

import struct
from collections.abc import Callable
from math import inf

from ...protocol.events import Got, Served
from ...protocol.messages import Answer
from ...protocol.vine.keeping import Check, Route
from ..stack.station import Station
from .copy import Copy
from .routes import Routes

_REPORTED = struct.Struct("<qdd")


class Checks:
    """Makes this node's closing reads, passes others' on, and at a copy answers them."""

    def __init__(self, station: Station, routes: Routes, copy: Copy, stir: Callable[[], None]) -> None:
        self._station, self._routes, self._copy, self._stir = station, routes, copy, stir
        self._askers: set[int] = set()
        self._checked: tuple[Route, float] | None = None
        self._attempt = 0
        self.waiting = False
        self._term, self._reads, self._cost = 0, 0.0, 0.0
        """What this node last reported of itself. It is stored, so that coming back counts as no change."""
        if not station.is_home and (stored := station.node.disk.get(station.item)):
            self._term, self._reads, self._cost = _REPORTED.unpack_from(stored)
        self._access = self._shift = 0.0
        station.on(Check, self._hear_check)
        station.on(Answer, self._hear_answer)

    def collect(self) -> tuple[float, float]:
        """The changes in cost and in reads that have come here since the last call."""
        changes, self._access, self._shift = (self._access, self._shift), 0.0, 0.0
        return changes

    def refresh(self) -> None:
        """Read soon, if the last closing read no longer tells how things stand."""
        station, route = self._station, self._routes.route
        reads = station.node.reads[station.item]
        if route.term > self._term:
            self._term, self._reads, self._cost = route.term, 0.0, 0.0
            self.collect()
        if (route, reads) == self._checked:
            return
        self._checked = route, reads
        self._attempt += 1
        news = reads or self._reads or self._access or self._shift or self._askers
        self.waiting = bool(news) and route.term == self._term > 0 and route.distance < inf
        if self.waiting:
            self._later(station.parameters.settings.retry, self._attempt)
        self._stir()

    def _later(self, ticks: int, attempt: int) -> None:
        def read() -> None:
            if self.waiting and attempt == self._attempt:
                self._read()
                settings = self._station.parameters.settings
                wait = max(2 * ticks, 2 * (self._routes.hops + 2) * settings.retry)
                if self.waiting:
                    self._later(min(wait, max(ticks, settings.detection)), attempt)

        self._station.after(ticks, read, background=True)

    def _read(self) -> None:
        station = self._station
        reads = station.node.reads[station.item]
        cost = reads * self._routes.route.distance
        check = Check(self._term, cost - self._cost, abs(reads - self._reads))
        self._reads, self._cost = reads, cost
        if (check.access or check.shift) and station.parameters.settings.reliable and not station.is_home:
            station.store(_REPORTED.pack(self._term, reads, cost), replace=True)
        self._hear_check(station.address, check)

    def _hear_check(self, sender: int, check: Check) -> None:
        if check.term == self._term:
            self._access += check.access
            self._shift += check.shift
        self._askers.add(sender)
        self._station.defer(self._pass_on)

    def _pass_on(self) -> None:
        station, copy, routes = self._station, self._copy, self._routes
        if copy.serves:
            station.emit(Served(copy.version))
            self._pass_back(Answer(routes.term, copy.version, copy.value, 0.0))
        elif not routes.withdrawn and routes.next_hop is not None:
            station.send(Check(self._term, *self.collect()), routes.next_hop)

    def _hear_answer(self, sender: int, answer: Answer) -> None:
        if sender == self._routes.route.via:
            distance = answer.distance + self._station.neighbours[sender]
            self._pass_back(Answer(answer.ticket, answer.version, answer.value, distance))

    def _pass_back(self, answer: Answer) -> None:
        station, route = self._station, self._routes.route
        askers, self._askers = self._askers, set()
        if station.address in askers and self.waiting:
            current = (answer.ticket, answer.distance) == (route.term, route.distance)
            reads = station.node.reads[station.item]
            reported = (self._reads, self._cost) == (reads, reads * route.distance)
            if current and reported and answer.version >= route.term:
                self.waiting = False
                if reads:
                    station.emit(Got(answer.ticket, answer.version, answer.value, answer.distance))
                self._stir()
            else:
                self._askers.add(station.address)
        station.send(answer, tuple(sorted(askers - {station.address})))
