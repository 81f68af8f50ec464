"""What a sensor and both tiers of cache have in common."""

from typing import cast

from ...protocol.events import Refreshed
from ...protocol.freshness import Entry, FreshnessSettings
from ..stack.station import Station
from ..stack.waves import Action
from .policies import Policy


class Part:
    """Something on a node that lives by the timetable."""

    def __init__(self, station: Station, policy: type[Policy]) -> None:
        terms, equipment = station.parameters.terms.freshness, station.node.equipment
        assert terms is not None
        assert equipment is not None
        self.station = station
        self.policy = policy
        self.terms = self.charter = terms  # The second names are those of release 0.1.
        self.equipment = self.kit = equipment
        self.timetable = terms.timetable

    @property
    def now(self) -> int:
        """The present instant."""
        return self.timetable.instant(self.station.tick)

    def at(self, instant: int, action: Action, *, offset: int = 0) -> None:
        """Do something so many ticks into an instant, if the run has that instant."""
        if instant < len(self.timetable.times):
            ticks = self.timetable.begins(instant) + offset - self.station.tick
            self.station.after(ticks, action, background=True)


class Cache(Part):
    """Entries, and a policy for each."""

    def __init__(self, station: Station, policy: type[Policy]) -> None:
        super().__init__(station, policy)
        self.entries: dict[int, Entry] = {}
        self._policies: dict[int, Policy] = {}

    def policy_of(self, sensor: int) -> Policy:
        """The policy's state for one sensor."""
        if sensor not in self._policies:
            settings = cast("FreshnessSettings", self.station.parameters.settings)
            self._policies[sensor] = self.policy(self.terms, settings)
        return self._policies[sensor]

    def refresh(self, sensor: int, instant: int, value: float, *, postponed: bool = False) -> None:
        """Tell the policy and the harness of a sensor's value at an instant, before its entry is replaced."""
        expected, old = self.policy_of(sensor).note(instant, value), self.entries.get(sensor)
        actual = None if old is None else abs(value - old.value)
        self.station.emit(Refreshed(self.now, sensor, value, expected, actual, postponed))
