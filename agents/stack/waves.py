"""Knowing when a wave is over.

The end of a wave is found as Dijkstra and Scholten do, with silence standing for "nothing to do". A node that
a wave's message sets to work tells the sender to *hold*. Once its own messages have been taken in and all
who asked it to hold have echoed, it *echoes* in turn, with the reports gathered so far. So the wave is over
when the coordinator's node could echo. Without loss a message is taken in, and any hold is back, two ticks
after it was sent; on acknowledged links the acknowledgement says so.
"""

from collections.abc import Callable, Iterable
from typing import Any

from ...protocol.agent import Output, Send
from ...protocol.wire import NOBODY, Message, Packet, Signed
from .links import LinkLayer

Action = Callable[[], object]
Timers = list[tuple[int, int, Action]]
"""A heap, by tick and then by the order in which they were set."""

ROUND_TRIP = 2


class WaveMember:
    """The holds and echoes of one node, for one item. `Station` adds what a role sees."""

    # fmt: off
    __slots__ = (
        "_children", "_held", "_links", "_merges", "_output", "_parent", "_quiet_at", "_reports", "_sends",
        "_serving", "_toward", "_unheard", "_wave_timers", "address", "item", "tick", "wave",
    )
    # fmt: on

    def __init__(self, address: int, item: int, tick: int, links: LinkLayer | None) -> None:
        self.address = address
        self.item = item
        self.tick = tick
        self._links = links
        self._output = self._unheard = Output()
        """That of the step in hand. Between steps it is one that nobody reads."""
        self._merges: dict[type, Callable[[list[Any]], Iterable[Message]]] = {}
        self._toward: dict[int, int] = {}
        self._sends: list[Send] = []
        self._begin(0)

    def _begin(self, wave: int) -> None:
        """A newer wave replaces an older, which can be unfinished only after a fault."""
        self.wave = wave
        self._parent = NOBODY
        self._held = False
        self._serving = False
        self._quiet_at = 0
        self._children: set[int] = set()
        self._reports: list[Message] = []
        self._wave_timers: Timers = []

    def lose(self, neighbours: list[int]) -> None:
        """Stop waiting for neighbours whose links went down."""
        self._children.difference_update(neighbours)

    def _take_echo(self, sender: int, reports: tuple[Message, ...]) -> None:
        self._children.discard(sender)
        self._reports += reports
        for report in reports:
            if isinstance(report, Signed):
                self._toward[report.node] = sender

    def _conclude(self) -> int | None:
        """Transmit, with a hold if work has begun here, and echo if it has ended.

        Returns the next tick at which the wave needs a step here, if no packet comes.
        """
        parent = self._parent
        if parent == NOBODY:
            if self._sends:
                self._transmit()
            return self._wave_timers[0][0] if self._wave_timers else None
        if self._sends or self._wave_timers:
            if not self._held:
                self._hold(parent)
            if self._sends:
                self._transmit()
        if self._wave_timers:
            return self._wave_timers[0][0]
        if self._children:
            return None
        if self.tick < self._quiet_at:
            return self._quiet_at
        if self._links is not None and self._links.in_flight[self.item]:
            return None
        if self._held or self._reports:
            reports = tuple(self._merged()) if self._reports else ()
            echo = Packet(self.address, None, self.wave, NOBODY, self.item, reports)
            self._sends.append(Send(echo, (parent,), self._serving))
            self._transmit()
        self._parent, self._held = NOBODY, False
        return None

    def _hold(self, parent: int) -> None:
        working = bool(self._wave_timers)
        for send in self._sends:
            if send.packet.wave == self.wave:
                working, self._serving = True, send.serves
                if send.to is None or parent in send.to:
                    send.packet.hold, self._held = parent, True
                    return
        if working:
            hold = Packet(self.address, None, self.wave, parent, self.item)
            self._sends.append(Send(hold, (parent,), self._serving))
            self._held = True

    def _transmit(self) -> None:
        if self._links is None:
            self._output.sends += self._sends
        else:
            for send in self._sends:
                if numbered := self._links.number(self.tick, send):
                    self._output.sends.append(numbered)
        self._sends.clear()

    def _is_quiet(self) -> bool:
        if self._children or self._wave_timers or self.tick < self._quiet_at:
            return False
        return self._links is None or not self._links.in_flight[self.item]

    def _merged(self) -> list[Message]:
        kinds: dict[type, list[Message]] = {}
        for report in self._reports:
            kinds.setdefault(type(report), []).append(report)
        self._reports = []
        return [report for kind, reports in kinds.items() for report in self._merges.get(kind, list)(reports)]
