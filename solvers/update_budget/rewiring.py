"""An update tree that compiled code can change, and change back."""

from typing import NamedTuple

import numpy as np

from ...topologies.topology import Floats, Ints
from ..annealing import Dice, draw
from ..compiled import inner, signed
from ..nearby import OUTSIDE, ROOT, Graph, Indices

_ORPHAN = -3
"""Stands for the parent of the top of a part that is cut off."""
_LOGGED, _MARK = 0, 1


class Tree(NamedTuple):
    parent: Indices
    length: Floats
    """Of the link to the parent; 0 where there is none."""
    undo: Floats
    """Rows of node, former parent, former length and new length, for the move being tried."""
    counters: Ints
    """The number of those rows, and the latest mark."""
    marks: Ints
    tops: Indices
    """By node: when a climb last passed it, and where that climb ended."""
    loose: Indices
    """Working space for `take_out`."""

    @classmethod
    def of(cls, parent: Indices, length: Floats) -> "Tree":
        size = len(parent)
        return cls(
            parent, length, np.zeros((8 * size + 8, 4)), np.zeros(2, dtype=np.int64),
            np.zeros(size, dtype=np.int64), *np.zeros((2, size + 1), dtype=np.int32),
        )  # fmt: skip


@inner
def _hang(tree: Tree, node: int, parent: int, length: float) -> None:
    row = tree.counters[_LOGGED]
    tree.undo[row, 0], tree.undo[row, 1] = node, tree.parent[node]
    tree.undo[row, 2], tree.undo[row, 3] = tree.length[node], length
    tree.parent[node], tree.length[node], tree.counters[_LOGGED] = parent, length, row + 1


@inner
def growth(tree: Tree) -> float:
    """The weight that the move has added."""
    total = 0.0
    for row in range(tree.counters[_LOGGED]):
        total += tree.undo[row, 3] - tree.undo[row, 2]
    return total


@inner
def finish(tree: Tree, keep: bool) -> int:
    """Ends the move, and returns the number of rows of `undo` that it filled."""
    rows, tree.counters[_LOGGED] = tree.counters[_LOGGED], 0
    for row in range(0 if keep else rows):
        node = int(tree.undo[rows - 1 - row, 0])
        tree.parent[node], tree.length[node] = int(tree.undo[rows - 1 - row, 1]), tree.undo[rows - 1 - row, 2]
    return rows


@inner
def _graft(tree: Tree, node: int, onto: int, length: float, top: int) -> None:
    """Hangs a node on another. The links from it up to `top` turn round, and the link above `top` goes."""
    while True:
        above, further = signed(tree.parent[node]), tree.length[node]
        _hang(tree, node, onto, length)
        if node == top:
            return
        node, onto, length = above, node, further


@inner
def link_up(tree: Tree, one: int, other: int, length: float, climbs: int, dice: Dice) -> None:
    """Adds a link between two nodes of the tree, and drops the heaviest of the cycle that it closes.

    Of equals, any may go. Nothing changes if the cycle is not found within so many steps from each end.
    """
    parent, marks = tree.parent, tree.marks
    mark = tree.counters[_MARK] = tree.counters[_MARK] + 1
    left, right, meeting = one, other, -1
    marks[left] = marks[right] = mark
    for _ in range(2 * climbs):
        if parent[left] >= 0:
            left = signed(parent[left])
            if marks[left] == mark:
                meeting = left
                break
            marks[left] = mark
        left, right = right, left
    if meeting < 0:
        return
    heaviest, equals, top, near, far = length, 0, -1, one, other
    for start, end in ((one, other), (other, one)):
        node = start
        while node != meeting:
            if tree.length[node] >= heaviest:
                equals = equals + 1 if tree.length[node] == heaviest else 1
                if draw(dice, equals) == 0:
                    heaviest, top, near, far = tree.length[node], node, start, end
            node = signed(parent[node])
    if top >= 0:
        _graft(tree, near, far, length, top)


@inner
def take_in(tree: Tree, graph: Graph, node: int, dice: Dice) -> None:
    """Hangs a node by its lightest link to the tree, and lets its other links replace heavier ones."""
    start, degree = graph.starts[node], graph.starts[node + 1] - graph.starts[node]
    link, onto, length = start + draw(dice, degree), 0, np.inf
    for _ in range(degree):
        link = link + 1 if link + 1 < start + degree else start
        if graph.weights[link] < length and tree.parent[graph.neighbours[link]] != OUTSIDE:
            onto, length = signed(graph.neighbours[link]), float(graph.weights[link])
    _hang(tree, node, onto, length)
    for link in range(start, start if graph.even else start + degree):
        other = signed(graph.neighbours[link])
        if other != onto and tree.parent[other] != OUTSIDE and _has_room(tree):
            link_up(tree, node, other, graph.weights[link], signed(8), dice)


@inner
def _has_room(tree: Tree) -> bool:
    return tree.counters[_LOGGED] + 3 * len(tree.parent) < len(tree.undo)


@inner
def _top(tree: Tree, node: int) -> int:
    """The root or the orphan above a node. A climb stops where an earlier one with the same mark passed."""
    mark, end = tree.counters[_MARK], node
    while tree.marks[end] != mark and tree.parent[end] >= 0:
        end = signed(tree.parent[end])
    top = signed(tree.tops[end]) if tree.marks[end] == mark else end
    while node != end:
        tree.marks[node], tree.tops[node], node = mark, top, signed(tree.parent[node])
    return top


@inner
def take_out(tree: Tree, graph: Graph, node: int, helper: int) -> bool:
    """Takes a node out, and returns whether the tree could be joined up again.

    The lightest links of the node's children and of the `helper`, if there is one, do the joining.
    """
    parent, loose, orphans = tree.parent, tree.loose, 0
    _hang(tree, node, signed(OUTSIDE), 0.0)
    for link in range(graph.starts[node], graph.starts[node + 1]):
        if parent[graph.neighbours[link]] == node:
            loose[orphans], orphans = graph.neighbours[link], orphans + 1
            _hang(tree, signed(graph.neighbours[link]), signed(_ORPHAN), 0.0)
    loose[orphans] = helper
    for _ in range(orphans):
        tree.counters[_MARK] += 1
        length, near, far = np.inf, -1, -1
        for at in range(orphans + (helper >= 0)):
            one = signed(loose[at])
            for link in range(graph.starts[one], graph.starts[one + 1]):
                other = signed(graph.neighbours[link])
                spare = parent[other] != OUTSIDE and parent[other] != one and parent[one] != other
                if spare and graph.weights[link] < length and _top(tree, one) != _top(tree, other):
                    length, near, far = graph.weights[link], one, other
        if near < 0 or not _has_room(tree):
            return False
        if parent[_top(tree, near)] == ROOT:
            near, far = far, near
        _graft(tree, near, far, length, _top(tree, near))
    return True
