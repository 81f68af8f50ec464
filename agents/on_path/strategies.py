"""The strategies that the field compares against. Each only says who keeps a copy on the way back."""

from math import isfinite

from ...protocol.on_path import Data, Fetch
from .eviction import POLICIES
from .path import OnPath

# ProbCache's target time window, T_tw.
_TIME_WINDOW = 10


class Lce(OnPath):
    """Leave a copy everywhere. The other strategies narrow its `keeps`."""

    def __init__(self) -> None:
        super().__init__()
        self._eviction = POLICIES[self.settings.eviction](self.random)

    def keeps(self, request: Fetch, data: Data) -> bool:
        """Whether this cache keeps a copy, given the request and the answer as they reached it."""
        return True

    def note_read(self, item: int) -> None:
        if item in self.copies:
            self._eviction.use(item)

    def admits(self, request: Fetch, data: Data) -> bool:
        if not self.keeps(request, data):
            return False
        while self.free < self._sizes[request.item]:
            self.evict(self._eviction.pop())
        self._eviction.add(request.item)
        return True


class Lcd(Lce):
    """Leave a copy down: at the first cache after the node that answered (Laoutaris, Che and Stavrakakis)."""

    def keeps(self, request: Fetch, data: Data) -> bool:
        return data.caches == 0


class Bernoulli(Lce):
    """Each cache tosses a coin."""

    def keeps(self, request: Fetch, data: Data) -> bool:
        return self.random.random() < self.settings.probability


class Edge(Lce):
    """Only the reader's first cache is asked, and only it keeps a copy."""

    def is_asked(self, request: Fetch) -> bool:
        return request.caches == 0


class ProbCache(Lce):
    """Likelier near the reader, and where much room is left on the way (Psaras, Chai and Pavlou)."""

    def keeps(self, request: Fetch, data: Data) -> bool:
        x = data.caches + 1
        c = (data.source != self.server(request.item)) + x + request.caches
        m = (data.room + self.capacity + request.room) / self.capacity
        if not isfinite(m):
            # Unlimited capacities have no ratio, so they count as equal.
            m = (data.room > 0) + 1 + request.caches
        return self.random.random() < m / _TIME_WINDOW * (x / c) ** c
