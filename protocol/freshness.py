"""The messages and settings of the freshness policies. Times in them are instants."""

from typing import Annotated, ClassVar

from msgspec import Meta, Struct

from .messages import Service
from .parameters import Settings
from .wire import Addressed, Message, Signed


class FreshnessSettings(Settings, frozen=True, kw_only=True):
    memory: Annotated[int, Meta(ge=2, le=1000)] = 10
    """How many of a sensor's readings a cache estimates its rate from: the paper's k and m."""
    threshold: Annotated[float, Meta(ge=0)] | None = None
    """A larger change between two of them alters α or β: r_th and h_th. By default, the tolerance."""
    max_rate: Annotated[float, Meta(ge=0)] | None = None
    """Equation 15's M_th2: above this expected change a second, an internal cache asks at every instant."""


class Enrol(Signed, frozen=True):
    """This node has a sensor."""


class SensorList(Message, frozen=True):
    """The sensors that the last survey reached. The coordinator hands it to its own node."""

    sensors: tuple[int, ...]


class Fetch(Addressed, frozen=True):
    """Send your reading."""

    serves: ClassVar[bool] = True


class Reading(Service, frozen=True):
    """At the instant `sent`, the last reading of `node` was `value`, from the instant `taken`."""

    node: int
    sent: int
    taken: int
    value: float
    hops: int


class Heartbeat(Reading, frozen=True):
    """A reading that is sent only because the sensor has long been silent."""


class Entry(Struct, array_like=True, frozen=True, gc=False):
    """A cached reading. After the instant `until` it may be stale."""

    node: int
    sent: int
    taken: int
    value: float
    until: int


class Query(Service, frozen=True):
    """An internal cache asks for these sensors."""

    instant: int
    sensors: tuple[int, ...]


class Reply(Service, frozen=True):
    """What the external cache has of them; `relayed` if it asked the sensors for this query."""

    instant: int
    entries: tuple[Entry, ...]
    relayed: bool


class Notice(Service, frozen=True):
    """The external cache passes on what sensors have pushed."""

    entries: tuple[Entry, ...]


FRESHNESS: tuple[type[Message], ...] = (Enrol, Fetch, Reading, Heartbeat, Query, Reply, Notice)


Roster = SensorList  # As in release 0.1.
