"""The server in `vine`: it has a plan made, hands out the budget, and then only keeps time and totals.

It knows no cache by name. Of the budget it knows one figure: the most that live caches can hold.
"""

import zlib
from math import fsum, inf
from typing import cast

from msgspec.structs import replace

from ...protocol.coordination import BaseCoordinator, CoordinatorStation, Pause, Script, Wave
from ...protocol.events import Round, Settled, Surveying, Vouched, Wrote
from ...protocol.messages import Update
from ...protocol.traffic import Write
from ...protocol.vine import VineSettings
from ...protocol.vine.keeping import Freed, Need, Plant, Pulse, Recall, Route, Tally, Weigh
from ...protocol.vine.planning import Totals
from ...protocol.wire import NOBODY, Message
from .. import journal
from .planning import Planner, only

_ROUNDING = 1 + 1e-12
_MOST_PLANTINGS = 3
# Items of one server share its budget by their reads, so each plans again when another counts this many more.
_RESHARE = 0.01


class VineCoordinator(BaseCoordinator):
    """Plans, plants, and plans again once faults have changed the cost by more than `tolerance`."""

    sleeps = True

    def __init__(self, station: CoordinatorStation) -> None:
        super().__init__(station)
        self._settings = cast("VineSettings", station.parameters.settings)
        self._rate = station.parameters.terms.update_rate
        self._budget = station.parameters.terms.budgets.get(station.node.address, inf)
        self._siblings: list[VineCoordinator] = station.shared.setdefault("coordinators", [])
        self._siblings.append(self)
        found = journal.recover(station.node.disk.get(station.item, b""))
        self._progress = found.progress
        self._out = self._lasting = sum(charge.charge for charge in found.charges)
        """The most funds that live caches can hold: now, and once the leases of earlier terms have ended."""
        self._until = self._lapse = station.tick + found.progress.lease
        """When the latest lease ends, and when those of earlier terms do."""
        self._share = self._server_reads = 0.0
        self._planning, self._revisable = True, False
        self._planner: Planner | None = None
        self._term = self._tallies = 0
        self._access = self._highest = self._shift = self._lost = 0.0

    def run(self) -> Script[None]:
        station, settings = self.station, self._settings
        self._write()
        if settings.reliable:
            self._pulse()
        if station.node.boot:
            # A plan made before the links are up again would leave every other node out.
            yield from self._wait(station.tick + settings.patience * settings.retry + settings.beacon)
        while True:
            station.emit(Surveying())
            planner = yield from self._plan()
            self._planning = planner.outdated
            for _ in range(_MOST_PLANTINGS):
                if (yield from self._plant(planner)) or not (yield from self._await_funds()):
                    break
            self._planner = planner
            while settings.reliable and not self._tallies and not self._planning:
                yield Pause()
            if not self._planning:
                station.emit(Settled(self._term))
            while not self._planning:
                yield Pause()

    def _plan(self) -> Script[Planner]:
        """Revise the placement if it has only been damaged, and otherwise make a whole new plan."""
        station, before = self.station, self._planner if self._revisable else None
        self._planner, self._revisable = None, False
        if before is not None:
            planner = Planner(station, self._count, self._allowance, None)
            if (yield from planner.revise(before)):
                return planner
        # Readers that have no caches at all should not have to wait for the finished plan.
        hurried = not (self._term or station.node.boot) and station.parameters.terms.read_timeout is not None
        planner = Planner(station, self._count, self._allowance, self._plant if hurried else None)
        yield from planner.run()
        return planner

    def _wait(self, until: int) -> Script[None]:
        while self.station.tick < until:
            yield Pause(until)

    def _note(self, **changes: int) -> None:
        """Change fields of the progress, and store it with the funds that are out."""
        self._progress, home = replace(self._progress, **changes), self.station.node.address
        snapshot = journal.Snapshot(
            journal.FORMAT, self._progress, (journal.Charge(home, home, self._funds_out),)
        )
        self.station.store(journal.encode(snapshot), replace=True)

    @property
    def _funds_out(self) -> float:
        return self._lasting if self._settings.reliable and self.station.tick > self._lapse else self._out

    def _count(self, weight: float, members: int) -> int:
        self._note(round=self._progress.round + 1)
        self.station.emit(Round(self._progress.round, weight * self._rate, members))
        return self._progress.round

    def _others(self) -> list["VineCoordinator"]:
        return [other for other in self._siblings if other is not self]

    def _allowance(self, totals: Totals) -> float:
        """The weight that this item's part of the budget pays for."""
        self._server_reads = reads = totals.server_reads
        for other in self._others():
            if abs(other._server_reads - reads) > _RESHARE * reads:
                other._plan_again()
        taken = fsum(other._share for other in self._others() if not other._planning)
        share = self._budget * (totals.reads / reads) if totals.reads else 0.0
        self._share = max(min(share, self._budget * _ROUNDING - taken), 0.0)
        return self._share / self._rate if self._rate else inf

    def _plan_again(self) -> None:
        if not self._planning:
            self._planning = True
            self.station.prompt(self.station.resume)

    def _plant(self, planner: Planner) -> Script[bool]:
        """Begin a term, and return whether the funds were enough for the whole plan."""
        station, plan = self.station, planner.best
        self._out = self._lasting = self._funds_out
        self._term, self._lapse = self._write(), self._until
        recalled = only(Freed, (yield Wave([Recall(self._term, plan.round)]))) or Freed(0.0)
        need = None
        while need is None:
            need = only(Need, (yield Wave([Weigh(self._term, plan.round)])))
        # Every lease of the old term was set before the recall, and none since has reached a cache.
        out = max(self._out - recalled.funds, need.holds)
        if self._settings.reliable and station.tick > self._lapse:
            out = need.holds
        free = self._budget - fsum(other._funds_out for other in self._others()) - out
        enough = need.lacks <= free + 3e-12 * self._budget
        funds = need.lacks if enough else max(free, 0.0)
        self._out, self._lasting = out + funds, need.holds + funds
        self._note(lease=max(self._progress.lease, self._settings.lease_at(plan.depth)))
        until, progress = self._vouch() if self._settings.reliable else None, self._progress
        self._tallies, self._access, self._highest, self._shift, self._lost = 0, 0.0, 0.0, 0.0, 0.0
        yield Wave([Plant(self._term, funds, until, progress.version, progress.value, 0)])
        station.post(Route(self._term, inf, 0, NOBODY))
        return enough

    def _await_funds(self) -> Script[bool]:
        """Wait for lost funds to lapse, and for other items to shrink. Return whether any came free."""
        before = fsum(each._funds_out for each in self._siblings)
        while self._settings.reliable and any(
            each._funds_out > each._lasting or (each._planning and each._planner is None)
            for each in self._siblings
        ):
            # One that is to plan again waits for nobody, or two could wait for each other.
            if self._planning:
                return False
            yield Pause(self.station.tick + self._settings.beacon)
        return fsum(each._funds_out for each in self._siblings) < before

    def _vouch(self) -> int:
        self._until = self.station.tick + self._progress.lease
        self.station.emit(Vouched(self._until))
        return self._until

    def _pulse(self) -> None:
        station, settings = self.station, self._settings
        if self._progress.lease:
            if station.parameters.terms.read_timeout is None:
                self._write(post=False)
            station.post(Pulse(self._term, self._vouch(), self._progress.version, self._progress.value))
        station.after(1 + (settings.roll_call - station.tick - 1) % settings.period, self._pulse)

    def _write(self, value: int | None = None, *, post: bool = True) -> int:
        """Under `[traffic]` the values come from outside, so the protocol's own writes repeat the latest."""
        station, version = self.station, self._progress.version + 1
        if value is None and station.parameters.terms.read_timeout is not None:
            value = self._progress.value
        elif value is None:
            value = zlib.crc32(f"{station.node.seed} {station.item} {version}".encode())
        self._note(version=version, value=value)
        station.emit(Wrote(version, value))
        if post:
            station.post(Update(version, value))
        return version

    def receive(self, message: Message) -> None:
        if isinstance(message, Write):
            self._write(message.value)
        elif isinstance(message, Tally) and message.term == self._term:
            self._access += message.access
            self._shift += message.shift
            if self._planner is not None:
                self._audit(self._planner, message.funds)

    def _audit(self, planner: Planner, funds: float) -> None:
        self._tallies += 1
        self._highest = max(self._highest, self._access)
        tolerance, planned = self._settings.tolerance, planner.best.access
        bearable = tolerance * planned + 1e-9 * planner.uncached
        # A branch that is being mended misses one tally, so funds count as lost only after two.
        before, self._lost = self._lost, planner.best.weight - funds / self._rate if self._rate else 0.0
        moved = self._shift - planner.reads
        if planner.disturbed and self._tallies > 1:
            moved = abs(moved)
        lost = min(before, self._lost) * planner.price
        # Links that grew longer before the plan was put in place may have taken other items' funds.
        overdrawn = self._lasting > self._share + 1e-9 * self._budget
        changed = overdrawn or moved > (2 * tolerance + 1e-9) * planner.reads
        if changed or self._highest - self._access > bearable:
            self._planning = True
        elif not self._planning and max(self._access - planned, lost) > bearable:
            self._planning = self._revisable = True
        self.station.resume()
