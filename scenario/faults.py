"""The `[faults]` table of a scenario."""

from numbers import Integral
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from .values import node_id


def _id(value: Any) -> Any:
    return node_id(value) if not isinstance(value, bool) and isinstance(value, Integral | tuple) else value


def _share(value: Any) -> Any:
    if isinstance(value, str) and value.strip().endswith("%"):
        try:
            share = float(value.strip()[:-1].replace(",", "."))
        except ValueError:
            share = -1
        if not 0 <= share <= 100:
            raise ValueError(f"{value!r} is no percentage between 0% and 100%")
        return f"{share:g}%"
    return None


def _targets(value: Any) -> Any:
    if isinstance(value, list | tuple):
        ids = [_id(one) for one in value]
        if not all(isinstance(one, str) for one in ids):
            raise ValueError("a list of nodes must hold their ids")
        return ids
    if value is None or value == "caches":
        return value
    if isinstance(_id(value), str):
        return _share(value) or [_id(value)]
    raise ValueError('expected a list of ids, a percentage such as "10%", or "caches"')


def _link_targets(value: Any) -> Any:
    if value is None or _share(value):
        return _share(value)
    pairs = isinstance(value, list | tuple) and all(
        isinstance(p, list | tuple) and len(p) == 2 for p in value
    )
    if not pairs:
        raise ValueError('expected pairs of ids such as [["1", "2"]], or a percentage such as "10%"')
    return [_targets(pair) for pair in value]


def _range(value: Any) -> Any:
    return (value, value) if isinstance(value, int) else value


def _loss(value: Any) -> Any:
    if value != "measured" and (isinstance(value, bool) or not isinstance(value, int | float)):
        raise ValueError('expected a probability such as 0.1, or "measured"')
    if value != "measured" and not 0 <= value <= 0.9:
        raise ValueError(f"{value:g} is not between 0 and 0.9; write 10% as 0.1")
    return value


