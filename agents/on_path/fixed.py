"""`fixed`: serves a placement that an operator has installed, so that it can be judged by its reads.

A node is told which items it is to hold, and nothing else. It fetches them from their servers, and offers
them to its neighbours. Offers spread as a distance vector, as far as the copy is nearer than the server.
"""

from typing import NamedTuple

from ...protocol.on_path import Data, Fetch, Offers, Seek
from ...protocol.peer import Copy
from ..peer.peer import on
from .path import OnPath

_SILENT_BEACONS = 3
# The offer of a copy that has gone may circle, growing, and with the server cut off nothing else ends that.
_MOST_HOPS = 255


class _Near(NamedTuple):
    """The way to the nearest copy of an item."""

    distance: float
    hops: int
    next_hop: int
    heard: int


class Fixed(OnPath):
    """A read goes to the nearest copy. If that fails, it goes to the first on the way to the server."""

    def __init__(self) -> None:
        super().__init__()
        self._installed = frozenset(self._agent.node.installed)
        self._near: dict[int, _Near] = {}
        self._news = set(self._installed)

    def is_asked(self, request: Fetch) -> bool:
        return request.item in self._installed

    def admits(self, request: Fetch, data: Data) -> bool:
        return True

    async def start(self) -> None:
        for item in sorted(self._installed):
            self.spawn(self._install(item))
        self._offer()
        while self.settings.reliable:
            await self.sleep(self.settings.beacon)
            oldest = self.tick - _SILENT_BEACONS * self.settings.beacon
            self._near = {item: near for item, near in self._near.items() if near.heard >= oldest}
            self._news.update(self._installed, self._near)
            self._offer()

    async def _install(self, item: int) -> None:
        patience = self._timeout
        while await self.fetch(self.address, Fetch(item, self.tick + patience)) is None:
            await self.sleep(self.settings.retry)
            patience *= 2

    def _offer(self) -> None:
        own, news, self._news = _Near(0.0, 0, self.address, 0), sorted(self._news), set()
        ways = ((item, own if item in self._installed else self._near.get(item)) for item in news)
        if offers := [(item, way.distance, way.hops, way.next_hop) for item, way in ways if way]:
            self.send(Offers(offers))

    @on(Offers)
    def _hear_offers(self, sender: int, offers: Offers) -> None:
        for item, distance, hops, through in offers.copies:
            known = self._near.get(item)
            near = _Near(distance + self.neighbours[sender], hops + 1, sender, self.tick)
            if item in self._installed or (known and known.next_hop != sender and known[:2] <= near[:2]):
                continue
            if through == self.address or near.hops > _MOST_HOPS or not self._beats_server(item, near):
                if known and known.next_hop == sender:
                    del self._near[item]
                continue
            self._near[item] = near
            if known is None or known[:3] != near[:3]:
                self._news.add(item)
        if self._news and self._offer not in self._agent.deferred:
            self._agent.deferred.append(self._offer)

    def _beats_server(self, item: int, near: _Near) -> bool:
        return near.distance < self.towards_server(item).distance

    async def read(self, item: int) -> Copy | None:
        until, data = self.tick + self._timeout, None
        if item in self._near:
            # Half of the time is kept for the server, in case the copy has gone.
            spare = self._timeout // 2 if self.settings.reliable else 0
            data = await self._seek(self.address, Seek(item, until - spare, _MOST_HOPS + 1))
        data = data or await self.fetch(self.address, Fetch(item, until))
        return data and Copy(item, data.version, data.value, data.source)

    @on(Seek)
    async def _seek(self, sender: int, request: Seek) -> Data | None:
        item, until, near = request.item, request.until, self._near.get(request.item)
        if near is None or near.hops >= request.hops or not self._beats_server(item, near):
            return await self.fetch(sender, Fetch(item, until))
        return await self.ask(near.next_hop, Seek(item, until, near.hops), until - self.tick)
