"""The dispatcher's record of one region, which outlasts the workers that host it. It does no network I/O."""

import math
from collections import deque
from collections.abc import Callable, Iterator

from msgspec import Raw
from msgspec.structs import replace

from ..control import Leeway, Order, Report, RunError, Summary
from .messages import Assign, Batches, Feed, Finish, Finished, Frame, Ready, Replay, Step, Stepped, encode
from .spool import Spool

LEAD = 2
"""By the wall clock, how many ticks a region may be ahead of the harness, and so how late a frame can be."""


class RegionProxy:
    """Input stays here until a worker reports having used it, and then moves to the spool.

    Output counts only once its `Stepped` has come. So whenever a worker is lost, replaying the spool and
    feeding the rest again brings its successor to exactly the point that the other regions know of.
    """

    def __init__(self, assignment: Assign, regions: int = 1) -> None:
        self.region = assignment.plan.region
        self.setbacks = 0
        """The workers lost since the region last got further than before."""
        self._furthest = -1
        self._assignment = assignment
        self._regions = regions
        self._lockstep = assignment.tick_seconds is None
        self._begin()

    def _begin(self) -> None:
        self.reports: deque[Report] = deque()
        self.summary: Summary | None = None
        self.ready = False
        """Whether a worker holds the region in its present state."""
        self.ahead = False
        """Whether its worker has run on past the last order, so that its messages must wait for the next."""
        self._send: Callable[[bytes], None] = lambda _: None
        # A lockstep run can be repeated from its orders, so its frames are not worth a disk.
        self._spool = Spool(shared_by=self._regions, on_disk=not self._lockstep)
        self._unreplayed: Iterator[list[bytes]] = iter(())
        self.checksum = 0
        self._until = -1
        self._due: int | None = 0
        self._changes: deque[bytes] = deque()
        self._fed: list[Raw] = []
        self._unfed: list[Raw] = []
        self._frames: list[Batches] = []
        self._finishing = False

    @property
    def restorable(self) -> bool:
        """Whether all its past input is at hand. If not, only the other regions can make that again."""
        return self._spool.whole

    def close(self) -> None:
        self._spool.close()

    def rewind(self) -> None:
        """Go back to before the first tick, with no worker."""
        self.close()
        self._begin()

    def expect(self, checksum: int) -> None:
        """Raise RunError unless the region's output so far has this checksum."""
        if checksum != self.checksum:
            raise RunError(
                f"region {self.region} cannot be restored: given the same messages again, its agents did not "
                "do the same. An agent must not use a clock, global random state or the order of a set"
            )

    def occupy(self, send: Callable[[bytes], None]) -> None:
        """A new worker starts from the plan."""
        self._send = send
        self._unreplayed = self._spool.chunks()
        send(encode(self._assignment))

    def vacate(self) -> None:
        self.ready = self.ahead = False
        self._frames.clear()

    def needed_at(self, order: Order) -> float:
        """The first tick, from this order's on, in which the region is known to have work."""
        if self._unfed or order.changes:
            return order.tick
        return math.inf if self._due is None else max(self._due, order.tick)

    def give(self, order: Order, leeway: Leeway | None = None) -> None:
        """Pass on the harness's order. In lockstep, a region with nothing to do is spared the round trip."""
        if self._lockstep and self.needed_at(order) > order.tick:
            self.reports.append(Report(self.region, order.tick, self._due))
            return
        self._until = order.tick if self._lockstep else order.tick + LEAD
        if not self.ahead:
            return self._feed([order.changes] if order.changes else [], leeway)
        if order.changes:
            raise self._overran()
        self._fed += self._unfed
        self.ahead, self._unfed = False, []

    def deliver(self, batch: Raw) -> None:
        """Take transmissions for this region. In lockstep they ride on the next order."""
        self._unfed.append(batch)
        if not self._lockstep:
            self._feed([])

    def finish(self) -> None:
        if self.ahead:
            raise self._overran()
        self._finishing = True
        if self.ready:
            self._send(encode(Finish()))

    def hear(self, message: Ready | Frame | Stepped | Finished) -> list[Batches]:
        """Take a worker's message, and return the transmissions that now count."""
        match message:
            case Stepped():
                self._record(message)
                frames, self._frames = [*self._frames, message.batches], []
                return frames
            case Frame():
                self._frames.append(message.batches)
            case Ready():
                self._restore(message.checksum)
            case Finished():
                self.summary = message.summary
        return []

    def _overran(self) -> RunError:
        return RunError(f"the worker of region {self.region} ran further ahead than it may")

    def _feed(self, changes: list[bytes], leeway: Leeway | None = None) -> None:
        arrivals, self._unfed = self._unfed, []
        self._changes += changes
        self._fed += arrivals
        if self.ready:
            self._send(encode(Feed(self._until, changes, arrivals, leeway)))

    def _record(self, stepped: Stepped) -> None:
        report = stepped.report
        in_turn = report.tick == self._until if self._lockstep else report.tick <= self._until
        if not (
            in_turn and 0 <= stepped.arrivals <= len(self._fed) and stepped.changed <= len(self._changes)
        ):
            raise RunError(f"the worker of region {self.region} reported tick {report.tick} out of turn")
        order = Order(report.tick, self._changes.popleft() if stepped.changed else b"")
        used, self._fed = self._fed[: stepped.arrivals], self._fed[stepped.arrivals :]
        self._spool.append(encode(Step(order, used)))
        self.checksum, self._due, self.ahead = stepped.checksum, report.due, stepped.onward
        if report.tick > self._furthest:
            self._furthest, self.setbacks = report.tick, 0
        # By the wall clock no tick is skipped.
        self.reports.append(report if self._lockstep else replace(report, due=report.tick + 1))

    def _restore(self, checksum: int) -> None:
        if steps := next(self._unreplayed, None):
            self._send(encode(Replay([Raw(step) for step in steps])))
            return
        self.expect(checksum)
        self.ready = True
        self._send(encode(Feed(self._until, list(self._changes), self._fed)))
        if self._finishing:
            self.finish()
