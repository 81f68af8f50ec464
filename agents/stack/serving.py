"""Serving the reads of `[traffic]`, under any protocol that works in rounds."""

from collections.abc import Callable
from typing import Protocol

from ...protocol.events import Returned
from ...protocol.traffic import ClientAnswer, ClientRead, Request
from .station import Station

Found = tuple[int, int]
"""A value, and the node whose copy it is."""


class Way(Protocol):
    """Where a read goes when no nearer copy is known."""

    @property
    def next_hop(self) -> int | None: ...

    @property
    def hops(self) -> int: ...


class Relay:
    """Passes each read towards a copy, and its answer back the same way. A reader asks again if none comes.

    `find` gives an item's value if this node can answer. `nearest` gives the next hop to the nearest copy
    that this node knows of, and `route` leads to the server.
    """

    def __init__(
        self,
        station: Station,
        route: Way,
        nearest: Callable[[int], int | None],
        find: Callable[[int, bool], Found | None],
    ) -> None:
        self._station, self._route, self._nearest, self._find = station, route, nearest, find
        self._timeout = station.parameters.terms.read_timeout or 0
        self._waiting: dict[int, Request] = {}
        self._back: dict[int, tuple[int, list[int]]] = {}
        """For each read that passed, when it first did and who sent it: routes in flux can bring it twice."""
        station.on(Request, lambda _, request: self._begin(request))
        station.on(ClientRead, self._hear_read)
        station.on(ClientAnswer, lambda _, answer: self._pass_back(answer))

    def _begin(self, request: Request) -> None:
        self._waiting[request.id] = request
        self._try(request, self._station.tick, 0)

    def _try(self, request: Request, began: int, tries: int) -> None:
        station, settings = self._station, self._station.parameters.settings
        waited = station.tick - began
        if waited > self._timeout:
            self._waiting.pop(request.id, None)
        if request.id not in self._waiting:
            return
        # The way to the nearest copy may be what broke, so every second try makes for the server.
        read = ClientRead(request.id, request.item, 3 * self._route.hops + 16, tries % 2 == 1)
        if self._hear_read(station.address, read):
            delay, tries = (self._route.hops + 4) * settings.retry << min(tries, 3), tries + 1
        else:
            delay = 1 + waited // 8
        if request.id in self._waiting:
            station.after(delay, lambda: self._try(request, began, tries), background=True)

    def _hear_read(self, sender: int, read: ClientRead) -> bool:
        """Answer it or pass it on, and say whether either could be done."""
        station = self._station
        hop = None if read.homeward else self._nearest(read.item)
        homeward = hop not in station.neighbours
        if homeward:
            hop = self._route.next_hop
        found = self._find(read.item, homeward)
        if found is None and (hop is None or hop not in station.neighbours or not read.hops):
            return False
        while self._back and self._back[oldest := next(iter(self._back))][0] < station.tick - self._timeout:
            del self._back[oldest]
        self._back.setdefault(read.id, (station.tick, []))[1].append(sender)
        if found is None:
            station.send(ClientRead(read.id, read.item, read.hops - 1, homeward), hop)
        else:
            self._pass_back(ClientAnswer(read.id, *found))
        return True

    def _pass_back(self, answer: ClientAnswer) -> None:
        station = self._station
        if answer.id not in self._back:
            return
        senders = self._back[answer.id][1]
        sender = senders.pop()
        if not senders:
            del self._back[answer.id]
        if sender != station.address:
            station.send(answer, sender)
        elif request := self._waiting.pop(answer.id, None):
            station.emit(Returned(answer.id, answer.value, answer.source), request.item)
