"""When each node of a region has asked to be woken."""

import heapq


class Alarms(dict[int, list[int]]):
    """By tick, the nodes that have asked for it. Only a node's last request counts, which `asked` holds."""

    __slots__ = ("asked", "ticks")

    def __init__(self, addresses: list[int]) -> None:
        self.asked: dict[int, int | None] = dict.fromkeys(addresses)
        self.ticks: list[int] = []
        """The keys, as a heap."""

    def __missing__(self, tick: int) -> list[int]:
        heapq.heappush(self.ticks, tick)
        return self.setdefault(tick, [])

    def set(self, address: int, tick: int) -> None:
        """Replace a node's request."""
        self.asked[address] = tick
        self[tick].append(address)

    def ring(self, now: int) -> list[int]:
        """The nodes that are due."""
        woken: list[int] = []
        ticks, asked = self.ticks, self.asked
        while ticks and ticks[0] <= now:
            tick = heapq.heappop(ticks)
            woken += [address for address in self.pop(tick) if asked[address] == tick]
        return woken

    def next(self) -> int | None:
        """The first tick at which some node is due."""
        ticks = self.ticks
        while ticks:
            if ticks[0] in map(self.asked.get, self[ticks[0]]):
                return ticks[0]
            del self[heapq.heappop(ticks)]
        return None
