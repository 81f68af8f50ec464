"""The centralized solvers on the papers' settings and on public problems with known optima.

    python benchmarks/references.py [--data FOLDER] [PART ...]

Times are CPU seconds, with numba's compiled code already on disk.
"""

import argparse
import os
import resource
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import settings
from numpy.typing import ArrayLike

from cachefleet import solvers, topologies
from cachefleet.problems import Allocation, Demand, Problem, ReadWrite, Replicas, UpdateBudget, percent_budget
from cachefleet.scenario.instance import build
from cachefleet.solvers.facility import locate
from cachefleet.topologies.paths import link_weights
from cachefleet.topologies.readers import read_network, read_warehouses
from cachefleet.topologies.steiner import steiner_links


def demand(
    reads: ArrayLike, writes: ArrayLike = 0, storage: ArrayLike = 0, capacity: float = np.inf
) -> Demand:
    rates = np.atleast_2d(np.asarray(reads, dtype=float))
    items, nodes = rates.shape
    names, blank = tuple(map(str, range(items))), np.zeros(nodes)
    return Demand(
        names, rates, np.zeros(rates.shape) + writes, blank + storage, blank + capacity, np.ones(items)
    )


def measure(
    label: str, problem: Problem, name: str, time_limit: float | None = None
) -> tuple[float, float, float]:
    """Prints and returns the cost, the bound and the seconds."""
    start = time.process_time()
    solution = solvers.solve(problem, name, seed=1, time_limit=time_limit)
    seconds, total = time.process_time() - start, problem.cost(solution.placement).total
    if violations := problem.violations(solution.placement):
        raise AssertionError(violations)
    bound = solution.lower_bound
    gap = f"bound {bound:12,.1f}  gap {total / bound - 1:7.2%}" if bound else ""
    print(f"{label:36} {name:16} {total:12,.1f} {seconds:6.2f} s  {gap}", *solution.notes, flush=True)
    return total, bound or 0.0, seconds


def compare(label: str, problem: Problem) -> None:
    for name in solvers.names(problem):
        if name != "exact":
            try:
                measure(label, problem, name)
            except solvers.TooLarge:
                print(f"{label:36} {name:16} refused")


def grid(_: Path) -> None:
    network = topologies.grid(16, 16)
    compare("16 x 16 grid", Allocation(network, demand(np.ones(256), storage=1), (0,)))
    crowded = demand(np.ones((4, 256)), storage=1, capacity=1)
    compare("four items, capacity 1", Allocation(network, crowded, (0, 15, 240, 255)))


def replicas(_: Path) -> None:
    for nodes, items, capacity in [(20, 200, 10), (20, 200, 20), (20, 200, 40), (100, 500, 10)]:
        reads = np.random.default_rng(1).integers(1, 51, (items, nodes))
        network = topologies.complete(nodes, seed=1, weights=[1, 100])
        label = f"{nodes} nodes, {items} items, capacity {capacity}"
        compare(label, Replicas(network, demand(reads, capacity=capacity), 1000))


def _budgeted(network: topologies.Topology, fraction: float) -> UpdateBudget:
    wanted = demand(np.random.default_rng(1).permutation(len(network)) % 2)
    return UpdateBudget(network, wanted, (0,), percent_budget(network, wanted, (0,), 1, fraction))


def bounds(data: Path) -> None:
    """`best`'s bound and a run's, over `best`'s cost, for reads that are equal and for uneven ones."""
    rows = []
    for name, network in settings.five_kinds(data).items():
        for uneven in (False, True):
            print(f"{name:24} {'uneven' if uneven else 'equal':7}", end="")
            for budget in ("5%", "25%", "75%"):
                problem = build(settings.on_network(network, budget, uneven=uneven), seed=1).problem
                start, best = time.process_time(), solvers.solve(problem, "best", seed=1)
                seconds, total = time.process_time() - start, problem.cost(best.placement).total
                guide = solvers.solve(problem, "greedy-steiner").placement
                start, quick = time.process_time(), solvers.lower_bound(problem, guide)
                rows.append((best.lower_bound / total, quick / total, seconds, time.process_time() - start))
                print(f" | {total:9,.0f} {rows[-1][0]:.3f} {rows[-1][1]:.3f}", end="", flush=True)
            print()
    for label, summary in (("mean", np.mean), ("least", np.min), ("most", np.max)):
        print(
            "{}: best's bound {:.3f}, quick {:.3f}; best {:.2f} s, quick {:.2f} s".format(
                label, *summary(rows, 0)
            )
        )


def large(_: Path) -> None:
    for nodes, budget, name, limit in [
        (50_000, "5%", "best", 60),
        (100_000, "25%", "greedy-steiner", None),
        (100_000, "25%", "best", None),
        (100_000, "5%", "best", 120),
    ]:
        keys = settings.update_budget(nodes, budget, side=30 * (nodes / 2000) ** 0.5)
        keys["topology"]["component"], keys["problem"]["server"] = "largest", "1"
        measure(f"{nodes} nodes, budget {budget}", build(keys, seed=1).problem, name, limit)
        print(f"peak memory so far {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024:,} MB")


