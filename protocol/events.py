"""What agents tell the harness, for the checker and the trace. No agent ever hears an event."""

from msgspec import Struct


class Event(Struct, tag=True, tag_field="event", frozen=True, gc=False):
    """Something an agent did."""


class Surveying(Event, frozen=True):
    """The coordinator began to work, or to repair."""


class Round(Event, frozen=True):
    """The coordinator opened a round, with this much spent on this many caches."""

    number: int
    spent: float
    caches: int


class Granted(Event, frozen=True, omit_defaults=True):
    """The ledger charged for a new cache."""

    node: int
    anchor: int
    charge: float
    until: int | None
    line: str | None = None
    """In a user's protocol, the line that made the grant."""


class Renewed(Event, frozen=True):
    """The ledger extended a lease."""

    node: int
    until: int


class Recharged(Event, frozen=True):
    """A cache's update path changed, and the ledger with it."""

    node: int
    anchor: int
    charge: float


class Released(Event, frozen=True):
    """The ledger took a charge back."""

    node: int


class Holding(Event, frozen=True):
    """This node began to cache."""


class Vacated(Event, frozen=True):
    """This node stopped caching."""


class Linked(Event, frozen=True):
    """This node now gets updates from this neighbour, or from none."""

    uplink: int | None


class Wrote(Event, frozen=True):
    """The item took a new value."""

    version: int
    value: int


class Updated(Event, frozen=True):
    """The closing update reached this node from the neighbour `sender`."""

    version: int
    sender: int


class Served(Event, frozen=True):
    """This node answered a read from its copy."""

    version: int


class Got(Event, frozen=True):
    """This reader's answer arrived. The ticket of a closing read is the version just written."""

    ticket: int
    version: int
    value: int
    distance: float


class Returned(Event, frozen=True):
    """This node answered the read of this id with the value of the copy at `source`."""

    id: int
    value: int
    source: int
    version: int | None = None
    """What the node takes the value's version to be, if it says."""


class Settled(Event, frozen=True):
    """The coordinator has nothing left to do; the closing reads followed this version."""

    version: int


class Vouched(Event, frozen=True):
    """The coordinator set the end of the leases that caches are to pass on to each other."""

    until: int


class Routed(Event, frozen=True):
    """This node now sends reads to this neighbour, or to none."""

    next_hop: int | None


class Busy(Event, frozen=True):
    """This node began some work that no coordinator waits for, such as a repair."""


class Idle(Event, frozen=True):
    """That work has ended here, and the neighbours have taken in all that it caused."""


class Streamed(Event, frozen=True):
    """What a dynamic protocol's requests cost after warm-up, scaled to one period of the demand."""

    access: float


class Reported(Event, frozen=True):
    """At this instant, this sensor sent its reading of the instant `taken`."""

    instant: int
    taken: int


class Refreshed(Event, frozen=True):
    """This cache replaced its value of a sensor. It had expected a change of one size, and found another."""

    instant: int
    sensor: int
    value: float
    expected: float | None
    actual: float | None
    postponed: bool
    """Whether the energy budget had put this off."""


class Answered(Event, frozen=True):
    """This user's query was answered, `ticks` after it was asked."""

    instant: int
    ticks: int
    taken: list[int]
    """For each of the user's sensors, the instant of the reading served; -1 for none."""
    values: list[float | None]
    aggregate: float | None
    missed: list[int]
    """The sensors for which the internal cache had to ask."""
    stale: list[int]
    """The sensors whose values are marked as possibly stale."""
    relayed: bool
    """Whether the external cache had to ask the sensors in turn."""


class Spent(Event, frozen=True):
    """The packets (under real sizes, bytes) and seconds of sensing paid for since the node last said so."""

    instant: int
    sent: int
    received: int
    delivered: int
    seconds: float


class Drained(Event, frozen=True):
    """This node's battery is empty."""


class Warned(Event, frozen=True):
    """A user's protocol made a mistake at this line, which does not stop the run."""

    text: str
    line: str | None
    to: int | None = None
    """The node that something was meant for."""


AnyEvent = (
    Surveying
    | Round
    | Granted
    | Renewed
    | Recharged
    | Released
    | Holding
    | Vacated
    | Linked
    | Wrote
    | Updated
    | Served
    | Got
    | Returned
    | Settled
    | Vouched
    | Routed
    | Busy
    | Idle
    | Streamed
    | Reported
    | Refreshed
    | Answered
    | Spent
    | Drained
    | Warned
)
