"""Protocols with one deliberate flaw each, as a plugin."""

from msgspec.structs import replace

from cachefleet.agents.greedy_steiner import GreedySteiner
from cachefleet.agents.stack.lease import Copy
from cachefleet.coordinator import Auction
from cachefleet.fleet import Protocol
from cachefleet.protocol import Pause, Wave
from cachefleet.protocol.greedy import BIDDING
from cachefleet.protocol.messages import Read, Revoke


class GrantsTwice(Auction):
    def round(self):
        more = yield from super().round()
        yield Wave([self.grants.grant(e.node, e.anchor, 0.0) for e in list(self.ledger.entries.values())])
        return more


class Overspends(Auction):
    def round(self):
        self.ledger.share = self.ledger.budget = (
            2 * self.station.parameters.terms.budgets[self.station.node.address]
        )
        return (yield from super().round())


class ReleasesEarly(Auction):
    def round(self):
        yield from super().round()
        nodes = list(self.ledger.entries)
        for node in nodes:
            self.ledger.release(node)
        yield Wave([Revoke(node) for node in nodes])
        return False


class LosesItsJournal(Auction):
    def __init__(self, station):
        station.node.disk.clear()
        super().__init__(station)


class ForgetsRunningLeases(Auction):
    def __init__(self, station):
        super().__init__(station)
        self.ledger.until = dict.fromkeys(self.ledger.entries, station.tick)


class RenewsAStranger(Auction):
    def round(self):
        self.ledger.renew(self.census.nodes - 1)
        self.ledger.until.clear()
        return (yield from super().round())


class NeverEnds(Auction):
    def round(self):
        yield Pause()
        return True


class IgnoresItsLease(GreedySteiner):
    def granted(self, grant):
        super().granted(replace(grant, until=None))


class IgnoresUpdates(GreedySteiner):
    def granted(self, grant):
        super().granted(grant)
        self.copy.write = lambda version, value: None


class InventsValues(GreedySteiner):
    def granted(self, grant):
        super().granted(grant)
        self.copy.write = lambda version, value: Copy.write(self.copy, version, value + 1)


class HidesItsCopy(GreedySteiner):
    @property
    def is_copy(self):
        return self.station.is_home or (self.copy.leased and self.station.address != 4)


class DropsReads(GreedySteiner):
    def __init__(self, station):
        super().__init__(station)
        station.on(Read, lambda sender, read: None)


class Raises(GreedySteiner):
    def score(self):
        return 1 / 0


PROTOCOLS = [
    Protocol(name, "update-budget", role, coordinator, BIDDING)
    for name, role, coordinator in [
        ("double-grant", GreedySteiner, GrantsTwice),
        ("overspend", GreedySteiner, Overspends),
        ("early-release", GreedySteiner, ReleasesEarly),
        ("lost-journal", GreedySteiner, LosesItsJournal),
        ("forgotten-leases", GreedySteiner, ForgetsRunningLeases),
        ("no-grant", GreedySteiner, RenewsAStranger),
        ("wrong-route", HidesItsCopy, Auction),
        ("never-ends", GreedySteiner, NeverEnds),
        ("no-lease", IgnoresItsLease, Auction),
        ("stale-read", IgnoresUpdates, Auction),
        ("invented-value", InventsValues, Auction),
        ("dropped-reads", DropsReads, Auction),
        ("raises", Raises, Auction),
    ]
]
