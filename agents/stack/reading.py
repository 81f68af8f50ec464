"""Reads and their answers."""

from collections.abc import Callable

from ...protocol.events import Got, Served
from ...protocol.messages import Answer, Ask, Nearest, Read
from .lease import Copy
from .routing import Gradient
from .serving import Found, Relay
from .station import Station


class Reader:
    """Sends reads to the nearest copy, or while that is unknown towards the home node, and answers them.

    A node that has asked under a ticket does not ask again, but shares the answer with all who asked it.
    """

    def __init__(self, station: Station, copy: Copy, route: Gradient, is_copy: Callable[[], bool]) -> None:
        self._station = station
        self._copy = copy
        self._route = route
        self._is_copy = is_copy
        self._askers: dict[int, list[int]] = {}
        self.nearest = Gradient(station, Nearest, is_copy)
        station.on_many(Ask, lambda heard: self._hear_ask(heard[0].body))
        station.on(Read, self._hear_read)
        station.on(Answer, self._hear_answer)
        if station.parameters.terms.read_timeout is not None:
            Relay(station, route, lambda _: self.nearest.next_hop, self._find)
        elif station.parameters.settings.reliable:
            self._read_later()

    def _find(self, _: int, homeward: bool) -> Found | None:
        station = self._station
        if not (self._copy.version and (self._is_copy() or (station.is_home and homeward))):
            return None
        station.emit(Served(self._copy.version))
        return self._copy.value, station.address

    def _read_later(self) -> None:
        period = self._station.parameters.settings.traffic
        self._station.after(period - self._station.tick % period, self._read_in_background, background=True)

    def _read_in_background(self) -> None:
        # Background tickets count down from -1; the closing reads' are positive.
        ticket = -(self._station.tick // self._station.parameters.settings.traffic)
        self._askers = {old: askers for old, askers in self._askers.items() if old > 0 or old <= ticket + 1}
        self._read(ticket)
        self._read_later()

    def _hear_ask(self, ask: Ask) -> None:
        if self._station.flood(ask):
            self._askers = {old: askers for old, askers in self._askers.items() if not 0 < old < ask.ticket}
            self._read(ask.ticket)

    def _read(self, ticket: int) -> None:
        if self._station.node.reads[self._station.item] > 0:
            self._hear_read(self._station.address, Read(ticket))

    def _hear_read(self, sender: int, read: Read) -> None:
        station = self._station
        if read.ticket in self._askers:
            self._askers[read.ticket].append(sender)
            return
        next_hop = self.nearest.next_hop
        if next_hop not in station.neighbours:
            next_hop = self._route.next_hop
        if self._is_copy() or (station.is_home and next_hop is None):
            station.emit(Served(self._copy.version))
            self._pass(Answer(read.ticket, self._copy.version, self._copy.value, 0.0), [sender])
        elif next_hop is not None:
            self._askers[read.ticket] = [sender]
            station.send(read, next_hop)

    def _hear_answer(self, sender: int, answer: Answer) -> None:
        distance = answer.distance + self._station.neighbours[sender]
        askers = self._askers.pop(answer.ticket, [])
        self._pass(Answer(answer.ticket, answer.version, answer.value, distance), askers)

    def _pass(self, answer: Answer, askers: list[int]) -> None:
        station = self._station
        if station.address in askers:
            station.emit(Got(answer.ticket, answer.version, answer.value, answer.distance))
        station.send(answer, tuple(sorted({*askers} - {station.address})))
