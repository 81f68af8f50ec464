"""A placement protocol's epoch: repair, rounds, and the closing service phase."""

import zlib
from abc import abstractmethod

from ..protocol.coordination import CoordinatorStation, Script, Wave
from ..protocol.events import Round, Settled, Wrote
from ..protocol.messages import Ask, Nearest, Probe, Update
from ..protocol.traffic import Write
from ..protocol.wire import Message
from .epochs import EpochCoordinator
from .grants import Grants
from .ledger import Ledger
from .repair import repair


class Coordinator(EpochCoordinator):
    """Everything but the rounds. A protocol subclasses this and writes `round`."""

    def __init__(self, station: CoordinatorStation) -> None:
        super().__init__(station)
        self.ledger = Ledger(station)
        self.grants = Grants(station, self.ledger)
        self._untouched = not station.node.boot
        self._has_traffic = station.parameters.terms.read_timeout is not None

    @abstractmethod
    def round(self) -> Script[bool]:
        """Play one round, and return whether another is worth playing."""

    def begin(self) -> Script[None]:
        """Prepare for rounds, after each survey and repair. Without a server, make the first copy."""
        home = self.station.node.address
        if self.station.parameters.terms.serverless and not self.ledger.entries:
            yield Wave([self.grants.grant(home, home)])

    def repair(self) -> Script[None]:
        """After a fault and a new survey, bring the update tree and the ledger in line with the network."""
        yield from repair(self.station, self.ledger, self.grants)

    def run(self) -> Script[None]:
        self._write_in_background()
        yield from super().run()

    def epoch(self) -> Script[None]:
        ledger, census = self.ledger, self.census
        if census.reads < census.server_reads:
            ledger.share = ledger.budget * census.reads / census.server_reads if census.reads else 0.0
        else:
            ledger.share = ledger.budget
        # Leases never get shorter, so that a recovering coordinator knows the longest that can be running.
        ledger.note(lease=max(ledger.progress.lease, self.station.parameters.settings.lease_at(census.depth)))
        if not self._untouched:
            yield from self.repair()
        self._untouched = False
        yield from self.begin()
        # At least one round in each epoch, so that a network that never rests still gets caches.
        self.count_round()
        while (yield from self.round()) and not self.disturbed:
            self.count_round()
        if not self.disturbed:
            yield from self._serve()

    def count_round(self) -> None:
        """Note that a round opens."""
        self.ledger.note(round=self.ledger.progress.round + 1)
        self.station.emit(Round(self.ledger.progress.round, self.ledger.spent, len(self.ledger.entries)))

    def receive(self, message: Message) -> None:
        if isinstance(message, Probe):
            self.grants.answer(message, self.census.depth)
        elif isinstance(message, Write):
            self.station.post(self._write(message.value))
        super().receive(message)

    def _serve(self) -> Script[None]:
        """Find the routes to the nearest copies, write the item, and have every reader read it."""
        yield Wave([Nearest()])
        update = self._write()
        yield Wave([update])
        yield Wave([Ask(update.version)])
        if not self.disturbed:
            self.station.emit(Settled(update.version))

    def _write(self, value: int | None = None) -> Update:
        """Under `[traffic]` the values come from outside, so the protocol's own writes repeat the latest."""
        version = self.ledger.progress.version + 1
        if value is None and self._has_traffic:
            value = self.ledger.progress.value
        elif value is None:
            value = zlib.crc32(f"{self.station.node.seed} {self.station.item} {version}".encode())
        self.ledger.note(version=version, value=value)
        self.station.emit(Wrote(version, value))
        return Update(version, value)

    def _write_in_background(self) -> None:
        if not self._has_traffic or self.station.tick == self.station.node.boot:
            self.station.post(self._write())
        if self.grants.expire():
            self.disturb()
        settings = self.station.parameters.settings
        if settings.reliable:
            self.station.after(settings.traffic, self._write_in_background)
