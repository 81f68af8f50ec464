"""`gain`: each cache keeps the items that save the most travel (after Ioannidis and Yeh, 2016).

An item's *gain* at a cache is its reads there, the older ones counting less, times the distance that it last
had to come. A cache sees only the reads that the caches before it missed, so they hold different items.
"""

import heapq
from collections.abc import Callable

from ...protocol.on_path import Data, Fetch
from .path import OnPath

_HALF_LIFE_PER_COPY = 50
_REMEMBERED_PER_COPY = 10
_FEWEST_COPIES = 10
"""A smaller cache forgets no faster than one of this many copies."""
_LARGEST_WEIGHT = 1e100


class Gains:
    """The gains at one cache: of the items that it holds, and of a bounded number of others."""

    def __init__(self, size: Callable[[int], float], half_life: int | None) -> None:
        self._size, self._half_life = size, half_life
        self.reads: dict[int, float] = {}
        self._weight = 1.0
        """What a read counts now. It grows, in place of all earlier reads decaying."""
        self._distance: dict[int, float] = {}
        """For each item held."""
        self._heap: list[tuple[float, int]] = []
        """The items held, by gain for their size. That only rises, and is brought up to date at the top."""
        self._fit_to_cache()

    def _fit_to_cache(self) -> None:
        copies = max(len(self._heap), _FEWEST_COPIES)
        self._growth = 2 ** (1 / (self._half_life or _HALF_LIFE_PER_COPY * copies))
        self._remembered = _REMEMBERED_PER_COPY * copies

    def count(self, item: int) -> None:
        """Note a read."""
        self._weight *= self._growth
        self.reads[item] = self.reads.get(item, 0.0) + self._weight
        if len(self.reads) > 2 * self._remembered + len(self._heap) or self._weight > _LARGEST_WEIGHT:
            self._forget()

    def _forget(self) -> None:
        reads, held = self.reads, self._distance
        others = heapq.nlargest(
            self._remembered, (each for each in reads if each not in held), reads.__getitem__
        )
        self.reads = {item: reads[item] / self._weight for item in (*held, *others)}
        self._weight = 1.0
        self._heap = sorted((self._density(item), item) for item in held)

    def _density(self, item: int) -> float:
        return self.reads[item] * self._distance[item] / self._size(item)

    def displaced_by(self, item: int, distance: float, free: float) -> list[int] | None:
        """Take an item in if it gains more than those that must make room, and return them; or else None."""
        heap, reads = self._heap, self.reads.get(item, self._weight)
        needed, surplus = self._size(item) - free, reads * distance
        weakest: list[tuple[float, int]] = []
        while needed > 0 and surplus > 0 and heap:
            density, other = heap[0]
            if density != (now := self._density(other)):
                heapq.heapreplace(heap, (now, other))
                continue
            needed -= self._size(other)
            surplus -= density * self._size(other)
            if surplus > 0:
                weakest.append(heapq.heappop(heap))
        if surplus <= 0:
            for entry in weakest:
                heapq.heappush(heap, entry)
            return None
        for _, other in weakest:
            del self._distance[other]
        self.reads[item], self._distance[item] = reads, distance
        heapq.heappush(heap, (self._density(item), item))
        self._fit_to_cache()
        return [other for _, other in weakest]


class Gain(OnPath):
    """Keeps the items of the highest gain for their size."""

    def __init__(self) -> None:
        super().__init__()
        self._gains = Gains(self.size, self.settings.half_life)

    def note_read(self, item: int) -> None:
        self._gains.count(item)

    def admits(self, request: Fetch, data: Data) -> bool:
        displaced = self._gains.displaced_by(request.item, data.distance, self.free)
        for item in displaced or ():
            self.evict(item)
        return displaced is not None
