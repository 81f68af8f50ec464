"""Annealing under `steiner`: the update tree gains a node, loses one, swaps one for another, or is rewired.

Every node of the tree caches. The walk may overspend, at a price that keeps it near the allowance, and only
trees within the allowance are remembered.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...topologies.paths import link_weights
from ...topologies.topology import Floats, Ints
from ..annealing import Dice, draw, new_dice, uniform
from ..base import Deadline
from ..compiled import compiled, inner, signed
from ..nearby import OUTSIDE, Graph, Indices, Vicinity
from .items import Item
from .rewiring import Tree, finish, growth, link_up, take_in, take_out
from .service import Service, rise, toggle

_BATCH = 20_000
"""The most moves between two changes of temperature and price."""
_COOLING = 0.12
"""The last temperature over the first."""
_SIZE, _CHANGED = 0, 1


class _Books(NamedTuple):
    members: Indices
    """The tree's nodes, the server first."""
    places: Indices
    best: Indices
    """Each node's parent in the best tree."""
    changed: Indices
    listed: NDArray[np.bool_]
    """The nodes whose parent may differ from that, and by node, whether it is one of them."""
    counters: Ints
    """How many members there are, and how many changed nodes."""


class TreeWalk:
    def __init__(self, item: Item, lists: Vicinity, rng: np.random.Generator) -> None:
        self._item, self._lists, self._dice = item, lists, new_dice(rng)
        self._graph, self._service = Graph.of(item.topology), Service.of(lists, len(item.topology))

    def cool(
        self, start: Indices, price: float, heat: float, moves: float, enough: float, deadline: Deadline
    ) -> Indices | None:
        """The best tree within the allowance on a walk from `start`, which gives each node's parent.

        `price` is a guess at what a unit of weight saves. The temperature falls from `heat` times the
        price of a usual link, and falls faster if time runs out before the moves do.
        """
        tree, books = self._lay_out(start)
        cost, excess = (
            self._service.reset(self._lists, start != OUTSIDE),
            tree.length.sum() - self._item.usable,
        )
        best = cost if excess <= 0 else np.inf
        link = float(tree.length.sum()) / max(1, books.counters[_SIZE] - 1) or self._item.usable
        batch, seconds, done = int(min(_BATCH, moves / 100)) + 1, deadline.remaining, 0.0
        temperature = price * link * heat
        while done < 1.1 and best > enough and not (done and deadline.passed()):
            # At the end the walk only descends, and sheds any excess whatever that costs.
            warmth = temperature * _COOLING**done if done < 1 else 0.0
            cost, excess, best, overspent = _advance(
                self._graph, self._lists, self._service, tree, books,
                cost, excess, best, price, warmth, batch, self._dice,
            )  # fmt: skip
            price *= 1.3 ** (overspent / batch - 0.4) if warmth else 2.0 if excess > 0 else 0.7
            done += batch / moves
            if 0 < seconds < np.inf and (late := 1.15 * (1 - deadline.remaining / seconds)) > done + 0.05:
                done = late
                deadline.hurry()
        return books.best if best < np.inf else None

    def _lay_out(self, start: Indices) -> tuple[Tree, _Books]:
        size, children = len(start), np.flatnonzero(start >= 0)
        length: Floats = np.zeros(size)
        links = np.column_stack([start[children], children]).astype(np.int64)
        length[children] = link_weights(self._item.topology, links)
        members, places, changed = np.zeros((3, size), dtype=np.int32)
        count = len(children) + 1
        members[:count] = self._item.server, *children
        places[members[:count]] = np.arange(count)
        books = _Books(
            members, places, start.copy(), changed, np.zeros(size, dtype=bool), np.array([count, 0])
        )
        return Tree.of(start.copy(), length), books


@inner
def _any_link(graph: Graph, node: int, dice: Dice) -> int:
    return graph.starts[node] + draw(dice, graph.starts[node + 1] - graph.starts[node])


@inner
def _victim(parent: Indices, anchor: int, anyone: int, dice: Dice) -> int:
    """The node to take out when one joins beside the anchor: none, one far away, or one close by."""
    kind = uniform(dice)
    if kind < 0.3:
        return -1 if kind < 0.2 else anyone
    while uniform(dice) < 0.4 and parent[anchor] >= 0:
        anchor = signed(parent[anchor])
    return anchor


@inner
def _record(tree: Tree, books: _Books, rows: int, opened: int, closed: int) -> None:
    for row in range(rows):
        node = int(tree.undo[row, 0])
        if not books.listed[node]:
            books.listed[node], books.changed[books.counters[_CHANGED]] = True, node
            books.counters[_CHANGED] += 1
    if opened >= 0:
        books.members[books.counters[_SIZE]], books.places[opened] = opened, books.counters[_SIZE]
        books.counters[_SIZE] += 1
    if closed >= 0:
        books.counters[_SIZE] -= 1
        last = books.members[books.counters[_SIZE]]
        books.members[books.places[closed]], books.places[last] = last, books.places[closed]


@compiled
def _advance(
    graph: Graph, lists: Vicinity, service: Service, tree: Tree, books: _Books,
    cost: float, excess: float, best: float, price: float, temperature: float, moves: int, dice: Dice,
) -> tuple[float, float, float, int]:  # fmt: skip
    """Returns the new cost, excess weight and best cost, and after how many moves there was an excess."""
    parent, overspent = tree.parent, 0
    for _ in range(moves):
        overspent += excess > 0
        anchor = signed(books.members[draw(dice, books.counters[_SIZE])])
        link = _any_link(graph, anchor, dice)
        other, opened, closed = signed(graph.neighbours[link]), signed(-1), signed(-1)
        if uniform(dice) < 0.15:
            closed = anchor
        elif parent[other] == OUTSIDE:
            beside = signed(graph.neighbours[_any_link(graph, other, dice)])
            beside = anchor if parent[beside] == OUTSIDE else beside
            anyone = signed(books.members[draw(dice, books.counters[_SIZE])])
            opened, closed = other, _victim(parent, beside, anyone, dice)
        elif parent[other] == anchor or parent[anchor] == other or uniform(dice) < 0.5:
            continue
        if closed == books.members[0]:
            continue
        dearer = rise(service, opened, closed)
        allowed = -temperature * math.log(1 - uniform(dice)) - dearer
        # Where links are equal, the new weight is known before the tree is touched.
        after = excess + graph.even * (int(opened >= 0) - int(closed >= 0))
        if graph.even and price * (_burden(after) - _burden(excess)) > allowed:
            continue
        if opened >= 0:
            take_in(tree, graph, opened, dice)
        elif closed < 0:
            link_up(tree, anchor, other, graph.weights[link], len(parent), dice)
        accepted = closed < 0 or take_out(tree, graph, closed, opened)
        after = excess + growth(tree)
        accepted = accepted and price * (_burden(after) - _burden(excess)) <= allowed
        rows = finish(tree, accepted)
        if not accepted:
            continue
        _record(tree, books, rows, opened, closed)
        for node in (opened, closed):
            if node >= 0:
                toggle(service, lists, node)
        cost, excess = cost + dearer, after
        if excess <= 0 and cost < best * (1 - 1e-12):
            best = cost
            for node in books.changed[: books.counters[_CHANGED]]:
                books.best[node], books.listed[node] = parent[node], False
            books.counters[_CHANGED] = 0
    return cost, excess, best, overspent


@inner
def _burden(excess: float) -> float:
    """Weight beyond the allowance counts for more than weight within it, which holds the walk close to it."""
    return excess * (1.3 if excess > 0 else 0.8)
