"""Algorithm 4 of Tang and Gupta (2006), where caches share the links that carry updates.

The update rate u multiplies every node's cost alike, so the scores leave it out, which lets it be 0.
"""

from typing import ClassVar

from ..protocol.messages import Grant
from .greedy import Bidder
from .stack.tree import Shape


class GreedySteiner(Bidder):
    """Benefit d·t for a cost of d·u, with updates from the nearest known cache."""

    shape: ClassVar[Shape] = "steiner"

    def score(self) -> float:
        return self.traffic if self.nearest.distance > 0 else 0.0

    def charge(self) -> float:
        return self.nearest.distance * self.station.parameters.terms.update_rate

    def uplink_for(self, grant: Grant) -> int | None:
        return self.nearest.neighbour
