"""A worker that has all the work runs ahead of the dispatcher, as far as its `Leeway` allows.

Its frames still cross the broker. It publishes each to itself, and the next tick runs on the bytes that come
back. That is one trip through the broker in place of two, and none for a tick in which nothing is sent.
"""

import time
from collections.abc import Callable

from msgspec import Raw, Struct, msgpack
from msgspec.structs import replace

from ...broker.packets import HEADER_BYTES, Packet, Part
from ..control import Leeway
from .messages import Feed, Stepped, Stretch, encode
from .runner import RegionRunner

_MOST_TICKS = 4096
"""On one leeway, which bounds what can pile up before a slow dispatcher."""
_BATCH_SECONDS = 0.02
_RETURN_SECONDS = 0.25


class _Event(Struct):
    event: str


_read_events = msgpack.Decoder(list[tuple[int, int, _Event]]).decode


class RunAhead:
    """Takes each tick's output, and decides whether the region goes on unasked. It does no I/O."""

    def __init__(
        self,
        name: str,
        tell: Callable[[bytes], None],
        publish: Callable[[Packet], Packet | None],
        packet_bytes: int,
    ) -> None:
        """`tell` sends a message to the dispatcher, and `publish` a packet to this very worker.

        That returns what the broker gave back, if it did so at once. Otherwise it is to be given to `hear`.
        """
        self._name, self._tell, self._publish = name, tell, publish
        self._frame_bytes = packet_bytes - HEADER_BYTES
        self._leeway: Leeway | None = None
        self._ticks_left = 0
        self._untold: list[Stepped] = []
        self._tell_at = 0.0
        self._awaited: Stepped | None = None
        """The tick whose frame is on its way through the broker."""
        self._waited = 0.0
        self._penalty, self._declines = 16, 0

    def allow(self, leeway: Leeway | None) -> None:
        """Take the leeway that came with a feed, if any."""
        if leeway and self._declines:
            leeway, self._declines = None, self._declines - 1
        self._leeway, self._ticks_left = leeway, _MOST_TICKS

    def take(self, runner: RegionRunner, stepped: Stepped) -> bool:
        """Pass a tick's output on. True if the next tick is to run before the event loop has its turn."""
        if not self._may_follow(stepped):
            self.stop(stepped)
            return False
        if not stepped.batches:
            return self._go_on(runner, stepped, [])
        self._awaited, self._waited = stepped, 0.0
        frame = bytes(stepped.batches[stepped.report.region])
        returned = self._publish(Part(self._name, stepped.report.tick, 0, last=True, body=frame))
        return returned is not None and self.hear(runner, returned)

    def hear(self, runner: RegionRunner, packet: Packet) -> bool:
        """Take a frame that has come back. Returns as `take` does."""
        stepped = self._awaited
        if (
            stepped
            and type(packet) is Part
            and (packet.channel, packet.number) == (self._name, stepped.report.tick)
        ):
            self._awaited = None
            return self._go_on(runner, stepped, [Raw(packet.body)])
        return False

    def elapse(self, seconds: float) -> None:
        """A frame that the broker has lost goes by the dispatcher, and so do ever more that follow it."""
        self._waited += seconds
        if self._awaited and self._waited > _RETURN_SECONDS:
            self._declines, self._penalty = self._penalty, min(4 * self._penalty, _MOST_TICKS)
            self.stop(self._awaited)

    def stop(self, last: Stepped | None = None) -> None:
        """Tell the dispatcher all that it has yet to hear."""
        self._leeway = self._awaited = None
        self._tell_untold()
        if last:
            self._tell(encode(last))

    def _may_follow(self, stepped: Stepped) -> bool:
        leeway, report = self._leeway, stepped.report
        if leeway is None or report.due is None or report.due >= leeway.until or not self._ticks_left:
            return False
        for region, frame in stepped.batches.items():
            if region != report.region or len(frame) > self._frame_bytes:
                return False
        return not report.events or leeway.heeded.isdisjoint(
            [each.event for _, _, each in _read_events(report.events)]
        )

    def _go_on(self, runner: RegionRunner, stepped: Stepped, arrivals: list[Raw]) -> bool:
        runner.feed(Feed(stepped.report.due or 0, [], arrivals))
        self._ticks_left -= 1
        self._untold.append(replace(stepped, onward=True))
        if time.monotonic() < self._tell_at:
            return True
        self._tell_untold()
        return False

    def _tell_untold(self) -> None:
        self._tell_at = time.monotonic() + _BATCH_SECONDS
        if self._untold:
            self._tell(encode(Stretch(self._untold)))
            self._untold = []
