"""The ledger: who may cache, at what charge, and until when."""

from math import fsum, inf

from msgspec.structs import replace

from ..protocol.coordination import CoordinatorStation
from ..protocol.events import Granted, Recharged, Released, Renewed
from . import journal
from .journal import Charge, Progress, Release, Snapshot

# Sums of the same charges in another order can differ in their last digits.
_ROUNDING = 1 + 1e-12


class Ledger:
    """One item's grants. Every change is journalled before any message that rests on it is sent."""

    def __init__(self, station: CoordinatorStation) -> None:
        self._station = station
        self._written: int | None = None
        self._spent: float | None = None
        self._siblings: list[Ledger] = station.shared.setdefault("ledgers", [])
        self._siblings.append(self)
        self.budget = station.parameters.terms.budgets.get(station.node.address, inf)
        """The server's budget, for all its items."""
        self.share = self.budget
        """This item's part of it."""
        found = journal.recover(station.node.disk.get(station.item, b""))
        self.progress = found.progress
        self.entries = {entry.node: entry for entry in found.charges}
        # Renewals are not journalled, so after a crash any lease may have just been renewed.
        self.until = dict.fromkeys(self.entries, station.tick + self.progress.lease)
        """When each lease ends; empty where grants are for good."""

    @property
    def spent(self) -> float:
        """The sum of the charges."""
        if self._spent is None:
            self._spent = fsum(entry.charge for entry in self.entries.values())
        return self._spent

    @property
    def allowance(self) -> float:
        """The most that this item's charges may add up to now."""
        others = fsum(ledger.spent for ledger in self._siblings if ledger is not self)
        return max(min(self.share * _ROUNDING, self.budget * _ROUNDING - others), 0.0)

    @property
    def remaining(self) -> float:
        """What is left to spend."""
        return max(self.allowance - self.spent, 0.0)

    @property
    def full(self) -> bool:
        """Whether the number of caches has reached its limit."""
        limit = self._station.parameters.terms.max_caches
        return limit is not None and len(self.entries) >= limit

    def fits(self, charge: float) -> bool:
        """Whether one more cache at this charge is allowed."""
        return not self.full and charge <= self.remaining

    def grant(self, node: int, anchor: int, charge: float) -> int | None:
        """Enter a cache, and return when its lease ends."""
        spent = self.spent
        self._enter(Charge(node, anchor, charge))
        self._spent = spent + charge
        if self._station.parameters.settings.reliable:
            self.until[node] = self._station.tick + self.progress.lease
        self._station.emit(Granted(node, anchor, charge, self.until.get(node)))
        return self.until.get(node)

    def recharge(self, node: int, anchor: int, charge: float) -> None:
        """Enter a cache's new update path."""
        if self.entries[node] != Charge(node, anchor, charge):
            self._enter(Charge(node, anchor, charge))
            self._station.emit(Recharged(node, anchor, charge))

    def renew(self, node: int) -> int:
        """Extend a lease, and return its new end."""
        self.until[node] = self._station.tick + self.progress.lease
        self._station.emit(Renewed(node, self.until[node]))
        return self.until[node]

    def release(self, node: int) -> None:
        """Take a charge back. Only for a node that said it has stopped, or whose lease has ended."""
        if self.entries.pop(node, None) is not None:
            self.until.pop(node, None)
            self._spent = None
            self._record(Release(node))
            self._station.emit(Released(node))

    def note(self, **changes: int) -> None:
        """Change fields of `progress`."""
        self.progress = replace(self.progress, **changes)
        self._record(self.progress)

    def _enter(self, entry: Charge) -> None:
        self.entries[entry.node] = entry
        self._spent = None
        self._record(entry)

    def _record(self, record: Charge | Release | Progress) -> None:
        # A life's first write replaces the file, so that nothing is ever appended behind a torn record.
        if self._written is None or self._written > 2 * len(self.entries) + 64:
            snapshot = Snapshot(journal.FORMAT, self.progress, tuple(self.entries.values()))
            self._station.store(journal.encode(snapshot), replace=True)
            self._written = 0
        else:
            self._station.store(journal.encode(record))
            self._written += 1
