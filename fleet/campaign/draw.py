"""Random scenarios full of faults."""

from random import Random

from ...problems import Problem
from ...scenario.instance import build
from ...scenario.kinds import KINDS
from .faults import Keys, draw_faults

NODES, EVENTS = (3, 15), 4
LARGE_NODES, LARGE_EVENTS = (30, 100), 20
_RADIOS: list[Keys] = [
    {"mac": "scheduled"},
    {"mac": "scheduled", "payload": 30},
    {"mac": "scheduled", "profile": "lora"},
    {"mac": "shared", "queue": 100},
    {"mac": "shared"},
]


def draw_scenario(
    seed: int, kind: str, *, unicast_too: bool, traffic: bool = False, large: bool = False
) -> Keys:
    """The keys of a scenario for this kind of problem: a pure function of the arguments.

    It has `[traffic]` if that is asked for, and otherwise by chance.
    """
    draw = Random(f"campaign {seed}")
    keys: Keys = {"seed": seed, "topology": _network(draw, draw.randint(*(LARGE_NODES if large else NODES)))}
    topology = build(keys | {"problem": {"kind": "replicas"}}).problem.topology
    ids = list(topology.nodes)
    home = ids[0] if kind == "replicas" else draw.choice(ids)
    keys |= KINDS[kind].sample(draw, ids, home)
    if unicast_too and kind == "update-budget" and draw.random() < 0.5:
        keys["problem"]["update_model"] = "unicast"
    keys["problem"]["kind"] = kind
    homes = [home, *keys["problem"].get("servers", {}).values()]
    keys["faults"] = draw_faults(draw, kind, topology, homes, LARGE_EVENTS if large else EVENTS)
    if kind != "freshness" and (draw.random() < 0.4 or traffic):
        ticks, rate = draw.choice([(1500, 0.1), (1500, 0.1), (400, 1)])
        start, write_every = draw.choice([0, "settled"]), draw.choice([50, 300])
        keys["traffic"] = {"ticks": ticks, "start": start, "rate": rate, "write_every": write_every}
    if draw.random() < 0.2:
        keys["radio"] = draw.choice(_RADIOS)
    return keys


def with_drawn_faults(seed: int, keys: Keys, problem: Problem, *, large: bool = False) -> Keys:
    """A user's scenario, with this seed's faults over its own. Only its events are dropped."""
    homes = [problem.topology.nodes[home] for home in problem.homes]
    events = LARGE_EVENTS if large else EVENTS
    drawn = draw_faults(Random(f"campaign {seed}"), problem.kind, problem.topology, homes, events)
    return keys | {"faults": keys.get("faults", {}) | drawn}


def _network(draw: Random, nodes: int) -> Keys:
    disk = {
        "generator": "unit-disk",
        "nodes": nodes,
        "side": nodes**0.5,
        "radius": 1.6,
        "component": "largest",
    }
    rows = draw.randint(1, int(nodes**0.5))
    return draw.choice(
        [
            disk,
            disk,
            disk | {"weight": "distance"},
            {"generator": "grid", "rows": rows, "columns": nodes // rows},
            {"generator": "random-tree", "nodes": nodes, "weights": [0, 4]},
            {"generator": "complete", "nodes": min(nodes, 5), "weights": [1, 9]}
            if nodes <= NODES[1]
            else disk,
        ]
    )
