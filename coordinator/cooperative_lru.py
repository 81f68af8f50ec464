"""The coordinator of `cooperative-lru`. Nodes decide alone; it only starts rounds and the closing reads."""

from math import fsum

from ..protocol.cooperative_lru import REQUESTS_PER_ROUND, Fetch, Holdings, LruSettings, Period, Spent
from ..protocol.coordination import CoordinatorStation, Script, Wave
from ..protocol.events import Event, Round, Settled, Streamed, Surveying
from .epochs import EpochCoordinator


class CooperativeLruCoordinator(EpochCoordinator):
    """Plays the whole stream in each epoch, since nodes may have restarted with empty caches."""

    def __init__(self, station: CoordinatorStation) -> None:
        super().__init__(station)
        self._round = 0
        self._copies = 0

    def epoch(self) -> Script[None]:
        settings = self.station.parameters.settings
        assert isinstance(settings, LruSettings)
        self._emit_for_all(Surveying(), first=1)
        yield from self._stream(settings.warm_up)
        cost = yield from self._stream(settings.requests)
        if self.disturbed:
            return
        yield Wave([Holdings([])])
        ticket = self.station.tick
        yield Wave([Fetch(ticket)])
        if not self.disturbed:
            self.station.emit(Streamed(cost / settings.requests))
            self._emit_for_all(Settled(ticket))

    def _stream(self, requests: int) -> Script[float]:
        costs: list[float] = []
        while requests > 0 and not self.disturbed:
            self._round += 1
            self.station.emit(Round(self._round, 0.0, self._copies))
            for report in (yield Wave([Period(min(requests, REQUESTS_PER_ROUND))])):
                if isinstance(report, Spent):
                    costs.append(report.cost)
                    self._copies = report.copies
            requests -= REQUESTS_PER_ROUND
        return fsum(costs)

    def _emit_for_all(self, event: Event, first: int = 0) -> None:
        for item in range(first, len(self.station.parameters.homes)):
            self.station.emit(event, item)
