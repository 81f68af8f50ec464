"""The table of protocols, ours and those of plugins."""

import importlib.metadata
import inspect
import os
import re
import sys
import traceback
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cache, partial
from os import PathLike
from types import ModuleType
from typing import TYPE_CHECKING, Any, cast

from ..agents.cooperative_lru import CooperativeLru
from ..agents.freshness import policies
from ..agents.freshness.meter import Metered
from ..agents.freshness.role import role_under
from ..agents.frontier import Frontier
from ..agents.greedy import Greedy, ReadWriteGreedy
from ..agents.greedy_steiner import GreedySteiner
from ..agents.on_path import strategies
from ..agents.on_path.fixed import Fixed
from ..agents.on_path.gain import Gain
from ..agents.peer.agent import PeerAgent
from ..agents.peer.peer import Peer
from ..agents.program import ProgramAgent
from ..agents.radius_greedy import RadiusGreedy
from ..agents.refine import Refine
from ..agents.stack.node import NodeAgent, NodeRole
from ..agents.stack.station import Station
from ..agents.vine import Vine
from ..agents.vine.links import FrameLinks
from ..coordinator.cooperative_lru import CooperativeLruCoordinator
from ..coordinator.freshness import FreshnessCoordinator
from ..coordinator.frontier import FrontierCoordinator
from ..coordinator.greedy import Auction
from ..coordinator.greedy_steiner import GreedySteinerCoordinator
from ..coordinator.radius_greedy import RadiusGreedyCoordinator
from ..coordinator.refine import RefineCoordinator
from ..coordinator.vine import VineCoordinator
from ..protocol.agent import Agent, Node
from ..protocol.cooperative_lru import LRU, LruSettings
from ..protocol.coordination import BaseCoordinator, CoordinatorStation
from ..protocol.freshness import FRESHNESS, FreshnessSettings
from ..protocol.frontier import FRONTIER, FrontierSettings
from ..protocol.greedy import BIDDING
from ..protocol.greedy_steiner import SPANNING, GreedySteinerSettings
from ..protocol.messages import SHARED
from ..protocol.mistakes import Outbox, defined_at, is_ours
from ..protocol.on_path import ON_PATH, BernoulliSettings, EvictionSettings, FixedSettings, GainSettings
from ..protocol.parameters import Parameters, Settings, Terms
from ..protocol.peer import PEER
from ..protocol.program import ProgramSettings
from ..protocol.radius_greedy import RADIUS_GREEDY, RadiusGreedySettings
from ..protocol.refine import REFINE, RefineSettings
from ..protocol.traffic import TRAFFIC
from ..protocol.vine import VINE, VineSettings
from ..protocol.wire import Json, Message
from ..topologies.errors import InputError
from .modules import file_of, import_plugin, is_outdated

if TYPE_CHECKING:
    from ..problems.base import Problem

ENTRY_POINTS = "cachefleet.protocols"
PROGRAM = "program"
"""The name of the protocol in a run with --program or --external."""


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
        listed: Any = self.messages
        if peer and not (isinstance(listed, Collection) and all(map(_is_message, listed))):
            raise InputError(
                f"the protocol {self.name!r}: messages must be a tuple of subclasses of Message, as in "
                f"messages=(Reply,) with its comma; found {listed!r:.80}"
            )
        if peer:
            self._distinct(self._of_a_peer())
        if peer and self.problem == "freshness":
            raise InputError(f"the protocol {self.name!r}: peers place caches, so they cannot run freshness")
        if not peer and _is_async(round_ := getattr(self.coordinator, "round", None)):
            raise InputError(
                f"the protocol {self.name!r}: round is `async def`; write a plain def that yields waves "
                f"({defined_at(round_)})"
            )

    @property
    def is_users(self) -> bool:
        """Whether any of its code is not cachefleet's own, and so is checked for mistakes as it runs."""
        parts = (getattr(part, "func", part) for part in (self.role, self.coordinator) if part is not None)
        return not all(is_ours(getattr(part, "__module__", "")) for part in parts)

    def vocabulary(self, terms: Terms) -> tuple[type[Message], ...]:
        """Every kind of message that its nodes may send."""
        if self.coordinator is None:
            return self._of_a_peer()
        return self._distinct((*SHARED, *(() if terms.read_timeout is None else TRAFFIC), *self.messages))

    def _of_a_peer(self) -> tuple[type[Message], ...]:
        return (*PEER, *cast("type[Peer]", self.role).handlers, *self.messages)

    def _distinct(self, kinds: tuple[type[Message], ...]) -> tuple[type[Message], ...]:
        """A message goes by its name on the wire, so no two may share one."""
        named: dict[object, type[Message]] = {}
        for kind in kinds:
            if (other := named.setdefault(kind.__struct_config__.tag, kind)) is not kind:
                ours = is_ours(other.__module__)
                cause = "cachefleet has a message of its own" if ours else "it has another message"
                raise InputError(
                    f"the protocol {self.name!r}: {cause} called {kind.__name__}; give yours another name "
                    f"({defined_at(kind)})"
                )
        return kinds

    @property
    def suits_unicast(self) -> bool:
        """Whether each cache is charged for a path of its own from the server."""
        return getattr(self.role, "shape", None) == "rooted" or self.coordinator is None

    @property
    def mends(self) -> bool:
        """Whether its nodes renew leases and repair faults among themselves."""
        return self.role is Vine

    def agent(self, node: Node, parameters: Parameters) -> Agent:
        """The agent of one node."""
        role: Any = self.role
        outbox = Outbox(self.vocabulary(parameters.terms)) if self.is_users else None
        if self.coordinator is None:
            return PeerAgent(node, parameters, role, outbox)
        if self.mends:
            return NodeAgent(node, parameters, role, self.coordinator, link_layer=FrameLinks)
        agent = NodeAgent(node, parameters, role, self.coordinator, per_item=self.per_item, outbox=outbox)
        terms = parameters.terms.freshness
        return agent if terms is None or node.address >= terms.first_user else Metered(agent, node, terms)


