"""Wong's dual ascent: a lower bound on access cost + price × weight, over all trees from the server.

That is a directed Steiner problem. A link is two arcs, which cost price × its weight. Each reader is a
terminal, with an arc from every node that costs its reads × its distance to that node. A reader's *region*
is the nodes that reach it over arcs that are paid in full, and its *cut* is the arcs into the region. Every
tree crosses the cut, so the reader may pay the same amount towards each of those arcs, and the bound rises by
that amount. It does so until its region holds the server. The reader with the smallest cut goes first, as it
uses up the least. Stopping early leaves a valid bound.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...topologies.topology import Floats, Ints
from ..compiled import compiled, inner
from ..nearby import Heap, Indices, Search, pop, push
from .rewiring import OUTSIDE, ROOT
from .vicinity import Vicinity


class Dual(NamedTuple):
    unpaid: Floats
    """By place in the graph's rows: what is left of the cost of the arc from the neighbour to the node."""
    paid: Floats
    """By reader. The sum is the bound."""
    parent: Indices
    """A tree of paid arcs, which joins the readers that have finished to the server."""
    queue: Heap
    """The other readers, by the size that their cuts last had."""
    inside: NDArray[np.bool_]
    onward: Indices
    """Working space by node: whether it is in the region, and its next node on the way to the reader."""

    @classmethod
    def of(cls, costs: Floats, order: Ints, size: int, server: int) -> "Dual":
        """Readers with equal cuts go in the given order."""
        parent, queue = np.full(size, OUTSIDE, dtype=np.int32), Heap.of(len(order))
        parent[server], queue.values[:-1] = ROOT, order
        queue.keys[:] = np.linspace(0, 0.5, len(queue.keys))
        inside, onward = np.zeros(size, dtype=bool), np.zeros(size, dtype=np.int32)
        return cls(costs, np.zeros(len(order)), parent, queue, inside, onward)


@compiled
def ascend(
    search: Search, lists: Vicinity, dual: Dual, waiting: int, growth: float, work: float
) -> tuple[int, float]:
    """Goes on until about `work` arcs are scanned. Returns how many readers still wait, and the work done.

    A reader keeps its turn until its cut is `growth` times the next, which saves finding its region anew.
    """
    queue, done = dual.queue, 0.0
    while waiting > 0 and done < work:
        reader, key = queue.values[0], queue.keys[0]
        waiting = pop(queue, waiting)
        widest = growth * queue.keys[0] + 1 if waiting > 0 else np.inf
        count, amount, cut = _grow(search, lists, dual, reader, widest)
        done += _pay(search, dual, count, amount)
        dual.paid[reader] += amount
        if cut >= 0:
            waiting = push(queue, waiting, cut + key % 1, reader)
    return waiting, done


@inner
def _grow(search: Search, lists: Vicinity, dual: Dual, reader: int, widest: float) -> tuple[int, float, int]:
    """Dijkstra's algorithm over unpaid costs: a node's label is the payment at which it joins the region.

    Returns the number of nodes in the region, the payment, and the size of the cut; -1 if the reader is done.
    """
    starts, neighbours = search.graph.starts, search.graph.neighbours
    heap, label, unpaid, inside = search.heap, search.label, dual.unpaid, dual.inside
    rate, paid, entry, end = (
        lists.rates[reader],
        dual.paid[reader],
        lists.starts[reader],
        lists.starts[reader + 1],
    )
    most = max(0.0, rate * lists.horizon[reader] - paid)
    count = waiting = cut = 0
    amount = 0.0
    while True:
        while entry < end and inside[lists.nodes[entry]]:
            entry += 1
        while waiting > 0 and inside[heap.values[0]]:
            waiting = pop(heap, waiting)
        direct = rate * lists.far[entry] - paid if entry < end else np.inf
        relayed = heap.keys[0] if waiting > 0 else np.inf
        following = min(direct, relayed, most)
        if following > amount + 1e-12 * paid:
            if cut > widest:
                return count, amount, cut
            amount = following
        if following >= most:
            return count, amount, -1
        if direct <= relayed:
            node = lists.nodes[entry]
            dual.onward[node] = -1
        else:
            node = heap.values[0]
        if dual.parent[node] != OUTSIDE:
            label[node] = np.inf
            while dual.onward[node] >= 0:
                dual.parent[dual.onward[node]] = node
                node = dual.onward[node]
            return count, amount, -1
        inside[node], label[node], search.found[count] = True, amount, node
        count += 1
        for arc in range(starts[node], starts[node + 1]):
            other = neighbours[arc]
            if inside[other]:
                cut -= 1
                continue
            cut += 1
            there = amount + unpaid[arc]
            if there < most and there < label[other]:
                label[other], dual.onward[other] = there, node
                waiting = push(heap, waiting, there, other)


@inner
def _pay(search: Search, dual: Dual, count: int, amount: float) -> int:
    """Each arc is paid for as long as it was in the cut. Clears the working space, and returns the work."""
    starts, neighbours, label, unpaid = (
        search.graph.starts,
        search.graph.neighbours,
        search.label,
        dual.unpaid,
    )
    work = 10
    for node in search.found[:count]:
        since = label[node]
        if since < amount:
            for arc in range(starts[node], starts[node + 1]):
                part = min(label[neighbours[arc]], amount) - since
                if part > 0:
                    unpaid[arc] = unpaid[arc] - part if unpaid[arc] > part * (1 + 1e-9) else 0.0
    for node in search.found[:count]:
        label[node], dual.inside[node] = np.inf, False
        for other in neighbours[starts[node] : starts[node + 1]]:
            label[other] = np.inf
        work += starts[node + 1] - starts[node] + 10
    return work
