"""What all strategies share: the way of a read to the first copy, and of its answer back."""

from math import inf

from ...protocol.on_path import Data, Fetch
from ...protocol.peer import Copy
from ..peer.peer import on
from ..peer.routes import RoutedPeer

ROUNDING = 1e-10
"""The share of a capacity by which a sum of sizes may exceed it."""


class OnPath(RoutedPeer):
    """A node is a cache for the items that fit its capacity, other than its own. A reader's node is the first
    on the way.

    A value's age counts from when it left the server, so passing from cache to cache never renews it.
    """

    def __init__(self) -> None:
        terms, lifetime = self._agent.parameters.terms, self.settings.lifetime
        self._lifetime: float = (terms.write_period or inf) if lifetime is None else lifetime
        self._timeout = terms.read_timeout or 0
        self._sizes, self._homes = self._agent.parameters.sizes, self._agent.parameters.homes
        self._clock, self._ask = self._agent.scheduler, self._agent.calls.ask
        self._born: dict[int, int] = {}
        """For each copy, when its value left the server."""
        self.free = self.capacity * (1 + ROUNDING)
        """The room that no copy takes."""

    def is_asked(self, request: Fetch) -> bool:
        """Whether this cache is to look for the item."""
        return True

    def note_read(self, item: int) -> None:
        """This cache was asked for an item, which it may or may not hold."""

    def admits(self, request: Fetch, data: Data) -> bool:
        """Whether to keep an item that has come. If so, `free` must now have room for it."""
        return False

    def evict(self, item: int) -> None:
        """Give up a copy."""
        self.drop(item)
        self.free += self._sizes[item]
        del self._born[item]

    async def read(self, item: int) -> Copy | None:
        data = await self.fetch(self.address, Fetch(item, self._clock.tick + self._timeout))
        return data and Copy(item, data.version, data.value, data.source)

    @on(Fetch)
    async def fetch(self, sender: int, request: Fetch) -> Data | None:
        """Answer from here, or else from further on."""
        item, link, now = request.item, self.neighbours.get(sender, 0.0), self._clock.tick
        server, capacity = self._homes[item], self.capacity
        if server == self.address:
            copy = self.copies.get(item)
            return copy and Data(copy.version, copy.value, server, now, link, 0, 0.0)
        is_cache = self._sizes[item] <= capacity and self.is_asked(request)
        onward = request
        if is_cache:
            self.note_read(item)
            born = self._born.get(item)
            if born is not None and now - born < self._lifetime:
                copy = self.copies[item]
                return Data(copy.version, copy.value, copy.source, born, link, 0, capacity)
            onward = Fetch(item, request.until, request.caches + 1, request.room + capacity)
        data: Data | None = await self._ask(self._routes[server], onward, request.until - now)
        if data is None:
            return None
        if is_cache and self._clock.tick - data.born < self._lifetime:
            self._consider(request, data)
        distance, room = data.distance + link, capacity if is_cache else 0.0
        return Data(data.version, data.value, data.source, data.born, distance, data.caches + is_cache, room)

    def _consider(self, request: Fetch, data: Data) -> None:
        """A copy that has expired keeps its place, and takes the newer value."""
        item = request.item
        if item not in self._born:
            if not self.admits(request, data):
                return
            self.free -= self._sizes[item]
        elif data.born <= self._born[item]:
            return
        self._born[item] = data.born
        self.keep(Copy(item, data.version, data.value, data.source))
