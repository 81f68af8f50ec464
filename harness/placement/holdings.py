"""The checker's own record of what each node holds, and of what it has lately given up."""

from collections import defaultdict
from math import fsum, inf

from ...problems import Problem
from ...problems.rules import TOLERANCE

_DROPS_KEPT = 4096


class Holdings:
    """The room that copies take. A drop is remembered for at least `memory` ticks, unless that is None."""

    def __init__(self, problem: Problem, memory: int | None) -> None:
        demand, nodes = problem.demand, len(problem.topology)
        self.capacities: list[float] = demand.capacity.tolist() if problem.capacitated else [inf] * nodes
        self._sizes: list[float] = demand.size.astype(float).tolist()
        self._held: defaultdict[int, dict[int, float]] = defaultdict(dict)
        """The size of each copy, by node and item."""
        self._load = [0.0] * nodes
        self._dropped: dict[tuple[int, int], int] = {}
        self._memory, self._most_dropped = memory, _DROPS_KEPT

    def items_of(self, node: int) -> list[int]:
        return list(self._held[node])

    def hold(self, node: int, item: int) -> float | None:
        """Note a copy. Returns the node's load if that is now over its capacity."""
        sizes, capacity = self._held[node], self.capacities[node]
        if item not in sizes:
            sizes[item] = self._sizes[item]
            self._load[node] += sizes[item]
        # The running sum gathers rounding errors, so it only says when to add up again.
        if self._load[node] > capacity:
            self._load[node] = held = fsum(sizes.values())
            if held > capacity * (1 + TOLERANCE):
                return held
        return None

    def drop(self, node: int, item: int, tick: int) -> None:
        """Note that a node has given an item up, if it held it."""
        if (size := self._held[node].pop(item, None)) is None:
            return
        self._load[node] -= size
        if self._memory is not None:
            self._dropped[node, item] = tick
            if len(self._dropped) > self._most_dropped:
                oldest = tick - self._memory
                self._dropped = {copy: at for copy, at in self._dropped.items() if at >= oldest}
                self._most_dropped = 2 * len(self._dropped) + _DROPS_KEPT

    def dropped_since(self, node: int, item: int, tick: int) -> bool:
        return self._dropped.get((node, item), -inf) >= tick
