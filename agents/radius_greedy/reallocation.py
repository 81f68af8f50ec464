"""A node's part in Algorithm 3 of the sensor-cloud paper: offering room, and pricing a move."""

from math import fsum, inf

from ...protocol.radius_greedy import (
    SLACK,
    Access,
    Assign,
    Count,
    FromCopies,
    Near,
    Overfull,
    RadiusGreedySettings,
    Room,
    Seek,
    Trial,
    Trials,
)
from ..stack.routing import Gradient
from ..stack.station import Station
from .ball import Ball


def _sum(parts: list[Access]) -> list[Access]:
    targets = sorted({part.target for part in parts})
    return [Access(fsum(part.amount for part in parts if part.target == to), to) for to in targets]


class Reallocation:
    """Answers the coordinator's questions, and changes the draft as told.

    Distances only fall within a wave, so a reader reports each change and the changes add up to the total.
    """

    def __init__(self, station: Station, ball: Ball) -> None:
        self._station = station
        self._ball = ball
        self._hops_left = -1
        self._reads = 0.0
        self._reported = 0.0
        self._trials: dict[int, float] = {}
        self._news: set[int] = set()
        self._copies = Gradient(station, FromCopies, self._is_source, self._report_access)
        station.on(Count, self._hear_count)
        station.on(Near, self._hear_near)
        station.on(Trials, self._hear_trials)
        station.on_addressed(Seek, self._seek)
        station.on_addressed(Trial, lambda trial: self._try(trial.node, 0.0))
        station.on_addressed(Assign, self._assign)
        station.gather(Access, _sum)

    def is_overfull(self) -> bool:
        """Whether the draft exceeds this node's capacity."""
        sizes = self._station.parameters.sizes
        return fsum(sizes[item] for item in self._ball.draft) > self._station.node.capacity * SLACK

    def _hear_count(self, _: int, count: Count) -> None:
        if self._station.flood(count) and self.is_overfull():
            self._station.report(Overfull(self._station.address))

    def _seek(self, seek: Seek) -> None:
        settings = self._station.parameters.settings
        assert isinstance(settings, RadiusGreedySettings)
        self._hear_near(seek.node, Near(settings.search_distance))

    def _hear_near(self, _: int, near: Near) -> None:
        station = self._station
        if station.first(Near):
            self._hops_left = -1
            homes = station.parameters.homes
            prices = [
                None if home == station.address else p
                for home, p in zip(homes, self._ball.prices, strict=True)
            ]
            station.report(Room(station.address, station.node.capacity, sorted(self._ball.draft), prices))
        if near.hops > self._hops_left:
            self._hops_left = near.hops
            if near.hops:
                station.send(Near(near.hops - 1))

    def _is_source(self) -> bool:
        station, question = self._station, self._copies.opening
        assert isinstance(question, FromCopies)
        self._reads, self._reported, self._trials = station.node.reads[question.item], 0.0, {}
        self._news.clear()
        planned = question.item in self._ball.draft and station.address != question.without
        return planned or station.parameters.homes[question.item] == station.address

    def _report_access(self) -> None:
        if self._reads and self._copies.distance < inf:
            self._station.report(Access(self._reads * (self._copies.distance - self._reported)))
            self._reported = self._copies.distance

    def _hear_trials(self, sender: int, heard: Trials) -> None:
        for target, distance in heard.trials:
            self._try(target, distance + self._station.neighbours[sender])

    def _try(self, target: int, distance: float) -> None:
        """A node that a trial copy would not serve passes nothing on: nor would it serve any behind."""
        before = self._trials.get(target, self._copies.distance)
        if distance < before < inf:
            self._trials[target] = distance
            self._news.add(target)
            self._station.defer(self._spread)
            if self._reads:
                self._station.report(Access(self._reads * (before - distance), target))

    def _spread(self) -> None:
        self._station.send(Trials([(target, self._trials[target]) for target in sorted(self._news)]))
        self._news.clear()

    def _assign(self, assign: Assign) -> None:
        if assign.keep:
            self._ball.draft.add(assign.item)
        else:
            self._ball.draft.discard(assign.item)
