"""Which copy a full cache gives up."""

import heapq
from abc import ABC, abstractmethod
from collections import OrderedDict
from random import Random


class Eviction(ABC):
    """The order in which one cache's items leave."""

    def __init__(self, random: Random) -> None:
        self._random = random

    @abstractmethod
    def add(self, item: int) -> None:
        """The cache has taken an item in."""

    def use(self, item: int) -> None:  # noqa: B027
        """An item that it holds was read."""

    @abstractmethod
    def pop(self) -> int:
        """Forget the item that is to leave next, and return it."""


class Fifo(Eviction):
    """The first to come is the first to go."""

    def __init__(self, random: Random) -> None:
        super().__init__(random)
        self._queue: OrderedDict[int, None] = OrderedDict()

    def add(self, item: int) -> None:
        self._queue[item] = None

    def pop(self) -> int:
        return self._queue.popitem(last=False)[0]


class Lru(Fifo):
    """The least recently used goes."""

    def use(self, item: int) -> None:
        self._queue.move_to_end(item)


class Lfu(Eviction):
    """The least often used since it came goes; of several, the oldest."""

    def __init__(self, random: Random) -> None:
        super().__init__(random)
        self._uses: dict[int, int] = {}
        self._heap: list[tuple[int, int, int]] = []
        """Uses, arrival and item. The uses may lag, and are brought up to date at the top."""
        self._arrivals = 0

    def add(self, item: int) -> None:
        self._uses[item] = 0
        self._arrivals += 1
        heapq.heappush(self._heap, (0, self._arrivals, item))

    def use(self, item: int) -> None:
        self._uses[item] += 1

    def pop(self) -> int:
        while True:
            uses, arrival, item = heapq.heappop(self._heap)
            if uses == self._uses[item]:
                del self._uses[item]
                return item
            heapq.heappush(self._heap, (self._uses[item], arrival, item))


class AtRandom(Eviction):
    """Any goes, with equal chances."""

    def __init__(self, random: Random) -> None:
        super().__init__(random)
        self._items: list[int] = []

    def add(self, item: int) -> None:
        self._items.append(item)

    def pop(self) -> int:
        items = self._items
        at = int(self._random.random() * len(items))
        items[at], items[-1] = items[-1], items[at]
        return items.pop()


POLICIES: dict[str, type[Eviction]] = {"lru": Lru, "lfu": Lfu, "fifo": Fifo, "random": AtRandom}
