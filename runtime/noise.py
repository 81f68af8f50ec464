"""The faults of links: whether, when and how often a neighbour hears a transmission.

Every outcome is a pure function of the seed, the link, the tick and the transmission's number, so it does not
matter which process works it out.
"""

from msgspec import Struct

_MASK = (1 << 64) - 1
_FIELD = 1 << 16
REORDER_TICKS = 2
LOSS_BITS = (1 << 48) - 1
"""The bits of a draw that decide whether it is lost."""


def mix(value: int) -> int:
    """64 bits that depend on all of `value`'s (the finalizer of SplitMix64)."""
    value = (value + 0x9E3779B97F4A7C15) & _MASK
    value = ((value ^ (value >> 30)) * 0xBF58476D1CE4E5B9) & _MASK
    value = ((value ^ (value >> 27)) * 0x94D049BB133111EB) & _MASK
    return value ^ (value >> 31)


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
        self.floor = self._thresholds[0] << 32 if noise == Noise(loss=noise.loss) else None
        """If one rate of loss is all the noise: the least `draw × key & LOSS_BITS` that is heard."""

    def draw(self, tick: int, sender: int, number: int) -> int:
        """A transmission's luck. Times a receiver's key, it decides all that happens between the two."""
        return mix(self._seed ^ (tick << 40 | sender << 16 | number))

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
