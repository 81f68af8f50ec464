"""What the page says about a node that is clicked."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from msgspec import Struct

from ..problems import Problem
from ..protocol.events import Granted, Holding, Vacated
from ..topologies.paths import distances
from ..topologies.topology import Floats, Topology
from .scenes import Scene
from .timeline import Deed
from .wording import brief, number

_OF_ITEM = re.compile(r"(.*) \(item ([0-9]{1,9})\)", re.DOTALL)


class Column(Struct):
    """One figure for every node."""

    label: str
    values: list[float | None]


class Reasoning(Struct, array_like=True):
    """An agent's own account of one item, or with `item` None, of them all."""

    item: int | None
    decision: str
    estimates: list[tuple[str, str]]


def column(label: str, values: Floats) -> Column:
    known = zip(values.tolist(), np.isfinite(values).tolist(), strict=True)
    return Column(label, [float(f"{value:.6g}") if finite else None for value, finite in known])


def demand(problem: Problem, reads: Floats) -> list[Column]:
    """The reads, and whichever other parts of the demand this problem has."""
    given = problem.demand
    columns = [column("Reads", reads.sum(axis=0))]
    others = {"Writes": given.writes.sum(axis=0), "Storage cost": given.storage, "Capacity": given.capacity}
    return columns + [
        column(label, values) for label, values in others.items() if values[np.isfinite(values)].any()
    ]


def nearness(label: str, problem: Problem, topology: Topology, scene: Scene) -> Column:
    """Each node's distance to the nearest copy, as a mean over the items."""
    holders: list[list[int]] = [[] for _ in problem.demand.items]
    for item, node in scene.copies:
        holders[item].append(node)
    farthest = problem.constants.get("origin_distance", np.inf)
    total = np.zeros(len(topology))
    # Most items of a large catalogue are at their server alone.
    for nodes, items in Counter(tuple(sorted(nodes)) for nodes in holders).items():
        total += items * np.minimum(distances(topology, nodes), farthest)
    return column(f"{'Distance' if len(holders) == 1 else 'Mean distance'} to {label}", total / len(holders))


def reasonings(account: Mapping[str, str | float | None], items: int) -> list[Reasoning]:
    """An agent with several items marks each key with the item's number; this takes those apart."""
    found: dict[int | None, Reasoning] = {}
    for key, value in account.items():
        item = None
        if (marked := _OF_ITEM.fullmatch(key)) and 1 <= int(marked[2]) <= items:
            key, item = marked[1], int(marked[2]) - 1
        reasoning = found.setdefault(item, Reasoning(item, "", []))
        text = value if isinstance(value, str) else number(value)
        if key == "decision":
            reasoning.decision = text
        else:
            reasoning.estimates.append((key, text))
    return list(found.values())


def history(deeds: Iterable[Deed], names: Sequence[str], items: Sequence[str]) -> list[str]:
    lines: list[str] = []
    for tick, opened, item, deed in deeds:
        when = f"Round {opened}" if opened else "Before round 1"
        copy = "a copy" if len(items) == 1 else f"a copy of {brief(items[item])}"
        if isinstance(deed, str):
            lines.append(f"Tick {tick:,}: {deed}")
        elif isinstance(deed, Holding | Vacated):
            lines.append(f"Tick {tick:,}: {'kept' if isinstance(deed, Holding) else 'gave up'} {copy}")
        elif isinstance(deed, Granted):
            anchor = f"node {brief(names[deed.anchor])}" if 0 <= deed.anchor < len(names) else "the server"
            price = f", and charged {number(deed.charge)} for updates from {anchor}" * (deed.charge > 0)
            lines.append(f"{when}: granted {copy}{price}")
        else:
            lines.append(f"{when}: its grant of {copy} was taken back")
    return lines
