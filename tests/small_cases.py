"""Small random problems, and their costs and optima by brute force, without the package's algorithms."""

import itertools
import math

import networkx as nx
import numpy as np

from cachefleet.problems import Allocation, Demand, ReadWrite, Replicas, UpdateBudget
from cachefleet.topologies import Topology

WEIGHTS = {
    "hops": lambda rng, count: np.ones(count),
    "whole": lambda rng, count: rng.integers(1, 9, count),
    "zeros": lambda rng, count: rng.integers(0, 3, count),
    "tenths": lambda rng, count: rng.integers(0, 12, count) / 10,
    "real": lambda rng, count: rng.uniform(0.1, 5, count),
}


def network(rng, size, *, tree=False, weights=None):
    label = rng.permutation(size)
    pairs = [(label[rng.integers(max(0, node - 4), node)], label[node]) for node in range(1, size)]
    if not tree:
        pairs += rng.integers(0, size, (rng.integers(0, size + 1), 2)).tolist()
    draw = WEIGHTS[weights or rng.choice(list(WEIGHTS))]
    return Topology.from_indices([str(node) for node in range(size)], pairs, draw(rng, len(pairs)))


def demand(reads, *, writes=0.0, storage=0.0, capacity=math.inf, size=1.0):
    reads = np.atleast_2d(np.asarray(reads, dtype=float))
    items, nodes = reads.shape
    return Demand(
        tuple(f"item{at}" for at in range(items)),
        reads,
        np.zeros(reads.shape) + writes,
        np.zeros(nodes) + storage,
        np.zeros(nodes) + capacity,
        np.zeros(items) + size,
    )


def rates(rng, shape):
    """Whole or fractional, and 0 at some nodes or at all."""
    drawn = rng.integers(1, 5, shape) if rng.random() < 0.6 else rng.uniform(0, 9, shape)
    return drawn * (rng.random(shape) < rng.choice([0, 0.5, 0.8, 1], p=[0.05, 0.35, 0.3, 0.3]))


def update_budget(seed, *, most=8, items=1, model="steiner", **shape):
    rng = np.random.default_rng(seed)
    topology = network(rng, rng.integers(1, most + 1), **shape)
    servers = tuple(rng.integers(0, min(2, len(topology)), items).tolist())
    rate = rng.choice([1, 1, 1, 0.5, 3, 0], p=[0.3, 0.3, 0.2, 0.09, 0.09, 0.02])
    scale = rng.choice([0, 0.2, 0.4, 0.7, 1e9], p=[0.05, 0.3, 0.35, 0.25, 0.05]) * items * rate
    budgets = {server: round(scale * topology.weights.sum(), rng.integers(2)) for server in servers}
    return UpdateBudget(topology, demand(rates(rng, (items, len(topology)))), servers, budgets, model, rate)


def read_write(seed, *, most=8, **shape):
    rng = np.random.default_rng(seed)
    topology = network(rng, rng.integers(1, most + 1), **shape)
    size = len(topology)
    writes = rates(rng, size) * rng.choice([0, 0.03125, 0.125, 1])
    wanted = demand(rates(rng, size), writes=writes, storage=rates(rng, size))
    return ReadWrite(topology, wanted, int(rng.integers(1, size + 2)), 0)


def _crowded(rng, items, nodes):
    size = rng.choice([0.5, 1, 2, 3], items) if rng.random() < 0.5 else 1.0
    capacity = rng.choice([0, 1, 1, 2, 2.5, math.inf], nodes) if rng.random() < 0.8 else math.inf
    return demand(rates(rng, (items, nodes)), storage=rates(rng, nodes), capacity=capacity, size=size)


def allocation(seed, *, most=5, items=None):
    rng = np.random.default_rng(seed)
    topology, items = network(rng, rng.integers(1, most + 1)), items or rng.integers(1, 4)
    servers = tuple(rng.integers(0, len(topology), items).tolist())
    alpha, beta = [(3, 4), (3, 4), (0, 1), (0.5, 2.5), (1, 0)][rng.integers(5)]
    return Allocation(topology, _crowded(rng, items, len(topology)), servers, alpha, beta)


def replicas(seed, *, most=4, items=None):
    rng = np.random.default_rng(seed)
    topology, items = network(rng, rng.integers(1, most + 1)), items or rng.integers(1, 5)
    wanted = _crowded(rng, items, len(topology))
    return Replicas(topology, wanted, rng.choice([3, 50, 1000]), rng.choice([1, 0.5]))


