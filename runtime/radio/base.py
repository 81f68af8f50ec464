"""What both ways of sharing the channel have in common: who is in range, frames' costs, and the tally."""

from collections import defaultdict
from collections.abc import Iterable
from enum import Enum, auto
from functools import lru_cache

from msgspec.structs import replace

from ...protocol.agent import Send
from ...protocol.messages import Beacon
from ...protocol.radio import FrameCost
from ...protocol.wire import Message, Packet
from ..changes import Change
from ..medium import Medium
from ..noise import LinkFaults, Noise
from ..setup import Setup
from .tally import READ_METERS, Tally, Use


class Purpose(Enum):
    """Why a packet is sent."""

    SERVICE = auto()
    PLACING = auto()
    UPKEEP = auto()


def named(to: tuple[int, ...] | None, packet: Packet[Message]) -> tuple[int, ...]:
    """The receivers that a packet names. On acknowledged links, even a broadcast names them."""
    return tuple(packet.numbers or ()) if to is None else to


def acknowledgers(to: tuple[int, ...] | None, packet: Packet[Message], frames: int) -> tuple[int, ...]:
    """Who acknowledges a packet's frames: its only receiver, or if it is cut, all that it names."""
    return named(to, packet) if frames > 1 or (to is not None and len(to) == 1) else ()


class RadioMedium(Medium):
    """A medium whose packets travel as frames."""

    def __init__(self, setup: Setup, messages: Iterable[type[Message]]) -> None:
        assert setup.radio is not None
        self._profile = profile = setup.radio.profile
        self._first_wired, self._upkeep_from = setup.radio.first_wired, setup.radio.upkeep_from
        self._neighbours: dict[int, set[int]] = {node.address: set() for node in setup.nodes}
        self._down = set(setup.absent)
        self._uses: defaultdict[int, Use] = defaultdict(Use)
        self._tally = Tally(self._uses)
        self._asked = False
        self._read_at = -1
        self._listening = profile.listening
        self._cost = lru_cache(4096)(profile.cost)
        noise = setup.noise
        self._losses = LinkFaults(replace(noise, duplicate=0.0, reorder=0.0, delay=(0, 0)), setup.seed)
        """Loss strikes frames. The other faults of links strike whole packets."""
        timing = Noise(duplicate=noise.duplicate, reorder=noise.reorder, delay=noise.delay)
        self._timing = LinkFaults(timing, setup.seed)
        super().__init__(setup, messages)
        # Loss by the packet would be wrong here.
        self._floor = 0 if self._faults.perfect else None

    def link(self, node: int, neighbour: int) -> None:
        super().link(node, neighbour)
        if max(node, neighbour) < self._first_wired:
            self._neighbours[node].add(neighbour)

    def unlink(self, node: int, neighbour: int) -> None:
        super().unlink(node, neighbour)
        self._neighbours[node].discard(neighbour)

    def apply(self, change: Change) -> None:
        self._down.update(change.down)
        self._down.difference_update(change.up)
        self._asked |= change.kind == READ_METERS

    def tally(self) -> Tally:
        return self._tally

    def _reading(self, tick: int) -> Tally | None:
        """The tally, if this tick's order asked for it. With programs, a tick is finished twice."""
        if self._asked:
            self._asked, self._read_at = False, tick
        return self.tally() if tick == self._read_at else None

    def _is_wired(self, sender: int, to: tuple[int, ...] | None) -> bool:
        return sender >= self._first_wired or (bool(to) and min(to or ()) >= self._first_wired)

    def _purpose(self, tick: int, send: Send) -> Purpose:
        """Upkeep is what no wave or read caused, after the start. An addressed beacon is a reply."""
        if send.serves:
            return Purpose.SERVICE
        packet = send.packet
        if packet.wave or tick < self._upkeep_from or (send.to and type(packet.body) is Beacon):
            return Purpose.PLACING
        return Purpose.UPKEEP

    def _pay(self, sender: int, cost: FrameCost, acknowledgers: int, purpose: Purpose) -> None:
        """Charge a sender, and note what its frames were for."""
        use, heard = self._uses[sender], cost.hearing - cost.frames * self._listening
        use.sending += cost.sending
        self._tally.frames += cost.frames
        if purpose is Purpose.PLACING:
            others = len(self._neighbours[sender]) * heard + acknowledgers * cost.acknowledging
            self._tally.placing += cost.sending + others
        elif purpose is Purpose.UPKEEP:
            use.upkeep += cost.sending
            use.upkeep_heard += heard
