"""The table of protocols, ours and those of plugins."""

import importlib
import importlib.metadata
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, cast

from ..agents.cooperative_lru import CooperativeLru
from ..agents.freshness import policies
from ..agents.freshness.meter import Metered
from ..agents.freshness.role import role_under
from ..agents.frontier import Frontier
from ..agents.greedy import Greedy, ReadWriteGreedy
from ..agents.greedy_steiner import GreedySteiner
from ..agents.peer.agent import PeerAgent
from ..agents.peer.peer import Peer
from ..agents.radius_greedy import RadiusGreedy
from ..agents.refine import Refine
from ..agents.stack.node import NodeAgent, NodeRole
from ..agents.stack.station import Station
from ..coordinator.cooperative_lru import CooperativeLruCoordinator
from ..coordinator.freshness import FreshnessCoordinator
from ..coordinator.frontier import FrontierCoordinator
from ..coordinator.greedy import Auction
from ..coordinator.greedy_steiner import GreedySteinerCoordinator
from ..coordinator.radius_greedy import RadiusGreedyCoordinator
from ..coordinator.refine import RefineCoordinator
from ..protocol.agent import Agent, Node
from ..protocol.cooperative_lru import LRU, LruSettings
from ..protocol.coordination import BaseCoordinator, CoordinatorStation
from ..protocol.freshness import FRESHNESS, FreshnessSettings
from ..protocol.frontier import FRONTIER, FrontierSettings
from ..protocol.greedy import BIDDING
from ..protocol.greedy_steiner import SPANNING, GreedySteinerSettings
from ..protocol.messages import SHARED
from ..protocol.parameters import Parameters, Settings, Terms
from ..protocol.peer import PEER
from ..protocol.radius_greedy import RADIUS_GREEDY, RadiusGreedySettings
from ..protocol.refine import REFINE, RefineSettings
from ..protocol.traffic import TRAFFIC
from ..protocol.wire import Message
from ..topologies.errors import InputError

if TYPE_CHECKING:
    from ..problems.base import Problem

ENTRY_POINTS = "cachefleet.protocols"


@dataclass(frozen=True)
class Protocol:
    """A protocol for one kind of problem. A plugin module lists its own in `PROTOCOLS`."""

    name: str
    problem: str
    role: Callable[[Station], NodeRole] | type[Peer]
    """What each node is: a `Role`, with a coordinator, or a `Peer`, without."""
    coordinator: Callable[[CoordinatorStation], BaseCoordinator] | None = None
    messages: tuple[type[Message], ...] = ()
    """Those that it adds to the shared ones."""
    settings: type[Settings] = Settings
    per_item: bool = True
    """Whether each item has its own role and coordinator, or one pair handles them all."""

    def __post_init__(self) -> None:
        peer = isinstance(self.role, type) and issubclass(self.role, Peer)
        if peer == (self.coordinator is not None):
            cause = "a Peer has no coordinator" if peer else "it needs a coordinator, or a subclass of Peer"
            raise InputError(f"the protocol {self.name!r}: {cause}")
        if peer and self.problem == "freshness":
            raise InputError(f"the protocol {self.name!r}: peers place caches, so they cannot run freshness")

    def vocabulary(self, terms: Terms) -> tuple[type[Message], ...]:
        """Every kind of message that its nodes may send."""
        if self.coordinator is None:
            return (*PEER, *cast("type[Peer]", self.role).handlers, *self.messages)
        return (*SHARED, *self.messages, *(() if terms.read_timeout is None else TRAFFIC))

    @property
    def suits_unicast(self) -> bool:
        """Whether each cache is charged for a path of its own from the server."""
        return getattr(self.role, "shape", None) == "rooted" or self.coordinator is None

    def agent(self, node: Node, parameters: Parameters) -> Agent:
        """The agent of one node."""
        role: Any = self.role
        if self.coordinator is None:
            return PeerAgent(node, parameters, role, self.vocabulary(parameters.terms))
        agent = NodeAgent(node, parameters, role, self.coordinator, per_item=self.per_item)
        terms = parameters.terms.freshness
        return agent if terms is None or node.address >= terms.first_user else Metered(agent, node, terms)


def _policy(name: str, policy: type[policies.Policy]) -> Protocol:
    return Protocol(
        name, "freshness", partial(role_under, policy), FreshnessCoordinator, FRESHNESS, FreshnessSettings
    )


