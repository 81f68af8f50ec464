"""The faults of links: whether, when and how often a neighbour hears a transmission.

Every outcome is a pure function of the seed, the link, the tick and the transmission's number, so it does not
matter which process works it out.
"""

from collections.abc import Sequence
from functools import lru_cache
from struct import Struct as Layout

from msgspec import Struct

_MASK = (1 << 64) - 1
_FIELD = 1 << 16
_MOST_LANES = 128
REORDER_TICKS = 2
LOSS_BITS = (1 << 48) - 1
"""The bits of a draw that decide whether it is lost."""


def mix(value: int) -> int:
    """64 bits that depend on all of `value`'s (the finalizer of SplitMix64)."""
    value = (value + 0x9E3779B97F4A7C15) & _MASK
    value = ((value ^ (value >> 30)) * 0xBF58476D1CE4E5B9) & _MASK
    value = ((value ^ (value >> 27)) * 0x94D049BB133111EB) & _MASK
    return value ^ (value >> 31)


@lru_cache(_MOST_LANES)
def _lanes(count: int) -> tuple[Layout, int, int, int]:
    """The layout of that many 128-bit lanes; and in each lane 1, `mix`'s increment, and 64 ones."""
    ones = int.from_bytes((1).to_bytes(16, "little") * count, "little")
    return Layout("<" + "Q8x" * count), ones, ones * 0x9E3779B97F4A7C15, ones * _MASK


def mix_all(values: Sequence[int], salt: int) -> tuple[int, ...]:
    """`mix(value ^ salt)` of each, in a third of the time.

    The values lie side by side in one long number, with room for their products.
    """
    layout, ones, increments, mask = _lanes(len(values))
    lanes = (int.from_bytes(layout.pack(*values), "little") ^ ones * (salt & _MASK)) + increments & mask
    lanes = ((lanes ^ lanes >> 30) & mask) * 0xBF58476D1CE4E5B9 & mask
    lanes = ((lanes ^ lanes >> 27) & mask) * 0x94D049BB133111EB & mask
    return layout.unpack((lanes ^ lanes >> 31).to_bytes(layout.size, "little"))


class Noise(Struct, frozen=True):
    """The faults of links."""

    loss: float = 0.0
    duplicate: float = 0.0
    reorder: float = 0.0
    delay: tuple[int, int] = (0, 0)
    burst_share: float = 0.0
    burst_length: int = 1
    links: list[tuple[int, int, float]] = []
    """Sender, receiver and loss, where that differs from the common rate."""

    @property
    def is_even(self) -> bool:
        """Whether one rate of loss, which may be 0, is all there is."""
        return self == Noise(loss=self.loss)

    @property
    def longest_delay(self) -> int:
        """The most extra ticks that a first delivery takes."""
        return self.delay[1] + (REORDER_TICKS if self.reorder else 0)


class LinkFaults:
    """Applies `Noise`."""

    def __init__(self, noise: Noise, seed: int) -> None:
        self._noise = noise
        self._seed = mix(seed & _MASK)
        self._thresholds = [round(chance * _FIELD) for chance in (noise.loss, noise.duplicate, noise.reorder)]
        self._loss: dict[int, dict[int, int]] = {}
        for sender, receiver, loss in noise.links:
            self._loss.setdefault(sender, {})[receiver] = round(loss * _FIELD)
        self.perfect = noise == Noise()
        self.floor = self._thresholds[0] << 32 if noise.is_even else None
        """If one rate of loss is all the noise: the least `draw × key & LOSS_BITS` that is heard."""

    def draw(self, tick: int, sender: int, number: int) -> int:
        """A transmission's luck. Times a receiver's key, it decides all that happens between the two."""
        return mix(self._seed ^ (tick << 40 | sender << 16 | number))

    def draws(self, tick: int, names: list[int]) -> Sequence[int]:
        """The `draw` of each of one tick's transmissions, given as `sender << 16 | number`."""
        salt = self._seed ^ tick << 40
        if len(names) <= _MOST_LANES:
            return mix_all(names, salt)
        draws: list[int] = []
        for start in range(0, len(names), _MOST_LANES):
            draws += mix_all(names[start : start + _MOST_LANES], salt)
        return draws

    def deliveries(self, tick: int, sender: int, number: int, keys: dict[int, int]) -> list[tuple[int, int]]:
        """Who hears the transmission, and at which tick; a receiver can appear twice or not at all.

        `keys` gives `mix(receiver)` for each receiver addressed.
        """
        noise = self._noise
        base = self.draw(tick, sender, number)
        first, spread = tick + 1 + noise.delay[0], noise.delay[1] - noise.delay[0] + 1
        own = self._loss.get(sender)
        loss, duplicate, reorder = self._thresholds
        heard: list[tuple[int, int]] = []
        for receiver, key in keys.items():
            # The middle 64 bits of the product, in four fields, decide loss, delay, reordering, duplication.
            draw = base * key >> 32
            if draw & 0xFFFF < (own[receiver] if own and receiver in own else loss):
                continue
            if noise.burst_share and self._in_burst(tick, sender, receiver):
                continue
            due = first + (draw >> 16 & 0xFFFF) % spread
            if reorder and draw >> 32 & 0xFFFF < reorder:
                due += REORDER_TICKS
            heard.append((receiver, due))
            if duplicate and draw >> 48 & 0xFFFF < duplicate:
                heard.append((receiver, due + 1))
        return heard

    def loses(self, tick: int, sender: int, receiver: int, frame: int) -> bool:
        """Whether a link loses a frame. `frame` tells it from the sender's others in this tick."""
        draw = mix(mix(self._seed ^ (tick << 40 | sender << 16)) + mix(frame + mix(receiver)))
        own = self._loss.get(sender)
        if draw & 0xFFFF < (own[receiver] if own and receiver in own else self._thresholds[0]):
            return True
        return bool(self._noise.burst_share) and self._in_burst(tick, sender, receiver)

    def _in_burst(self, tick: int, one: int, other: int) -> bool:
        link = mix(self._seed + (min(one, other) << 32 | max(one, other)))
        length = self._noise.burst_length
        return mix(link + (tick + link % length) // length) < self._noise.burst_share * _MASK
