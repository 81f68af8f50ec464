"""The checker's own record of one item, kept from events and apart from the coordinator's ledger."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ...protocol.events import Got

# No lease outlasts this many writes, so older ones are forgotten.
_WRITES_KEPT = 10_000


class Lease(NamedTuple):
    """A grant as the ledger announced it."""

    charge: float
    until: int | None

    def live(self, tick: int) -> bool:
        """Whether its cache may serve at this tick."""
        return self.until is None or tick <= self.until


class Write(NamedTuple):
    """A value, and when it was written."""

    value: int
    tick: int


@dataclass(slots=True)
class ItemState:
    """Grants, copies, values and the latest closing phase of one item."""

    name: str
    home: int
    grants: dict[int, Lease] = field(default_factory=dict)
    holders: set[int] = field(default_factory=set)
    writes: dict[int, Write] = field(default_factory=dict)
    newest: int = 0
    settled: int | None = None
    """While the coordinator is settled, the version of its closing phase."""
    reads: dict[int, Got] = field(default_factory=dict)
    """Each reader's latest closing read."""
    uplinks: dict[int, int] = field(default_factory=dict)
    """Where each node got the latest closing update from."""
    updated: int = 0

    def write(self, version: int, value: int, tick: int) -> None:
        """Note a new value."""
        self.writes[version] = Write(value, tick)
        self.newest = version
        if len(self.writes) > _WRITES_KEPT:
            del self.writes[next(iter(self.writes))]

    def update(self, version: int, node: int, sender: int) -> None:
        """Note a hop of a closing update."""
        if version > self.updated:
            self.updated, self.uplinks = version, {}
        if version == self.updated:
            self.uplinks[node] = sender

    def is_fresh(self, got: Got) -> bool:
        """Whether a closing read got the value written just before it, or an unchanging item's only one."""
        return got.version >= min(got.ticket, self.newest)

    def live(self, tick: int) -> dict[int, Lease]:
        """The grants whose leases have not ended."""
        return {node: lease for node, lease in self.grants.items() if lease.live(tick)}

    def tree(self) -> dict[int, int]:
        """`uplinks`, if they belong to the present closing phase."""
        return self.uplinks if self.settled in (None, self.updated) else {}
