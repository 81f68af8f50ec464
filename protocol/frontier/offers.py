"""Choosing among `frontier`'s offers: at each hop to bound their number, and at the coordinator for good."""

import heapq
from collections.abc import Callable, Iterable, Iterator
from itertools import takewhile
from math import inf
from operator import attrgetter
from typing import NamedTuple

from . import Offer, Step

NEAR_BEST = 0.8
"""A round takes offers while they are worth this much of its best."""


class Choice(NamedTuple):
    """An offer, with the steps of its path and the ratio that earlier choices left it."""

    offer: Offer
    steps: tuple[Step, ...]
    ratio: float


def ratio_of(benefit: float, cost: float) -> float:
    """Benefit per cost; infinite for a cache that is free and useful, or that makes the tree cheaper."""
    if cost > 0:
        return benefit / cost
    return inf if benefit > 0 or cost < 0 else 0.0


def choose(
    offers: Iterable[Offer], room: float = inf, saving: Callable[[Offer], float] = attrgetter("saving")
) -> Iterator[Choice]:
    """The best offer that fits, again and again, each without the benefit that those before it took."""
    taken: dict[float, float] = {}
    joined: set[int] = set()

    def appraise(offer: Offer) -> tuple[Choice, float]:
        steps = tuple(takewhile(lambda step: step[0] not in joined, offer.path))
        cost = sum(charge for _, _, charge in steps) - saving(offer)
        benefit = 0.0
        for priority, reads, gain in offer.readers:
            if (gain := gain - taken.get(priority, 0.0)) > 0:
                benefit += reads * gain
        # An offer with no readers and no cost leads along links of weight 0 to others that have some.
        ratio = ratio_of(benefit, cost) if offer.readers or cost else inf
        return Choice(offer, steps, ratio if steps and cost <= room else 0.0), cost

    waiting = {offer.node: offer for offer in offers}
    queue = [(-appraise(offer)[0].ratio, node) for node, offer in waiting.items()]
    heapq.heapify(queue)
    bar = 0.0
    while queue:
        believed, node = heapq.heappop(queue)
        choice, cost = appraise(waiting[node])
        if choice.ratio <= 0 or choice.ratio < bar:
            continue
        if choice.ratio < -believed:
            heapq.heappush(queue, (-choice.ratio, node))
            continue
        if not bar and choice.ratio < inf:
            bar = NEAR_BEST * choice.ratio
        room -= cost
        joined.update(step[0] for step in choice.steps)
        for priority, _, gain in choice.offer.readers:
            taken[priority] = max(gain, taken.get(priority, 0.0))
        yield choice


def shortlist(offers: list[Offer], entries: int) -> list[Offer]:
    """The offers worth passing on, with at most this many readers and steps among them."""
    if len(offers) == 1:
        return offers
    kept: list[Offer] = []
    for offer, _, _ in choose(offers):
        entries -= len(offer.readers) + len(offer.path)
        if entries < 0:
            break
        kept.append(offer)
    return kept
