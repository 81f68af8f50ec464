"""Speed and memory, as ratios measured side by side. Run it on a machine with nothing else to do."""

import argparse
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Generator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from importlib.util import find_spec
from io import BytesIO
from pathlib import Path
from subprocess import PIPE

import psutil
import tomli_w
from freshness import INTEL, READINGS
from peers import SPOPT_SECONDS, mango_rate, spopt_median
from settings import DATA, Keys, update_budget

from cachefleet import fleet, topologies
from cachefleet.topologies.readers import read_network

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from brokers import Mosquitto

COMMAND = [sys.executable, "-m", "cachefleet"]
OVER_MANGO = {"greedy-steiner": 30, "frontier": 6, "vine": 6}
"""The target for each protocol."""
RELEASE_0_1 = "9907941"
"""Its commit."""
TIMED_RUN = """
import json, os, sys, time
from cachefleet import fleet
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
def run(keys):
    return fleet.run(keys, protocol=sys.argv[1], transport="sim", reference=False).fleet.digest
parent = os.getppid()
warm_up, keys, repeats = json.loads(sys.argv[2])
print(run(warm_up), flush=True)
input()
started = time.process_time()
print([run(keys) for _ in range(repeats)][0], (time.process_time() - started) / repeats, flush=True)
while os.getppid() == parent:
    run(keys)
"""


@dataclass
class Measured:
    """A whole command: its result, its time, and the peak memory of all its processes together."""

    result: Keys
    seconds: float
    megabytes: float

    @property
    def fleet(self) -> Keys:
        return self.result["fleet"]

    @property
    def rate(self) -> float:
        return self.fleet["deliveries"] / self.fleet["seconds"]


def resident(process: psutil.Process) -> int:
    with suppress(psutil.Error):
        return sum(each.memory_info().rss for each in (process, *process.children(recursive=True)))
    return 0


def measure(label: str, keys: Keys, *arguments: str, source: str | None = None) -> Measured:
    """`source` is a folder with another version of the package."""
    environment = source and os.environ | {"PYTHONPATH": source}
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as out:
        Path(folder, "scenario.toml").write_text(tomli_w.dumps(keys))
        started, peak = time.perf_counter(), 0
        process = psutil.Popen(
            [*COMMAND, *arguments, "--json"],
            cwd=folder,
            stdout=out,
            stderr=subprocess.DEVNULL,
            env=environment,
        )
        while process.poll() is None:
            peak = max(peak, resident(process))
            with suppress(psutil.TimeoutExpired):
                process.wait(0.25)
        seconds = time.perf_counter() - started
        out.seek(0)
        done = Measured(json.load(out), seconds, peak / 1e6)
    if done.result.get("error") or done.result["violations"]:
        raise SystemExit(f"{label}: {done.result.get('error') or done.result['violations']}")
    line = f"  {label:34}{seconds:7.1f} s{done.megabytes:7,.0f} MB"
    if figures := done.fleet:
        line += f"; fleet {figures['seconds']:.1f} s, {done.rate:,.0f} deliveries/s"
        line += "".join(
            f", {figures[name]:,} {name}" for name in ("rounds", "ticks", "transmissions", "bytes")
        )
    print(line, *done.result["notes"], flush=True)
    return done


def show(name: str, value: float, target: str) -> None:
    print(f"{name:66}{value:8.2f}   target {target}", flush=True)


def start() -> None:
    def quickest(*arguments: str) -> float:
        times = []
        for _ in range(5):
            started = time.perf_counter()
            subprocess.run([*COMMAND, *arguments], check=True, capture_output=True)
            times.append(time.perf_counter() - started)
        return min(times)

    show("Seconds for --help", quickest("--help"), "about 0.3")
    with tempfile.TemporaryDirectory() as folder:
        small = update_budget(0) | {"topology": {"generator": "grid", "rows": 6, "columns": 9}}
        (path := Path(folder, "scenario.toml")).write_text(tomli_w.dumps(small))
        show("Seconds for a 54-node run over MQTT", quickest("run", str(path)), "about 2")