Id = Annotated[str, BeforeValidator(_id)]
Targets = Annotated[list[str] | str | None, BeforeValidator(_targets)]
Chance = Annotated[float, Field(ge=0, le=1, strict=True)]
Tick = Annotated[int, Field(ge=0, le=10**7, strict=True)]
Ticks = Annotated[int, Field(ge=1, le=10**7, strict=True)]
Delay = Annotated[int, Field(ge=0, le=1000, strict=True)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class LinkLoss(_Table):
    """Loss on one link, in place of the common rate."""

    source: Id
    """The id of one end."""
    target: Id
    """The id of the other end."""
    loss: Chance
    """The share of deliveries that this link loses, in place of the common rate."""
    one_way: bool = False
    """Whether that holds only from `source` to `target`."""


class Bursts(_Table):
    """Each link is wholly down for `share` of the time, in stretches of `length` ticks."""

    share: Annotated[float, Field(ge=0, le=0.5)]
    """The share of the time for which each link is wholly down, up to 0.5."""
    length: Annotated[int, Field(ge=1, le=10_000)] = 10
    """The ticks in one such stretch."""


class Mobility(_Table):
    """Random-waypoint movement: `speed` distance units at each step, a step every `every` ticks."""

    nodes: Targets = "100%"
    """The nodes that move: a percentage, which leaves out the servers, or a list of ids."""
    speed: Annotated[float, Field(gt=0)]
    """The distance that a node covers in a step."""
    every: Ticks = 50
    """The ticks between two steps."""
    pause: Tick = 0
    """The ticks of rest at a waypoint."""
    start: Tick = 0
    """The first tick of movement."""
    until: Tick
    """The last tick of movement."""


# The keys that each kind of event takes besides its time, and those of which it needs one.
_KEYS: dict[str, tuple[set[str], set[str]]] = {
    "crash": ({"nodes"}, {"nodes"}),
    "restart": ({"nodes", "downtime"}, set()),
    "join": ({"nodes"}, {"nodes"}),
    "move": ({"nodes", "to"}, {"nodes"}),
    "demand": ({"nodes", "reads", "item"}, {"nodes"}),
    "cut": ({"links", "nodes"}, {"links", "nodes"}),
    "partition": ({"nodes"}, set()),
    "heal": ({"links"}, set()),
    "crash-coordinator": ({"downtime"}, set()),
    "kill-worker": ({"worker"}, set()),
    "restart-broker": (set(), set()),
}
HOST_FAULTS = ("kill-worker", "restart-broker")


class Fault(_Table):
    """Something that happens once."""

    kind: Literal[
        "crash",
        "restart",
        "join",
        "move",
        "demand",
        "cut",
        "partition",
        "heal",
        "crash-coordinator",
        "kill-worker",
        "restart-broker",
    ]
    """What happens."""
    round: Ticks | None = None
    """The round in which it happens. Give one of `round`, `tick` and `after`."""
    tick: Tick | None = None
    """The tick at which it happens."""
    after: Literal["settled"] | None = None
    """`settled` waits for the events listed before this one, and then until the fleet is calm."""
    nodes: Targets = None
    """A list of ids, a percentage of the live nodes, or `"caches"`."""
    links: Annotated[list[list[str]] | str | None, BeforeValidator(_link_targets)] = None
    """A list of pairs of ids, or a percentage of the links."""
    to: Annotated[list[float], Field(min_length=2, max_length=3)] | None = None
    """The position that nodes `move` to. By default, a random one for each."""
    reads: Annotated[float, Field(ge=0, le=1e15)] | None = None
    """The nodes' new reads. By default each swaps its reads with a random node."""
    item: Id | None = None
    """The item whose demand changes. By default, all."""
    downtime: Ticks | None = None
    """The ticks for which a restarted node is off. By default, 20."""
    worker: Annotated[int, Field(ge=0)] | None = None
    """The number, from 0, of the worker to kill."""

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        given = {key for key, value in self if value is not None} - {"kind"}
        times = given & {"round", "tick", "after"}
        if len(times) != 1:
            raise ValueError('an event needs exactly one of round, tick and after = "settled"')
        allowed, needed = _KEYS[self.kind]
        if extra := sorted(given - times - allowed):
            takes = ", ".join(sorted(allowed)) or "only its time"
            raise ValueError(f"a {self.kind} event has no key {extra[0]!r}; it takes {takes}")
        if needed and not needed & given:
            raise ValueError(f"a {self.kind} event needs {' or '.join(sorted(needed))}")
        if self.kind == "join" and self.nodes == "caches":
            raise ValueError("nodes that join are absent until then, so they cannot be the caches")
        return self


class Faults(_Table):
    """What goes wrong in a run. `Faults()` is nothing."""

    loss: Annotated[float | Literal["measured"], BeforeValidator(_loss)] = 0.0
    """The share of deliveries that are lost, up to 0.9; or `"measured"`, for the rates in the network's
    file."""
    duplicate: Chance = 0.0
    """The share of deliveries that are repeated one tick later."""
    reorder: Chance = 0.0
    """The share of deliveries that are held back two more ticks."""
    delay: Annotated[tuple[Delay, Delay], BeforeValidator(_range)] = (0, 0)
    """`[least, most]` extra ticks, drawn for each delivery."""
    bursts: Bursts | None = None
    """Stretches in which a link is down."""
    links: list[LinkLoss] = []
    """A list of links with a loss of their own."""
    mobility: Mobility | None = None
    """Movement between random waypoints."""
    events: list[Fault] = []
    """A list of things that happen once."""

    @model_validator(mode="after")
    def _delay_is_a_range(self) -> Self:
        if self.delay[0] > self.delay[1]:
            raise ValueError(f"delay is [least, most], but {self.delay[0]} is more than {self.delay[1]}")
        return self

    @property
    def reach_agents(self) -> bool:
        """Whether agents can notice any of this. They cannot notice a worker's or the broker's restart."""
        radio = (self.loss, self.duplicate, self.reorder, self.delay[1], self.bursts, self.links)
        return any(radio) or bool(self.mobility) or any(e.kind not in HOST_FAULTS for e in self.events)
