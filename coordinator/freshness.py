"""The coordinator of a freshness run, whose only job is to keep routes to and from the sensors."""

from ..protocol.coordination import Pause, Script
from ..protocol.events import Settled
from ..protocol.freshness import Enrol, SensorList
from .epochs import EpochCoordinator


class FreshnessCoordinator(EpochCoordinator):
    """Tells the external cache which sensors answered each survey."""

    waits_for_links = False

    def epoch(self) -> Script[None]:
        self.station.post(SensorList(tuple(sorted(r.node for r in self.reports if isinstance(r, Enrol)))))
        if not self.disturbed:
            self.station.emit(Settled(0))
            yield Pause()
