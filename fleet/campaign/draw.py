"""Random scenarios full of faults."""

from random import Random
from typing import Literal, get_args, get_origin

from msgspec.structs import fields

from ...harness.faults.noise import noise_of, timeouts
from ...problems import Problem
from ...protocol.on_path import CopySettings
from ...protocol.parameters import Settings
from ...scenario.faults import Faults
from ...scenario.instance import build
from ...scenario.kinds import KINDS
from ...topologies import Topology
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
    seed: int,
    kind: str,
    *,
    unicast_too: bool,
    traffic: bool = False,
    large: bool = False,
    settings: type[Settings] | None = None,
) -> Keys:
    """The keys of a scenario for this kind of problem: a pure function of the arguments.

    It has `[traffic]` if that is asked for, and otherwise by chance. Only with the protocol's `settings`
    does it vary `[method]`, whose keys a program may give a meaning of its own.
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
    keys["faults"] = draw_faults(draw, kind, topology, homes, _most_events(draw, large=large))
    if kind != "freshness" and (draw.random() < 0.4 or traffic):
        ticks, rate = draw.choice([(1500, 0.1), (1500, 0.1), (400, 1)])
        start, write_every = draw.choice([0, "settled"]), draw.choice([50, 300, 700])
        keys["traffic"] = {"ticks": ticks, "start": start, "rate": rate, "write_every": write_every}
    if draw.random() < 0.2:
        keys["radio"] = _with_battery(Random(f"campaign {seed} battery"), draw.choice(_RADIOS))
    shared = keys.get("radio", {}).get("mac") == "shared"
    if kind == "freshness" and large and shared:
        # An instant then lasts up to 100,000 ticks, and thirty can take a quarter of an hour.
        keys["problem"]["readings"]["instants"] = 7
    if settings is None:
        return keys
    if issubclass(settings, CopySettings) and "traffic" in keys:
        # What their default `lifetime` promises.
        keys["traffic"]["staleness"] = keys["traffic"]["write_every"]
    # A shared radio has timeouts of its own, and shorter ones would only overload it.
    if draw.random() < 0.4 and not shared:
        keys["method"] = keys.get("method", {}) | _timeouts(draw, keys["faults"], topology)
    if draw.random() < 0.4 and (variant := _variant(draw, settings)):
        keys["method"] = keys.get("method", {}) | variant
    return keys


def with_drawn_faults(seed: int, keys: Keys, problem: Problem, *, large: bool = False) -> Keys:
    """A user's scenario, with this seed's faults over its own. Only its events are dropped."""
    homes = [problem.topology.nodes[home] for home in problem.homes]
    draw = Random(f"campaign {seed}")
    drawn = draw_faults(draw, problem.kind, problem.topology, homes, _most_events(draw, large=large))
    return keys | {"faults": keys.get("faults", {}) | drawn}


def _most_events(draw: Random, *, large: bool) -> int:
    # Some bugs show only in a fleet that gets no rest for a long time, and a small one is cheaper to run.
    return LARGE_EVENTS if large or draw.random() < 0.2 else EVENTS


def _with_battery(draw: Random, radio: Keys) -> Keys:
    """At times one that empties during the run, which brings crashes that no event has timed."""
    if draw.random() >= 0.3:
        return radio
    return radio | {"battery": draw.choice([0.002, 0.01, 0.05]) * (100 if "profile" in radio else 1)}


def _timeouts(draw: Random, faults: Keys, topology: Topology) -> Keys:
    """Those of another operator. The defaults leave margins, such as a lease that outlasts a repair."""
    usual = timeouts(noise_of(Faults.model_validate(faults), topology), {}, wall=False)
    scaled = {key: round(usual[key] * draw.choice([0.4, 1, 3])) for key in ("beacon", "lease", "traffic")}
    return scaled | {"drift": draw.choice([1, 3, 100])}


def _variant(draw: Random, settings: type[Settings]) -> Keys:
    """A value for each setting that is a choice among names."""
    choices = (field for field in fields(settings) if get_origin(field.type) is Literal)
    return {field.name: draw.choice(get_args(field.type)) for field in choices}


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
