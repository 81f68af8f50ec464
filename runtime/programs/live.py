"""Replies from running processes and connected clients."""

import asyncio
import logging
import time
from collections.abc import Mapping, Sequence
from contextlib import AsyncExitStack, closing
from typing import Self

from ...broker.address import Address
from ...broker.child import allow_many_sockets
from ...broker.connection import Connection
from ...topologies import InputError
from ..activity import doing
from ..control import RunError
from ..hosting import Hosting
from ..mqtt.access import session_for
from ..mqtt.topics import Topics, new_id
from .client import Client, Switchboard
from .host import Source
from .lines import Line
from .node import Barrier
from .process import Process, Reaper

_log = logging.getLogger(__name__)

MOST_PROGRAMS = 500

_PULSE_SECONDS, _LONGEST_PULSE = 0.05, 0.5
_SECONDS_TO_START = 0.2
"""What each process that starts in a tick adds to the time allowed: they share the cores."""
_SECONDS_TO_EXIT = 2.0


class LiveNodes(Source):
    """No process remains after its `async with`, however that ends."""

    def __init__(self, hosting: Hosting, nodes: Sequence[str]) -> None:
        self._hosting, self._names = hosting, nodes
        self._external = _external(hosting.external, nodes)
        programs = len(nodes) - len(self._external)
        if programs and not hosting.program:
            raise InputError(
                f"--external names {len(self._external):,} of the {len(nodes):,} nodes; "
                "say with --program what plays the others"
            )
        if programs > MOST_PROGRAMS:
            raise InputError(
                f"--program starts a process for each node, and {programs:,} is past the limit of "
                f"{MOST_PROGRAMS}: use a smaller network, or write the protocol as a Peer"
            )
        self._barrier, self._stack = Barrier(), AsyncExitStack()
        self._processes: dict[int, Process] = {}
        self._clients: dict[int, Client] = {}
        self._connection: Connection | None = None
        self._reaper: Reaper | None = None

    async def __aenter__(self) -> Self:
        allow_many_sockets()
        return self

    async def __aexit__(self, failure: type[BaseException] | None, *_: object) -> None:
        async with self._stack:
            try:
                if failure is None:
                    await self._dismiss()
            finally:
                for process in self._processes.values():
                    process.kill()

    async def connect(self, address: Address, topics: Topics, patience: float) -> None:
        if not self._external:
            return
        roots = {node: topics.external(self._names[node]) for node in self._external}
        outs = [f"{root}/out" for root in roots.values()]
        self._connection = connection = Connection(session_for(address, topics, new_id(), patience, outs))
        connection.inbox = switchboard = Switchboard()
        for node, root in roots.items():
            name = self._names[node]
            self._clients[node] = Client(name, root, connection, self._barrier, self._hosting.wait)
            switchboard.listeners[f"{root}/out"] = self._clients[node].hear
            _log.info("node %r is for a client of %s to play, on %s/in and …/out", name, address, root)
        await self._stack.enter_async_context(connection)

    async def exchange(self, tick: int, lines: Mapping[int, Line]) -> dict[int, bytes]:
        barrier, started = self._barrier, 0
        for address, line in lines.items():
            if line["type"] == "start" and address not in self._clients:
                await asyncio.sleep(0)
                barrier.check()
                self._start(address)
                started += 1
            barrier.check()
            self._node(address).give(line)
        with doing(self._described):
            await self._wait(grace=started * _SECONDS_TO_START)
        return {address: self._node(address).reply for address in lines}

    def complaint(self, address: int, cause: str) -> Exception:
        return self._node(address).complaint(cause)

    def switch_off(self, address: int) -> None:
        if process := self._processes.pop(address, None):
            process.kill()

    def _described(self) -> str:
        waiting = list(self._barrier.waiting)
        return f"waiting for {waiting[0].label}" + " and others" * (len(waiting) > 1) if waiting else ""

    def _node(self, address: int) -> Process | Client:
        return self._clients.get(address) or self._processes[address]

    def _start(self, address: int) -> None:
        self.switch_off(address)
        name, command = self._names[address], self._hosting.program
        try:
            self._reaper = self._reaper or self._stack.enter_context(closing(Reaper()))
            process = Process(name, command, self._barrier, self._reaper, self._hosting.step_timeout)
        except OSError as error:
            raise RunError(
                f"the program of node {name!r} could not be started, with {len(self._processes)} running: "
                f"{command[0]}: {error.strerror}"
            ) from None
        self._processes[address] = process

    async def _wait(self, grace: float) -> None:
        """Programs compete for the cores, so none is too slow while others are still replying."""
        barrier, silence, before = self._barrier, -grace, time.monotonic()
        while barrier.waiting:
            waiting = len(barrier.waiting)
            await barrier.wait(_PULSE_SECONDS)
            now = time.monotonic()
            # No node is blamed for time in which this process was stopped.
            seconds, before = min(now - before, _LONGEST_PULSE), now
            silence = silence + seconds if len(barrier.waiting) == waiting else min(silence, 0.0)
            for node in list(barrier.waiting):
                node.elapse(seconds, silence)
                if barrier.failure and isinstance(node, Client) and self._connection:
                    raise self._connection.trouble or barrier.failure
                barrier.check()
        barrier.check()

    async def _dismiss(self) -> None:
        """Let the programs see the end of their input, and finish their own files."""
        for process in self._processes.values():
            self._barrier.check()
            process.dismiss()
        self._barrier.check()
        for process in self._processes.values():
            deadline = time.monotonic() + _SECONDS_TO_EXIT
            while process.running:
                if time.monotonic() > deadline:
                    return
                await asyncio.sleep(0.002)


def _external(given: Sequence[str], nodes: Sequence[str]) -> list[int]:
    """The addresses of the nodes named. An entry is an id, or several with commas between them."""
    addresses = {name: address for address, name in enumerate(nodes)} if given else {}
    parts = (part for entry in given for part in ([entry] if entry in addresses else entry.split(",")))
    names = [part if part in addresses else part.strip() for part in parts]
    for name in (name for name in names if name not in addresses):
        raise InputError(f"--external names {name!r:.80}, which is no node; use ids such as {nodes[0]!r}")
    return sorted({addresses[name] for name in names})
