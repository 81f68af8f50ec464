"""Giving caches out, keeping their leases, and taking them back."""

from collections.abc import Iterable

from ..protocol.coordination import CoordinatorStation, Pause, Script, Wave
from ..protocol.messages import Dropped, Grant, Probe, Renewal, Revoke
from ..protocol.wire import Message
from .ledger import Ledger


class Grants:
    """The ledger's dealings with the caches. A charge is freed only once its cache can no longer serve."""

    def __init__(self, station: CoordinatorStation, ledger: Ledger) -> None:
        self._station = station
        self._ledger = ledger
        self._ending: set[int] = set()

    def grant(self, node: int, anchor: int, charge: float = 0.0) -> Grant:
        """Charge for a cache, and return the message that tells it so. Ask `Ledger.fits` first."""
        until, progress = self._ledger.grant(node, anchor, charge), self._ledger.progress
        return Grant(node, anchor, until, progress.lease, progress.version, progress.value)

    def answer(self, probe: Probe, depth: int) -> None:
        """Renew the prober's lease, unless that is to end."""
        if probe.node in self._ledger.entries and probe.node not in self._ending:
            until, progress = self._ledger.renew(probe.node), self._ledger.progress
            self._station.post(Renewal(probe.node, 2 * depth + 8, until, progress.version, progress.value))

    def expire(self) -> bool:
        """Release the caches whose leases have ended, and say whether that was a surprise."""
        ended = [node for node, until in self._ledger.until.items() if until < self._station.tick]
        for node in ended:
            self._ledger.release(node)
        return not self._ending.issuperset(ended)

    def revoke(self, nodes: Iterable[int]) -> Script[list[Message]]:
        """Take these caches back; returns the wave's reports once their charges are free."""
        nodes = list(nodes)
        return (yield from self.end(nodes, [Revoke(node) for node in nodes]))

    def end(self, nodes: Iterable[int], messages: list[Message]) -> Script[list[Message]]:
        """Start a wave that makes these caches stop, and wait out the lease of any that does not answer."""
        ledger = self._ledger
        self._ending = set(nodes)
        reports = (yield Wave(messages)) if messages else []
        for report in reports:
            if isinstance(report, Dropped):
                ledger.release(report.node)
        while silent := self._ending.intersection(ledger.until):
            yield Pause(max(ledger.until[node] for node in silent) + 1)
            for node in sorted(silent):
                if ledger.until.get(node, self._station.tick) < self._station.tick:
                    ledger.release(node)
        self._ending = set()
        return reports
