"""What each protocol's placement costs, over `best`, the bound or the reference, as a mean over seeds."""

import argparse
import random
from collections.abc import Callable, Iterable
from statistics import fmean

import networkx as nx
from settings import DATA, Keys, five_kinds, on_network, read_write, update_budget

from cachefleet import fleet

BUDGETS = ("2%", "5%", "10%", "25%", "75%")
RATIOS = (0.001, 0.02, 0.1)
UNEVEN = {"demand": {"readers": "50%", "reads": [1, 100]}}
RADIO = {"loss": 0.1, "duplicate": 0.02, "delay": [0, 3]}

Network = Keys | Callable[[int], nx.Graph]


def corridor(seed: int) -> nx.Graph:
    draw = random.Random(seed)
    places = {node: (draw.uniform(0, 120), draw.uniform(0, 3)) for node in range(1000)}
    return nx.random_geometric_graph(1000, 2, pos=places)


def bridged(seed: int) -> nx.Graph:
    """Four clusters in a row, with a path of five links between each two."""
    graph = nx.disjoint_union_all(nx.random_geometric_graph(200, 0.2, seed=4 * seed + at) for at in range(4))
    for at in range(3):
        nx.add_path(graph, [200 * at + 1, *range(800 + 4 * at, 804 + 4 * at), 200 * at + 202])
    return graph


def weighted(make: Callable[[int], nx.Graph]) -> Callable[[int], nx.Graph]:
    def network(seed: int) -> nx.Graph:
        graph, draw = make(seed), random.Random(seed)
        nx.set_edge_attributes(graph, {link: draw.randint(1, 10) for link in graph.edges}, "weight")
        return graph

    return network


def scale_free(seed: int) -> nx.Graph:
    return nx.barabasi_albert_graph(1000, 2, seed=seed)


def grid(_: int) -> nx.Graph:
    return nx.convert_node_labels_to_integers(nx.grid_2d_graph(30, 30))


FIELD = update_budget(500, side=20)["topology"] | {"component": "largest"}
INTEL = {"file": str(DATA / "intel-lab" / "mote_locs.txt"), "radius": 7}
SHAPES: dict[str, Network] = {
    "grid": grid,
    "tree": {"generator": "random-tree", "nodes": 1000},
    "corridor": corridor,
    "bridged clusters": bridged,
    "scale-free": scale_free,
    "Intel lab": INTEL,
}
WEIGHTED: dict[str, Network] = {
    "unit disk, distances": FIELD | {"weight": "distance"},
    "grid, 1 to 10": weighted(grid),
    "tree, 1 to 10": {"generator": "random-tree", "nodes": 1000, "weights": [1, 10]},
    "scale-free, 1 to 10": weighted(scale_free),
    "Intel lab, distances": INTEL | {"weight": "distance"},
}


class Table:
    """Prints a row for each setting."""

    def __init__(self, seeds: int) -> None:
        self.seeds = range(1, seeds + 1)

    def runs(self, keys: Keys, protocol: str, network: Network | None = None) -> list[fleet.Result]:
        results = []
        for seed in self.seeds:
            graph = network(seed) if callable(network) else None
            if network is not None:
                keys = keys | {"topology": {} if callable(network) else network}
            result = fleet.run(keys, topology=graph, protocol=protocol, seed=seed, transport="sim")
            if result.violations:
                raise SystemExit(f"{protocol}, seed {seed}: {result.violations[0]}")
            results.append(result)
        return results

    def row(self, label: str, cells: Iterable[list[fleet.Result]]) -> None:
        print(f"{label:42}", end="", flush=True)
        rounds = 0
        for results in cells:
            print(f"{fmean(r.relative_to(r.reference.total) for r in results):7.3f}", end="", flush=True)
            rounds = max(rounds, *(result.fleet.rounds for result in results))
        print(f"   at most {rounds} rounds")