def graph(topology):
    result = nx.empty_graph(len(topology))
    result.add_weighted_edges_from(zip(*topology.links.T.tolist(), topology.weights.tolist(), strict=True))
    return result


def floyd(topology):
    far = np.full((len(topology),) * 2, np.inf)
    np.fill_diagonal(far, 0)
    for (u, v), weight in zip(topology.links, topology.weights, strict=True):
        far[u, v] = far[v, u] = weight
    for via in range(len(far)):
        far = np.minimum(far, far[:, [via]] + far[via])
    return far


def prim(far, nodes):
    first, *rest = set(nodes)
    reach, total = {node: far[first, node] for node in rest}, 0.0
    while reach:
        node = min(reach, key=reach.get)
        total += reach.pop(node)
        reach = {other: min(length, far[node, other]) for other, length in reach.items()}
    return total


def subsets(nodes, most=None):
    nodes = list(nodes)
    sizes = range(min(len(nodes), most or len(nodes)) + 1)
    return [list(each) for size in sizes for each in itertools.combinations(nodes, size)]


def read_write_cost(problem, far, caches):
    def tree(nodes):
        if len(problem.topology.links) >= len(far):
            return prim(far, nodes)
        sides = [far[u, nodes] - far[v, nodes] for u, v in problem.topology.links]
        return sum(np.ptp(side) / 2 for side in sides)

    wanted, caches = problem.demand, list(caches)
    writing = sum(rate * tree([node, *caches]) for node, rate in enumerate(wanted.writes[0]) if rate)
    return wanted.reads[0] @ far[caches].min(axis=0) + writing + wanted.storage[caches].sum()


def optimum(problem):
    far = floyd(problem.topology)
    if isinstance(problem, ReadWrite):
        choices = subsets(range(len(far)), problem.max_caches)[1:]
        return min(read_write_cost(problem, far, caches) for caches in choices)
    if isinstance(problem, UpdateBudget):
        return sum(_budget_optimum(problem, far, item) for item in range(len(problem.servers)))
    return _packing_optimum(problem, far)


def _budget_choices(problem, far, item):
    """Update and access costs. Relays may cache for nothing, so some best set is its own Steiner tree."""
    server = problem.servers[item]
    for others in subsets(set(range(len(far))) - {server}):
        caches = [server, *others]
        weight = prim(far, caches) if problem.update_model == "steiner" else far[server, caches].sum()
        yield problem.update_rate * weight, problem.demand.reads[item] @ far[caches].min(axis=0)


def _budget_optimum(problem, far, item):
    share = problem.share(item) * (1 + 1e-12)
    return min(cost for spent, cost in _budget_choices(problem, far, item) if spent <= share)


def joint_optimum(problem):
    """As `optimum`, but the items of a server may split its budget in any way."""
    if not isinstance(problem, UpdateBudget):
        return optimum(problem)
    far, total = floyd(problem.topology), 0.0
    for server in set(problem.servers):
        sums = np.zeros((1, 2))
        for item in np.flatnonzero(np.equal(problem.servers, server)):
            sums = (sums[:, None] + np.array(list(_budget_choices(problem, far, item)))).reshape(-1, 2)
        total += sums[sums[:, 0] <= problem.budgets[server] * (1 + 1e-12), 1].min()
    return total


def item_cost(problem, far, item, copies):
    wanted, copies = problem.demand, list(copies)
    if isinstance(problem, Replicas):
        travelled = far[copies].min(axis=0, initial=problem.origin_distance)
        return problem.unit_cost * wanted.size[item] * wanted.reads[item] @ travelled
    server = problem.servers[item]
    copies = [node for node in copies if node != server]
    reading = problem.beta * wanted.reads[item] @ far[[server, *copies]].min(axis=0)
    return reading + (problem.alpha * far[server, copies] + wanted.storage[copies]).sum()


def _packing_optimum(problem, far):
    cheapest = {tuple(problem.demand.capacity): 0.0}
    for item, size in enumerate(problem.demand.size):
        choices = [(copies, item_cost(problem, far, item, copies)) for copies in subsets(range(len(far)))]
        following = {}
        for (room, so_far), (copies, cost) in itertools.product(cheapest.items(), choices):
            left = tuple(space - size * (node in copies) for node, space in enumerate(room))
            if min(left) >= 0:
                following[left] = min(following.get(left, math.inf), so_far + cost)
        cheapest = following
    return min(cheapest.values())
