"""From a scenario to the problem that it poses: read or generate the network, and draw the demand."""

from collections.abc import Generator, Hashable, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from .. import topologies
from ..problems.base import Demand, Problem
from ..topologies import InputError, Topology, require_connected
from ..topologies.source import clean_id
from .demand import DemandKeys
from .kinds import FreshnessKeys, UpdateBudgetKeys
from .network import NetworkKeys
from .scenario import Scenario

if TYPE_CHECKING:
    import networkx as nx

ScenarioLike: TypeAlias = "str | PathLike[str] | Mapping[str, Any] | Scenario"
NetworkLike: TypeAlias = "Topology | nx.Graph[Any]"


@dataclass(frozen=True, eq=False)
class Instance:
    """A scenario with everything read and drawn."""

    scenario: Scenario
    problem: Problem
    notes: tuple[str, ...] = ()
    """What was assumed or dropped on the way."""
    saved: bool = False
    """Whether it comes from a saved run."""
    objects: Mapping[str, Hashable] = field(default_factory=dict[str, Hashable])
    """The nodes of a networkx graph that was given, by id."""


def build(
    source: ScenarioLike,
    *,
    topology: "NetworkLike | None" = None,
    seed: int | None = None,
    programs: bool = False,
) -> Instance:
    """The instance of a scenario file, a dict of its keys, or a `Scenario`.

    A network given as `topology`, or in a dict in place of that table, replaces the scenario's. For
    `programs`, `[method]` may hold any key.
    """
    if isinstance(source, Mapping):
        keys: dict[str, Any] = dict(source)
        if _is_network(keys.get("topology")):
            inline = keys.pop("topology")
            topology = inline if topology is None else topology
        source = Scenario.from_dict(keys)
    elif isinstance(source, str | PathLike):
        source = Scenario.read(source)
    scenario = _scenario(source).with_seed(seed)
    scenario.check_settings(programs=programs)

    with _blaming(scenario, "topology"):
        if topology is None:
            network = scenario.topology.build(scenario.folder, scenario.seed)
        else:
            keys_left = NetworkKeys(weight=scenario.topology.weight, component=scenario.topology.component)
            scenario = scenario.model_copy(update={"topology": keys_left})
            network = _network(topology, keys_left.weight)
        kept = require_connected(network, scenario.topology.component)
    for name, role in scenario.problem.named_nodes().items():
        with _blaming(scenario, "problem", role):
            network.index(name, role)
            if name not in kept:
                raise InputError(
                    f"{role} {name!r} is outside the largest part; choose a node such as {kept.nodes[0]!r}"
                )
    with _blaming(scenario, "demand"):
        named = scenario.problem.named_items()
        demand, notes = scenario.demand.build(scenario.folder, scenario.seed, network, kept, named)
    if scenario.traffic is not None:
        with _blaming(scenario, "traffic"):
            if isinstance(scenario.problem, FreshnessKeys):
                raise InputError("freshness has no [traffic]; say who asks with problem.users")
            requests, more = scenario.traffic.requests(scenario.folder, network, kept, demand)
        demand, notes = replace(demand, requests=requests), [*notes, *more]
    instance = _posed(scenario, network, kept, demand, [*kept.notes, *notes])
    if topology is None or isinstance(topology, Topology):
        return instance
    return replace(instance, objects={clean_id(str(node)): node for node in topology})


def _posed(
    scenario: Scenario, network: Topology, kept: Topology, demand: Demand, notes: list[str]
) -> Instance:
    keys, more = scenario.problem, list[str]()
    if isinstance(keys, FreshnessKeys):
        if scenario.demand != DemandKeys():
            raise InputError(
                f"{scenario.place('demand')}freshness has no [demand]; say who asks with problem.users"
            )
        with _blaming(scenario, "problem", "readings"):
            sensing, more = keys.sense(scenario.folder, scenario.seed, network, kept)
        return Instance(scenario, keys.pose(kept, demand, sensing), (*notes, *more))
    if isinstance(keys, UpdateBudgetKeys):
        with _blaming(scenario, "problem", "readings"):
            keys, more = keys.with_rate(scenario.folder, scenario.seed)
        scenario = scenario.model_copy(update={"problem": keys})
    with _blaming(scenario, "problem"):
        return Instance(scenario, keys.build(kept, demand), (*notes, *more))


def _is_network(value: object) -> bool:
    return isinstance(value, Topology) or hasattr(value, "adjacency")


def _scenario(source: object) -> Scenario:
    if isinstance(source, Scenario):
        return source
    hint = (
        "pass a graph as topology=, beside the scenario" if _is_network(source) else "give a path or a dict"
    )
    raise InputError(f"a {type(source).__name__} is not a scenario; {hint}")


def _network(given: NetworkLike, weight: str | None) -> Topology:
    if not _is_network(given):
        raise InputError(f"topology is a {type(given).__name__}; give a networkx graph or a Topology")
    if not isinstance(given, Topology):
        return topologies.from_networkx(given, weight=weight)
    if weight not in (None, "hops"):
        raise InputError(
            f"weight is {weight!r}, but a Topology has its weights already; only 'hops' replaces them"
        )
    return given if weight is None else replace(given, weights=np.ones(len(given.links)))


@contextmanager
def _blaming(scenario: Scenario, *key: str) -> Generator[None]:
    """Begin an error with the scenario's line that led to it, unless it is about the table's own file."""
    try:
        yield
    except InputError as error:
        table = getattr(scenario, key[0])
        file: str | None = getattr(table.readings if "readings" in key else table, "file", None)
        if file is not None and str(error).startswith(str(scenario.folder / file)):
            raise
        raise InputError(f"{scenario.place(*key)}{error}") from None
