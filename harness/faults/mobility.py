"""Random-waypoint movement."""

import math
import random

from ...runtime.changes import Change
from ...scenario.faults import Mobility
from .effects import Effects
from .network import Network


class Walk:
    """Each walker heads for a random point, pauses there, and picks another."""

    def __init__(self, mobility: Mobility, network: Network, effects: Effects, draw: random.Random) -> None:
        effects.require_positions("mobility")
        self._mobility = mobility
        self._network = network
        self._effects = effects
        self._draw = draw
        self._waypoints: dict[int, list[float]] | None = None
        self._resting: dict[int, int] = {}
        self._next = mobility.start + mobility.every
        effects.targets(mobility.nodes, random.Random(0))

    @property
    def due(self) -> int | None:
        """The tick of the next step, if there is one."""
        return self._next if self._next <= self._mobility.until else None

    def step(self) -> Change:
        """Move every walker once."""
        mobility, effects, tick = self._mobility, self._effects, self._next
        self._next += mobility.every
        if self._waypoints is None:
            walkers = effects.targets(mobility.nodes, self._draw)
            self._waypoints = {node: effects.random_place(self._draw) for node in walkers}
        assert self._network.positions is not None
        places: dict[int, list[float]] = {}
        for node, goal in self._waypoints.items():
            if self._resting.get(node, 0) > tick:
                continue
            here: list[float] = self._network.positions[node].tolist()
            left = math.dist(here, goal)
            if left <= mobility.speed:
                places[node] = goal
                self._waypoints[node] = effects.random_place(self._draw)
                self._resting[node] = tick + mobility.every + mobility.pause
            else:
                places[node] = [a + (b - a) * mobility.speed / left for a, b in zip(here, goal, strict=True)]
        return effects.relocate("mobility", places)
