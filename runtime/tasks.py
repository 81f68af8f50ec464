"""Each agent in an asyncio task of its own, with a mailbox."""

import asyncio
from collections.abc import Mapping

from ..protocol.agent import Agent, Output
from .medium import Inbox


class AgentTasks:
    """The running agents of one region."""

    def __init__(self) -> None:
        self.agents: dict[int, Agent] = {}
        self._loop = asyncio.get_running_loop()
        self._tasks: dict[int, asyncio.Task[None]] = {}
        self._mailboxes: dict[int, asyncio.Future[Inbox]] = {}
        self._tick = 0
        self._busy = 0
        self._done: asyncio.Future[None] = self._loop.create_future()
        self._outputs: dict[int, Output | Exception] = {}

    def start(self, address: int, agent: Agent) -> None:
        """Switch an agent on."""
        self.agents[address] = agent
        self._mailboxes[address] = self._loop.create_future()
        self._tasks[address] = self._loop.create_task(self._live(address, agent))

    async def stop(self, addresses: list[int]) -> None:
        """Switch agents off, and forget them."""
        tasks = [self._tasks.pop(address) for address in addresses]
        for address, task in zip(addresses, tasks, strict=True):
            del self.agents[address], self._mailboxes[address]
            task.cancel()
        if tasks:
            await asyncio.wait(tasks)

    async def _live(self, address: int, agent: Agent) -> None:
        while True:
            inbox = await self._mailboxes[address]
            self._mailboxes[address] = asyncio.Future(loop=self._loop)
            try:
                self._outputs[address] = agent.step(self._tick, inbox)
            except Exception as error:
                self._outputs[address] = error
            # Freed now, the packets are still in the CPU's cache.
            del inbox
            self._busy -= 1
            if not self._busy and not self._done.done():
                self._done.set_result(None)

    async def step(self, tick: int, inboxes: Mapping[int, Inbox]) -> dict[int, Output | Exception]:
        """Deliver one tick's mail, and return what each agent did with it or raised."""
        self._tick, self._busy, self._outputs = tick, len(inboxes), {}
        if inboxes:
            self._done = self._loop.create_future()
            for address, inbox in inboxes.items():
                self._mailboxes[address].set_result(inbox)
            await self._done
        return self._outputs
