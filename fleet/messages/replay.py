"""Playing a run again, and handing out its entries as it goes."""

import asyncio
import logging
import time
from collections.abc import Callable, Collection, Coroutine, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from ...broker.loop import new_event_loop
from ...harness import harness_of
from ...harness.base import BaseHarness
from ...harness.outcome import Totals
from ...harness.placement.installation import prepared
from ...harness.trace import Observer
from ...runtime.control import Listening, Order, Plan, Report, RunError, Summary
from ...runtime.hosting import Hosting
from ...runtime.log.entries import Entry, Log
from ...scenario import protocols
from ...scenario.instance import Instance
from ...topologies import InputError
from ..blocking import loop_is_running
from ..programs import host_instance
from ..saved import SavedRun
from .selection import Selection

_log = logging.getLogger(__name__)

Batches = Generator[list[Entry], None, None]
"""Entries in order. A batch may be empty: one comes several times a second, whatever is selected."""

_BATCH, _BATCH_SECONDS = 1000, 0.2


def saved_messages(run: SavedRun, selection: Selection) -> Batches:
    """Raises `InputError` at once, and after the last batch `RunError` if the digest is not the saved one."""
    if run.manifest.command == "solve":
        raise InputError(f"{run.folder} holds a solver's result, and a solver sends no messages")
    if run.manifest.clock == "wall":
        raise InputError(
            f"{run.folder} ran on the wall clock, which never repeats itself, so its messages cannot be "
            "replayed; watch such a run with --tap"
        )
    instance = Instance(run.scenario, run.problem)
    figures = run.result and run.result.fleet
    reach = None if figures else _Reach(run)
    harness = _harness(instance, run.manifest.method, reach)
    kinds = {*(() if run.replies else harness.kinds()), *(figures.messages if figures else ())}
    # Programs name their kinds as they please, and only a result lists them.
    wanted = selection.narrow(
        harness.listening(), selection.kinds if run.replies and not figures else sorted(kinds)
    )

    def verify(summaries: list[Summary]) -> None:
        if figures is None:
            _log.info(
                "the saved run did not finish: these messages end with its trace, and have no digest to check"
            )
        elif (digest := Totals.of(summaries).digest) != figures.digest:
            cause = run.manifest.difference or (
                "its protocol or its files have changed, or an agent uses a clock or global random state"
            )
            raise RunError(
                f"these are not the messages of {run.folder}: the replay's digest is {digest}, and the saved "
                f"one {figures.digest}; {cause}"
            )

    return _play(_Logged(instance, run.replies, harness, wanted, reach=reach), verify)


def early_messages(
    instance: Instance, protocol: str, selection: Selection, replies: Path | None = None
) -> Batches:
    """Play only as far as the selection needs, which gives no digest. Programs need their `replies`."""
    harness = _harness(instance, protocol)
    wanted = selection.narrow(harness.listening(), selection.kinds)
    return _play(_Logged(instance, replies, harness, wanted, stop_early=True), lambda _: None)


def _harness(instance: Instance, protocol: str, observer: Observer | None = None) -> BaseHarness:
    scenario, chosen = instance.scenario, protocols.choose(instance.problem, protocol)
    problem = prepared(instance.problem, chosen, scenario.seed, scenario.method)
    return harness_of(problem, protocol, again=True, observer=observer, **scenario.conditions)


class _Reach:
    """Counts a replay's records, to end it where a run that did not finish was stopped."""

    def __init__(self, run: SavedRun) -> None:
        # An agent may have failed at any tick before the next record. Programs have no replies that far.
        self._left = sum(1 for _ in run.trace()) + (run.replies is None)

    def __call__(self, _: object) -> None:
        self._left -= 1

    @property
    def is_reached(self) -> bool:
        return self._left <= 0


class _Logged:
    """A harness, with a log of what its regions overhear."""

    def __init__(
        self,
        instance: Instance,
        replies: Path | None,
        harness: BaseHarness,
        wanted: Listening,
        *,
        stop_early: bool = False,
        reach: _Reach | None = None,
    ) -> None:
        self._harness, self._stop_early, self._reach = harness, stop_early, reach
        self._instance, self._replies = instance, replies
        self.nodes = harness.nodes
        self.log = Log(wanted)
        self._entries: list[Entry] = []
        self._ready = asyncio.Event()
        self._due = 0.0
        self._hosting: asyncio.Task[list[Summary]] | None = None

    @property
    def host_faults(self) -> Collection[str]:
        return self._harness.host_faults

    @property
    def round(self) -> int:
        return self._harness.round

    def plans(self, regions: int) -> list[Plan]:
        return self.log.listening(self._harness.plans(regions))

    def listening(self) -> Listening:
        return self.log.wanted

    def start(self) -> Order:
        return self._harness.start()

    def leeway(self) -> None:
        return None

    def advance(self, reports: Sequence[Report]) -> Order | None:
        self._entries += self.log.take(reports)
        if len(self._entries) >= _BATCH or time.monotonic() > self._due:
            self._ready.set()
        if self._stop_early and reports[0].tick >= self.log.wanted.last and not self.log.waiting:
            return None
        order = self._harness.advance(reports)
        return None if self._reach and self._reach.is_reached else order

    async def proceed(self) -> tuple[list[Entry], asyncio.Task[list[Summary]]]:
        """Let the run go on until there is a batch, or its task is done."""
        if self._hosting is None:
            hosting = Hosting(transport="sim", replies=self._replies)
            self._hosting = asyncio.create_task(host_instance(self._instance, self, hosting))
            self._hosting.add_done_callback(lambda _: self._ready.set())
        self._due = time.monotonic() + _BATCH_SECONDS
        if not self._hosting.done():
            await self._ready.wait()
        self._ready.clear()
        return self.batch(), self._hosting

    def batch(self) -> list[Entry]:
        entries, self._entries = self._entries, []
        return entries


def _play(logged: _Logged, verify: Callable[[list[Summary]], None]) -> Batches:
    """The event loop runs only while a batch is asked for, so a slow reader holds the run up."""
    runner = asyncio.Runner(loop_factory=new_event_loop)
    with ThreadPoolExecutor(1) as beside:

        def call(function: Callable[..., Any], *arguments: Coroutine[Any, Any, Any]) -> Any:
            # A notebook's thread runs a loop already, and cannot run a second.
            return beside.submit(function, *arguments).result() if loop_is_running() else function(*arguments)

        try:
            while True:
                batch, hosting = call(runner.run, logged.proceed())
                if hosting.done():
                    break
                yield batch
        finally:
            call(runner.close)
    # What was sent before an agent failed is the best clue to why, so the error comes after it.
    error = hosting.exception()
    yield batch + logged.batch() + logged.log.close()
    if error is not None:
        raise error
    verify(hosting.result())