# A problem's first protocol is its default.
_PROTOCOLS = [
    Protocol(
        "greedy-steiner",
        "update-budget",
        GreedySteiner,
        GreedySteinerCoordinator,
        BIDDING + SPANNING,
        GreedySteinerSettings,
    ),
    Protocol("greedy", "update-budget", Greedy, Auction, BIDDING),
    Protocol("frontier", "update-budget", Frontier, FrontierCoordinator, FRONTIER, FrontierSettings),
    Protocol("greedy", "read-write", ReadWriteGreedy, Auction, BIDDING),
    Protocol("refine", "read-write", Refine, RefineCoordinator, REFINE, RefineSettings),
    Protocol(
        "radius-greedy",
        "allocation",
        RadiusGreedy,
        RadiusGreedyCoordinator,
        RADIUS_GREEDY,
        RadiusGreedySettings,
    ),
    Protocol(
        "cooperative-lru",
        "replicas",
        CooperativeLru,
        CooperativeLruCoordinator,
        LRU,
        LruSettings,
        per_item=False,
    ),
    _policy("adaptive", policies.Adaptive),
    _policy("mean-rate", policies.MeanRate),
    _policy("ttl", policies.Ttl),
    _policy("none", policies.NoCache),
    _policy("on-change", policies.OnChange),
]


def load_plugin(module: str) -> None:
    """Add the `PROTOCOLS` of a module: a .py file, or a name that may also be in the current folder."""
    try:
        loaded = _import(module)
    except Exception as error:
        raise InputError(
            f"the plugin {module!r} could not be loaded: {type(error).__name__}: {error}"
        ) from error
    _register(module, getattr(loaded, "PROTOCOLS", None))


def _import(module: str) -> ModuleType:
    nearby = Path(module if module.endswith(".py") else module.partition(".")[0] + ".py")
    if module.endswith(".py"):
        module = nearby.stem
        if not nearby.is_file():
            raise FileNotFoundError("there is no such file")
    folder = str(nearby.resolve().parent)
    if folder not in sys.path:
        sys.path.append(folder)
    importlib.invalidate_caches()
    loaded = importlib.import_module(module)
    if "." not in module and nearby.is_file() and Path(loaded.__file__ or "").resolve() != nearby.resolve():
        raise ImportError(f"another module is already called {module!r}; rename the file")
    return loaded


def _register(source: str, offered: object) -> None:
    protocols: list[object] = list(offered) if isinstance(offered, list | tuple) else []
    if not protocols:
        raise InputError(f"the plugin {source!r} must define PROTOCOLS, a list of cachefleet.fleet.Protocol")
    for protocol in protocols:
        if not isinstance(protocol, Protocol):
            raise InputError(f"the plugin {source!r} lists {protocol!r} in PROTOCOLS, which is no Protocol")
        if protocol in _PROTOCOLS:
            continue
        if any((known.problem, known.name) == (protocol.problem, protocol.name) for known in _PROTOCOLS):
            raise InputError(
                f"the plugin {source!r}: {protocol.problem} has a protocol {protocol.name!r} already"
            )
        _PROTOCOLS.append(protocol)


@cache
def _load_entry_points() -> None:
    for entry in importlib.metadata.entry_points(group=ENTRY_POINTS):
        load_plugin(entry.module)


def of_kind(kind: str) -> dict[str, Protocol]:
    """The loaded protocols for a kind of problem, by name."""
    _load_entry_points()
    return {protocol.name: protocol for protocol in _PROTOCOLS if protocol.problem == kind}


def names(problem: "Problem") -> list[str]:
    """The protocols that suit a problem, the default first."""
    unicast = getattr(problem, "update_model", None) == "unicast"
    return [name for name, protocol in of_kind(problem.kind).items() if protocol.suits_unicast or not unicast]


def choose(problem: "Problem", name: str | None) -> Protocol:
    """The protocol of this name, or the default, if it suits the problem."""
    suitable, known = names(problem), of_kind(problem.kind)
    if name is None and suitable:
        name = suitable[0]
    if name is not None and name in suitable:
        return known[name]
    if name in known:
        cause = f'the protocol {name!r} shares update links, which update_model = "unicast" does not allow'
    else:
        cause = f"{problem.kind} has no protocol {name!r} (one of your own needs --plugin)"
    raise InputError(f"{cause}; choose from: {', '.join(suitable)}")


def setting_names(kind: str) -> set[str]:
    """The `[method]` keys that the protocols for a kind of problem read."""
    return {key for protocol in of_kind(kind).values() for key in protocol.settings.__struct_fields__}
