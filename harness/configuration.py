"""What the agents of a problem are told before a run: their own senses, and the protocol's parameters."""

from collections.abc import Mapping
from typing import Any, Literal, get_args, get_origin, get_type_hints

import msgspec
import numpy as np
from scipy.sparse.csgraph import reverse_cuthill_mckee, shortest_path

from ..problems import Problem
from ..protocol.agent import Node
from ..protocol.parameters import Settings
from ..protocol.program import ProgramSettings
from ..runtime.noise import Noise, mix
from ..topologies.errors import InputError
from .faults.noise import timeouts


def settings_of(
    kind: type[Settings], method: Mapping[str, object], noise: Noise, *, faulty: bool, wall: bool
) -> Settings:
    """A protocol's settings: the `[method]` keys that it reads, and for the rest what suits the faults."""
    keys = () if kind is ProgramSettings else kind.__struct_fields__
    given: dict[str, Any] = {key: value for key, value in method.items() if key in keys}
    try:
        msgspec.convert(given, kind)
        settings = msgspec.convert({"reliable": faulty or wall} | timeouts(noise, given, wall=wall), kind)
    except msgspec.ValidationError as error:
        cause, _, key = str(error).partition(" - at `$.")
        key = key.rstrip("`")
        if get_origin(hint := get_type_hints(kind).get(key)) is Literal:
            cause = f"there is no {given.get(key)!r}; choose from: {', '.join(map(str, get_args(hint)))}"
        raise InputError(f"method.{key}: {cause.replace('`', '')}") from error
    if settings.reliable and settings.lease < 3 * settings.retry:
        raise InputError(
            f"method.lease is {settings.lease}; no probe is answered in under {3 * settings.retry}"
        )
    return settings


def node_of(problem: Problem, address: int, seed: int, *, rates: bool = True) -> Node:
    """One node's own view. Without `rates` it learns the demand only from the reads that it is handed."""
    demand, items = problem.demand, slice(None if rates else 0)
    return Node(
        address=address,
        links=problem.topology.neighbours(address),
        reads=tuple(demand.reads[items, address].astype(float).tolist()),
        writes=tuple(demand.writes[items, address].astype(float).tolist()),
        storage=float(demand.storage[address]),
        capacity=float(demand.capacity[address]),
        seed=mix(mix(seed) + address),
    )


def regions_of(problem: Problem, count: int) -> list[int]:
    """The region of each node: equal sectors around the first home node.

    Waves spread from there in rings, and a tick lasts as long as its busiest region, so every region gets
    an arc of each ring. Cuthill and McKee's order keeps the nodes of an arc near each other.
    """
    matrix, size = problem.topology.matrix, len(problem.topology)
    if count == 1:
        return [0] * size
    place = np.argsort(reverse_cuthill_mckee(matrix, symmetric_mode=True))
    hops = shortest_path(matrix, unweighted=True, indices=problem.homes[0])
    _, ring, lengths = np.unique(hops, return_inverse=True, return_counts=True)
    rank_in_ring = np.argsort(np.lexsort((place, ring))) - (np.cumsum(lengths) - lengths)[ring]
    angle = (rank_in_ring + 0.5) / lengths[ring]
    return (np.argsort(np.lexsort((place, angle))) * count // size).tolist()
