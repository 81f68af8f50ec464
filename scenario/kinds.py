"""The ``[problem]`` table. A kind of problem is one class here, and one member of `ProblemKeys`."""

from abc import abstractmethod
from collections.abc import Sequence
from pathlib import Path
from random import Random
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from .. import problems
from ..problems.base import Demand, Problem
from ..problems.freshness import Sensing
from ..topologies import InputError, Topology
from .mistakes import nearest
from .readings import Count, ReadingsKeys
from .users import EnergyKeys, UserKeys, Users, draw_users
from .values import Amount, Budget, NodeByItem, NodeId, Positive, Table, fraction, whole

Tables = dict[str, dict[str, Any]]


class _Kind(Table):
    @classmethod
    def sample(cls, draw: Random, ids: list[str], home: str) -> Tables:
        """For a campaign, the tables of a small random problem on these nodes."""
        return {"demand": {"reads": [1, 9], "readers": draw.choice(["50%", "100%"])}, "problem": {}}

    def named_items(self) -> Sequence[str]:
        """The items that the table names."""
        return ()

    def named_nodes(self) -> dict[str, str]:
        """The nodes that the table names, each with its role."""
        return {}


class _Placing(_Kind):
    @abstractmethod
    def build(self, topology: Topology, demand: Demand) -> Problem:
        """The problem that these keys pose on a network."""


class _Served(_Placing):
    """A problem in which every item has a server."""

    server: NodeId | None = None
    """The node that holds the original of every item. Give this or `servers`."""
    servers: NodeByItem | None = None
    """The server of each item, as in `{ red = "0", blue = "15" }`."""

    @model_validator(mode="after")
    def _has_one_of_them(self) -> Self:
        if (self.server is None) == (self.servers is None):
            raise ValueError('give either server = "ID" or, by item, servers = { red = "ID", blue = "ID" }')
        return self

    def named_items(self) -> Sequence[str]:
        return list(self.servers or ())

    def named_nodes(self) -> dict[str, str]:
        return dict.fromkeys(
            (self.servers or {}).values() if self.server is None else [self.server], "server"
        )

    @classmethod
    def sample(cls, draw: Random, ids: list[str], home: str) -> Tables:
        tables, several = super().sample(draw, ids, home), draw.random() < 0.25
        servers = (
            {"servers": {"a": home, "b": draw.choice([home, *ids[:2]])}} if several else {"server": home}
        )
        return tables | {"problem": servers}

    def server_indices(self, topology: Topology, items: Sequence[str]) -> tuple[int, ...]:
        """The server of each item."""
        if self.server is not None:
            return (topology.index(self.server, "server"),) * len(items)
        servers = self.servers or {}
        for item in sorted(set(servers) - set(items)):
            raise InputError(
                f"problem.servers names the item {item!r}, which has no demand; {nearest(item, items)}"
            )
        for item in sorted(set(items) - set(servers)):
            raise InputError(f"the item {item!r} has demand but no server; add it to problem.servers")
        return tuple(topology.index(servers[item], "server") for item in items)


class UpdateBudgetKeys(_Served):
    kind: Literal["update-budget"]
    budget: Budget
    """What each server may spend on updates: a number, or a percentage of the cost of updating all its
    readers."""
    update_model: Literal["steiner", "unicast"] = "steiner"
    """Under `steiner` the updates share a tree. Under `unicast` each cache has a path of its own."""
    update_rate: Amount = 1.0
    """Updates per period."""
    readings: ReadingsKeys | None = None
    """Sensor readings, from which `tolerance` derives the update rate."""
    tolerance: Amount | None = None
    """The change in the readings that calls for an update."""

    @model_validator(mode="after")
    def _has_one_source_of_the_rate(self) -> Self:
        if (self.readings is None) != (self.tolerance is None):
            raise ValueError("readings and tolerance give the update rate together; write both, or neither")
        if self.readings is not None and self.update_rate != 1:
            raise ValueError("give either update_rate, or readings and a tolerance to derive it from")
        return self

    @classmethod
    def sample(cls, draw: Random, ids: list[str], home: str) -> Tables:
        tables = super().sample(draw, ids, home)
        tables["problem"]["budget"] = draw.choice(["30%", "60%", "100%", 3])
        return tables

    def with_rate(self, folder: Path, seed: int) -> tuple[Self, list[str]]:
        """The keys with the update rate in place of the readings that give it, and what to tell the user."""
        if self.readings is None or self.tolerance is None:
            return self, []
        readings, notes = self.readings.of_item(folder, seed)
        updates, steps = readings.updates(self.tolerance), len(readings.times) - 1
        rate = updates / max(steps, 1)
        notes.append(
            f"update_rate is {rate:.4g}: a tolerance of {self.tolerance:g} calls for an update "
            f"at {updates:,} of the {steps:,} readings after the first"
        )
        return self.model_copy(update={"update_rate": rate, "readings": None, "tolerance": None}), notes

    def build(self, topology: Topology, demand: Demand) -> Problem:
        servers = self.server_indices(topology, demand.items)
        if isinstance(self.budget, str):
            budgets = problems.percent_budget(
                topology, demand, servers, self.update_rate, fraction(self.budget)
            )
        else:
            budgets = dict.fromkeys(servers, self.budget)
        return problems.UpdateBudget(topology, demand, servers, budgets, self.update_model, self.update_rate)


