"""The server's round in the papers' protocols (Tang and Gupta): announce, then settle the bids."""

from ..protocol.coordination import Script, Wave
from ..protocol.greedy import Announce, Bid, Estimate, lean
from .base import Coordinator


class Auction(Coordinator):
    """Grants bids, best first, while they fit the budget and the number of caches."""

    def begin(self) -> Script[None]:
        home = self.station.node.address
        # Announcements and traffic need a copy at their root, also when others outlived it.
        if self.station.parameters.terms.serverless and home not in self.ledger.entries:
            if self.ledger.full:
                yield from self.grants.revoke([max(self.ledger.entries)])
            yield Wave([self.grants.grant(home, home)])

    def round(self) -> Script[bool]:
        return (yield from self._sell()) and self._has_room()

    def _sell(self) -> Script[bool]:
        """Take bids, and say whether any was granted."""
        ledger, sign = self.ledger, lean(self.station.parameters.settings)
        if ledger.full:
            return False
        yield Wave([Announce(ledger.remaining, self.census.writes, self.station.node.address)])
        bids = [report for report in (yield Wave([Estimate()])) if isinstance(report, Bid)]
        bids.sort(key=lambda bid: (-bid.score, -sign * bid.distance, bid.node))
        grants = [
            self.grants.grant(bid.node, bid.anchor, bid.charge)
            for bid in bids
            if bid.node not in ledger.entries and ledger.fits(bid.charge)
        ]
        if grants:
            yield Wave(grants)
        return bool(grants)

    def _has_room(self) -> bool:
        ledger = self.ledger
        exhausted = ledger.spent > 0 and ledger.spent >= ledger.share
        return not ledger.full and not exhausted