class _Outside(Protocol):
    """Whatever a run's programs do. It is in no table, since it cannot run without them."""

    def vocabulary(self, terms: Terms) -> tuple[type[Message], ...]:
        return (Json,)

    def agent(self, node: Node, parameters: Parameters) -> Agent:
        return ProgramAgent(node, parameters)


def _is_message(kind: object) -> bool:
    return isinstance(kind, type) and issubclass(kind, Message)


def _is_async(function: object) -> bool:
    return inspect.iscoroutinefunction(function) or inspect.isasyncgenfunction(function)


def _policy(name: str, policy: type[policies.Policy]) -> Protocol:
    return Protocol(
        name, "freshness", partial(role_under, policy), FreshnessCoordinator, FRESHNESS, FreshnessSettings
    )


def _on_path(name: str, peer: type[Peer], settings: type[Settings] = EvictionSettings) -> Protocol:
    return Protocol(name, "allocation", peer, messages=ON_PATH, settings=settings)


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
    Protocol("vine", "update-budget", Vine, VineCoordinator, VINE, VineSettings),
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
    _on_path("lce", strategies.Lce),
    _on_path("lcd", strategies.Lcd),
    _on_path("prob-cache", strategies.ProbCache),
    _on_path("edge", strategies.Edge),
    _on_path("bernoulli", strategies.Bernoulli, BernoulliSettings),
    _on_path("gain", Gain, GainSettings),
    _on_path("fixed", Fixed, FixedSettings),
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
_OURS = len(_PROTOCOLS)
_NAMES_OF_0_1 = (
    *("greedy-steiner", "greedy", "frontier", "refine", "radius-greedy", "cooperative-lru"),
    *("adaptive", "mean-rate", "ttl", "none", "on-change"),
)
_OBJECT = "a Protocol"


Plugin = str | PathLike[str] | ModuleType | Protocol

_MODULES: dict[tuple[str, str], tuple[str, str | None]] = {}
"""For each plugin's protocol: what offered it, and the name under which another process can load that."""


def load_plugins(plugins: Sequence[Plugin]) -> tuple[str, ...]:
    """Load each plugin's protocols, and return the names under which other processes can."""
    several = [plugins] if isinstance(plugins, str | PathLike | ModuleType | Protocol) else plugins
    return tuple(dict.fromkeys(filter(None, map(load_plugin, several))))


def load_plugin(plugin: Plugin) -> str | None:
    """Add a `Protocol`, or the `PROTOCOLS` of a module, a .py file or a module's name.

    Returns the name under which another process can load it, if there is one. A module whose source has
    changed is loaded anew.
    """
    if isinstance(plugin, Protocol):
        module = sys.modules.get(getattr(plugin.role, "__module__", ""))
        listed = module is not None and plugin in getattr(module, "PROTOCOLS", ()) and not is_outdated(module)
        return _register(_OBJECT, _name_of(module) if module and listed else None, [plugin])
    if not isinstance(plugin, str | PathLike | ModuleType):  # pyright: ignore[reportUnnecessaryIsInstance]
        raise InputError(f"a plugin is a module, its name or its file, or a Protocol; {plugin!r:.60} is none")
    if isinstance(plugin, ModuleType) and not (sys.modules.get(plugin.__name__) and _name_of(plugin)):
        return _register(plugin.__name__, _name_of(plugin), getattr(plugin, "PROTOCOLS", None))
    name = _name_of(plugin) or "" if isinstance(plugin, ModuleType) else os.fspath(plugin)
    try:
        module = import_plugin(name)
    except Exception as error:
        lines = [f for f in traceback.extract_tb(error.__traceback__) if f.name == "<module>"]
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        if lines and "dataclass" in (lines[-1].line or "") and "readonly" in cause:
            cause += "; a Message needs no @dataclass"
        if lines and not re.search(r", line \d+\)$", cause):
            cause += f" ({lines[-1].filename}, line {lines[-1].lineno})"
        raise InputError(f"the plugin {name!r} could not be loaded: {cause}") from error
    local = module.__name__ == "__main__" or module.__spec__ is None
    return _register(module.__name__, None if local else name, getattr(module, "PROTOCOLS", None))


