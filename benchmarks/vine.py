"""The figures of docs/vine.md: quality, energy, repair, service and upkeep."""

import argparse
import random
from collections import Counter
from collections.abc import Callable
from statistics import fmean
from typing import Any

import networkx as nx
from settings import DATA, Keys

from cachefleet import fleet
from cachefleet.protocol.vine import VineSettings

BUDGETS = ("5%", "25%", "50%")
INTEL = {"file": str(DATA / "intel-lab" / "mote_locs.txt"), "radius": 7}
COGENTCO = {"file": str(DATA / "topology-zoo" / "Cogentco.gml")}
DISTANCES = {"weight": "distance"}


def disk(nodes: int, side: float) -> Keys:
    return {"generator": "unit-disk", "nodes": nodes, "side": side, "radius": 2, "component": "largest"}


def weighted_grid(_: int) -> nx.Graph:
    graph, draw = nx.Graph(), random.Random(1)
    for node in range(256):
        for other in [node + 1] * (node % 16 < 15) + [node + 16] * (node < 240):
            graph.add_edge(node, other, weight=draw.randint(1, 10))
    return graph


NETWORKS: dict[str, Keys | Callable[[int], nx.Graph]] = {
    "Unit disk, dense": disk(300, 12),
    "Unit disk, dense, distances": disk(300, 12) | DISTANCES,
    "Unit disk, sparse": disk(300, 22),
    "Unit disk, sparse, distances": disk(300, 22) | DISTANCES,
    "Grid": {"generator": "grid", "rows": 16, "columns": 16},
    "Grid, weights 1 to 10": weighted_grid,
    "Intel lab": INTEL,
    "Intel lab, distances": INTEL | DISTANCES,
    "Cogentco": COGENTCO,
    "Cogentco, distances": COGENTCO | DISTANCES,
}


def scenario(topology: Keys, budget: str = "25%", **tables: Any) -> Keys:
    problem = {"kind": "update-budget", "server": "1", "budget": budget}
    return {"topology": topology, "demand": {"readers": ARGUMENTS.readers}, "problem": problem} | tables


def run(keys: Keys, protocol: str = "vine", seed: int = 1, **options: Any) -> Any:
    result = fleet.run(keys, protocol=protocol, seed=seed, transport="sim", reference=False, **options)
    if result.violations:
        print(f"{protocol}, seed {seed}: {result.violations[0]}")
    return result


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def quality(seeds: range) -> None:
    """Cost over that of `best`, as mean and worst, and the mean over centralized `greedy-steiner`."""
    every: list[tuple[float, float]] = []
    for name, network in NETWORKS.items():
        cells = []
        for budget in BUDGETS:
            keys = scenario({} if callable(network) else network, budget)
            keys["problem"]["server"] = "1" if name.startswith("Intel") else "0"
            for seed in seeds:
                graph = network(seed) if callable(network) else None
                method = {"method": {"improve": ARGUMENTS.improve}}
                cost = run(keys | method, seed=seed, topology=graph).cost.total
                best, greedy = (
                    fleet.solve(keys, solver=solver, seed=seed, topology=graph).cost.total
                    for solver in ("best", "greedy-steiner")
                )
                every.append((cost / best, cost / greedy))
            best, greedy = zip(*every[-len(seeds) :], strict=True)
            cells.append(f"{fmean(best):.2f} ({max(best):.2f}), {fmean(greedy):.2f}")
        row(name, *cells)
    best, greedy = zip(*every, strict=True)
    past = sum(ratio > 1.15 for ratio in best)
    print(f"best: {fmean(best):.3f}, at most {max(best):.3f}, {past} of {len(best)} past 1.15")
    print(f"below best: {sum(ratio < 1 - 1e-9 for ratio in best)}, down to {min(best):.3f}")
    print(f"greedy-steiner: {fmean(greedy):.3f}")


def energy(seeds: range) -> None:
    """Joules over `frontier`'s on the scheduled radio, by `improve`: the mean at each budget, the mean and
    worst of all, and the cost over that of `best`. Then the shared radio."""
    for name, network in (("Intel lab", INTEL), ("300 nodes", disk(300, 12))):
        cases = [(scenario(network, budget), seed) for budget in BUDGETS for seed in seeds]
        radio = {"radio": {"mac": "scheduled"}}
        bests = [fleet.solve(keys, solver="best", seed=seed).cost.total for keys, seed in cases]
        frontier = [run(keys | radio, "frontier", seed) for keys, seed in cases]
        for improve in (None, 0, 4, 8, 24, 60):
            method = {"method": {"improve": improve}}
            runs = frontier if improve is None else [run(k | radio | method, seed=seed) for k, seed in cases]
            joules = [
                one.radio.joules / other.radio.joules for one, other in zip(runs, frontier, strict=True)
            ]
            costs = [one.cost.total / best for one, best in zip(runs, bests, strict=True)]
            row(
                name,
                "frontier" if improve is None else improve,
                f"{fmean(one.radio.joules for one in runs):.1f}",
                *(f"{fmean(joules[at : at + len(seeds)]):.2f}" for at in range(0, len(cases), len(seeds))),
                *(f"{fmean(ratios):.3f} ({max(ratios):.2f})" for ratios in (joules, costs)),
                max(one.radio.largest_packet for one in runs),
            )
    for name, network in (("Intel lab", INTEL), ("300 nodes", disk(300, 12))):
        result = run(scenario(network, radio={"mac": "shared"}))
        row(name, "shared", f"{result.radio.joules:.4g}", result.cost.total, result.fleet.ticks)