def update_budget(_: Path) -> None:
    for nodes, fraction in [(2000, 0.05), (5000, 0.25), (5000, 0.75)]:
        network = topologies.unit_disk(nodes, 30, 2, seed=1)
        compare(f"{nodes} nodes, budget {fraction:.0%}", _budgeted(network, fraction))


def weighted(_: Path) -> None:
    network = topologies.unit_disk(5000, 30, 2, seed=1, weight="distance")
    compare("5000 nodes, lengths, budget 25%", _budgeted(network, 0.25))


def _written(network: topologies.Topology, most: int, ratio: float) -> ReadWrite:
    rng, size = np.random.default_rng(1), len(network)
    reads, writes = (rng.uniform(0, top, size) * (rng.permutation(size) % 2) for top in (100, 100 * ratio))
    return ReadWrite(network, demand(reads, writes, rng.uniform(0, 100, size)), most, 0)


def read_write(_: Path) -> None:
    for nodes, most, ratio in [(50, 6, 0.1), (200, 25, 0.02), (400, 25, 0.02)]:
        network = topologies.unit_disk(nodes, 30, 9, seed=1)
        compare(f"{nodes} nodes, P {most}, R {ratio}", _written(network, most, ratio))


def heavy_writes(_: Path) -> None:
    for label, network in {
        "200 nodes": topologies.unit_disk(200, 30, 9, seed=1),
        "200 nodes, lengths": topologies.unit_disk(200, 30, 9, seed=1, weight="distance"),
        "12 x 12 grid": topologies.grid(12, 12),
    }.items():
        for ratio in (0.1, 0.3, 1):
            measure(f"{label}, R {ratio}", _written(network, 25, ratio), "best")


def path(_: Path) -> None:
    network = topologies.grid(1, 5000)
    measure("5000-node path, budget 50%", _budgeted(network, 0.5), "tree-dp")
    measure("5000-node path, P 10", _written(network, 10, 0.02), "tree-dp")


def _optima(file: Path) -> dict[str, float]:
    rows = [line.split() for line in file.read_text().splitlines()]
    return {row[0]: float(row[-1]) for row in rows if row and row[-1][0].isdigit()}


def p_median(data: Path) -> None:
    folder, rows = data / "orlib-pmed", []
    for name, optimum in _optima(folder / "pmedopt.txt").items():
        found = read_network(folder / f"{name}.txt")
        problem = ReadWrite(found.topology, demand(np.ones(len(found.topology))), found.medians, 0)
        total, bound, seconds = measure(f"{name}, optimum {optimum:,.0f}", problem, "best")
        rows.append((total == optimum, total == bound, total / bound - 1, seconds))
    reached, proven, gaps, seconds = np.array(rows).T
    print(
        f"optima {reached.sum():.0f} of {len(rows)}, proven {proven.sum():.0f}, widest gap {gaps.max():.2%}"
    )
    print(f"slowest {seconds.max():.1f} s, mean {seconds.mean():.1f} s, first ten {seconds[:10].sum():.1f} s")


def warehouses(data: Path) -> None:
    folder = data / "orlib-uncap"
    for name, optimum in _optima(folder / "uncapopt.txt").items():
        if (folder / name).exists():
            matrix, start = read_warehouses(folder / name), time.process_time()
            found = locate(matrix.costs, matrix.opening)
            seconds = time.process_time() - start
            print(f"{name:12} {found.cost:14,.3f} of {optimum:14,.3f} proven {found.optimal} {seconds:.2f} s")


def steiner(data: Path) -> None:
    folder, ratios = data / "steinlib-b", []
    for name, optimum in _optima(folder / "optima.tsv").items():
        found = read_network(folder / f"{name}.stp")
        ratios.append(
            link_weights(found.topology, steiner_links(found.topology, found.terminals)).sum() / optimum
        )
    print(
        f"SteinLib B, {len(ratios)} trees over optimum: mean {np.mean(ratios):.3f}, worst {max(ratios):.3f}"
    )


PARTS: dict[str, Callable[[Path], None]] = {
    part.__name__.replace("_", "-"): part
    for part in (
        *(grid, replicas, update_budget, weighted, bounds, large),
        *(read_write, heavy_writes, path, p_median, warehouses, steiner),
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; default: all")
    parser.add_argument(
        "--data", type=Path, default=os.environ.get("CACHEFLEET_DATA"), help="public data sets"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    # These load numba, which would otherwise count against the first row.
    locate([[1.0, 2.0], [2.0, 1.0]], 0.5)
    solvers.solve(_budgeted(topologies.grid(9, 9), 0.25))
    for name in arguments.parts or PARTS:
        if PARTS[name] in (bounds, p_median, warehouses, steiner) and arguments.data is None:
            print(f"{name}: skipped, as it needs --data")
        else:
            PARTS[name](arguments.data)


if __name__ == "__main__":
    main()
