"""Caching on the path: beside Icarus, `gain` beside the others, and what a read and a catalogue cost."""

import argparse
import random
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from settings import DATA, Keys

from cachefleet import fleet
from cachefleet.harness.traffic.service import Service

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from icarus import LINE, MEASURED, TREE, scenario

ICARUS_READS_A_SECOND = 84_000
ZOO = ("Abilene", "Geant2012", "Garr201201")
CATALOGUE = """
topology = {{ generator = "grid", rows = 5, columns = 10 }}
demand = {{ items = {items}, zipf = 0.8, capacity = 50 }}
problem = {{ kind = "allocation", server = "0" }}
traffic = {{ ticks = 5000, rate = 1 }}
"""


def service(keys: Keys, protocol: str) -> Service:
    result = fleet.run(keys, protocol=protocol, transport="sim", reference=False)
    if result.violations:
        raise SystemExit(result.violations[0])
    return result.service


def icarus(scale: float) -> None:
    """Hit ratio and hops, with Icarus's in brackets."""
    for protocol in (*MEASURED, "gain"):
        # Its furthest cache keeps one copy in 600, so it needs all of the warm-up to fill.
        warm_up = 50_000 * (1 if protocol == "prob-cache" else scale)
        cells = []
        for network, theirs in zip((LINE, TREE), MEASURED.get(protocol, ("", "")), strict=True):
            ours = service(scenario(network, reads=100_000 * scale, warm_up=warm_up, rate=0.25), protocol)
            cells.append(f"{ours.hit_ratio:.3f} {ours.mean_distance:.3f} {theirs!s:16}")
        print(f"{protocol:12}", *cells, flush=True)


def _beside_the_others(name: str, keys: Keys, others: tuple[str, ...] = tuple(MEASURED)) -> None:
    cells = []
    for method in ("gain", *others):
        protocol, _, eviction = method.partition("+")
        found = service(keys | {"method": {"eviction": eviction or "lru"}}, protocol)
        cells.append(f"{method} {found.mean_distance:.3f}")
    print(f"{name:28}", *cells, sep="  ", flush=True)


def zoo(scale: float) -> None:
    """Mean hops. Every node reads, and has room for 5 of 200 items."""
    for name in ZOO:
        keys = {
            "topology": {"file": str(DATA / "topology-zoo" / f"{name}.gml"), "weight": "hops"},
            "demand": {"items": 200, "zipf": 0.8, "capacity": 5},
            "problem": {"kind": "allocation", "server": "0"},
            "traffic": {"ticks": round(40_000 * scale), "warm_up": round(20_000 * scale), "rate": 1},
        }
        _beside_the_others(name, keys, (*MEASURED, "lce+lfu", "lcd+lfu"))


def change(_: float) -> None:
    """Mean hops on the line, where popularity does not stand still or writes expire the copies."""
    others, draw = ("lce", "lcd", "lcd+lfu"), random.Random(1)
    weights = [rank**-0.8 for rank in range(1, 1001)]
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "requests.csv"
        for period in (5000, 1000, 200):
            rows = ["time,node,item"]
            for first in range(0, 10_000, period):
                ranked = draw.sample(range(1, 1001), 1000)
                reads = enumerate(draw.choices(ranked, weights, k=period), first)
                rows += [f"{tick},0,item{item}" for tick, item in reads]
            log.write_text("\n".join(rows))
            keys = scenario(LINE, reads=1) | {"traffic": {"file": str(log), "warm_up": 5000}}
            _beside_the_others(f"new ranks every {period:,} reads", keys, others)
    keys = scenario(LINE, reads=5000, warm_up=5000, traffic={"write_every": 200})
    _beside_the_others("a write every 200 reads", keys, others)


def speed(scale: float) -> None:
    """Reads a second of CPU on the tree, in memory, at one read a tick."""
    for protocol in ("lce", "lcd", "gain"):
        started = time.process_time()
        reads = service(scenario(TREE, reads=50_000 * scale), protocol).reads
        rate = reads / (time.process_time() - started)
        print(f"{protocol:6}{rate:8,.0f} reads a second, {rate / ICARUS_READS_A_SECOND:.3f} of Icarus")


def catalogue(_: float) -> None:
    """The whole command, saved with its page: 5,000 reads on 50 nodes."""
    for items in (1000, 100_000):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "scenario.toml").write_text(CATALOGUE.format(items=items))
            command = [sys.executable, "-m", "cachefleet", "run", "--protocol", "gain", "--transport", "sim"]
            before = resource.getrusage(resource.RUSAGE_CHILDREN)
            subprocess.run([*command, "--out", "saved"], cwd=folder, check=True, capture_output=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
        print(f"{items:7,} items: {seconds:.1f} s of CPU, {after.ru_maxrss / 1024:.0f} MB", flush=True)


def main() -> None:
    parts = {part.__name__: part for part in (catalogue, speed, icarus, zoo, change)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", choices=parts, action="append")
    parser.add_argument("--scale", type=float, default=1.0, help="the share of the full number of reads")
    options = parser.parse_args()
    for name in options.part or parts:
        print(f"\n{parts[name].__doc__}", flush=True)
        parts[name](options.scale)


if __name__ == "__main__":
    main()
