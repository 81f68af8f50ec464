"""What the readers of a run noticed."""

import math

import numpy as np

from ...topologies.topology import Ints
from ..record import Record
from .history import Reads


class Latency(Record):
    """Ticks from read to answer. Each is one of the latencies that occurred."""

    median: int | None
    """Half of the answers took no longer."""
    p99: int | None
    """99 in 100 took no longer."""
    max: int | None
    """The longest."""


class Service(Record):
    """The reads of `[traffic]`, after its warm-up. A share of nothing is None."""

    reads: int
    """Those that live nodes issued."""
    answered: int
    """Those that got a written value within the timeout."""
    availability: float | None
    """`answered` over `reads`. A reader that is cut off still counts."""
    cut_off: int
    """The failed reads whose reader, at some time while it waited, had no way to the server."""
    fresh: float | None
    """The share of answers at least as new as the last write before the read."""
    hit_ratio: float | None
    """The share of answers from a copy other than the original."""
    mean_distance: float | None
    """From the reader to the node that answered, by the shortest way."""
    latency: Latency
    """Ticks from read to answer."""
    longest_outage: int
    """The most ticks from the first to the last of one reader's unbroken series of failed reads."""
    max_staleness: int
    """The most ticks by which an answer had been replaced before its read."""


def service_of(reads: Reads) -> Service:
    """The figures of a history."""
    count, answered = int(reads.measured.sum()), reads.measured & reads.answered
    answers, latencies = int(answered.sum()), np.sort(reads.latency[answered])

    def share(total: float) -> float | None:
        return float(total) / answers if answers else None

    def rank(percent: int) -> int | None:
        return int(latencies[(percent * answers + 99) // 100 - 1]) if answers else None

    distances = reads.distance[answered]
    distances = distances[np.isfinite(distances)]
    return Service(
        reads=count,
        answered=answers,
        availability=answers / count if count else None,
        cut_off=int(reads.cut_off[reads.measured].sum()),
        fresh=share((reads.staleness[answered] == 0).sum()),
        hit_ratio=share(reads.hit[answered].sum()),
        mean_distance=math.fsum(distances) / len(distances) if len(distances) else None,
        latency=Latency(median=rank(50), p99=rank(99), max=rank(100)),
        longest_outage=int(np.diff(outages(reads)[:, 1:]).max(initial=0)),
        max_staleness=int(reads.staleness[answered].max(initial=0)),
    )


def outages(reads: Reads) -> Ints:
    """A row for each unbroken series of one reader's failed reads: the node, its first tick and its last."""
    order = np.flatnonzero(reads.measured)
    order = order[np.argsort(reads.node[order], kind="stable")]
    node, tick, failed = reads.node[order], reads.tick[order], ~reads.answered[order]
    joined = np.zeros(len(order) + 1, dtype=bool)
    joined[1:-1] = failed[1:] & failed[:-1] & (node[1:] == node[:-1])
    first, last = failed & ~joined[:-1], failed & ~joined[1:]
    return np.column_stack([node[first], tick[first], tick[last]])
