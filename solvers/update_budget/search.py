"""The search that needs no matrix: annealing from a good start and from the bound's trees."""

from collections.abc import Sequence
from operator import itemgetter

import numpy as np

from ...topologies.steiner import steiner_links
from ..base import Deadline
from ..nearby import OUTSIDE, ROOT, Indices
from .bound import Pricing, counting_bound
from .items import Item
from .vicinity import vicinity
from .walk import TreeWalk

_MOST_ENTRIES = 4.5e7
"""Of the readers' lists, at 28 bytes each."""
_HEATS = (0.4, 0.15, 0.3)


def improve(
    item: Item, start: Sequence[int], rng: np.random.Generator, effort: float, deadline: Deadline
) -> tuple[Sequence[int], float]:
    """Caches that cost no more than `start`, and a bound.

    Many short walks from different trees come first, and then ever longer ones from the best of their ends.
    """
    bound = counting_bound(item)
    pool = [(item.cost(start), _parents(item, start))]
    if bound >= pool[0][0]:
        return start, bound
    lists = vicinity(item, item.served(start), _MOST_ENTRIES, deadline)
    pricing, walk = Pricing(item, lists, pool[0][0]), TreeWalk(item, lists, rng)
    size, arcs = np.count_nonzero(pool[0][1] >= 0) + 1, 2 * len(item.topology.links)
    moves = effort * min(max(1.5e6, 4000 * size), 3e7, 2000 * len(item.topology) ** 1.5)

    def cool(tree: Indices, heat: float, share: float, time: Deadline) -> None:
        if pricing.cost > pricing.bound and not time.passed():
            found = walk.cool(tree, pricing.price, heat, share * moves, pricing.bound * (1 + 1e-9), time)
            if found is not None:
                pool.append((item.cost(np.flatnonzero(found >= 0).tolist()), found))
                pricing.cost = min(pricing.cost, pool[-1][0])

    cool(pool[0][1], _HEATS[0], 0.1, deadline.part(0.15))
    pricing.search(effort * min(max(6e7, 4000 * arcs), 6e9), 1.25, deadline.part(0.5))
    # A walk too short for its tree is wasted, so a large tree gets few of them.
    width = int(np.clip(moves / size / 2000, 1, 16))
    pool.sort(key=itemgetter(0))
    trees, rounds = ([pool[0][1], *pricing.trees()] * width)[:width], max(2, width.bit_length())
    for left in range(rounds, 0, -1):
        for at, tree in enumerate(trees):
            time = deadline.part(1 / left / (len(trees) - at))
            cool(tree, _HEATS[(left + at) % len(_HEATS)], 0.9 / rounds / len(trees), time)
        pool.sort(key=itemgetter(0))
        trees = [tree for _, tree in pool[: max(1, len(trees) // 2)]]
    pricing.shuffle(effort * 2e7, 100, rng, deadline)
    return np.flatnonzero(pool[0][1] >= 0).tolist(), pricing.bound


def _parents(item: Item, caches: Sequence[int]) -> Indices:
    links = np.array(steiner_links(item.topology, [item.server, *caches]), dtype=np.int64).reshape(-1, 2)
    parent = np.full(len(item.topology), OUTSIDE, dtype=np.int32)
    parent[item.server], parent[links[:, 1]] = ROOT, links[:, 0]
    return parent
