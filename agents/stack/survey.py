"""The survey that opens each epoch, and the alarm that asks for another."""

from collections.abc import Callable

from ...protocol.messages import Alarm, Census, Survey
from .routing import Gradient
from .station import Station


def _sum(parts: list[Census]) -> list[Census]:
    return [
        Census(
            sum(part.nodes for part in parts),
            sum(part.reads for part in parts),
            sum(part.server_reads for part in parts),
            sum(part.writes for part in parts),
            max(part.depth for part in parts),
        )
    ]


class Surveyor:
    """Learns the way to the coordinator, and reports this node's demand. `reset` is called at each survey."""

    def __init__(self, station: Station, reset: Callable[[], None]) -> None:
        self._station = station
        self._reset = reset
        self._alarmed = -1
        self.route = Gradient(station, Survey, self._begin, self._report_depth)
        station.gather(Census, _sum)
        station.on(Alarm, self._hear_alarm)

    def _begin(self) -> bool:
        station = self._station
        node, homes, item = station.node, station.parameters.homes, station.item
        station.forget_ways()
        self._reset()
        server_reads = sum(
            reads for reads, home in zip(node.reads, homes, strict=True) if home == homes[item]
        )
        station.report(Census(1, node.reads[item], server_reads, node.writes[item]))
        return station.is_home

    def _report_depth(self) -> None:
        self._station.report(Census(depth=self.route.hops))

    def alarm(self) -> None:
        """Tell the coordinator that what it learned in this epoch no longer holds."""
        self._hear_alarm(self._station.address, Alarm(self.route.wave))

    def _hear_alarm(self, _: int, alarm: Alarm) -> None:
        # Alarms are flooded, since the route to the coordinator may be the very thing that broke.
        if alarm.epoch >= self.route.wave and alarm.epoch > self._alarmed:
            self._alarmed = alarm.epoch
            if self._station.is_home:
                self._station.tell(alarm)
            else:
                self._station.send(alarm)
