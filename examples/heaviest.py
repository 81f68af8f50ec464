"""A protocol of your own: the heaviest readers get the caches, while the budget lasts.

cachefleet compare scenario.toml --plugin cachefleet.examples.heaviest
"""

from cachefleet.agents import Role, Station
from cachefleet.coordinator import Coordinator
from cachefleet.fleet import Protocol
from cachefleet.protocol import Message, Script, Signed, Wave


class Poll(Message, frozen=True):
    """Who reads?"""


class Want(Signed, frozen=True):
    """This node does, this far from the server."""

    reads: float
    distance: float


class Reader(Role):
    def __init__(self, station: Station) -> None:
        super().__init__(station)
        station.on(Poll, self.polled)

    def polled(self, sender: int, poll: Poll) -> None:
        if self.station.flood(poll) and self.reads and not self.is_copy:
            self.station.report(Want(self.station.address, self.reads, self.route.distance))


class Heaviest(Coordinator):
    def round(self) -> Script[bool]:
        wants = [report for report in (yield Wave([Poll()])) if isinstance(report, Want)]
        grants: list[Message] = []
        for want in sorted(wants, key=lambda want: (-want.reads, want.node)):
            charge = want.distance * self.station.parameters.terms.update_rate
            if want.node not in self.ledger.entries and self.ledger.fits(charge):
                grants.append(self.grants.grant(want.node, self.station.node.address, charge))
        yield Wave(grants)
        return False


PROTOCOLS = [Protocol("heaviest", "update-budget", Reader, Heaviest, messages=(Poll, Want))]
