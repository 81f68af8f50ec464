"""Whether memory stays flat through a long run over MQTT with continuous faults."""

import argparse
import asyncio
import sys
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

import psutil

from cachefleet.broker import loop
from cachefleet.harness import harness_of
from cachefleet.runtime.hosting import Hosting, host
from cachefleet.scenario.faults import Faults

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
import fleets
import hosted


async def soak(minutes: float) -> None:
    """Resident memory through a run of 100 nodes that move without end over a lossy radio."""
    faults = {"loss": 0.1, "delay": [0, 2], "mobility": {"speed": 0.3, "every": 500, "until": 10**7}}
    harness = harness_of(fleets.budgeted(fleets.field(100, seed=1)), faults=Faults.model_validate(faults))
    running = asyncio.create_task(host(harness, Hosting(workers=2)))
    sizes: defaultdict[str, list[float]] = defaultdict(list)
    for _ in range(10):
        if (await asyncio.wait([running], timeout=6 * minutes))[0]:
            raise SystemExit(f"the run ended early: {running.exception() or 'the fleet stopped'}")
        processes = {
            "coordinator": psutil.Process(),
            "broker": hosted.children("cachefleet.broker.server")[0],
        }
        processes |= {f"worker {number}": child for number, child in enumerate(hosted.children())}
        for name, process in processes.items():
            sizes[name].append(process.memory_info().rss / 1e6)
    running.cancel()
    with suppress(asyncio.CancelledError):
        await running
    print(f"MB at each tenth of {minutes:g} minutes")
    for name, samples in sizes.items():
        print(f"{name:12}", *(f"{size:6.1f}" for size in samples))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=20)
    loop.run(soak(parser.parse_args().minutes))
