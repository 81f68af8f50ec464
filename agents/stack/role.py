"""What a node does for one item in every placement protocol."""

from typing import ClassVar

from ...protocol.agent import Account
from ...protocol.messages import Dropped, Grant, Revoke
from .lease import Copy
from .reading import Reader
from .station import Station
from .survey import Surveyor
from .tree import Shape, UpdateTree


class Role:
    """Routes, leases, the update tree and reads. A protocol subclasses this to add its estimate and bid."""

    shape: ClassVar[Shape] = "rooted"

    def __init__(self, station: Station) -> None:
        self.station = station
        self.surveyor = Surveyor(station, self._begin_epoch)
        self.route = self.surveyor.route
        """The shortest way to the coordinator."""
        self.copy = Copy(station, self.surveyor)
        self.tree = UpdateTree(station, self.copy, self.route, self.shape)
        self.reader = Reader(station, self.copy, self.route, lambda: self.is_copy)
        station.on_addressed(Grant, self.granted)
        station.on_addressed(Revoke, self.revoked)

    @property
    def reads(self) -> float:
        """How often this node reads the item."""
        return self.station.node.reads[self.station.item]

    @property
    def is_copy(self) -> bool:
        """Whether this node is the item's server, or one of its caches."""
        return self.copy.leased or (self.station.is_home and not self.station.parameters.terms.serverless)

    def _begin_epoch(self) -> None:
        self.tree.doubt()
        self.reader.nearest.clear()
        self.reset()

    def reset(self) -> None:
        """Forget what earlier rounds taught: a survey has begun, and the network may have changed."""

    def disturbed(self) -> None:
        """This node's links or demand have changed."""
        self.surveyor.alarm()

    def uplink_for(self, grant: Grant) -> int | None:
        """The neighbour through which a new cache joins the update tree."""
        return grant.anchor if self.shape == "solid" else self.route.next_hop

    def granted(self, grant: Grant) -> None:
        """Become a cache."""
        self.copy.accept(grant)
        self.tree.join(self.uplink_for(grant))

    def revoked(self, revoke: Revoke) -> None:
        """Stop being one."""
        self.copy.drop()
        self.tree.prune()
        self.station.report(Dropped(revoke.node))

    def account(self) -> Account:
        """This node's last estimate and decision, for people to read."""
        return {}
