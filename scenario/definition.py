"""What a protocol is made of, and the agent that it gives each node."""

import inspect
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, cast

from ..agents.freshness.meter import Metered
from ..agents.peer.agent import PeerAgent
from ..agents.peer.peer import Peer
from ..agents.program import ProgramAgent
from ..agents.stack.node import NodeAgent, NodeRole
from ..agents.stack.station import Station
from ..agents.vine import Vine
from ..agents.vine.links import FrameLinks
from ..protocol.agent import Agent, Node
from ..protocol.coordination import BaseCoordinator, CoordinatorStation
from ..protocol.messages import SHARED
from ..protocol.mistakes import Outbox, defined_at, is_ours
from ..protocol.parameters import Parameters, Settings, Terms
from ..protocol.peer import PEER
from ..protocol.traffic import TRAFFIC
from ..protocol.wire import Json, Message
from ..topologies.errors import InputError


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


class Outside(Protocol):
    """Whatever a run's programs do. It is in no table, since it cannot run without them."""

    def vocabulary(self, terms: Terms) -> tuple[type[Message], ...]:
        return (Json,)

    def agent(self, node: Node, parameters: Parameters) -> Agent:
        return ProgramAgent(node, parameters)


def _is_message(kind: object) -> bool:
    return isinstance(kind, type) and issubclass(kind, Message)


def _is_async(function: object) -> bool:
    return inspect.iscoroutinefunction(function) or inspect.isasyncgenfunction(function)