def transport() -> None:
    keys = update_budget(5000)
    with Mosquitto("max_queued_messages 1000000") as broker:
        mqtt = ("run", "--broker", broker.url, "--workers", "2", "--no-reference")
        memory = measure("in memory", keys, "run", "--transport", "sim", "--no-reference")
        paper = measure("Mosquitto, 2 workers", keys, *mqtt)
        ours = measure("frontier, likewise", keys, *mqtt, "--protocol", "frontier")
        default = measure("embedded broker, with reference", keys, "run")
        central = measure("centralized greedy-steiner", keys, "solve", "--solver", "greedy-steiner")
    if not memory.fleet["digest"] == paper.fleet["digest"] == default.fleet["digest"]:
        raise SystemExit("the digests differ")
    seconds = paper.fleet["seconds"]
    show("Time over Mosquitto, over that in memory", seconds / memory.fleet["seconds"], "at most 1")
    show("Time of frontier, over the paper's protocol's", ours.fleet["seconds"] / seconds, "at most 5")
    show("Time of the reference, over the fleet's", central.result["seconds"] / seconds, "under 1")


def mango() -> None:
    if not find_spec("mango"):
        print("mango-agents: skipped, as it needs the extra `bench`")
        return
    with Mosquitto("max_queued_messages 1000000") as broker:
        mqtt = ("run", "--broker", broker.url, "--workers", "2", "--no-reference")
        for protocol, target in OVER_MANGO.items():
            ours = measure(protocol, update_budget(5000), *mqtt, "--protocol", protocol).rate
            theirs = mango_rate(topologies.unit_disk(5000, 30, 2, seed=1), broker.port)
            show(
                f"Deliveries a second, over mango-agents' {theirs:,.0f}", ours / theirs, f"at least {target}"
            )


