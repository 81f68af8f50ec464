"""What a region is given at the start: the contents of `Plan.setup`."""

from typing import Any

from msgspec import Struct

from ..protocol.agent import Node
from ..protocol.parameters import Terms
from ..protocol.radio import Profile
from .noise import Noise


class RadioSetup(Struct, frozen=True):
    """The radio of a run that has one."""

    profile: Profile
    slotframe: int
    """The slots of the schedule; 1 on a shared channel."""
    first_wired: int
    """From this address on, nodes are users who are wired to the server."""
    upkeep_from: int
    """Background packets before this tick are the fleet's start, and not its upkeep."""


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
    radio: RadioSetup | None = None
