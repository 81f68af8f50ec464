"""Algorithms 1 and 2, which charge each cache its whole distance from the server."""

from collections.abc import Iterator

from ...problems import UpdateBudget
from ..base import Deadline, Options, Solution
from .distances import Distances, item_by_item
from .items import Item


def solve(problem: UpdateBudget, _: Options) -> Solution:
    return item_by_item(problem, greedy)


def solve_improved(problem: UpdateBudget, _: Options) -> Solution:
    return item_by_item(problem, improved_greedy)


def greedy(item: Item, distances: Distances, deadline: Deadline) -> list[int]:
    """Algorithm 1: again and again, the best node that still fits."""
    return list(_choices(item, distances, deadline, fitting=True))


def improved_greedy(item: Item, distances: Distances, deadline: Deadline) -> list[int]:
    """Algorithm 2: the nodes before the first that overshoots, or that one alone if it saves more."""
    caches: list[int] = []
    spent = 0.0
    for node in _choices(item, distances, deadline, fitting=False):
        spent += float(item.depth[node])
        if spent > item.allowance:
            return min(caches, [node], key=item.cost)
        caches.append(node)
    return caches


def _choices(item: Item, distances: Distances, deadline: Deadline, *, fitting: bool) -> Iterator[int]:
    """Nodes by benefit per unit of cost, among those that fit what is left, or else the whole budget."""
    benefits, cost, spent = distances.benefits(item), item.depth, 0.0
    while not deadline.passed() and (node := benefits.best(cost, spent + cost <= item.allowance)) is not None:
        yield node
        benefits.add(node)
        spent += cost[node] if fitting else 0.0
