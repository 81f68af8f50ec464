"""Freshness: when to refresh the server's external cache and each user's internal one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import ClassVar, Literal, NamedTuple

from scipy.sparse.csgraph import dijkstra

from ..topologies.topology import Floats, Ints
from .base import Cost, Placement, Problem
from .instants import Instants
from .rules import malformed, missing_originals

Aggregate = Literal["each", "mean", "min", "max"]


@dataclass(frozen=True)
class Energy:
    """The paper's equations 4 to 7, in joules."""

    transmit: float
    """For each bit sent: E_tr."""
    receive: float
    """For each bit received: E_r."""
    sensing: float
    """For each second that a sensor is on: E_s."""
    delivery: float
    """For each bit from the external cache to an internal one: E_d."""
    packet_bytes: float
    """p"""
    overhead: float = 0.0
    """What the channel adds to everything on the air, as a share: Table I's channel overhead."""
    real_sizes: bool = False
    """Whether a packet is billed for the bytes that it has, and not for `packet_bytes`."""

    @property
    def bits(self) -> float:
        """Of one unit of the bill: a packet, or with `real_sizes` a byte."""
        return 8 if self.real_sizes else 8 * self.packet_bytes

    def joules(self, sent: float, received: float, delivered: float = 0, seconds: float = 0) -> float:
        """The energy of so many units, and of so many seconds of sensing."""
        on_air = (sent * self.transmit + received * self.receive) * (1 + self.overhead)
        return self.bits * (on_air + delivered * self.delivery) + seconds * self.sensing


@dataclass(frozen=True, eq=False)
class User:
    """Someone who queries a virtual sensor."""

    name: str
    sensors: tuple[int, ...]
    """Rows of the readings."""
    aggregate: Aggregate
    queries: Ints
    """The instant of each query, in order."""

    def combine(self, values: Sequence[float]) -> list[float]:
        """What the virtual sensor shows, from its sensors' values. NaN stands for no value."""
        if self.aggregate == "each":
            return list(values)
        known = [value for value in values if not math.isnan(value)]
        if not known:
            return [math.nan]
        return [{"mean": fmean, "min": min, "max": max}[self.aggregate](known)]


class Sensing(NamedTuple):
    """What a freshness problem reads and draws, beside its network."""

    readings: Instants
    users: tuple[User, ...]


@dataclass(frozen=True, eq=False)
class Freshness(Problem):
    """Sensors on a network, and the users of their readings. The one copy in the network is the server's."""

    kind: ClassVar[str] = "freshness"
    server: int
    readings: Instants
    """Each series is named by its sensor's node."""
    users: tuple[User, ...]
    tolerance: float
    period: int
    heartbeat: int
    energy: Energy
    energy_budget: float | None
    battery: float | None

    @property
    def sensors(self) -> list[int]:
        """The node of each row of the readings."""
        return [self.topology.index(name) for name in self.readings.names]

    def hops(self, sources: Sequence[int]) -> Floats:
        """How many hops each node is from the nearest of these."""
        return dijkstra(self.topology.matrix, indices=list(sources), min_only=True, unweighted=True)

    def cost(self, placement: Placement) -> Cost:
        """The joules that requests and replies take if every query goes from a copy to its sensors."""
        hops = self.hops(placement.caches[0])[self.sensors]
        packets = 2 * sum(len(user.queries) * float(hops[list(user.sensors)].sum()) for user in self.users)
        joules = replace(self.energy, real_sizes=False).joules(packets, packets)
        return Cost(total=joules, access=joules, update=0.0, storage=0.0)

    def violations(self, placement: Placement) -> list[str]:
        return malformed(self, placement) or missing_originals(self, placement, (self.server,))

    def uncached(self) -> Placement:
        return Placement(((self.server,),))
