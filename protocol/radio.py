"""A radio's figures, and what a frame takes in time and charge. `scenario.radio` describes each figure.

Times are whole microseconds and charges whole nanocoulombs, so that sums do not depend on their order.
"""

from math import ceil
from typing import Literal, NamedTuple

from msgspec import Struct

# Above this many microseconds a symbol, a LoRa modem spends two bits of each on robustness.
_LONG_SYMBOL = 16_000


class FrameCost(NamedTuple):
    """What one or more frames take."""

    frames: int
    air: int
    sending: int
    hearing: int
    """The charge of each neighbour, whether or not they are meant for it."""
    acknowledging: int
    """What a receiver that acknowledges them pays besides."""


class Profile(Struct, frozen=True, kw_only=True):
    """The `[radio]` table with every default filled in, in that table's units."""

    profile: Literal["802.15.4", "lora"]
    mac: Literal["scheduled", "shared"]
    payload: int
    header: int
    preamble: int
    ack: int
    bit_rate: float = 0.0
    spreading_factor: int = 0
    bandwidth: float = 0.0
    coding_rate: int = 0
    slot: float
    duty_cycle: float
    retries: int
    backoff: int
    max_backoff: int
    queue: int
    send_charge: float
    send_acked_charge: float
    receive_charge: float
    receive_acked_charge: float
    listen_charge: float
    send_current: float
    receive_current: float
    voltage: float
    battery: float | None = None
    period: float
    message: int

    def air(self, length: int) -> int:
        """How long a frame of this many bytes, header included, is on the air."""
        if self.profile != "lora":
            return round((self.preamble + length) * 8000 / self.bit_rate)
        # Semtech's formula, with an explicit header and a checksum.
        factor = self.spreading_factor
        symbol = 2**factor * 1000 / self.bandwidth
        bits = 4 * (factor - 2 * (symbol > _LONG_SYMBOL))
        blocks = max(ceil((8 * length - 4 * factor + 44) / bits), 0)
        return round((self.preamble + 4.25 + 8 + blocks * self.coding_rate) * symbol)

    def frames(self, size: int) -> int:
        """Into how many frames a packet is cut."""
        return -(-size // self.payload)

    def cost(self, size: int, *, acknowledged: bool) -> FrameCost:
        """What it takes to send a packet of this many bytes once."""
        frames = self.frames(size)
        last = size - (frames - 1) * self.payload
        air = (frames - 1) * self.air(self.header + self.payload) + self.air(self.header + last)
        acks = frames * self.air(self.ack) if acknowledged else 0
        send = self.send_acked_charge if acknowledged else self.send_charge
        extra = self.receive_acked_charge - self.receive_charge if acknowledged else 0.0
        return FrameCost(
            frames,
            air,
            round(1000 * frames * send + air * self.send_current + acks * self.receive_current),
            round(1000 * frames * self.receive_charge + air * self.receive_current),
            round(1000 * frames * extra + acks * self.send_current),
        )

    @property
    def listening(self) -> int:
        """The charge of a slot in which a node listens in vain."""
        return round(1000 * self.listen_charge)

    @property
    def dearest_slot(self) -> int:
        """The most charge that one slot can take from a node."""
        full, plain = (self.cost(self.payload, acknowledged=acked) for acked in (True, False))
        return max(full.sending, plain.sending, full.hearing + max(full.acknowledging, 0), self.listening, 1)

    @property
    def capacity(self) -> float | None:
        """The charge of a full battery."""
        return None if self.battery is None else self.battery * 3.6e9

    def slots(self, air: int) -> int:
        """For how many slots this much air time, and the silence that it obliges to, occupy a sender."""
        return ceil(air / self.duty_cycle / (1000 * self.slot))
