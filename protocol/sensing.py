"""What the agents of a freshness run are configured with."""

from msgspec import Struct, msgpack

from .wire import Message, Packet


class Timetable(Struct, frozen=True):
    """The ticks of each instant: sensors read as it begins, users ask a round trip later."""

    start: int
    """Ticks left for finding routes, before the first instant."""
    trip: int
    """Ticks allowed for a request to the farthest sensor, and its reply."""
    length: int
    times: list[float]
    """What the clock shows at each instant, in seconds."""

    def instant(self, tick: int) -> int:
        """The instant that a tick is in: negative before the first, and never past the last."""
        instant, last = (tick - self.start) // self.length, len(self.times) - 1
        return instant if instant < last else last

    def begins(self, instant: int) -> int:
        """The first tick of an instant."""
        return self.start + instant * self.length

    @property
    def end(self) -> int:
        """The tick after the last instant."""
        return self.begins(len(self.times))


class FreshnessTerms(Struct, frozen=True):
    """The problem's constants. Energies are in joules."""

    timetable: Timetable
    first_user: int
    """Addresses from this one up are users, who are wired to the server and have no radio."""
    fallible: bool
    """Whether a node or link can fail, so that a query needs a deadline."""
    tolerance: float
    period: int
    heartbeat: int
    energy_budget: float | None
    send: float
    receive: float
    """For one packet, or with `real_sizes` one byte, as is `send`."""
    sensing: float
    """For one second."""
    real_sizes: bool = False

    def units(self, packet: Packet[Message]) -> int:
        """How many times `send` or `receive` a packet costs."""
        return len(msgpack.encode(packet)) if self.real_sizes else 1


class Equipment(Struct):
    """One node's equipment. It outlasts a crash."""

    readings: bytes = b""
    """What its sensor will measure at each instant, as little-endian doubles; NaN for nothing."""
    charge: float | None = None
    """What is left in its battery; None on mains power."""
    watches: tuple[int, ...] = ()
    """A user's sensors."""
    aggregate: str = "each"
    queries: list[int] = []
    """The instant of each of a user's queries."""


Charter, Kit = FreshnessTerms, Equipment  # As in release 0.1.
