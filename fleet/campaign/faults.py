"""Random faults.

Each schedule switches whole kinds of fault off, as in swarm testing (Groce and others, 2012). A kind that is
always there, such as a heal, can hide what the others would do without it.
"""

from collections.abc import Iterator
from itertools import islice
from random import Random
from typing import Any

from ...topologies import Topology

Keys = dict[str, Any]

LINK_FAULTS: dict[str, list[Any]] = {
    "loss": [0.05, 0.1, 0.3],
    "delay": [[0, 1], [0, 3], [2, 2]],
    "duplicate": [0.02, 0.3],
    "reorder": [0.2],
    "bursts": [{"share": 0.1, "length": 6}],
}
EVENTS = ("crash", "restart", "crash-coordinator", "join", "demand", "cut", "partition", "heal", "move")
FAULTS = (*LINK_FAULTS, "links", "mobility", *EVENTS)


def draw_faults(draw: Random, kind: str, topology: Topology, homes: list[str], most_events: int) -> Keys:
    """A `[faults]` table for this kind of problem on this network."""
    ids = list(topology.nodes)
    links = [[ids[one], ids[other]] for one, other in topology.links.tolist()]
    movable = topology.radius is not None and not topology.geographic
    faults = {key: draw.choice(values) for key, values in LINK_FAULTS.items() if draw.random() < 0.27}
    if links and draw.random() < 0.15:
        source, target = draw.sample(draw.choice(links), 2)
        loss, one_way = draw.choice([0.4, 1.0]), draw.random() < 0.5
        faults["links"] = [{"source": source, "target": target, "loss": loss, "one_way": one_way}]
    if movable and draw.random() < 0.2:
        nodes = draw.choice(["20%", "100%", homes[:1]])
        faults["mobility"] = {"nodes": nodes, "speed": 0.5, "every": 40, "until": draw.randint(40, 400)}

    possible = [e for e in EVENTS if (movable or e != "move") and (kind != "freshness" or e != "demand")]
    kinds = [each for each in possible if draw.random() < 0.5] or [draw.choice(possible)]
    count = draw.randint(1, most_events)
    events = _churn(draw, draw.randint(1, count)) if draw.random() < 0.2 else []
    times = _storm(draw) if draw.random() < 0.4 else _scattered(draw, count)
    for time in islice(times, count - len(events)):
        some: list[Any] = ["10%", "30%", [draw.choice(ids)], *["caches"] * 2 * (kind != "freshness")]
        what = _event(
            draw, draw.choice(kinds), draw.choice(some), sorted(set(ids) - set(homes)), homes, links
        )
        events.append(time | what)
    return faults | {"events": events}


def _churn(draw: Random, count: int) -> list[Keys]:
    """Nodes that keep going down and coming back."""
    first, period, downtime = draw.randint(1, 300), draw.choice([15, 70, 200]), draw.choice([5, 50, 250])
    restart = {"kind": "restart", "nodes": "10%", "downtime": downtime}
    return [{"tick": first + number * period} | restart for number in range(count)]


def _storm(draw: Random) -> Iterator[Keys]:
    """Times so close that each fault meets the repair of the one before."""
    tick, gap = draw.randint(1, 700), draw.choice([10, 100, 300])
    while True:
        yield {"tick": tick}
        tick += draw.randint(0, gap)


def _scattered(draw: Random, events: int) -> Iterator[Keys]:
    while True:
        # Calm takes a lease to come, so a long schedule waits for it no more often than a short one.
        if draw.random() < min(1 / 3, 1.5 / events):
            yield {"after": "settled"}
        else:
            ticks = int(2 ** draw.uniform(0, 10.5)), draw.randint(1, 1500)
            yield draw.choice([{"round": draw.randint(1, 4)}, *({"tick": tick} for tick in ticks)])


def _event(
    draw: Random, kind: str, some: object, others: list[str], homes: list[str], links: list[list[str]]
) -> Keys:
    forms: dict[str, list[Keys]] = {
        "crash": [{"nodes": some}],
        "restart": [{}, {"nodes": some, "downtime": draw.choice([1, 20, 300])}],
        "crash-coordinator": [{"downtime": downtime} for downtime in (1, 20, 900)],
        "join": [{"nodes": "20%"}, {"nodes": others[-1:]}],
        "demand": [{"nodes": some}, {"nodes": some, "reads": 0}, {"nodes": some, "reads": 40}],
        "cut": [{"links": "20%"}, {"links": draw.sample(links, min(len(links), 1))}],
        "partition": [{"nodes": "30%"}, {"nodes": "50%"}],
        "heal": [{}],
        "move": [{"nodes": some}, {"nodes": homes[:1]}],
    }
    return {"kind": kind} | draw.choice(forms[kind])
