"""A lower bound under `steiner`, by putting a price on the weight of the update tree.

For any price, the least access cost + price × weight, less price × allowance, is a bound. Dual ascent bounds
that least value from below, and a search finds the price that gives most.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...topologies.paths import is_tree, lightest_links
from ...topologies.topology import Floats, Ints
from ..ascent import Dual, ascend
from ..base import Deadline
from ..compiled import interpreted
from ..nearby import FEW_ARCS, ROOT, Indices, Search, Vicinity
from . import tree_dp
from .items import Item
from .vicinity import vicinity

_OCTAVE = 32
"""Prices are whole steps from the median reader's rate, and this many steps double one."""
_SLICE = 3e7
"""The arcs that are scanned between two looks at the clock."""


def counting_bound(item: Item) -> float:
    """A reader pays its lightest link for each read, unless the budget pays for that link once."""
    links = lightest_links(item.topology)
    links[item.server] = 0
    order = np.argsort(-item.reads, kind="stable")
    unpaid = (np.cumsum(links[order]) - item.usable).clip(0, links[order])
    return item.sharpen(float(item.reads[order] @ unpaid) * (1 - 1e-12))


def quick_bound(item: Item, caches: Sequence[int]) -> float:
    """With work in proportion to the links, as a fleet's is. The caches are those of a good placement."""
    served, arcs = item.served(caches), 2 * len(item.topology.links)
    cost, floor = float(item.reads @ served), counting_bound(item)
    if floor >= cost or item.allowance == 0:
        return floor if item.allowance else item.cost([])
    if is_tree(item.topology):
        links, shortfall = tree_dp.best_subtree(item, tree_dp.shortest_path_tree(item))
        return max(floor, item.cost([child for _, child in links]) - shortfall)
    # Copies of a network make the work grow in proportion, and a larger network with its square.
    compile_it = arcs**2 / item.copies > FEW_ARCS**2 * min(item.copies, 4)
    pricing = Pricing(
        item, vicinity(item, served, 1e7, Deadline(), compile_it=compile_it), cost, compile_it=compile_it
    )
    pricing.search(
        max(2000 * arcs, 2e7) if compile_it else arcs * (arcs / item.copies + 200), 1.15, Deadline()
    )
    if compile_it:
        pricing.shuffle(5e6, 20, np.random.default_rng(0), Deadline())
    return pricing.bound


class Pricing:
    """The best bound so far, the price that gave it, and the trees of the ascents that finished."""

    def __init__(self, item: Item, lists: Vicinity, cost: float, *, compile_it: bool = True) -> None:
        """`cost` is that of a good placement. It guides the search, and ends it if the bound gets there."""
        self._item, self._lists, self.cost = item, lists, cost
        self._search, self._ascend = Search.of(item.topology), ascend if compile_it else interpreted(ascend)
        graph = self._search.graph
        within_reach = item.depth[graph.neighbours] + graph.weights <= item.allowance
        self._lengths = np.where(within_reach, graph.weights, np.inf)
        self._floor = counting_bound(item)
        self._unit = float(np.median(item.reads[item.reads > 0]))
        self._step = self._guess()
        self._values: dict[int, float] = {}
        self._trees: dict[int, Indices] = {}
        self._order: Ints = np.argsort(item.depth[lists.readers], kind="stable")

    @property
    def price(self) -> float:
        return self._price(self._step)

    @property
    def bound(self) -> float:
        return max(
            self._floor, self._item.sharpen(max(self._values.values(), default=0.0) - self._lists.error)
        )

    def trees(self) -> list[Indices]:
        """Each node's parent, for the prices with the highest bounds first. They need not fit the budget."""
        return [self._trees[step] for step in sorted(self._trees, key=lambda step: -self._values[step])]

    def search(self, work: float, growth: float, deadline: Deadline) -> None:
        """Tries prices until none is better or the `work` is spent."""
        self._step, last = self._guess(), 0.0
        for step in self._steps():
            if work <= 0.7 * last or self.bound >= self.cost or deadline.passed():
                return
            last = self._try(step, self._order, growth, work, deadline)
            work -= last

    def shuffle(self, work: float, tries: int, rng: np.random.Generator, deadline: Deadline) -> None:
        """Tries prices close to the best, with the readers in other orders."""
        spent = 0.0
        for count in range(tries):
            if self.bound >= self.cost or spent * (count + 1) > work * count or deadline.passed():
                return
            step = self._step + int(rng.integers(-2, 3))
            spent += self._try(step, rng.permutation(self._order), 1.15, work / 3, deadline)

    def _guess(self) -> int:
        """Once half of the cost is saved, the rest falls about as the budget to the power −0.7."""
        saved = float(self._item.reads @ self._item.depth) - self.cost
        price = max(self._unit, 0.7 * min(self.cost, saved) / self._item.allowance)
        return _OCTAVE // 4 * round(4 * math.log2(price / self._unit))

    def _price(self, step: int) -> float:
        return self._unit * 2 ** (step / _OCTAVE)

    def _steps(self) -> Iterator[int]:
        """Climbs from the best price so far, in strides that halve whenever neither side is better."""
        yield self._step
        stride = _OCTAVE // 2
        while stride > 1 and len(self._values) < 40:
            sides = [side for side in (self._step - stride, self._step + stride) if side not in self._values]
            if sides:
                yield sides[0]
            else:
                stride //= 2

    def _try(self, step: int, order: Ints, growth: float, most: float, deadline: Deadline) -> float:
        price, server = self._price(step), np.zeros(len(self._item.topology))
        server[self._item.server] = 1
        costs: Floats = price * self._lengths
        dual, waiting, spent = Dual.of(costs, order, server), len(order), 0.0
        dual.parent[self._item.server] = ROOT
        earlier_work = earlier_paid = 0.0
        while waiting and spent < most and not (spent and deadline.passed()):
            work = min(_SLICE, most - spent)
            waiting, done = self._ascend(self._search, self._lists, dual, waiting, growth, work)
            spent += done
            # The last regions span the network, and would take most of the time to add almost nothing.
            if spent > 1.3 * earlier_work:
                if dual.paid.sum() - earlier_paid < 0.003 * self.cost:
                    break
                earlier_work, earlier_paid = spent, dual.paid.sum()
        value = float(dual.paid.sum()) * (1 - 1e-12) - price * self._item.usable
        if value > self._values.get(step, -math.inf):
            self._values[step] = value
            if not waiting:
                self._trees[step] = dual.parent
            if value > self._values[self._step]:
                self._step = step
        return spent + len(costs)
