"""The nodes near each reader, which stand in for the distances between all nodes.

A reader lists the nodes inside its horizon, and is taken to find a copy at the horizon if none of them
caches. That can only lower a cost, so a bound stays a bound. On a small network the horizon is the server,
and nothing is lost.
"""

import numpy as np
from numpy.typing import NDArray

from ...topologies.paths import distance_rows, shortest_paths
from ...topologies.topology import Floats
from ..base import Deadline
from ..compiled import compiled, interpreted
from ..nearby import Search, Vicinity, explore
from .items import Item

_AMPLE = 3e5
"""Horizons are widened for as long as the lists have no more entries than this."""
_ENTRIES_A_SECOND = 4e5
"""Of a time limit. Making that many takes about an eighth of it."""
_SAMPLE = 16


def vicinity(
    item: Item, served: Floats, most: float, deadline: Deadline, *, compile_it: bool = True
) -> Vicinity:
    """Lists of about `most` entries at most. `served` is each node's distance to a good tree."""
    readers, rates, error = np.flatnonzero(item.reads), item.reads[item.reads > 0], 0.0
    horizon, entries = _horizons(item, served, most)
    if min(entries, most) > (affordable := max(_AMPLE, _ENTRIES_A_SECOND * deadline.remaining)):
        deadline.hurry()
        most, (horizon, entries) = affordable, _horizons(item, served, affordable)
    if entries > most:
        kept = np.random.default_rng(0).permutation(readers)[: max(1, int(len(readers) * most / entries))]
        regions = shortest_paths(item.topology, kept)
        merged = np.bincount(regions.source, item.reads, len(served)).astype(np.float64)
        readers, rates = np.flatnonzero(merged), merged[merged > 0]
        error = float(item.reads @ regions.distance)
    # Pages that are never written take no memory, so there is room for the estimate to be wrong.
    room = int(min(len(readers) * len(served), 2 * most + len(readers) + len(served)))
    starts = np.zeros(len(readers) + 1, dtype=np.int64)
    lists = Vicinity(
        readers, rates, horizon[readers], starts, np.empty(room, dtype=np.int32), np.empty(room), error
    )
    fill = _fill if compile_it else interpreted(_fill)
    fill(Search.of(item.topology), item.depth <= item.allowance, np.zeros(len(served)), lists)
    return lists._replace(nodes=lists.nodes[: starts[-1]], far=lists.far[: starts[-1]])


def _horizons(item: Item, served: Floats, most: float) -> tuple[Floats, float]:
    """A horizon for each node, and how many entries the readers' lists would then have."""
    readers = np.flatnonzero(item.reads)
    sample = readers[np.unique(np.linspace(0, len(readers) - 1, _SAMPLE).astype(np.int64))]
    rows = np.array(list(distance_rows(item.topology, sample)))

    def within(wanted: Floats) -> tuple[Floats, float]:
        horizon = np.minimum(wanted, item.depth)
        return horizon, float((rows < horizon[sample, None]).sum() * len(readers) / len(sample))

    weights = item.topology.weights
    link = float(min(weights.mean(), 2 * np.median(weights[weights > 0])))
    usual = np.maximum(served, 2 * served[readers].mean()) + 1.5 * link
    for wanted in (item.depth, 8 * usual, 4 * usual, 2 * usual, usual + link):
        if (found := within(wanted))[1] <= min(most, _AMPLE):
            return found
    wide, narrow = within(usual), within(served + link)
    return narrow if narrow[1] <= most < wide[1] else wide


@compiled
def _fill(search: Search, reachable: NDArray[np.bool_], zeros: Floats, lists: Vicinity) -> None:
    """A list that would take the room of those after it is cut short, and its horizon drawn in."""
    readers, entries, size = lists.readers, 0, len(zeros)
    for at in range(len(readers)):
        room = len(lists.nodes) - (len(readers) - at - 1) * min(size, len(lists.nodes) // len(readers) // 4)
        for place in range(explore(search, readers[at], zeros, lists.horizon[at])):
            if entries == room:
                lists.horizon[at] = search.far[place]
                break
            if reachable[search.found[place]]:
                lists.nodes[entries], lists.far[entries] = search.found[place], search.far[place]
                entries += 1
        lists.starts[at + 1] = entries
