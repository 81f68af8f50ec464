"""The CPU time and memory of `cachefleet messages`, over those of the run itself in memory."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import tomli_w
from settings import update_budget

TARGET = 1.5
CASES = {
    "--node": ["--node", "7"],
    "--kind": ["--kind", "Bid"],
    "--ticks": ["--ticks", "1000:1100"],
    "all, as JSON": ["--json"],
    "all, as text": [],
}


def measure(folder: str, *arguments: str) -> tuple[float, float]:
    """CPU seconds and peak megabytes. Unlike time on the clock, they depend little on other work."""
    process = subprocess.Popen(
        [sys.executable, "-m", "cachefleet", *arguments],
        cwd=folder,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"cachefleet {' '.join(arguments)} ended with status {process.returncode}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=1000, help="at the same density, whatever their number")
    parser.add_argument("--case", action="append", choices=[name.strip("-") for name in CASES])
    given = parser.parse_args()
    keys = update_budget(given.nodes, side=30 * (given.nodes / 1000) ** 0.5)
    keys["topology"]["component"] = "largest"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "scenario.toml").write_text(tomli_w.dumps(keys))
        run = ["run", "--transport", "sim", "--workers", "1", "--no-reference"]
        measure(folder, *run, "--out", "saved")
        # Without --out, so that writing the page does not flatter the ratios.
        seconds, megabytes = measure(folder, *run)
        fleet = json.loads(Path(folder, "saved", "result.json").read_text())["fleet"]
        print(f"{fleet['transmissions']:,} transmissions, {fleet['deliveries']:,} deliveries")
        print(f"{'the run':14} {seconds:6.1f} s {megabytes:6.0f} MB")
        for name, flags in CASES.items():
            if not given.case or name.strip("-") in given.case:
                own, peak = measure(folder, "messages", "saved", *flags)
                print(f"{name:14} {own:6.1f} s {peak:6.0f} MB {own / seconds:6.2f} times (target {TARGET})")


if __name__ == "__main__":
    main()
