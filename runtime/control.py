"""What the harness and the regions of a run say to each other, whatever carries it.

A *region* hosts some of the agents; the *harness* owns the clock, the fault schedule and the checker::

    plans = harness.plans(workers)              # each opens one: with Region(plan) as region
    order = harness.start()
    while order is not None:
        # every region, given all that was sent to it in earlier ticks:
        batches, report = region.step(order, arrivals)
        order = harness.advance(reports)        # one report from each region
    outcome = harness.outcome([region.summary() for region in regions])

`batches` maps a region's number, the sender's own included, to the transmissions that it must receive.
Nobody changes a batch. Arrivals may come in any order, but each only once.
One that comes after its tick is a delayed message.
In a single process, a region that `is_closed` returns no batches, and needs no arrivals.
A region is a pure function of its plan, orders and arrivals, so giving them again restores a lost one.
"""

from collections.abc import Collection, Sequence
from typing import Any, Literal, Protocol

from msgspec import Raw, Struct

from ..protocol.program import Prompt
from .radio.tally import Air, Tally


class RunError(RuntimeError):
    """The run could not finish."""


Key = tuple[int, int, int]
"""What tells a transmission from all others: its tick, sender and number."""


class Listening(Struct, frozen=True):
    """Which transmissions a region is to tell of, and the names to use."""

    ids: Sequence[str]
    """Of all nodes, by address."""
    items: Sequence[str] = ()
    """Their names, if each packet belongs to one of several."""
    nodes: frozenset[int] = frozenset()
    """If any: only what these send or are sent."""
    kinds: frozenset[str] = frozenset()
    first: int = 0
    last: int = 1 << 62


class Overheard(Struct, array_like=True):
    """What a region's listener has to tell of one tick."""

    sent: list[tuple[Key, dict[str, Any]]] = []
    receipts: list[tuple[Key, list[str]]] = []
    """The nodes that were given each transmission."""
    dozed: list[str] = []
    """Those among them whose mail had waited for them."""
    open_since: int | None = None
    """The earliest tick whose transmissions have come here, and may yet be delivered."""


class Plan(Struct, frozen=True):
    """All that a region needs; it reads no files."""

    region: int
    protocol: str
    names: dict[int, str]
    """The ids of the nodes hosted here, by address."""
    setup: bytes
    listening: Listening | None = None


class Transmission(Struct, array_like=True, frozen=True, gc=False):
    """One use of a node's radio."""

    tick: int
    sender: int
    number: int
    """Counts the sender's transmissions within the tick."""
    to: tuple[int, ...] | None
    """The neighbours addressed; None for all in range."""
    payload: Raw
    """The packet, as MessagePack."""


class HostFault(Struct, frozen=True):
    """A real fault that the host is to cause before the tick. In memory there is nothing to break."""

    kind: Literal["kill-worker", "restart-broker"]
    worker: int = 0


class Order(Struct, frozen=True, gc=False):
    """Run this tick."""

    tick: int
    changes: bytes = b""
    """What happens to the network first; the same for every region."""
    host_faults: tuple[HostFault, ...] = ()


class Leeway(Struct, frozen=True):
    """The harness's promise that it will change nothing, and not end the run, before the tick `until`.

    Until then, it need not be given a report that holds nothing but the tick and `due`.
    """

    until: int
    heeded: frozenset[str] = frozenset()
    """The names of the events that end the promise, with the tick in which one is reported."""


class Report(Struct, frozen=True, omit_defaults=True, gc=False):
    """What a region tells the harness of one tick."""

    region: int
    tick: int
    due: int | None
    """The next tick at which something it holds or sent needs attention."""
    events: bytes = b""
    overheard: Overheard | None = None
    prompts: dict[int, Prompt] = {}
    """By node. If any region has some, the tick is ordered once more, with the programs' replies."""
    air: Air | None = None


class Summary(Struct, frozen=True):
    """A region's totals, at the end."""

    region: int
    digest: str
    deliveries: int
    kinds: dict[str, tuple[int, int]]
    """Transmissions and bytes, by kind of message."""
    placing: tuple[int, int]
    """The transmissions and bytes, among those, that placed the caches and did not serve the item."""
    load: dict[int, int]
    """Transmissions, by node."""
    accounts: dict[int, dict[str, str | float]]
    """What each agent says of its last estimate and decision."""
    radio: Tally | None = None


class Harness(Protocol):
    """What a transport needs of the harness."""

    nodes: int

    @property
    def host_faults(self) -> Collection[str]:
        """The kinds of real fault that the transport will be asked to cause."""
        ...

    @property
    def round(self) -> int:
        """The latest round opened."""
        ...

    def plans(self, regions: int) -> list[Plan]:
        """Divide the nodes among this many regions."""
        ...

    def listening(self) -> Listening:
        """What a listener needs in order to tell of every transmission."""
        ...

    def start(self) -> Order:
        """The first order."""
        ...

    def leeway(self) -> Leeway | None:
        """What is certain of the orders that will follow the last, if anything."""
        ...

    def advance(self, reports: Sequence[Report]) -> Order | None:
        """Take the regions' reports of the last tick ordered, and return the next order, if any."""
        ...
