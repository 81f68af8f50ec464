"""The update-budget paper's protocol under each reading of `ties` and `charge`, over its centralized version.

Without faults the agents' choices are a function of the network, and `model` computes that function far
faster than a fleet does. `--fleet` also runs the agents, and stops if they choose other caches.
"""

import argparse
from itertools import product
from statistics import fmean

import numpy as np
from settings import Keys, update_budget

from cachefleet import fleet
from cachefleet.problems import UpdateBudget
from cachefleet.scenario.instance import build
from cachefleet.topologies.paths import distances
from cachefleet.topologies.steiner import distance_tree

READINGS = [
    {"ties": ties, "charge": charge} for ties, charge in product(("nearer", "farther"), ("estimate", "tree"))
]


def network(nodes: int, budget: str, *, radius: float = 2, readers: str = "50%") -> Keys:
    keys = update_budget(nodes, budget)
    keys["topology"] |= {"radius": radius, "component": "largest"}
    return keys | {"demand": {"readers": readers}}


BUDGETS = ("2%", "5%", "10%", "25%", "75%")
ROWS = {
    **{f"{nodes} nodes, {each}": network(nodes, each) for nodes in (2000, 5000) for each in BUDGETS},
    **{
        f"4000 nodes, radius {radius}, {each}": network(4000, each, radius=radius)
        for radius in (1, 4)
        for each in ("25%", "75%")
    },
    **{f"3000 nodes, {each} read, 50%": network(3000, "50%", readers=each) for each in ("10%", "90%")},
}


def model(problem: UpdateBudget, ties: str, charge: str) -> list[int]:
    """The copies that the agents choose, for one item, hop counts and an update rate of 1."""
    topology, (server,) = problem.topology, problem.servers
    size, neighbour, starts = len(topology), topology.matrix.indices, topology.matrix.indptr[:-1]
    nodes, depth = np.arange(size), distances(topology, [server]).astype(int)
    parent = np.minimum.reduceat((depth * size + nodes)[neighbour], starts) % size
    is_copy, spent = nodes == server, 0.0
    while True:
        # What each node announces: the last cache on its way from the server, and the hops since.
        cache, hops = nodes.copy(), np.zeros(size, dtype=int)
        for level in range(1, depth.max() + 1):
            ring = (depth == level) & ~is_copy
            cache[ring], hops[ring] = cache[parent[ring]], hops[parent[ring]] + 1
        way = np.minimum.reduceat((((hops + 1) * size + cache) * size + nodes)[neighbour], starts)
        far, traffic = np.where(is_copy, 0, way // size**2), problem.demand.reads[0].astype(float)
        for level in range(far.max(), 0, -1):
            np.add.at(traffic, way[far == level] % size, traffic[far == level])
        budget = problem.budgets[server]
        order = np.lexsort((-nodes, far if ties == "farther" else -far, traffic))
        rank = np.where(~is_copy & (traffic > 0) & (far <= budget - spent), np.argsort(order), -1)
        bids = np.flatnonzero(rank > np.maximum.reduceat(rank[neighbour], starts))
        if not len(bids):
            return np.flatnonzero(is_copy).tolist()
        for node in bids[np.argsort(-rank[bids])]:
            if far[node] <= budget - spent:
                is_copy[node], spent = True, spent + far[node]
        if charge == "tree":
            spent = distance_tree(topology, np.flatnonzero(is_copy)).weight


def ratios(keys: Keys, seed: int, *, with_fleet: bool) -> list[float]:
    """Each reading's access cost over that of centralized Greedy-Steiner."""
    problem = build(keys, seed=seed).problem
    central, found = fleet.solve(keys, solver="greedy-steiner", seed=seed).cost.total, []
    for reading in READINGS:
        copies = model(problem, **reading)
        found.append(problem.cost(problem.connect([copies])).total / central)
        if with_fleet:
            result = fleet.run(keys | {"method": reading}, seed=seed, transport="sim", reference=False)
            if result.violations or {*result.caches["item"]} != {problem.topology.nodes[at] for at in copies}:
                raise SystemExit(f"seed {seed}, {reading}: the fleet and the model differ")
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--only", default="", help="the rows whose names contain this")
    parser.add_argument("--fleet", action="store_true", help="check the model against the agents")
    options = parser.parse_args()
    print(" " * 30, *(f"{', '.join(reading.values()):>18}" for reading in READINGS))
    for name, keys in ROWS.items():
        if options.only in name:
            runs = [ratios(keys, seed, with_fleet=options.fleet) for seed in range(1, options.seeds + 1)]
            print(f"{name:30}", *(f"{fmean(each):18.3f}" for each in zip(*runs, strict=True)), flush=True)


if __name__ == "__main__":
    main()