def _name_of(module: ModuleType) -> str | None:
    file = file_of(module)
    return file and (module.__name__ if "." in module.__name__ or file.stem == "__init__" else str(file))


def _register(source: str, name: str | None, offered: object) -> str | None:
    protocols: list[object] = list(offered) if isinstance(offered, list | tuple) else []
    if not protocols:
        raise InputError(f"the plugin {source!r} must define PROTOCOLS, a list of cachefleet.fleet.Protocol")
    for protocol in protocols:
        if not isinstance(protocol, Protocol):
            raise InputError(f"the plugin {source!r} lists {protocol!r} in PROTOCOLS, which is no Protocol")
        key = protocol.problem, protocol.name
        at = next((at for at, known in enumerate(_PROTOCOLS) if (known.problem, known.name) == key), None)
        if at is None:
            _PROTOCOLS.append(protocol)
        elif _PROTOCOLS[at] == protocol and at < _OURS:
            continue
        elif _PROTOCOLS[at] == protocol or _may_replace(at, key, source):
            _PROTOCOLS[at] = protocol
        else:
            raise InputError(f"the plugin {source!r}: {key[0]} has a protocol {key[1]!r} already")
        _MODULES[key] = source, name
    return name


def _may_replace(at: int, key: tuple[str, str], source: str) -> bool:
    """A plugin may take the name of its own earlier self, and of one of ours that release 0.1 left free."""
    if at < _OURS:
        return key[1] not in _NAMES_OF_0_1
    before = _MODULES.get(key, (_OBJECT, None))[0]
    return before == source or _OBJECT in (before, source)


def require_importable(kind: str, name: str, purpose: str, otherwise: str) -> None:
    """Refuse a protocol that other processes cannot load."""
    if _MODULES.get((kind, name), ("", ""))[1] is None:
        raise InputError(
            f"{purpose} needs other processes, which cannot import the protocol {name!r} from a notebook or "
            f"a script: list it in the PROTOCOLS of a file of its own and pass that as the plugin{otherwise}"
        )


@cache
def _load_entry_points() -> None:
    for entry in importlib.metadata.entry_points(group=ENTRY_POINTS):
        load_plugin(entry.module)


def of_kind(kind: str) -> dict[str, Protocol]:
    """The loaded protocols for a kind of problem, by name."""
    _load_entry_points()
    return {protocol.name: protocol for protocol in _PROTOCOLS if protocol.problem == kind}


def find(kind: str, name: str) -> Protocol | None:
    """The loaded protocol of this name, or that of programs."""
    return of_kind(kind).get(name) or (
        _Outside(name, kind, Peer, settings=ProgramSettings) if name == PROGRAM else None
    )


def is_outside(kind: str, name: str | None) -> bool:
    """Whether this protocol's nodes are programs. A plugin may have taken the name."""
    return name == PROGRAM and name not in of_kind(kind)


def names(problem: "Problem", *, traffic: bool = True) -> list[str]:
    """The protocols that suit a problem, the default first. Without `traffic` that leaves out the peers."""
    unicast = getattr(problem, "update_model", None) == "unicast"
    suitable = (each for each in of_kind(problem.kind).values() if each.suits_unicast or not unicast)
    return [each.name for each in suitable if traffic or each.coordinator is not None]


def choose(problem: "Problem", name: str | None) -> Protocol:
    """The protocol of this name, or the default, if it suits the problem."""
    if isinstance(name, Protocol):
        raise InputError(f"protocol= takes a name: pass the Protocol in plugins=, and protocol={name.name!r}")
    if is_outside(problem.kind, name):
        if problem.kind == "freshness":
            raise InputError("programs place caches, so they cannot run freshness")
        return _Outside(PROGRAM, problem.kind, Peer, settings=ProgramSettings)
    suitable, known = names(problem), of_kind(problem.kind)
    if name is None and suitable:
        name = suitable[0]
    if name is not None and name in suitable:
        return known[name]
    if name in known:
        cause = f'the protocol {name!r} shares update links, which update_model = "unicast" does not allow'
    elif others := [each.problem for each in _PROTOCOLS if each.name == name]:
        cause = f"{problem.kind} has no protocol {name!r}, which is for {', '.join(map(repr, others))}"
    else:
        cause = f"{problem.kind} has no protocol {name!r} (one of your own needs --plugin)"
    raise InputError(f"{cause}; choose from: {', '.join(suitable)}")


def setting_names(kind: str) -> set[str]:
    """The `[method]` keys that the protocols for a kind of problem read."""
    return {key for protocol in of_kind(kind).values() for key in protocol.settings.__struct_fields__}
