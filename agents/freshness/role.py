"""What a node does in a freshness run: it relays, and may have a sensor or the external cache."""

from ...protocol.agent import Account
from ...protocol.freshness import Fetch, Heartbeat, Reading
from ..stack.node import NodeRole
from ..stack.station import Station
from ..stack.survey import Surveyor
from .external import ExternalCache
from .internal import InternalCache
from .part import Part
from .policies import Policy
from .sensor import Sensor


class FieldNode(Part):
    """Readings go up the survey's routes, and fetches come down the way that the sensor enrolled."""

    def __init__(self, station: Station, policy: type[Policy]) -> None:
        super().__init__(station, policy)
        self._surveyor = Surveyor(station, self._surveyed)
        self._route = self._surveyor.route
        self._sensor = (
            Sensor(station, policy, self._route, self._pass_up) if self.equipment.readings else None
        )
        self._cache = ExternalCache(station, policy, station.route) if station.is_home else None
        station.on_addressed(Fetch, self._fetched)
        for kind in (Reading, Heartbeat):
            station.on(kind, lambda _, reading: self._pass_up(reading))

    def _surveyed(self) -> None:
        if self._sensor is not None:
            self._sensor.surveyed()

    def _fetched(self, _: Fetch) -> None:
        if self._sensor is not None:
            self._sensor.fetched()

    def _pass_up(self, reading: Reading) -> None:
        if self._cache is not None:
            self._cache.take(reading)
        elif self._route.next_hop is not None:
            self.station.send(reading, self._route.next_hop)

    def disturbed(self) -> None:
        self._surveyor.alarm()

    def account(self) -> Account:
        return {"hops to the server": self._route.hops} if self._route.source >= 0 else {}


def role_under(policy: type[Policy], station: Station) -> NodeRole:
    """The role of a user or of a node of the network."""
    terms = station.parameters.terms.freshness
    assert terms is not None
    return (InternalCache if station.address >= terms.first_user else FieldNode)(station, policy)