def repair(seeds: range) -> None:
    """One cache crashes. Its transmissions are counted against a run in which that event does nothing."""
    for nodes in ARGUMENTS.nodes:
        for seed in seeds:
            keys = scenario(disk(nodes, 1.05 * nodes**0.5))
            whole = run(keys | {"faults": {"events": [{"after": "settled", "kind": "heal"}]}}, seed=seed)
            crash = {"kind": "crash", "nodes": [random.Random(seed).choice(whole.caches["item"][1:])]}
            mended, fresh = (
                run(keys | {"faults": {"events": [crash | when]}}, seed=seed)
                for when in ({"after": "settled"}, {"tick": 0})
            )
            sent = mended.fleet.transmissions - whole.fleet.transmissions
            rounds, cost = mended.fleet.rounds - whole.fleet.rounds, mended.cost.total / fresh.cost.total
            row(nodes, seed, rounds, mended.fleet.repair_ticks, f"{sent:,}", f"{cost:.3f}")


def crashes(seeds: range) -> None:
    """Eight caches crash in turn, with no new plan: the transmissions for each, by seed and by message."""
    for nodes in ARGUMENTS.nodes:
        keys = scenario(disk(nodes, 1.05 * nodes**0.5), method={"improve": 0, "tolerance": 99})
        sent: Counter[str] = Counter()
        means = []
        for seed in seeds:
            whole = run(keys | {"faults": {"events": [{"after": "settled", "kind": "heal"}]}}, seed=seed)
            victims = random.Random(seed).sample(whole.caches["item"][1:], 8)
            events = [{"after": "settled", "kind": "crash", "nodes": [victim]} for victim in victims]
            more = besides_upkeep(run(keys | {"faults": {"events": events}}, seed=seed))
            more -= besides_upkeep(whole)
            means.append(more.total() / 8)
            sent += more
        kinds = (f"{kind} {count / 8 / len(seeds):.0f}" for kind, count in sent.most_common(8))
        row(nodes, f"{fmean(means):.0f}", *(f"{mean:.0f}" for mean in means), ", ".join(kinds))


def besides_upkeep(result: Any) -> Counter[str]:
    volumes = result.fleet.messages.items()
    upkeep = "Alive", "Pulse", "Tally", "Ack"
    return Counter({kind: volume.transmissions for kind, volume in volumes if kind not in upkeep})


def service(_: range) -> None:
    """5% loss, and 1% of 300 nodes off for 250 ticks in every 500, from tick 500 on."""
    events = [
        {"tick": tick, "kind": "restart", "nodes": "1%", "downtime": 250} for tick in range(500, 10_000, 500)
    ]
    traffic = {"ticks": 10_000, "rate": 0.3, "write_every": 200}
    for protocol in ARGUMENTS.protocols:
        keys = scenario(disk(300, 18), traffic=traffic, faults={"loss": 0.05, "events": events})
        result = run(keys, protocol)
        served = result.service
        answered = served.answered / (served.reads - served.cut_off)
        figures = answered, served.fresh, served.hit_ratio, served.mean_distance
        row(protocol, *(f"{figure:.4f}" for figure in figures), f"{result.fleet.transmissions:,}")


def upkeep(_: range) -> None:
    """What 150 settled nodes send in 1,000 ticks, with hardly any reads and no writes."""
    for protocol, method in (("frontier", {}), *(("vine", {"quiet": n}) for n in (4, 8, 16))):
        short, long = (
            run(
                scenario(
                    disk(150, 13),
                    method=method | {"reliable": True},
                    traffic={"ticks": ticks, "start": "settled", "rate": 1e-6},
                ),
                protocol,
            ).fleet.transmissions
            for ticks in (960, 4800)
        )
        row(protocol, method, round((long - short) / 3.84))


TABLES = {table.__name__: table for table in (quality, energy, repair, crashes, service, upkeep)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="+", choices=TABLES)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--first", type=int, default=1, help="the first seed")
    parser.add_argument("--improve", type=int, default=VineSettings().improve, help="for quality")
    parser.add_argument("--readers", default="50%")
    parser.add_argument("--protocols", nargs="+", default=["vine", "frontier", "greedy-steiner"])
    parser.add_argument("--nodes", nargs="+", type=int, default=[150, 1350], help="for repair")
    ARGUMENTS = parser.parse_args()
    for name in ARGUMENTS.tables:
        print(TABLES[name].__doc__)
        TABLES[name](range(ARGUMENTS.first, ARGUMENTS.first + ARGUMENTS.seeds))
