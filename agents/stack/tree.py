"""A node's place in the tree that carries updates: joining it, leaving it, and mending it after a fault."""

from typing import Literal

from ...protocol.events import Linked, Updated
from ...protocol.messages import Claim, Discard, Dropped, Join, Leave, Rejoin, Rescue, Update, Verify
from .lease import Copy
from .routing import Gradient
from .station import Station

Shape = Literal["rooted", "steiner", "solid"]
"""How caches are joined, and so what each is charged for.

- rooted: each by its shortest path from the home node.
- steiner: each by a path from an earlier cache.
- solid: each by one link from an earlier cache, so that every node of the tree caches.
"""


class UpdateTree:
    """The link that updates come by (`uplink`), and those that they go on by (`downlinks`)."""

    def __init__(self, station: Station, copy: Copy, route: Gradient, shape: Shape) -> None:
        self._station = station
        self._copy = copy
        self._route = route
        self._shape = shape
        self._rescue = Gradient(station, Rescue, self._is_lifeline, self._claim_rescue)
        self._uplink: int | None = None
        self.downlinks: set[int] = set()
        self.attached = station.is_home
        """Whether the way to the home node is known to be whole in this epoch."""
        station.on(Join, self._hear_join)
        station.on(Leave, self._hear_leave)
        station.on(Verify, self._hear_verify)
        station.on(Discard, self._hear_discard)
        station.on(Update, self._hear_update)
        station.on_addressed(Rejoin, lambda _: self.join(self._rescue.next_hop, rescue=True))

    @property
    def uplink(self) -> int | None:
        """The neighbour that updates come from."""
        return self._uplink

    @uplink.setter
    def uplink(self, neighbour: int | None) -> None:
        if neighbour != self._uplink:
            self._uplink = neighbour
            self._station.emit(Linked(neighbour))

    def doubt(self) -> None:
        """An epoch begins: the tree has to be verified, or if rooted, built again on the new routes."""
        self.attached = self._station.is_home
        if self._shape == "rooted":
            self._detach()

    def join(self, neighbour: int | None, *, rescue: bool = False) -> None:
        """Get updates through this neighbour, unless they already come."""
        if not self.attached and neighbour is not None:
            self.uplink, self.attached = neighbour, True
            self._station.send(Join(rescue), neighbour)

    def prune(self) -> None:
        """Leave the tree if neither this node nor any below it needs updates."""
        if self.uplink is not None and not self.downlinks and not self._copy.leased:
            self._station.send(Leave(), self.uplink)
            self._detach()

    def _detach(self) -> None:
        self.uplink, self.attached = None, self._station.is_home
        self.downlinks.clear()

    def _hear_join(self, sender: int, join: Join) -> None:
        self.downlinks.add(sender)
        if join.rescue:
            self.join(self._rescue.next_hop, rescue=True)
        elif self._shape != "solid":
            self.join(self._route.next_hop)

    def _hear_leave(self, sender: int, _: Leave) -> None:
        self.downlinks.discard(sender)
        self.prune()

    def _hear_verify(self, sender: int, verify: Verify) -> None:
        station = self._station
        if sender == station.address:
            distance = 0.0
        elif sender == self.uplink:
            distance = verify.distance + station.neighbours[sender]
        else:
            station.send(Leave(), sender)
            return
        self.attached = True
        self.downlinks.intersection_update(station.neighbours)
        self.prune()
        if not self.attached:
            return
        onward = Verify(verify.anchor, distance, verify.depth + 1)
        if self._copy.leased or (self._shape == "solid" and not station.is_home):
            station.report(Claim(station.address, verify.anchor, distance, verify.depth))
            if self._shape != "rooted":
                onward = Verify(station.address, 0.0, verify.depth + 1)
        station.send(onward, tuple(sorted(self.downlinks)))

    def _is_lifeline(self) -> bool:
        return self._station.is_home if self._shape == "rooted" else self.attached

    def _claim_rescue(self) -> None:
        if self._copy.leased and not self.attached:
            way = self._rescue
            self._station.report(Claim(self._station.address, way.source, way.distance, way.hops))

    def _hear_discard(self, _: int, discard: Discard) -> None:
        if self._station.flood(discard) and not self.attached:
            self._detach()
            if self._copy.leased:
                self._copy.drop()
                self._station.report(Dropped(self._station.address))

    def _hear_update(self, sender: int, update: Update) -> None:
        station = self._station
        if sender not in (self.uplink, station.address):
            return
        self._copy.write(update.version, update.value)
        if station.in_wave and sender != station.address:
            station.emit(Updated(update.version, sender))
        station.send(update, tuple(sorted(self.downlinks)))