def _against_best(table: Table, label: str, cells: list[Keys], protocols: dict[str, Keys]) -> None:
    """A row for the reference and one for each protocol, with each cost over `best` and over its bound."""

    def line(name: str, totals: list[list[float]]) -> None:
        print(f"{label:26}{name:16}", end="")
        for costs, found in zip(totals, bests, strict=True):
            over_best = fmean(cost / best.cost.total for cost, best in zip(costs, found, strict=True))
            over_bound = fmean(cost / best.lower_bound for cost, best in zip(costs, found, strict=True))
            print(f" | {over_best:.2f} ({over_bound:.2f})", end="")
        print(flush=True)

    bests = [[fleet.solve(keys, seed=seed) for seed in table.seeds] for keys in cells]
    for protocol, method in protocols.items():
        runs = [table.runs(keys | {"method": method}, protocol) for keys in cells]
        line(protocol, [[result.cost.total for result in results] for results in runs])
    line("the reference", [[result.reference.total for result in results] for results in runs])


def optimum(table: Table) -> None:
    budgets = ("5%", "25%", "75%")
    protocols = {"frontier": {}, "greedy-steiner": {"ties": "farther", "charge": "tree"}}
    print("Over best (over the bound). Budgets:", *budgets)
    for name, network in five_kinds().items():
        _against_best(table, name, [on_network(network, each, uneven=True) for each in budgets], protocols)
    _against_best(table, "The paper's, 2,000", [update_budget(2000, each) for each in budgets], protocols)
    print("Write ratios:", *RATIOS)
    cells = [read_write(200, ratio) for ratio in RATIOS]
    _against_best(table, "Read-write, 200", cells, {"refine": {}, "greedy": {}})


def paper(table: Table) -> None:
    print("Budgets:", *BUDGETS)
    for nodes in (2000, 5000):
        for protocol, reads in (("frontier", {}), ("frontier", UNEVEN)):
            cells = (table.runs(update_budget(nodes, budget) | reads, protocol) for budget in BUDGETS)
            table.row(f"{protocol}, {nodes} nodes, {'uneven' if reads else 'equal'} reads", cells)


def _networks(table: Table, networks: dict[str, Network]) -> None:
    budgets = ("5%", "10%", "25%", "75%")
    print("Budgets:", *budgets)
    for name, network in networks.items():
        scenarios = [update_budget(0, budget) for budget in budgets]
        for keys in scenarios:
            keys["problem"]["server"] = "1" if name.startswith("Intel") else "0"
        table.row(f"frontier, {name}", (table.runs(keys, "frontier", network) for keys in scenarios))


def shapes(table: Table) -> None:
    _networks(table, SHAPES)


def weights(table: Table) -> None:
    _networks(table, WEIGHTED)


def writes(table: Table) -> None:
    print("Write ratios:", *RATIOS)
    for protocol in ("refine", "greedy"):
        for nodes in (50, 200, 400):
            keys = [read_write(nodes, ratio) for ratio in RATIOS]
            network = keys[0]["topology"] | {"component": "largest"}
            table.row(f"{protocol}, {nodes} nodes", (table.runs(each, protocol, network) for each in keys))


def loss(table: Table) -> None:
    print("Under", RADIO, "over the same run without faults")
    for protocol, keys in (("frontier", update_budget(300, side=14)), ("refine", read_write(100, 0.02))):
        clean, lossy = (table.runs(keys | {"faults": faults}, protocol) for faults in ({}, RADIO))
        pairs = list(zip(clean, lossy, strict=True))
        cost = fmean(after.relative_to(before.cost.total) for before, after in pairs)
        sent = fmean(after.fleet.transmissions / before.fleet.transmissions for before, after in pairs)
        print(f"{protocol:42}{cost:7.3f}   {sent:.1f} times the transmissions")


def repair(table: Table) -> None:
    print("frontier, 300 nodes, over a fresh reference on what survives")
    faults = {
        "10% of nodes crash": [{"kind": "crash", "nodes": "10%"}],
        "every cache crashes": [{"kind": "crash", "nodes": "caches"}],
        "a partition heals": [{"kind": "partition"}, {"kind": "heal"}],
    }
    for name, events in faults.items():
        keys = update_budget(300, side=14) | {
            "faults": {"events": [e | {"after": "settled"} for e in events]}
        }
        results = table.runs(keys, "frontier")
        cost = fmean(result.relative_to(result.reference.total) for result in results)
        print(f"{name:42}{cost:7.3f}   {fmean(result.fleet.repair_ticks for result in results):.0f} ticks")


PARTS = {part.__name__: part for part in (optimum, paper, shapes, weights, writes, loss, repair)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", action="append", choices=PARTS, help="by default, all")
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    for name in options.part or PARTS:
        PARTS[name](Table(options.seeds))
        print()
