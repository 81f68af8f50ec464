"""Runs a peer's coroutines by ticks. They wait only for what is made here, so they do no I/O."""

import heapq
from collections.abc import Callable, Coroutine, Generator
from typing import Any, Generic, TypeVar

from ...protocol.mistakes import ProtocolError

T = TypeVar("T")
Task = Coroutine[Any, Any, object]

_SPENT_TIMERS = 64


class Wait(Generic[T]):
    """Something that one coroutine can await."""

    __slots__ = ("done", "task", "value")

    def __init__(self) -> None:
        self.task: Task | None = None
        self.done = False
        self.value: Any = None

    def __await__(self) -> Generator["Wait[T]", None, T]:
        if not self.done:
            yield self
        return self.value


class Scheduler:
    """The timers and the waiting coroutines of one node."""

    def __init__(self, tick: int) -> None:
        self.tick = tick
        self._timers: list[tuple[int, int, Wait[Any], Callable[[Any], None]]] = []
        self._set = 0

    def run(self, task: Task) -> None:
        """Run a coroutine until it waits or ends."""
        try:
            wait = task.send(None)
            while not isinstance(wait, Wait):
                # Thrown in, so that the error names the line that awaited.
                wait = task.throw(
                    ProtocolError(
                        "a peer awaited real time or I/O, such as asyncio.sleep or a socket; it may await "
                        "only self.sleep, self.ask and its own coroutines"
                    )
                )
        except StopIteration:
            return
        wait.task = task

    def finish(self, wait: Wait[Any], value: object = None) -> None:
        """End a wait, and run the coroutine that awaits it."""
        wait.done, wait.value = True, value
        if wait.task is not None:
            self.run(wait.task)

    def at(self, tick: int, wait: Wait[Any], action: Callable[[Any], None]) -> None:
        """Call `action(wait)` at a tick, unless the wait has ended."""
        self._set += 1
        heapq.heappush(self._timers, (tick, self._set, wait, action))

    def ring(self) -> int | None:
        """Run the timers that are due, and return a tick no later than the next."""
        timers = self._timers
        # Most requests are answered in time, and one idle step costs less than withdrawing each one's timer.
        if timers and timers[0][0] > self.tick and len(timers) < _SPENT_TIMERS:
            return timers[0][0]
        while timers and (timers[0][2].done or timers[0][0] <= self.tick):
            _, _, wait, action = heapq.heappop(timers)
            if not wait.done:
                action(wait)
        return timers[0][0] if timers else None
