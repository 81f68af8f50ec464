"""Random small scenarios full of faults."""

import random
from typing import Any

from ...problems import Problem
from ...scenario.instance import build
from ...scenario.kinds import KINDS
from ...topologies import Topology

Keys = dict[str, Any]


def draw_scenario(seed: int, kind: str, *, unicast_too: bool, traffic: bool = False) -> Keys:
    """The keys of a scenario for this kind of problem: a pure function of the arguments."""
    draw = random.Random(f"campaign {seed}")
    keys: Keys = {"seed": seed, "topology": _network(draw)}
    topology = build(keys | {"problem": {"kind": "replicas"}}).problem.topology
    ids = list(topology.nodes)
    home = ids[0] if kind == "replicas" else draw.choice(ids)
    keys |= KINDS[kind].sample(draw, ids, home)
    if unicast_too and kind == "update-budget" and draw.random() < 0.5:
        keys["problem"]["update_model"] = "unicast"
    keys["problem"]["kind"] = kind
    keys["faults"] = _faults(draw, kind, topology, [home, *keys["problem"].get("servers", {}).values()])
    if traffic:
        keys["traffic"] = {"ticks": 1500, "rate": 0.1, "write_every": draw.choice([50, 400])}
    return keys


def with_drawn_faults(seed: int, keys: Keys, problem: Problem) -> Keys:
    """A user's scenario, with this seed's faults over its own. Only its events are dropped."""
    homes = [problem.topology.nodes[home] for home in problem.homes]
    drawn = _faults(random.Random(f"campaign {seed}"), problem.kind, problem.topology, homes)
    return keys | {"faults": keys.get("faults", {}) | drawn}


def _faults(draw: random.Random, kind: str, topology: Topology, homes: list[str]) -> Keys:
    ids = list(topology.nodes)
    links = [[ids[one], ids[other]] for one, other in topology.links.tolist()]
    movable = topology.radius is not None and not topology.geographic
    events = [_event(draw, ids, set(homes), links, movable=movable) for _ in range(draw.randint(1, 4))]
    if kind == "freshness":
        events = [each for each in events if each["kind"] != "demand" and each.get("nodes") != "caches"]
    faults = _radio(draw, links) | {"events": events}
    if movable and draw.random() < 0.2:
        nodes = draw.choice(["20%", "100%", homes[:1]])
        faults["mobility"] = {"nodes": nodes, "speed": 0.5, "every": 40, "until": draw.randint(40, 400)}
    return faults


def _network(draw: random.Random) -> Keys:
    nodes = draw.randint(3, 14)
    disk = {
        "generator": "unit-disk",
        "nodes": nodes,
        "side": nodes**0.5,
        "radius": 1.6,
        "component": "largest",
    }
    return draw.choice(
        [
            disk,
            disk,
            disk | {"weight": "distance"},
            {"generator": "grid", "rows": draw.randint(1, 3), "columns": draw.randint(2, 5)},
            {"generator": "random-tree", "nodes": nodes, "weights": [0, 4]},
            {"generator": "complete", "nodes": min(nodes, 5), "weights": [1, 9]},
        ]
    )


def _radio(draw: random.Random, links: list[list[str]]) -> Keys:
    faults: Keys = {}
    for key, chance, values in (
        ("loss", 0.4, [0.05, 0.1, 0.3]),
        ("delay", 0.4, [[0, 1], [0, 3], [2, 2]]),
        ("duplicate", 0.3, [0.02, 0.3]),
        ("reorder", 0.2, [0.2]),
        ("bursts", 0.1, [{"share": 0.1, "length": 6}]),
    ):
        if draw.random() < chance:
            faults[key] = draw.choice(values)
    if links and draw.random() < 0.15:
        source, target = draw.sample(draw.choice(links), 2)
        loss, one_way = draw.choice([0.4, 1.0]), draw.random() < 0.5
        faults["links"] = [{"source": source, "target": target, "loss": loss, "one_way": one_way}]
    return faults


def _event(
    draw: random.Random, ids: list[str], homes: set[str], links: list[list[str]], *, movable: bool
) -> Keys:
    some = draw.choice(["10%", "30%", "caches", [draw.choice(ids)]])
    choices: list[Keys] = [
        {"kind": "crash", "nodes": some},
        {"kind": "crash", "nodes": "caches"},
        {"kind": "restart"},
        {"kind": "restart", "nodes": some, "downtime": draw.choice([1, 20, 300])},
        {"kind": "crash-coordinator", "downtime": draw.choice([1, 20, 900])},
        {"kind": "join", "nodes": draw.choice(["20%", sorted(set(ids) - homes)[-1:]])},
        {"kind": "demand", "nodes": some} | draw.choice([{}, {"reads": 0}, {"reads": 40}]),
        {"kind": "cut", "links": draw.choice(["20%", links[-1:]])},
        {"kind": "partition", "nodes": draw.choice(["30%", "50%"])},
        {"kind": "heal"},
    ]
    if movable:
        choices += [{"kind": "move", "nodes": some}, {"kind": "move", "nodes": sorted(homes)[:1]}]
    times = [{"round": draw.randint(1, 4)}, {"after": "settled"}, {"tick": int(2 ** draw.uniform(0, 10.5))}]
    return draw.choice(times) | draw.choice(choices)
