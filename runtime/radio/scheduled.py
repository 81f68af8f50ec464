"""`mac = "scheduled"`: each node sends in a slot of its own, and a tick lasts until its frames are sent.

Nothing collides, so a packet's fate follows from the seed alone. The sender's region works it out to count
the frames, and charges the neighbours too. The receiver's region works it out again to deliver.
"""

from collections import defaultdict
from collections.abc import Iterable

from ...protocol.agent import Send
from ...protocol.radio import FrameCost
from ...protocol.wire import Message, Packet
from ..changes import Change
from ..control import Transmission
from ..medium import Batches
from ..noise import mix
from ..setup import Setup
from ..transmitter import Sent
from .base import Purpose, RadioMedium, acknowledgers
from .tally import Air, Tally


class ScheduledMedium(RadioMedium):
    """Delivers as the plain medium does, unless a fragment is lost for good."""

    def __init__(self, setup: Setup, messages: Iterable[type[Message]]) -> None:
        assert setup.radio is not None
        self._slotframe = setup.radio.slotframe
        self._sent: defaultdict[int, list[int]] = defaultdict(lambda: [0, 0])
        """Each sender's frames and air time in this tick."""
        self._unheard: defaultdict[int, list[int]] = defaultdict(lambda: [0, 0, 0])
        """Each sender's frames, and the charge of hearing its broadcasts and its other frames, that its
        neighbours have yet to pay for. A visit to every neighbour for every packet would be slow."""
        super().__init__(setup, messages)

    def apply(self, change: Change) -> None:
        if change.down or change.up or change.links:
            self._charge_neighbours()
        super().apply(change)

    def send(self, transmissions: list[Transmission], sent: Sent, batches: Batches) -> None:
        super().send(transmissions, sent, batches)
        for transmission in transmissions:
            self._count(transmission, sent[transmission.sender][transmission.number])

    def _count(self, transmission: Transmission, send: Send) -> None:
        sender, to, size = transmission.sender, send.to, len(transmission.payload)
        if self._is_wired(sender, to):
            return
        if size > self._tally.largest_packet:
            self._tally.largest_packet = size
        frames, purpose = self._profile.frames(size), self._purpose(transmission.tick, send)
        askers = acknowledgers(to, send.packet, frames)
        self._air(sender, self._cost(size, acknowledged=bool(askers)), to, askers, purpose)
        if frames > 1 and askers and not self._losses.perfect:
            self._repeat(transmission, askers, purpose)

    def _air(
        self, sender: int, cost: FrameCost, to: tuple[int, ...] | None, askers: tuple[int, ...], why: Purpose
    ) -> None:
        self._pay(sender, cost, len(askers), why)
        sent, unheard = self._sent[sender], self._unheard[sender]
        sent[0] += cost.frames
        sent[1] += cost.air
        unheard[0] += cost.frames
        unheard[1 if to is None else 2] += cost.hearing
        for receiver in askers if to is None else to:
            if receiver in self._neighbours[sender] and receiver not in self._down:
                use = self._uses[receiver]
                use.receiving += cost.acknowledging
                if to is not None:
                    use.receiving += cost.hearing
                    use.overhearing -= cost.hearing

    def _repeat(self, transmission: Transmission, askers: tuple[int, ...], purpose: Purpose) -> None:
        """Send again, round by round, each fragment that some receiver still asks for."""
        sender, size, payload = transmission.sender, len(transmission.payload), self._profile.payload
        repeats: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
        for receiver in askers:
            if receiver in self._neighbours[sender] and receiver not in self._down:
                for round_, missing in enumerate(self._missing(transmission, receiver, asks=True)[:-1]):
                    for fragment in missing:
                        repeats[round_, fragment].append(receiver)
        for (_, fragment), receivers in repeats.items():
            cost = self._cost(min(payload, size - fragment * payload), acknowledged=True)
            self._air(sender, cost, tuple(receivers), tuple(receivers), purpose)

    def _missing(self, transmission: Transmission, receiver: int, *, asks: bool) -> list[list[int]]:
        """The fragments that a receiver lacks after each round. If it `asks`, they are sent again."""
        tick, sender, loses = transmission.tick, transmission.sender, self._losses.loses
        missing = list(range(self._profile.frames(len(transmission.payload))))
        rounds: list[list[int]] = []
        fruitless = 0
        while True:
            salt = mix(transmission.number << 32 | len(rounds))
            left = [fragment for fragment in missing if loses(tick, sender, receiver, salt + fragment)]
            fruitless = fruitless + 1 if rounds and len(left) == len(missing) else 0
            rounds.append(missing := left)
            if not missing or not asks or fruitless >= self._profile.retries:
                return rounds

    def _deliveries(
        self, arrival: Transmission, packet: Packet[Message], keys: dict[int, int], now: int
    ) -> list[tuple[int, int]]:
        frames = self._profile.frames(len(arrival.payload))
        if frames == 1 or self._losses.perfect or self._is_wired(arrival.sender, arrival.to):
            return super()._deliveries(arrival, packet, keys, now)
        askers = acknowledgers(arrival.to, packet, frames)
        whole = {
            receiver: key
            for receiver, key in keys.items()
            if not self._missing(arrival, receiver, asks=receiver in askers)[-1]
        }
        return self._timing.deliveries(arrival.tick, arrival.sender, arrival.number, whole)

    def finish(self, tick: int, batches: Batches) -> Air:
        frames = air = 0
        for own_frames, own_air in self._sent.values():
            frames, air = max(frames, own_frames), max(air, own_air)
        self._sent.clear()
        return Air(max(frames * self._slotframe, self._profile.slots(air)), tally=self._reading(tick))

    def tally(self) -> Tally:
        self._charge_neighbours()
        return self._tally

    def _charge_neighbours(self) -> None:
        for sender, (frames, broadcasts, others) in self._unheard.items():
            for neighbour in self._neighbours[sender] - self._down:
                use = self._uses[neighbour]
                use.busy += frames
                use.receiving += broadcasts
                use.overhearing += others
        self._unheard.clear()