class ReadWriteKeys(_Placing):
    kind: Literal["read-write"]
    max_caches: Annotated[int, BeforeValidator(whole(1, 10**9))]
    """The most caches that there may be."""
    coordinator: NodeId | None = None
    """The node that runs the rounds and holds the first copy. By default, the first in the order of ids."""

    def named_nodes(self) -> dict[str, str]:
        return {} if self.coordinator is None else {self.coordinator: "coordinator"}

    @classmethod
    def sample(cls, draw: Random, ids: list[str], home: str) -> Tables:
        demand = super().sample(draw, ids, home)["demand"] | {"writes": [0, 0.3], "storage": [0, 3]}
        return {"demand": demand, "problem": {"max_caches": draw.randint(1, 5), "coordinator": home}}

    def build(self, topology: Topology, demand: Demand) -> Problem:
        if len(demand.items) > 1:
            raise InputError(f"read-write places one item, but the demand has {len(demand.items)}; keep one")
        coordinator = 0 if self.coordinator is None else topology.index(self.coordinator, "coordinator")
        return problems.ReadWrite(topology, demand, self.max_caches, coordinator)


class AllocationKeys(_Served):
    kind: Literal["allocation"]
    alpha: Amount = 3.0
    """The cost of carrying a copy over one unit of distance."""
    beta: Amount = 4.0
    """The cost of carrying a read over one unit of distance."""

    @classmethod
    def sample(cls, draw: Random, ids: list[str], home: str) -> Tables:
        tables = super().sample(draw, ids, home)
        tables["demand"] |= {"storage": 1, "capacity": draw.choice([1, 2])}
        return tables

    def build(self, topology: Topology, demand: Demand) -> Problem:
        servers = self.server_indices(topology, demand.items)
        return problems.Allocation(topology, demand, servers, self.alpha, self.beta)


class ReplicasKeys(_Placing):
    kind: Literal["replicas"]
    origin_distance: Amount = 1000.0
    """How far a read travels when no node holds the item."""
    unit_cost: Positive = 1.0
    """The cost of carrying one unit of size over one unit of distance."""

    @classmethod
    def sample(cls, draw: Random, ids: list[str], home: str) -> Tables:
        demand = super().sample(draw, ids, home)["demand"] | {"items": 4, "capacity": draw.choice([1, 2])}
        problem = {"origin_distance": draw.choice([3, 1000])}
        return {"demand": demand, "problem": problem, "method": {"warm_up": 3, "requests": 3}}

    def build(self, topology: Topology, demand: Demand) -> Problem:
        return problems.Replicas(topology, demand, self.origin_distance, self.unit_cost)


class FreshnessKeys(_Kind):
    kind: Literal["freshness"]
    server: NodeId
    """The node of the external cache."""
    readings: ReadingsKeys
    """A file, `"stable"`, `"unstable"`, or a table with the keys of `[problem.readings]`."""
    tolerance: Amount
    """The error that a user accepts, in the readings' unit."""
    period: Count = 10
    """The instants between two fetches of `ttl`."""
    heartbeat: Count = 20
    """The most instants for which a sensor goes unheard under `adaptive`, `mean-rate` and `on-change`."""
    energy_budget: Positive | None = None
    """The joules an instant that `adaptive` and `mean-rate` may spend on fetching one sensor."""
    battery: Positive | None = None
    """Each node's joules. It dies when they are spent. By default there is no limit."""
    users: Users = Field(default_factory=lambda: [UserKeys()])
    """How many users there are, or a list of tables that describe them. By default, one."""
    queries: Count | None = None
    """How many queries there are in all, at random instants. By default each user asks at every instant."""
    energy: EnergyKeys = Field(default_factory=EnergyKeys)
    """What sending, receiving and sensing cost."""

    def named_nodes(self) -> dict[str, str]:
        return {self.server: "server"}

    @classmethod
    def sample(cls, draw: Random, ids: list[str], home: str) -> Tables:
        problem: dict[str, Any] = {
            "server": home,
            "readings": {"generator": draw.choice(["stable", "unstable"]), "instants": 30},
            "tolerance": draw.choice([0, 0.2, 1]),
            "period": draw.randint(1, 5),
            "heartbeat": draw.randint(1, 5),
            "users": [{}, {"sensors": "50%", "aggregate": draw.choice(["mean", "min", "max"])}],
        }
        more: list[dict[str, Any]] = [{}, {}, {"queries": 20}, {"battery": 3e-4}, {"energy_budget": 5e-6}]
        return {"problem": problem | draw.choice(more)}

    def sense(self, folder: Path, seed: int, network: Topology, kept: Topology) -> tuple[Sensing, list[str]]:
        """Read or draw the readings and the queries for `kept`, a part of `network`."""
        readings, notes = self.readings.on_nodes(folder, seed, network, kept, self.server)
        return Sensing(readings, draw_users(self.users, self.queries, readings, seed)), notes

    def pose(self, topology: Topology, demand: Demand, sensing: Sensing) -> Problem:
        """The problem that these keys pose on a network."""
        return problems.Freshness(
            topology,
            demand,
            topology.index(self.server, "server"),
            *sensing,
            tolerance=self.tolerance,
            period=self.period,
            heartbeat=self.heartbeat,
            energy=self.energy.build(),
            energy_budget=self.energy_budget,
            battery=self.battery,
        )


ProblemKeys = Annotated[
    UpdateBudgetKeys | ReadWriteKeys | AllocationKeys | ReplicasKeys | FreshnessKeys,
    Field(discriminator="kind"),
]
KINDS: dict[str, type[_Kind]] = {
    get_args(keys.model_fields["kind"].annotation)[0]: keys for keys in get_args(get_args(ProblemKeys)[0])
}
