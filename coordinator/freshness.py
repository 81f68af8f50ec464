"""The coordinator of a freshness run, whose only job is to keep routes to and from the sensors."""

from ..protocol.coordination import BaseCoordinator, CoordinatorStation, Pause, Script, Wave
from ..protocol.events import Settled, Surveying
from ..protocol.freshness import Enrol, SensorList
from ..protocol.messages import Survey
from ..protocol.wire import Message


class FreshnessCoordinator(BaseCoordinator):
    """Surveys the network at the start and after each alarm, and tells the external cache who answered."""

    def __init__(self, station: CoordinatorStation) -> None:
        super().__init__(station)
        self._alarmed = False

    def run(self) -> Script[None]:
        while True:
            self._alarmed = False
            self.station.emit(Surveying())
            reports = yield Wave([Survey()])
            self.station.post(
                SensorList(tuple(sorted(each.node for each in reports if isinstance(each, Enrol))))
            )
            if not self._alarmed:
                self.station.emit(Settled(0))
                yield Pause()

    def receive(self, message: Message) -> None:
        self._alarmed = True
        self.station.resume()
