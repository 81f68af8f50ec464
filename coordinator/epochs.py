"""The frame of a coordinator's life: survey the network, do the work, and start over on an alarm."""

from abc import abstractmethod
from typing import ClassVar

from ..protocol.coordination import BaseCoordinator, CoordinatorStation, Pause, Script, Wave
from ..protocol.events import Surveying
from ..protocol.messages import Alarm, Census, Survey
from ..protocol.wire import Message


class EpochCoordinator(BaseCoordinator):
    """A coordinator that works in epochs."""

    waits_for_links: ClassVar[bool] = True

    def __init__(self, station: CoordinatorStation) -> None:
        super().__init__(station)
        self.reports: list[Message] = []
        self.census = Census()
        """What the last survey found."""
        self.disturbed = False
        """Whether the network is known to have changed since then."""

    @abstractmethod
    def epoch(self) -> Script[None]:
        """The work that follows a survey. It should end early once `disturbed`."""

    def run(self) -> Script[None]:
        station, settings = self.station, self.station.parameters.settings
        if station.node.boot and self.waits_for_links:
            # A survey before the links are up again would find every other node lost.
            ready = station.tick + settings.patience * settings.retry + settings.beacon
            while station.tick < ready:
                yield Pause(ready)
        while True:
            station.emit(Surveying())
            self.disturbed = False
            self.reports = yield Wave([Survey()])
            self.census = next(report for report in self.reports if isinstance(report, Census))
            yield from self.epoch()
            while not self.disturbed:
                yield Pause()

    def receive(self, message: Message) -> None:
        if isinstance(message, Alarm):
            self.disturb()

    def disturb(self) -> None:
        """Have another epoch follow this one."""
        self.disturbed = True
        self.station.resume()


Overseer = EpochCoordinator  # As in release 0.1.
