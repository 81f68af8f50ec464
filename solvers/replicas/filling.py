"""Filling what room the nodes have left."""

from collections.abc import Iterable

from ...problems import Placement, Replicas
from ...topologies.topology import Ints
from ..base import ROUNDING


def fill(problem: Replicas, held: Iterable[list[int]], preferences: Iterable[Ints]) -> Placement:
    """Each node keeps the items that it holds, and goes down its preferences taking every item that fits."""
    size: list[float] = problem.demand.size.tolist()
    caches: list[list[int]] = [[] for _ in size]
    smallest = min(size)
    for node, (items, preferred) in enumerate(zip(held, preferences, strict=True)):
        kept = set(items)
        room = float(problem.demand.capacity[node]) * (1 + ROUNDING) - sum(size[item] for item in items)
        for item in preferred.tolist():
            if room < smallest:
                break
            if size[item] <= room and item not in kept:
                kept.add(item)
                room -= size[item]
        for item in kept:
            caches[item].append(node)
    return Placement(tuple(map(tuple, caches)))