@contextmanager
def _release_0_1() -> Generator[str | None]:
    """A folder that holds it, taken from git; None if this is no clone with that commit."""
    with tempfile.TemporaryDirectory() as folder:
        command = ["git", "archive", "--prefix", "cachefleet/", RELEASE_0_1]
        try:
            archive = subprocess.check_output(command, cwd=Path(__file__).parents[1])
        except (OSError, subprocess.CalledProcessError):
            print("Release 0.1: skipped, as it needs git and a full clone")
            yield None
            return
        with tarfile.open(fileobj=BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        yield folder


def _in_memory_beside_0_1(source: str, nodes: int, protocol: str, repeats: int) -> None:
    """Both share one core from first to last, so that they, and whatever else runs, slow each other alike."""
    command = [sys.executable, "-c", TIMED_RUN, protocol, json.dumps([_lossy(20), _lossy(nodes), repeats])]
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        processes = []
        for path in ({"PYTHONPATH": source}, {}):
            process = subprocess.Popen(command, 0, cwd=folder, stdin=PIPE, stdout=PIPE, env=os.environ | path)
            processes.append(stack.enter_context(process))
            stack.callback(process.kill)
            process.stdout.readline()
        for process in processes:
            process.stdin.write(b"go\n")
        (digest, old), (same, new) = (process.stdout.readline().split() for process in processes)
    if digest != same:
        raise SystemExit(f"{protocol}: the digests differ")
    label = f"{protocol}, {nodes:,} nodes: 0.1's {float(old):.1f} s of CPU, over ours"
    show(label, float(old) / float(new), "at least 2")


def _over_mqtt_beside_0_1(source: str, keys: Keys, protocol: str) -> None:
    """The runs take turns, and the quickest of each counts."""
    run = ("run", "--protocol", protocol, "--no-reference")
    old, new = [], []
    for _ in range(3):
        old.append(measure("0.1, in memory", keys, *run, "--transport", "sim", source=source).fleet)
        new.append(measure("embedded broker", keys, *run).fleet)
    if len({each["digest"] for each in old + new}) > 1:
        raise SystemExit(f"{protocol}: the digests differ")
    ratio = min(each["seconds"] for each in new) / min(each["seconds"] for each in old)
    show(f"{protocol}: time over MQTT, over 0.1's in memory", ratio, "at most 2")


def _lossy(nodes: int) -> Keys:
    keys = update_budget(nodes, side=1.05 * nodes**0.5)
    keys["topology"]["component"] = "largest"
    crash = {"after": "settled", "kind": "crash", "nodes": "5%"}
    return keys | {"seed": 1, "faults": {"loss": 0.1, "events": [crash]}}


def lossy() -> None:
    with _release_0_1() as source:
        if source:
            _in_memory_beside_0_1(source, 120, "greedy-steiner", repeats=10)
            _in_memory_beside_0_1(source, 120, "frontier", repeats=10)
            _in_memory_beside_0_1(source, 1000, "frontier", repeats=1)


def lossy_mqtt() -> None:
    with _release_0_1() as source:
        if source:
            for protocol in ("greedy-steiner", "frontier"):
                _over_mqtt_beside_0_1(source, _lossy(120), protocol)


def freshness() -> None:
    if not DATA.is_dir():
        print("Freshness: skipped, as it needs the Intel lab's and NAB's files in CACHEFLEET_DATA")
        return
    readings = str(READINGS["NAB, ambient"][0])
    problem = {"kind": "freshness", "server": "20", "heartbeat": 100, "readings": readings, "tolerance": 2}
    with _release_0_1() as source:
        if source:
            for policy in ("adaptive", "ttl"):
                _over_mqtt_beside_0_1(source, {"topology": INTEL, "problem": problem}, policy)


def _at_equal_density(nodes: int, *arguments: str) -> Measured:
    keys = update_budget(nodes, side=30 * (nodes / 2000) ** 0.5)
    keys["topology"]["component"] = "largest"
    return measure(f"{nodes:,} nodes", keys, "run", "--workers", "2", *arguments)


def untuned() -> None:
    keys = update_budget(1000)
    seconds: dict[str, list[float]] = {"tuned": [], "as it comes": [], "WebSocket": [], "16 KiB": []}
    with (
        Mosquitto() as tuned,
        Mosquitto(nodelay=False) as stock,
        Mosquitto(scheme="ws") as websocket,
        Mosquitto("max_packet_size 16384") as small,
    ):
        for _ in range(3):
            for name, broker in zip(seconds, (tuned, stock, websocket, small), strict=True):
                run = measure(name, keys, "run", "--broker", broker.url, "--workers", "2", "--no-reference")
                seconds[name].append(run.fleet["seconds"])
    best = min(seconds.pop("tuned"))
    for name, times in seconds.items():
        target = "at most 1.5" if name == "as it comes" else "none"
        show(f"Time on Mosquitto, {name}, over tuned", min(times) / best, target)


def growth() -> None:
    small, large = (_at_equal_density(nodes, "--no-reference") for nodes in (2000, 20_000))
    show("Time per delivery, 20,000 nodes over 2,000", small.rate / large.rate, "at most 1.5")
    show("Memory, likewise", large.megabytes / small.megabytes, "at most 12")


def huge() -> None:
    show("GB for 100,000 nodes", _at_equal_density(100_000, "--no-reference").megabytes / 1000, "at most 8")


def medians() -> None:
    if not (find_spec("spopt") and DATA.is_dir()):
        print("p-median: skipped, as it needs the extra `bench`, and OR-Library's files in CACHEFLEET_DATA")
        return
    ours = theirs = 0.0
    fleet.solve(update_budget(20, side=3) | {"problem": {"kind": "read-write", "max_caches": 3}})
    for number in range(1, 11):
        found = read_network(DATA / "orlib-pmed" / f"pmed{number}.txt")
        keys = {"problem": {"kind": "read-write", "max_caches": found.medians}}
        started = time.perf_counter()
        best = fleet.solve(keys, topology=found.topology).cost.total
        between = time.perf_counter()
        peer = spopt_median(found.topology, found.medians)
        mine, other = between - started, min(time.perf_counter() - between, SPOPT_SECONDS)
        print(
            f"  pmed{number}: best {best:,.0f} in {mine:.2f} s, spopt {peer:,.0f} in {other:.1f} s",
            flush=True,
        )
        ours, theirs = ours + mine, theirs + other
    show(f"Time of spopt on pmed1 to 10, over best's {ours:.1f} s", theirs / ours, "at least 20")


PARTS = {
    part.__name__: part
    for part in (start, transport, mango, lossy, lossy_mqtt, freshness, untuned, growth, medians, huge)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", action="append", choices=PARTS, help="by default, all")
    # An installed package is compiled once, and not by every process.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    for name in parser.parse_args().part or PARTS:
        PARTS[name]()
