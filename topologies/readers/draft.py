"""What a reader finds in a file, before it is made a `Topology`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from .. import limits
from ..errors import InputError, counted, shown
from ..tables import Grid, names
from ..topology import Floats


@dataclass
class Draft:
    """Nodes and links as the file lists them: loops, repeats and all."""

    nodes: list[str] = field(default_factory=list[str])
    """The ends of links need not be repeated here."""
    links: list[tuple[str, str]] | None = None
    """None for a file of positions only."""
    weights: Floats | Sequence[float] | None = None
    directed: bool = False
    """Whether a link is listed once for each direction."""
    delivery: Floats | None = None
    """The measured rate of each listed link, in its direction."""
    min_delivery: float = 0.3
    """The rate that a link needs both ways, unless the user says."""
    positions: dict[str, Sequence[float]] = field(default_factory=dict[str, Sequence[float]])
    geographic: bool = False
    radius: float | None = None
    within_radius: bool = False
    """Whether the reader has chosen the links by the user's radius, from the file's own distances."""
    sites: dict[str, str] = field(default_factory=dict[str, str])
    """The site of each node, where each site has coordinates of its own."""
    terminals: list[str] = field(default_factory=list[str])
    medians: int | None = None
    demand: Grid | None = None
    """The file's own demand, as a table with a header."""


def some(ids: Sequence[str]) -> str:
    """A count of nodes, with the first few."""
    return f"{counted(len(ids), 'node')} ({', '.join(map(shown, ids[:3]))}{', …' * (len(ids) > 3)})"


def numbered_nodes(count: int) -> list[str]:
    """The ids 1 to `count`."""
    limits.at_most(count, limits.NODES, "nodes")
    return [str(node) for node in range(1, count + 1)]


def choose_weights(
    offered: Mapping[str, Sequence[float]], wanted: str | None, default: str | None
) -> Sequence[float] | None:
    """Of the measures that a format gives for each link, the one that the user asks for."""
    if wanted is None:
        return None if default is None else offered[default]
    for name, values in offered.items():
        if names.key(name) == names.key(wanted):
            return values
    return None


def require_declared(draft: Draft, lines: Sequence[int]) -> None:
    """Refuse a link, given the line of each, to a node that the file does not declare."""
    declared = set(draft.nodes)
    for link, line in zip(draft.links or (), lines, strict=True):
        for end in link:
            if end not in declared:
                raise InputError(f"line {line}: a link ends at {shown(end)}, which is not among the nodes")


def require_count(found: int, stated: int, what: str) -> None:
    """Refuse a file that holds another number of things than it says."""
    if found != stated:
        raise InputError(f"the file announces {stated:,} {what} and holds {found:,}; it may be cut short")


def add_reverse_links(draft: Draft) -> None:
    """List each link again, the other way round."""
    draft.links = [*(draft.links or ()), *((v, u) for u, v in draft.links or ())]
    if draft.weights is not None:
        draft.weights = np.tile(draft.weights, 2)
