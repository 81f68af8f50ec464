"""A sensor: it answers fetches or, under `on-change`, speaks when it has something to say."""

from collections.abc import Callable
from math import isnan
from struct import Struct

from ...protocol.events import Reported
from ...protocol.freshness import Enrol, Heartbeat, Reading
from ..stack.routing import Gradient
from ..stack.station import Station
from .part import Part
from .policies import Policy

_DOUBLE = Struct("<d")


class Sensor(Part):
    """Hands its readings to `send`, which starts them on their way to the server."""

    def __init__(
        self, station: Station, policy: type[Policy], route: Gradient, send: Callable[[Reading], None]
    ) -> None:
        super().__init__(station, policy)
        self._route = route
        self._send = send
        # A node that was off has missed what was measured meanwhile.
        self._unread = max(self.now, 0)
        self._taken, self._value = -1, 0.0
        self._told: Reading | None = None
        self._owing = False
        if policy.pushes:
            self.at(self._unread, self._watch)

    def _read(self) -> None:
        """Catch up with what has been measured until now, and no further."""
        now = self.now
        for instant in range(now, self._unread - 1, -1):
            (value,) = _DOUBLE.unpack_from(self.equipment.readings, instant * _DOUBLE.size)
            if not isnan(value):
                self._taken, self._value = instant, value
                break
        self._unread = max(self._unread, now + 1)

    def _report(self, kind: type[Reading] = Reading) -> None:
        self._told = kind(self.station.address, self.now, self._taken, self._value, self._route.hops)
        self.station.emit(Reported(self.now, self._taken))
        self._send(self._told)

    def fetched(self) -> None:
        """Answer now or, if there has been no reading yet, with the first."""
        self._read()
        if self._taken >= 0:
            self._report()
        elif not self._owing:
            self._owing = True
            self.at(self.now + 1, self._settle_debt)

    def _settle_debt(self) -> None:
        self._owing = False
        self.fetched()

    def surveyed(self) -> None:
        """Routes are being found anew, so what was last pushed may have been lost on the old ones."""
        self.station.report(Enrol(self.station.address))
        if self._told is not None and self.policy.pushes:
            self.station.after(1, self.fetched, background=True)

    def _watch(self) -> None:
        self._read()
        told, now, heartbeat = self._told, self.now, self.terms.heartbeat
        self.at(now + 1, self._watch)
        if self._taken < 0:
            return
        if told is None or abs(self._value - told.value) > self.terms.tolerance:
            self._report()
        elif now - told.sent >= heartbeat or (self._taken == now and told.sent - told.taken >= heartbeat):
            # The second case ends a gap in the readings, over which answers have been marked.
            self._report(Heartbeat)
