"""What a region is given at the start: the contents of `Plan.setup`."""

from typing import Any

from msgspec import Struct

from ..protocol.agent import Node
from ..protocol.parameters import Terms
from .noise import Noise


class Setup(Struct):
    """A region's nodes, and what all regions have in common."""

    problem: str
    seed: int
    homes: tuple[int, ...]
    sizes: tuple[float, ...]
    terms: Terms
    settings: dict[str, Any]
    noise: Noise
    regions: list[int]
    """The region of every node."""
    absent: list[int]
    """Nodes that are switched off at the start."""
    nodes: list[Node]
