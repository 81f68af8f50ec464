"""The history of a run's reads: what was asked, what came back and when. All of `service` follows from it."""

from array import array
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from math import isfinite, nan

import numpy as np
from numpy.typing import NDArray

from ...protocol.events import Returned
from ...protocol.traffic import DATA_CENTRE
from ...topologies.paths import distances
from ...topologies.topology import Floats, Ints
from ..faults.network import Network
from ..trace import Issued, TrafficTerms
from .values import version_of

_NEVER = -1
_DISTANCES_KEPT = 4_000_000


@dataclass(frozen=True, eq=False)
class Reads:
    """One entry of each array for each read, in the order issued. Nodes and items are indices."""

    tick: Ints
    node: Ints
    item: Ints
    measured: NDArray[np.bool_]
    """Whether it came after the warm-up."""
    answered: NDArray[np.bool_]
    cut_off: NDArray[np.bool_]
    """Whether it failed, and at some time while it waited its reader had no way to the server."""
    latency: Ints
    """This and the rest have a meaning only where the read was answered."""
    version: Ints
    staleness: Ints
    """How many ticks before the read its answer had been replaced; 0 for a fresh answer."""
    source: Ints
    """The node whose copy was read; -1 for the data centre."""
    hit: NDArray[np.bool_]
    distance: Floats


class ReadHistory:
    """Follows a run's reads, writes and answers."""

    def __init__(self, terms: TrafficTerms, network: Network, seed: int) -> None:
        self.terms, self._network, self._seed = terms, network, seed
        self._homes = network.problem.homes
        self._origin = terms.origin
        self.began = terms.start
        """The tick at which the traffic started."""
        self.written: dict[int, list[int]] = {}
        """For each item, the tick at which each version was written."""
        self.tick, self.node, self.item = array("i"), array("i"), array("i")
        self._latency, self._version, self._staleness, self._source = (array("i") for _ in range(4))
        self._distance, self._cut_off = array("d"), bytearray()
        self._whole = network.topology is network.problem.topology
        self._distances = lru_cache(max(_DISTANCES_KEPT // len(network.problem.topology), 4))(self._measure)

    def issue(self, record: Issued) -> None:
        """Note reads and writes. A read's id is its place in the history."""
        for item in record.writes:
            self.written.setdefault(item, []).append(record.tick)
        # Nodes that have yet to join are down with no fault to tell of it.
        whole = self._whole and not self._network.down
        for node, item in record.reads:
            self.tick.append(record.tick)
            self.node.append(node)
            self.item.append(item)
            self._latency.append(_NEVER)
            self._version.append(0)
            self._staleness.append(0)
            self._source.append(0)
            self._distance.append(nan)
            self._cut_off.append(not whole and self._is_cut_off(node, item))

    def _is_cut_off(self, node: int, item: int) -> bool:
        if self._origin is not None:
            return node in self._network.down
        return node not in self._network.reachable(self._homes[item])

    def network_changed(self, tick: int) -> None:
        """Call after each fault."""
        self._whole = False
        self._distances.cache_clear()
        for read in self._waiting(tick):
            self._cut_off[read] |= self._is_cut_off(self.node[read], self.item[read])

    def _waiting(self, tick: int) -> Iterator[int]:
        first = bisect_left(self.tick, tick - self.terms.timeout)
        return (read for read in range(first, len(self.tick)) if self._latency[read] == _NEVER)

    def waits_until(self, tick: int) -> int | None:
        """The tick by which the oldest read that still waits will have failed."""
        oldest = next(self._waiting(tick + 1), None)
        return None if oldest is None else self.tick[oldest] + self.terms.timeout

    def version(self, item: int, value: int) -> int:
        """The version that has this value; 0 if nobody wrote it."""
        version = version_of(self._seed, item, value)
        return version if version <= len(self.written.get(item, ())) else 0

    def staleness(self, read: int, version: int) -> int:
        """How many ticks before a read this version had been replaced."""
        written = self.written[self.item[read]]
        return max(self.tick[read] - written[version], 0) if version < len(written) else 0

    def answer(self, tick: int, answer: Returned, version: int) -> None:
        """Note a true answer. Only a read's first counts, and only if it comes in time."""
        read, source = answer.id, answer.source
        node, latency = self.node[read], tick - self.tick[read]
        if self._latency[read] != _NEVER or latency > self.terms.timeout:
            return
        self._latency[read], self._version[read], self._source[read] = latency, version, source
        self._staleness[read] = self.staleness(read, version)
        if source in (DATA_CENTRE, node):
            self._distance[read] = 0.0 if source == node else self._origin or 0.0
        elif isfinite(distance := self._distances(source)[node]):
            self._distance[read] = distance
        else:
            # The way broke behind the answer.
            self._distance[read] = distances(self._network.problem.topology, [source])[node]

    def _measure(self, source: int) -> Floats:
        return distances(self._network.topology, [source])

    def reads(self) -> Reads:
        """The history so far."""
        columns = self.tick, self.node, self.item, self._latency, self._version, self._staleness, self._source
        tick, node, item, latency, version, staleness, source = (np.array(c, np.int64) for c in columns)
        answered = latency != _NEVER
        original = DATA_CENTRE if self._origin is not None else np.array(self._homes)[item]
        return Reads(
            tick=tick,
            node=node,
            item=item,
            measured=tick >= (self.began or 0) + self.terms.warm_up,
            answered=answered,
            cut_off=np.array(self._cut_off, dtype=bool) & ~answered,
            latency=latency,
            version=version,
            staleness=staleness,
            source=source,
            hit=answered & (source != original) & (source != DATA_CENTRE),
            distance=np.array(self._distance),
        )
