"""A second walk under `steiner`, for networks whose distances all fit in memory.

It sets its own temperature, where `TreeWalk` goes by the bound's price, and now and then ends a little lower.
It is release 0.1's search, move for move, which is why no seed's `best` is worse than it was there.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...topologies.paths import link_weights
from ...topologies.steiner import steiner_links
from ...topologies.topology import Floats, Ints
from ..annealing import Dice, accepts, draw, uniform
from ..compiled import compiled, inner
from ..facility.model import Facilities, Plan
from ..facility.service import Service, change, rise
from ..nearby import OUTSIDE, ROOT
from .items import Item


class _Tree(NamedTuple):
    starts: NDArray[np.int32]
    neighbours: NDArray[np.int32]
    weights: Floats
    """These three are the network, in compressed rows."""
    root: int
    parent: Ints
    length: Floats
    """Of the link to the parent; 0 outside the tree."""
    undo: Floats
    """Rows of node, former parent, former length and new length, for the move being tried."""


class MatrixWalk:
    def __init__(self, item: Item, model: Facilities, start: Plan, dice: Dice) -> None:
        self._item, self._model, self._dice = item, model, dice
        self.best = start
        self.return_to_best()
        saved = model.cost(model.plan([[]])) - self.best_cost
        self._price = (saved or self.best_cost) / item.allowance / 4

    def return_to_best(self) -> None:
        topology = self._item.topology
        links = steiner_links(topology, np.append(self._item.server, np.flatnonzero(self.best)))
        parents, children = np.array(links, dtype=np.int64).reshape(-1, 2).T
        parent, length = np.full(len(topology), OUTSIDE), np.zeros(len(topology))
        parent[self._item.server], parent[children] = ROOT, parents
        length[children] = link_weights(topology, links)
        graph, undo = topology.matrix, np.zeros((2 * len(topology) + 2, 4))
        self._tree = _Tree(graph.indptr, graph.indices, graph.data, self._item.server, parent, length, undo)
        self.best = (parent >= 0)[None]
        self._service = Service.of(self._model, self.best)
        self._cost = self.best_cost = self._model.cost(self.best)

    def advance(self, temperature: float, moves: int) -> tuple[int, int]:
        if temperature == 0:
            self.return_to_best()
        below, above = (0.7 * self._price, 1.4 * self._price) if temperature else (0.0, 1e30 * self._price)
        excess = float(self._tree.length.sum()) - self._item.allowance
        self._cost, self.best_cost, uphill, taken, overspent = _advance(
            self._service, self._tree, self.best, self._cost, self.best_cost,
            excess, below, above, temperature, moves, self._dice,
        )  # fmt: skip
        if temperature:
            self._price *= 1.5 ** (overspent / moves - 0.4)
        return uphill, taken


@inner
def _hang(tree: _Tree, node: int, parent: int, length: float, logged: int) -> int:
    """Sets a node's parent. `logged` counts the rows of the undo log, here and below."""
    tree.undo[logged, 0], tree.undo[logged, 1] = node, tree.parent[node]
    tree.undo[logged, 2], tree.undo[logged, 3] = tree.length[node], length
    tree.parent[node], tree.length[node] = parent, length
    return logged + 1


@inner
def _rooted_without(parent: Ints, node: int, avoided: int) -> bool:
    """Whether the node is in the tree, and its way to the root does not pass the avoided node."""
    while node >= 0 and node != avoided:
        node = parent[node]
    return node == ROOT


@inner
def _attach(tree: _Tree, node: int, dice: Dice, logged: int) -> int:
    """Hangs a node by its lightest link to the rooted part of the tree, or leaves it cut off."""
    start, degree = tree.starts[node], tree.starts[node + 1] - tree.starts[node]
    link, parent, length = start + draw(dice, degree), OUTSIDE, np.inf
    for _ in range(degree):
        link = link + 1 if link + 1 < start + degree else start
        if tree.weights[link] < length and _rooted_without(tree.parent, int(tree.neighbours[link]), node):
            parent, length = int(tree.neighbours[link]), float(tree.weights[link])
    return _hang(tree, node, parent, length, logged)


