"""Every node keeps what passes through it, until the server says that the item has changed."""

from cachefleet.agents import Copy, RoutedPeer, on
from cachefleet.fleet import Protocol
from cachefleet.protocol import Message


class Fetch(Message):
    item: int


class Changed(Message):
    item: int
    version: int


class Keeper(RoutedPeer):
    def __init__(self) -> None:
        self.newest: dict[int, int] = {}

    async def read(self, item: int) -> Copy | None:
        if item not in self.copies:
            self.keep(await self.ask(self.towards_server(item), Fetch(item)))
        return self.copies.get(item)

    @on(Fetch)
    async def fetch(self, sender: int, message: Fetch) -> Copy | None:
        return await self.read(message.item)

    async def written(self, copy: Copy) -> None:
        self.changed(self.address, Changed(copy.item, copy.version))

    @on(Changed)
    def changed(self, sender: int, message: Changed) -> None:
        if message.version > self.newest.get(message.item, 0):
            self.newest[message.item] = message.version
            self.drop(message.item)
            self.send(message)


PROTOCOLS = [Protocol("keeper", "allocation", Keeper)]
