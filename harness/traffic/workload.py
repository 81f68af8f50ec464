"""Which reads and writes come when. Given the seed and the faults, they are the same for every protocol."""

import random
from bisect import bisect_right
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...protocol.traffic import DATA_CENTRE
from ...runtime.changes import Change
from ...scenario.traffic import TrafficKeys
from ..faults.network import Network
from ..trace import Issued
from .history import ReadHistory
from .values import value_of


class Workload:
    """Each item is written as the run begins. The rest waits for `begin`."""

    def __init__(self, keys: TrafficKeys, history: ReadHistory, network: Network, seed: int) -> None:
        self._keys, self._history, self._network, self._seed = keys, history, network, seed
        homes = network.problem.homes
        self._servers = homes if history.terms.origin is None else (DATA_CENTRE,) * len(homes)
        self._log = network.problem.demand.requests
        self.length = history.terms.ticks
        self.start: int | None = None
        self._draw = random.Random(f"{seed} traffic")
        self._reads: Iterator[tuple[int, int, int]] = iter(())
        self._next_read: tuple[int, int, int] | None = None
        self._write_at: int | None = 0
        self._unwritten: list[int] = []
        if history.terms.start is not None:
            self.begin(history.terms.start)

    def begin(self, tick: int) -> None:
        """Let the traffic start at this tick."""
        self.start = tick
        self._reads = (
            self._drawn()
            if self._log is None
            else ((t, n, i) for t, n, i in map(np.ndarray.tolist, self._log))
        )
        self._next_read = next(self._reads, None)
        if self._write_at is None:
            self._write_at = self._write_after(tick)

    def _drawn(self) -> Iterator[tuple[int, int, int]]:
        """The reader is left open, since the demand may change before the read comes."""
        rate, time = self._keys.reads_per_tick, 0.0
        while rate and (time := time + self._draw.expovariate(rate)) < self.length:
            yield int(time), -1, -1

    @cached_property
    def _cumulative(self) -> memoryview:
        return np.cumsum(self._network.reads).data

    def demand_changed(self) -> None:
        """Draw later reads by the network's new demand."""
        vars(self).pop("_cumulative", None)

    def due(self, tick: int) -> int | None:
        """The next tick at which a read comes or fails, an item is written, or the traffic ends."""
        if self.start is None:
            return None
        if self._next_read is not None:
            due = self.start + self._next_read[0]
        elif tick < self.start + self.length:
            due = self.start + self.length
        else:
            return self._history.waits_until(tick)
        return due if self._write_at is None else min(due, self._write_at)

    def issue(self, tick: int) -> Issued | None:
        """What comes now. A node that is down reads nothing, and a write waits for its server."""
        down = self._network.down
        reads: list[tuple[int, int]] = []
        while self._next_read is not None and (self.start or 0) + self._next_read[0] <= tick:
            _, node, item = self._next_read
            if node < 0:
                cumulative, point = self._cumulative, self._draw.random()
                if cumulative[-1]:
                    cell = bisect_right(cumulative, point * cumulative[-1])
                    item, node = divmod(cell, self._network.reads.shape[1])
            if node >= 0 and node not in down:
                reads.append((node, item))
            self._next_read = next(self._reads, None)
        if self._write_at is not None and self._write_at <= tick:
            self._unwritten, self._write_at = list(range(len(self._servers))), self._write_after(tick)
        writes, self._unwritten = self._unwritten, []
        if writes and down:
            self._unwritten = [item for item in writes if self._servers[item] in down]
            writes = [item for item in writes if self._servers[item] not in down]
        return Issued(tick, reads, writes) if reads or writes else None

    def delivery(self, issued: Issued) -> Change:
        """What to tell the regions of reads and writes that have just entered the history."""
        first, written = len(self._history.tick) - len(issued.reads), self._history.written
        requests = [(node, number, item) for number, (node, item) in enumerate(issued.reads, first)]
        if not issued.writes:
            return Change("traffic", requests=requests)
        versions = ((item, len(written[item])) for item in issued.writes)
        writes = [(self._servers[item], item, new, value_of(self._seed, item, new)) for item, new in versions]
        return Change("traffic", requests=requests, writes=writes)

    def _write_after(self, tick: int) -> int | None:
        period, start = self._keys.write_every, self.start
        if period is None or start is None:
            return None
        offset = (max(tick - start, 0) // period + 1) * period
        return start + offset if offset < self.length else None