@inner
def _rewire(tree: _Tree, opened: int, closed: int, dice: Dice) -> int:
    """Takes one node out and another in. A node that cannot be joined is left with an infinite length."""
    logged = 0
    if closed >= 0:
        logged = _hang(tree, closed, OUTSIDE, 0.0, logged)
    if opened >= 0:
        logged = _attach(tree, opened, dice, logged)
        if tree.parent[opened] == OUTSIDE:
            return logged
        for link in range(tree.starts[opened], tree.starts[opened + 1]):
            other, length = tree.neighbours[link], tree.weights[link]
            if length < tree.length[other] and _rooted_without(tree.parent, opened, other):
                logged = _hang(tree, other, opened, length, logged)
    if closed >= 0:
        for link in range(tree.starts[closed], tree.starts[closed + 1]):
            if tree.parent[tree.neighbours[link]] == closed:
                logged = _attach(tree, tree.neighbours[link], dice, logged)
                if tree.parent[tree.neighbours[link]] == OUTSIDE:
                    break
    return logged


@inner
def _propose(service: Service, tree: _Tree, dice: Dice) -> tuple[int, int]:
    """A node to take in and a node to take out; the same node twice to hang it elsewhere."""
    count, kind = service.held[0], uniform(dice)
    place = draw(dice, count + 1)
    anchor = service.members[0, place] if place < count else tree.root
    closed = -1
    if anchor != tree.root and kind > 0.25:
        if kind < 0.45:
            return anchor if kind < 0.33 else -1, anchor
        closed = anchor if kind < 0.8 else service.members[0, draw(dice, count)]
        if kind < 0.65:
            anchor = tree.parent[anchor]
    degree = tree.starts[anchor + 1] - tree.starts[anchor]
    opened = int(tree.neighbours[tree.starts[anchor] + draw(dice, degree)])
    return (opened, closed) if tree.parent[opened] == OUTSIDE else (-1, -1)


@compiled
def _advance(
    service: Service, tree: _Tree, best: Plan, cost: float, best_cost: float,
    excess: float, below: float, above: float, temperature: float, moves: int, dice: Dice,
) -> tuple[float, float, int, int, int]:  # fmt: skip
    """`below` and `above` are the prices of weight within the allowance and beyond it."""
    uphill = taken = overspent = 0
    for _ in range(moves):
        overspent += excess > 0
        opened, closed = _propose(service, tree, dice)
        if opened == closed < 0:
            continue
        logged = _attach(tree, opened, dice, 0) if opened == closed else _rewire(tree, opened, closed, dice)
        after = excess
        for row in range(logged):
            after += tree.undo[row, 3] - tree.undo[row, 2]
        accepted = False
        if after < np.inf:
            dearer = 0.0 if opened == closed else rise(service, 0, opened, closed)
            total = (
                dearer
                + below * (min(after, 0.0) - min(excess, 0.0))
                + above * (max(after, 0.0) - max(excess, 0.0))
            )
            accepted, climbs = accepts(dice, total, temperature), total > 1e-12 * cost
            uphill, taken = uphill + climbs, taken + (climbs and accepted)
            if accepted:
                cost, excess = cost + dearer, after
        if not accepted:
            for row in range(logged - 1, -1, -1):
                node = int(tree.undo[row, 0])
                tree.parent[node], tree.length[node] = int(tree.undo[row, 1]), tree.undo[row, 2]
        elif opened != closed:
            change(service, 0, opened, closed)
        if accepted and excess <= 0 and cost < best_cost * (1 - 1e-12):
            best_cost = cost
            for node in range(best.shape[1]):
                best[0, node] = service.plan[0, node]
    return cost, best_cost, uphill, taken, overspent
