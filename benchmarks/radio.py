"""The tables of docs/radio-costs.md: `python benchmarks/radio.py [intel] [field] [shared] [speed]`."""

import sys
import time
from collections.abc import Iterator

from settings import DATA, Keys

from cachefleet import fleet
from cachefleet.harness.radio.figures import RadioFigures
from cachefleet.report.radio import lifetime, payback
from cachefleet.scenario import protocols

INTEL = {"file": str(DATA / "intel-lab" / "mote_locs.txt"), "radius": 7}
FIELD = {"generator": "unit-disk", "nodes": 300, "side": 12, "radius": 2}

_ITEMS = {"items": 4, "zipf": 0.8, "capacity": 1}
_WRITES = {"readers": "50%", "reads": [0, 2], "writers": "50%", "writes": [0, 0.04], "storage": [0, 2]}
_PROBLEMS: list[tuple[Keys, Keys]] = [
    ({"kind": "update-budget", "server": "1", "budget": "25%"}, {"readers": "50%"}),
    ({"kind": "read-write", "max_caches": 25}, _WRITES),
    ({"kind": "allocation", "server": "1"}, _ITEMS),
    ({"kind": "replicas"}, _ITEMS),
]


def runs(topology: Keys, mac: str) -> Iterator[tuple[str, fleet.Result]]:
    """Every protocol that places caches. Those without rounds serve 500 reads."""
    for problem, demand in _PROBLEMS:
        for name, protocol in protocols.of_kind(problem["kind"]).items():
            if name == "fixed":
                continue
            keys = {"topology": topology, "demand": demand, "problem": problem}
            keys["radio"] = {"mac": mac, "battery": 2821.5}
            if protocol.coordinator is None:
                keys["traffic"] = {"ticks": 5000, "rate": 0.1}
            result = fleet.run(keys, protocol=name, transport="sim", reference=False)
            yield f"{problem['kind']} | `{name}`", result


def _row(name: str, radio: RadioFigures, count: int, *rest: str) -> None:
    cells = name, f"{radio.frames:,}", f"{count:,}", f"{radio.seconds:,.0f}", f"{radio.joules:,.1f}", *rest
    print(f"| {' | '.join(cells)} |", flush=True)


def scheduled(topology: Keys) -> None:
    print(
        "| Problem | Protocol | Frames | Largest packet | Seconds | Joules | Lifetime | Uncached | Payback |"
    )
    print("| --- " * 9 + "|")
    for name, result in runs(topology, "scheduled"):
        radio = result.radio
        assert radio is not None
        assert not result.violations
        days = lifetime(radio.lifetime_days), lifetime(radio.uncached_lifetime_days)
        _row(name, radio, radio.largest_packet, *days, payback(radio))


def shared() -> None:
    print("| Problem | Protocol | Frames | Collisions | Seconds | Joules | Outcome |")
    print("| --- " * 7 + "|")
    for name, result in runs(INTEL, "shared"):
        radio, service = result.radio, result.service
        assert radio is not None
        outcome = f"answers {service.availability:.1%} of reads" if service else "settles"
        if result.violations:
            outcome = f"not carried; a packet of {radio.largest_packet:,} bytes"
        _row(name, radio, radio.collisions, outcome)


def speed() -> None:
    """The CPU time of a run on a lossless scheduled radio, over that of the same run without one."""
    cases = {"greedy-steiner": (_PROBLEMS[0], {}), "lce": (_PROBLEMS[2], {"traffic": {"ticks": 10_000}})}
    for name, ((problem, demand), more) in cases.items():
        keys = {"topology": FIELD, "demand": demand, "problem": problem, **more}
        seconds: list[float] = []
        for radio in [{}, {"radio": {"battery": 2821.5}}] * 4:
            started = time.process_time()
            fleet.run(keys | radio, protocol=name, transport="sim", reference=False)
            seconds.append(time.process_time() - started)
        print(f"{name}: {min(seconds[1::2]) / min(seconds[::2]):.2f}")


TABLES = {
    "intel": lambda: scheduled(INTEL),
    "field": lambda: scheduled(FIELD),
    "shared": shared,
    "speed": speed,
}

if __name__ == "__main__":
    for table in sys.argv[1:] or TABLES:
        TABLES[table]()
