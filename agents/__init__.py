"""What a node does: a `Role`, which acts through a `Station` under a coordinator, or a `Peer` without one."""

from ..protocol.peer import Copy
from .greedy import Bidder
from .peer.peer import Peer, on
from .peer.routes import RoutedPeer
from .stack.role import Role
from .stack.station import Station

__all__ = ["Bidder", "Copy", "Peer", "Role", "RoutedPeer", "Station", "on"]
