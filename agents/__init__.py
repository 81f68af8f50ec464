"""What a node does. A protocol's node side is a subclass of `Role`, which acts through a `Station`."""

from .greedy import Bidder
from .stack.role import Role
from .stack.station import Station

__all__ = ["Bidder", "Role", "Station"]
