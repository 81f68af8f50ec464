"""Wong's dual ascent: a lower bound on what readers pay to reach caches, plus what it costs to feed those.

With one source, that is a directed Steiner problem. A link is two arcs. Each reader is a terminal, with an
arc from every node that costs its reads × its distance to that node. A reader's *region* is the nodes that
reach it over arcs that are paid in full, and its *cut* is the arcs into the region. Every tree crosses the
cut, so the reader may pay the same amount towards each of those arcs, and the bound rises by that amount. It
does so until its region holds the source. The reader with the smallest cut goes first, as it uses up the
least. Stopping early leaves a valid bound.

With many sources, each of which has its own rate and tree, all those outside the region cross the cut. A
payment towards the links then counts for the sum of their rates, the *pull*.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..topologies.topology import Floats, Ints
from .compiled import compiled, inner, signed, unsigned
from .nearby import OUTSIDE, Heap, Indices, Search, Vicinity, pop, push


class Dual(NamedTuple):
    unpaid: Floats
    """By place in the graph's rows: what is left of the cost of the arc from the neighbour to the node."""
    paid: Floats
    """By reader. The sum is the bound."""
    parent: Indices
    """A tree of paid arcs, which joins the readers that have finished to a node marked as its root."""
    queue: Heap
    """The other readers, by the size that their cuts last had."""
    inside: NDArray[np.uint8]
    """By node: 1 once it is in the region, and 2 once its arcs are counted."""
    onward: Indices
    """By node: the next on its way to the reader."""
    touched: Indices

    sources: Floats
    pull: float
    """The rate of each node, and their sum. With more than one source, readers must have no horizon."""

    @classmethod
    def of(cls, costs: Floats, order: Ints, sources: Floats) -> "Dual":
        """Readers with equal cuts go in the given order."""
        size, queue = len(sources), Heap.of(len(order))
        queue.keys[:], queue.values[:-1] = np.linspace(0, 0.5, len(queue.keys)), order
        return cls(
            costs, np.zeros(len(order)), np.full(size, OUTSIDE, dtype=np.int32), queue,
            np.zeros(size, dtype=np.uint8), np.zeros(size, dtype=np.int32), np.empty(len(costs), np.int32),
            sources, float(sources.sum()),
        )  # fmt: skip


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
        widest = growth * queue.keys[0] if waiting > 0 else np.inf
        count, touched, amount, cut = _grow(search, lists, dual, reader, widest)
        done += _pay(search, dual, count, touched, amount)
        if cut >= 0:
            waiting = push(queue, waiting, cut + key % 1, reader)
    return waiting, done


@inner
def _grow(
    search: Search, lists: Vicinity, dual: Dual, reader: int, widest: float
) -> tuple[int, int, float, int]:
    """Dijkstra's algorithm over unpaid costs: a node's label is the payment at which it joins the region.

    Returns how many nodes are in the region and how many were touched, the payment, and the size of the cut,
    which is -1 if the reader has finished.
    """
    starts, neighbours, heap, label = search.graph.starts, search.graph.neighbours, search.heap, search.label
    region, unpaid, inside, onward = search.found, dual.unpaid, dual.inside, dual.onward
    # The reader has paid `paid` + `pull` × `amount`.
    rate, paid, pull = lists.rates[reader], dual.paid[reader], dual.pull
    entry, end = lists.starts[reader], lists.starts[reader + 1]
    most = max(0.0, rate * lists.horizon[reader] - paid) / pull
    count = scanned = touched = waiting = cut = signed(0)
    amount = 0.0
    while True:
        while entry < end and inside[lists.nodes[entry]]:
            entry += 1
        while waiting > 0 and inside[heap.values[0]]:
            waiting = pop(heap, waiting)
        direct = (rate * lists.far[entry] - paid) / pull if entry < end else np.inf
        relayed = heap.keys[0] if waiting > 0 else np.inf
        following = min(direct, relayed, most)
        if following > amount + 1e-12 * dual.paid[reader] / dual.pull:
            # Rounded as it will be queued, so that a reader that gives up its turn goes behind the next.
            if int(cut * dual.pull / pull) > widest:
                return count, touched, amount, int(cut * dual.pull / pull)
            amount, dual.paid[reader] = following, paid + pull * following
        if following >= most:
            return count, touched, amount, -1
        node = lists.nodes[entry] if direct <= relayed else heap.values[0]
        if direct <= relayed:
            onward[node] = -1
        inside[node], label[node], region[count], count = 1, amount, node, count + 1
        while scanned < count:
            node, scanned = region[scanned], scanned + 1
            if dual.parent[node] != OUTSIDE:
                while onward[node] >= 0:
                    dual.parent[onward[node]], node = node, onward[node]
                return count, touched, amount, -1
            paid, pull, inside[node] = paid + dual.sources[node] * amount, pull - dual.sources[node], 2
            if pull < 1e-6 * dual.pull:
                return count, touched, amount, -1
            for place in range(starts[node], starts[node + 1]):
                other, left = unsigned(neighbours[unsigned(place)]), unpaid[unsigned(place)]
                cut += 1 - signed(inside[other] & 2)
                if amount + left < min(label[other], most) or (left == 0 and not inside[other]):
                    label[other], onward[other] = amount + left, node
                    if left == 0:
                        inside[other], region[count], count = 1, other, count + 1
                    else:
                        dual.touched[touched], touched = other, touched + 1
                        waiting = push(heap, waiting, amount + left, signed(other))


@inner
def _pay(search: Search, dual: Dual, count: int, touched: int, amount: float) -> int:
    """Each arc is paid for as long as it was in the cut. Clears the working space, and returns the work."""
    starts, neighbours, label, unpaid = (
        search.graph.starts,
        search.graph.neighbours,
        search.label,
        dual.unpaid,
    )
    work = 20
    for node in search.found[:count]:
        since = label[node]
        work += starts[node + 1] - starts[node] + 20
        for place in range(starts[node], starts[node + 1] if since < amount else starts[node]):
            arc = unsigned(place)
            part = max(min(label[unsigned(neighbours[arc])], amount) - since, 0.0)
            unpaid[arc] = unpaid[arc] - part if unpaid[arc] > part * (1 + 1e-9) else 0.0
    for node in search.found[:count]:
        label[node], dual.inside[node] = np.inf, 0
    for node in dual.touched[:touched]:
        label[node] = np.inf
    return signed(work)
